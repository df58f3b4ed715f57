"""The layout in which a row is one consumer's budget for one product. Nothing here is consumers x products."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpp.market.money import array_to_micros, format_micros
from mpp.readers.cells.labels import Labels
from mpp.readers.layouts.consumers import (
    ONLY_PRODUCT,
    Consumers,
    Layout,
    fill_weights,
    first_lines,
    note_repeats,
    require_distinct_names,
    whole_ranks,
)
from mpp.readers.notes import Notes, quote
from mpp.readers.tables import vocabulary
from mpp.readers.tables.plan import Plan
from mpp.readers.tables.records import Records
from mpp.runtime.arrays import Floats, Indices, Ints, starts_of
from mpp.runtime.threads import spread
from mpp.wording import option

BLOCK_ROWS = 1 << 16


class _Sorted(NamedTuple):
    """A block of whole consumers."""

    counts: Ints
    kept: int
    repeats: Ints
    originals: Ints


def _consumers(records: Records, plan: Plan, notes: Notes) -> Consumers:
    products = products_of(records, plan, plan.header("budget") if "min_budget" not in plan.amounts else None, notes)
    owners, weights, ids = owners_of(records, plan, notes)
    values: dict[str, NDArray] = {"product": products.codes, "budget": records.budgets}
    if "rank" in records.numbers:
        values["rank"] = records.numbers["rank"]
        _require_ranks(values["rank"], records, owners, len(weights), plan, notes)
    if "min_budget" in records.numbers:
        values["min_budget"] = _min_budgets(records, plan, notes)
    starts, kept, repeats, originals = _gather(values, owners, len(products.texts))
    _require_equal_repeats(records, values, repeats, originals, plan, notes)
    ranks = whole_ranks(kept["rank"], starts, kept["budget"]) if "rank" in kept else None
    names = list(products.texts)
    return Consumers(names, starts, kept["product"], kept["budget"], ranks, weights, ids, kept.get("min_budget"))


def products_of(records: Records, plan: Plan, name: str | None, notes: Notes) -> Labels:
    """Each row's product. With no column of products there is one, which is given this name."""
    if (products := records.labels.get("product")) is None:
        return Labels(np.zeros(len(records.lines), np.int32), [name or ONLY_PRODUCT])
    _require_names(products, "product", records, plan, notes)
    names = list(products.texts)
    lines = first_lines(products.codes, records.lines, len(names)).tolist()
    require_distinct_names(names, lines, plan.header("product"), notes)
    for text, line in zip(names, lines, strict=True):
        if vocabulary.is_summary(text):
            cause = f"{quote(text)} is priced as a product. If these rows are summaries, delete them."
            notes.warn(cause, line, plan.header("product"))
    return products


def owners_of(records: Records, plan: Plan, notes: Notes) -> tuple[Indices, Floats, Sequence[str] | None]:
    """Each row's consumer, and the consumers' weights and ids."""
    if (ids := records.labels.get("consumer")) is None:
        owners = np.arange(len(records.lines), dtype=np.int32)
        return owners, _weights(records, owners, len(owners), plan, notes), None
    _require_names(ids, "consumer", records, plan, notes)
    return ids.codes, _weights(records, ids.codes, len(ids.texts), plan, notes), ids.texts


def _min_budgets(records: Records, plan: Plan, notes: Notes) -> Ints:
    least = array_to_micros(np.nan_to_num(records.numbers["min_budget"]))
    for row in np.flatnonzero(least > records.budgets)[:1]:
        budget = format_micros(records.budgets[row]) if records.budgets[row] else "empty"
        cause = f"{format_micros(least[row])} is above the budget, which is {budget}. Give a range from low to high."
        raise notes.error(cause, int(records.lines[row]), plan.header("min_budget"))
    return least


def _gather(values: dict[str, NDArray], owners: Indices, width: int) -> tuple[Ints, dict[str, NDArray], Ints, Ints]:
    """Sorts the rows by consumer and product, and drops repeats and budgets of 0, in blocks that fit the cache."""
    by_owner = None if (owners[1:] >= owners[:-1]).all() else _stable_order(owners)
    owners = owners if by_owner is None else owners[by_owner]
    edges = sorted({*np.searchsorted(owners, owners[::BLOCK_ROWS]).tolist(), len(owners)})
    products, kept = values["product"], {key: np.empty_like(array) for key, array in values.items()}

    def sort_block(span: tuple[int, int]) -> _Sorted:
        first, last = span
        local = owners[first:last] - owners[first]
        keys = local * np.int32(width) + (products[first:last] if by_owner is None else products[by_owner[first:last]])
        order = _stable_order(keys)
        keys = keys.take(order)
        rows = order + first if by_owner is None else by_owner[first:last].take(order)
        again = np.flatnonzero(keys[1:] == keys[:-1]) + 1
        repeats, originals = rows[again], rows[again - 1]
        keep = values["budget"].take(rows) > 0
        keep[again] = False
        size = int(local[-1]) + 1
        if not keep.all():
            rows, local = rows[keep], local[keep]
        for key, target in kept.items():
            np.take(values[key], rows, out=target[first : first + len(rows)], mode="clip")
        return _Sorted(np.bincount(local, minlength=size), len(rows), repeats, originals)

    blocks, end = spread(sort_block, zip(edges, edges[1:], strict=False)), 0
    for first, block in zip(edges, blocks, strict=False):
        for target in kept.values() if end < first else ():
            target[end : end + block.kept] = target[first : first + block.kept]
        end += block.kept
    counts, repeats, originals = (np.concatenate([block[i] for block in blocks]) for i in (0, 2, 3))  # type: ignore[misc]
    return starts_of(counts), {key: _shortened(array, end) for key, array in kept.items()}, repeats, originals


