"""`mpp inspect` of a table that is not priced: what it is, why, and the way forward."""

from collections.abc import Iterator, Sequence
from typing import Any

from rich.console import RenderableType
from rich.segment import Segment, Segments

from mpp.output.tables import facts
from mpp.readers.kinds.verdict import Refused
from mpp.readers.studies.template import study_template
from mpp.result import SCHEMA


def verdict_json(name: str, verdict: Refused, warnings: Sequence[str]) -> dict[str, Any]:
    found: dict[str, Any] = {"schema": SCHEMA, "file": name, "layout": verdict.kind, "kind": verdict.kind}
    found |= {"reasons": verdict.reasons, "way_forward": verdict.way_forward}
    if table := verdict.part_worths:
        found |= table._asdict() | {
            "attributes": [attribute.levels for attribute in table.attributes],
            "guessed": [attribute.is_guess for attribute in table.attributes],
            "study_file": study_template(name, table, verdict.reasons),
        }
    return found | {"warnings": list(warnings)}


def verdict_rows(verdict: Refused) -> Iterator[list[Any]]:
    if table := verdict.part_worths:
        yield ["attribute", "level"]
        yield from ([number, level] for number, own in enumerate(table.attributes, 1) for level in own.levels)
    else:
        yield ["kind", "reason"]
        yield from ([verdict.kind, reason] for reason in verdict.reasons)


def verdict_text(name: str, verdict: Refused) -> RenderableType:
    if verdict.part_worths:  # Never wrapped, so that it can be saved as the study file.
        return Segments([Segment(study_template(name, verdict.part_worths, verdict.reasons))])
    because = "; ".join(verdict.reasons)
    kind = f"{verdict.kind} ({verdict.finding})"
    return facts([("File", name), ("Kind", kind), ("Because", because), ("Way forward", verdict.way_forward)])
