"""Consumers with their budgets, as every layout ends, and what the layouts share in getting there."""

import unicodedata
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mpp.readers import limits
from mpp.readers.notes import Notes, counted, quote
from mpp.readers.tables.plan import Plan
from mpp.readers.tables.records import Records
from mpp.runtime.arrays import Floats, Indices, Ints, row_of_entries

ONLY_PRODUCT = "Product"  # the name of a market's one product, where the file gives none


class Consumers(NamedTuple):
    names: list[str]
    starts: Ints
    items: Indices
    budgets: Ints
    ranks: Indices | None
    weights: Floats
    ids: Sequence[str] | None
    min_budgets: Ints | None = None
    price_answers: Ints | None = None
    stated_divisor: int | None = None


class Layout(NamedTuple):
    """One way in which a table describes consumers."""

    name: str
    description: str
    gather: Callable[[Records, Plan, Notes], Consumers]  # from the parsed rows of one market


def require_distinct_names(names: Sequence[str], lines: Sequence[int], column: str | None, notes: Notes) -> None:
    """Where the rows name the products, "pro" after "Pro" would quietly become a product of its own."""
    limits.require_products(len(names), notes.where())
    seen: dict[str, str] = {}
    for at, name in enumerate(names):
        if (other := seen.setdefault(folded(name), name)) != name:
            cause = f"{quote(name)} is written almost as another product is. Did you mean {quote(other)}?"
            raise notes.error(cause, int(lines[at]), column)


def folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).casefold().rstrip(".,;")


def first_lines(codes: Indices, lines: Indices, count: int) -> Indices:
    """The line of each code's first row. Codes are numbered in order of first appearance."""
    head = slice(0, 1 << 16) if codes[: 1 << 16].max(initial=-1) == count - 1 else slice(None)
    return lines[np.searchsorted(np.maximum.accumulate(codes[head]), np.arange(count))]


def fill_weights(weights: Floats | None, lines: Indices, column: str | None, notes: Notes) -> Floats:
    """`lines` has a line for each consumer."""
    if weights is None:
        return np.ones(len(lines))
    blank = np.flatnonzero(np.isnan(weights))
    if 0 < len(blank) < len(weights):
        notes.warn(f"no weight for {counted(len(blank), 'consumer')}, so 1 is used.", int(lines[blank[0]]), column)
    weights = np.nan_to_num(weights, nan=1.0)
    if not weights.any():
        raise notes.error("every weight is 0. Give some consumer a positive weight.", column=column)
    return weights


def whole_ranks(ranks: Floats, starts: Ints, budgets: Ints) -> Indices | None:
    """NaN marks the entries of consumers who give no ranking: there, a higher budget ranks better."""
    unranked = np.isnan(ranks)
    if unranked.all():
        return None
    if unranked.any():
        ranks = ranks.copy()
        ranks[unranked] = _places(row_of_entries(starts)[unranked], budgets[unranked])
    if ranks.max() < 2**31 - 1 and ranks.min() >= 1 and ((whole := ranks.astype(np.int32)) == ranks).all():
        return whole
    return np.unique(ranks, return_inverse=True)[1].astype(np.int32) + np.int32(1)


def _places(rows: Indices, budgets: Ints) -> Ints:
    order = np.lexsort((-budgets, rows))
    steps = np.cumsum(np.diff(budgets[order], prepend=-1) != 0)
    places = np.empty(len(rows), np.int64)
    places[order] = steps - steps[np.searchsorted(rows, rows)] + 1
    return places


def note_repeats(lines: Indices, notes: Notes) -> None:
    if len(lines):
        lines = np.sort(lines)
        notes.leave_out("repeat", lines[:10].tolist(), len(lines))
        cause = f"left out {counted(len(lines), 'exact repeat')} of an earlier row."
        notes.warn(f"{cause} To count a consumer twice, give a weight or another id.", int(lines[0]))