def _shortened(array: NDArray, length: int) -> NDArray:
    return array if length == len(array) else array[:length].copy()


def _stable_order(keys: Indices) -> Ints:
    """Sorting each key with its row in one word is several times faster than a stable argsort."""
    packed = keys.astype(np.int64)
    packed <<= 32
    packed |= np.arange(len(keys), dtype=np.int32)
    packed.sort()
    packed &= 0xFFFFFFFF
    return packed


def _require_names(labels: Labels, role: str, records: Records, plan: Plan, notes: Notes) -> None:
    if "" in labels.texts:
        line = int(records.lines[labels.first_row(labels.texts.index(""))])
        raise notes.error(f"the {role} is missing. Name it on every row.", line, plan.header(role))
    for word in filter(labels.texts.__contains__, ("NA", "N/A", "NULL", "null")):
        line = int(records.lines[labels.first_row(labels.texts.index(word))])
        notes.warn(f'"{word}" is read as one {role}. If it means unknown, delete those rows.', line, plan.header(role))


def _weights(records: Records, owners: Indices, count: int, plan: Plan, notes: Notes) -> Floats:
    """A consumer's weight may stand on any of her rows, but not differ between them."""
    if records.weights is None:
        return np.ones(count)
    given = np.flatnonzero(~np.isnan(records.weights))
    firsts = np.full(count, len(owners))
    np.minimum.at(firsts, owners[given], given)
    weights = np.append(records.weights, np.nan)[firsts]
    for row in given[records.weights[given] != weights[owners[given]]][:1]:
        other = firsts[owners[row]]
        cause = (
            f"{quote(records.labels['consumer'].at(row))} has weight {records.weights[row]:g} here, but "
            f"{records.weights[other]:g} on {notes.unit} {records.lines[other]}. Give each consumer one weight."
        )
        raise notes.error(cause, int(records.lines[row]), plan.header("weight"))
    return fill_weights(weights, first_lines(owners, records.lines, count), plan.header("weight"), notes)


def _require_ranks(ranks: Floats, records: Records, owners: Indices, count: int, plan: Plan, notes: Notes) -> None:
    blank = np.isnan(ranks)
    if blank.any():
        wanted, is_ranking = records.budgets > 0, np.zeros(count, bool)
        is_ranking[owners[wanted & ~blank]] = True
        for row in np.flatnonzero(wanted & blank & is_ranking[owners])[:1]:
            cause = "the rank is missing. Rank all the products that a consumer has a budget for, or none."
            raise notes.error(cause, int(records.lines[row]), plan.header("rank"))
    for row in np.flatnonzero(ranks == 0)[:1]:
        if records.budgets[row]:
            cause = "rank 0 is read as better than rank 1. If it means not wanted, empty the budget."
            notes.warn(cause, int(records.lines[row]), plan.header("rank"))


def _require_equal_repeats(
    records: Records, values: dict[str, NDArray], repeats: Ints, originals: Ints, plan: Plan, notes: Notes
) -> None:
    for role, array in values.items():
        differ = np.nan_to_num(array[repeats], nan=-1) != np.nan_to_num(array[originals], nan=-1)
        if differ.any():
            row, other = min(zip(repeats[differ], originals[differ], strict=True))
            product, way_out = "", f"Keep one row, or name the column of products with {option('columns')}."
            if "product" in records.labels:
                product, way_out = f" for {quote(records.labels['product'].at(row))}", "Keep one row."
            cause = f"{quote(records.labels['consumer'].at(row))} has another {role}{product} on {notes.unit}"
            raise notes.error(f"{cause} {records.lines[other]}. {way_out}", int(records.lines[row]), plan.header(role))
    note_repeats(records.lines[repeats], notes)


LONG = Layout("long", "long: one row a consumer and product", _consumers)
