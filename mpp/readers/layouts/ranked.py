"""The layout in which a row is a consumer, with one budget and her order of preference."""

import re
from collections.abc import Sequence

import numpy as np

from mpp.errors import InputError
from mpp.readers import limits
from mpp.readers.cells.amounts import is_missing
from mpp.readers.layouts.consumers import Consumers, Layout, fill_weights, first_lines, require_distinct_names
from mpp.readers.layouts.rows import without_repeats
from mpp.readers.notes import Notes, quote
from mpp.readers.tables.plan import Plan
from mpp.readers.tables.records import Records
from mpp.runtime.arrays import gather_rows, starts_of

_RANKED_NAME = re.compile(r'\s*+(?:"((?:[^"]|"")++)"\s*+|([^>=]*+))([>=]|$)')
_OTHER_SEPARATOR = re.compile(r"\s*[,;|<≻→]\s*")


def _consumers(records: Records, plan: Plan, notes: Notes) -> Consumers:
    rankings, column = records.labels["ranking"], plan.header("ranking")
    lines = first_lines(rankings.codes, records.lines, len(rankings.texts)).tolist()
    known: dict[str, int] = {}
    name_lines: list[int] = []
    lengths, items, ranks = [], [], []
    for text, line in zip(rankings.texts, lines, strict=True):
        try:
            places = {} if is_missing(plan.missing.blanked(text)) else parse_ranking(text)
        except InputError as error:
            raise notes.error(str(error), line, column) from None
        entries = sorted((known.setdefault(name, len(known)), rank) for name, rank in places.items())
        name_lines += [line] * (len(known) - len(name_lines))
        limits.require_products(len(known), notes.name)
        lengths.append(len(entries))
        items += [item for item, _ in entries]
        ranks += [rank for _, rank in entries]
    require_distinct_names(list(known), name_lines, column, notes)
    _require_separators(rankings.texts, lines, lengths, column, notes)
    _refuse_joined_names(dict(zip(known, name_lines, strict=True)), rankings.texts, column, notes)
    # A consumer with no budget takes an empty ranking, put after the others.
    offsets, codes = starts_of(np.array([*lengths, 0])), np.where(records.budgets > 0, rankings.codes, len(lengths))
    limits.require_at_most(int(np.diff(offsets)[codes].sum()), limits.BUDGETS, notes.where(), "budgets")
    starts, entries = gather_rows(offsets, codes)  # type: ignore[assignment]
    consumers = Consumers(
        list(known),
        starts,
        np.array(items, np.int32)[entries],
        np.repeat(records.budgets, np.diff(starts)),
        np.array(ranks, np.int32)[entries],
        fill_weights(records.weights, records.lines, plan.header("weight"), notes),
        None,
    )
    return without_repeats(consumers, records, plan, notes)


def parse_ranking(text: str) -> dict[str, int]:
    """Pro>Plus=Basic. A name that holds > or = stands in double quotes."""
    ranks: dict[str, int] = {}
    rank = 1
    for found in _RANKED_NAME.finditer(text):
        name = (found[2] if found[1] is None else found[1].replace('""', '"')).strip()
        if not name:
            raise InputError(f"a name is missing in {quote(text)}. Write a ranking as Pro>Plus=Basic.")
        if found[3] == ">" and (found[2] or "").endswith("-"):
            raise InputError(f'{quote(text)} has an arrow. Write Pro>Plus, or put a name that ends in "-" in quotes.')
        if name in ranks:
            raise InputError(f"{quote(name)} is ranked twice. Name each product once.")
        ranks[name] = rank
        rank += found[3] == ">"
        if not found[3]:
            break
    return ranks


def _require_separators(
    texts: Sequence[str], lines: list[int], lengths: list[int], column: str | None, notes: Notes
) -> None:
    """Were "Pro, Plus" taken as one name, each ordering would become a product."""
    for text, line, length in zip(texts, lines, lengths, strict=True):
        if length == 1 and max(lengths[:1000]) == 1 and _OTHER_SEPARATOR.search(text) and not text.startswith('"'):
            cause = f"{quote(text)} reads as one product. Write Pro>Plus=Basic, or put a single name in double quotes."
            raise notes.error(cause, line, column)


def _refuse_joined_names(lines: dict[str, int], texts: Sequence[str], column: str | None, notes: Notes) -> None:
    """Beside Pro>Plus, "Plus, Pro" is a ranking in another hand and no third product."""
    for name, line in lines.items():
        parts = _OTHER_SEPARATOR.split(name)
        if len(parts) > 1 and all(part in lines for part in parts) and not any(f'"{name}"' in text for text in texts):
            cause = (
                f"{quote(name)} reads as one product. Write {'>'.join(parts)}, or put a single name in double quotes."
            )
            raise notes.error(cause, line, column)


RANKED = Layout("ranked", "ranked list: one budget a consumer", _consumers)
