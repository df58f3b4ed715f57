"""A `design` key to fill in, for a study that has none. Its attributes come from the first rows of its table."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from mpp.errors import InputError
from mpp.readers import files_named_by, source
from mpp.readers.formats.catalogue import open_source
from mpp.readers.formats.grid import Grid
from mpp.readers.layouts.document import Document
from mpp.readers.notes import Notes, Options
from mpp.readers.studies import attributes, shapes
from mpp.readers.studies.description import PLACEHOLDER, Description
from mpp.readers.studies.design_block import OPEN_LIMITS, design_block, guessed_attributes
from mpp.readers.studies.sources import Slope, Source
from mpp.readers.studies.table import whole_sample
from mpp.readers.tables.header import open_table
from mpp.readers.tables.planner import Planner


def suggested_design(path: str, reading: Mapping[str, Any]) -> str | None:
    """None where the study cannot be read a second time, as from standard input.

    Also where its table has fewer than two attributes: its columns are then whole products, with nothing to combine.
    """
    options = Options(**{key: value for key, value in reading.items() if key != "products"})
    with suppress(InputError):
        for table in files_named_by(path):
            notes = Notes(path)
            root = open_source(source.load(path), Options(), notes)
            assert not isinstance(root, Grid)
            described = Description(Document(root, None, notes))
            guessed = guessed_attributes(_features(table, described, options))
            if len(guessed) > 1:
                return "".join(f"{line}\n" for line in design_block(guessed, _common(described)))
    return None


def _features(table: str, described: Description, options: Options) -> list[attributes.Attribute]:
    """Without the columns that the study takes for price, scale or buying nothing."""
    grid, head, notes = open_table(table, options, [*options.columns.values(), *described.columns])
    sample = whole_sample(grid, head, Planner(head, options, (), notes))
    sample = sample or shapes.sample_of(Planner(head, options, (), notes))
    sources: list[Source | None] = [described.none, described.scale]
    for curve in described.curves:
        sources += [curve.source] if isinstance(curve, Slope) else [own for _, own in curve]
    taken = {name for own in sources if isinstance(own, tuple) for name, _ in own}
    found = attributes.guess(sample).attributes if sample.names else []
    return [each for each in found if not each.is_price and taken.isdisjoint(each.levels)]


def _common(described: Description) -> dict[str, str]:
    limits = OPEN_LIMITS if any(isinstance(curve, Slope) for curve in described.curves) else {}
    return limits if "price" in described.parts else {"price": f"{PLACEHOLDER}  # as for a product", **limits}
