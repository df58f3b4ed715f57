"""Parses a chunk with Polars, or declines wherever the general path would trim, skip, warn or refuse."""

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mpp.market.money import MAX_AMOUNT
from mpp.readers.cells.amounts import name_of
from mpp.readers.cells.labels import Labels, PackedTexts
from mpp.readers.formats.grid import Chunk, Shape
from mpp.readers.tables import vocabulary
from mpp.readers.tables.plan import Plan
from mpp.readers.tables.platforms import screened
from mpp.readers.tables.records import Records

# Anchored as a whole, which is much the fastest form.
_UNTIDY_ID = rf"^(?:[\s\x1c-\x1f]|(?s:.*)[\s\x1c-\x1f]$|$|(?i:{vocabulary.SUBTOTAL})$)"


def parse_frame(chunk: Chunk, plan: Plan, shape: Shape, unnamed: list[int]) -> Records | None:
    """`unnamed` lists the columns that must be empty."""
    parsed = chunk.frame(shape)
    if parsed is None:
        return None
    frame, line = parsed
    if any(frame[str(i)].null_count() < frame.height for i in unnamed):
        return None
    if any(screened(frame[str(i)].drop_nulls().unique()) for i in plan.screens):
        return None
    # One column without nulls reaches NumPy several times faster than a table with them.
    columns = [frame[str(i)] for i in plan.budgets]
    budgets = pl.concat(columns, rechunk=True).fill_null(0).to_numpy() if columns else np.zeros(0)
    money = np.ascontiguousarray(budgets.reshape(len(columns), frame.height).T)
    numbers = {key: frame[str(i)].to_numpy().astype(float) for key, i in plan.keyed_numbers.items()}
    if codes := list(plan.missing.values):
        money = np.where(np.isin(money, codes), 0, money)
        numbers = {key: np.where(np.isin(values, codes), np.nan, values) for key, values in numbers.items()}
    if not _is_in_range(money, 0) or not all(_is_in_range(v, plan.least(key)) for key, v in numbers.items()):
        return None
    labels = {}
    for role, position in plan.labels.items():
        column = frame[str(position)]
        found = None if column.has_nulls() else _ids(column, plan) if role == "consumer" else _names(column)
        if found is None:
            return None
        labels[role] = found
    # Without an id, only the general path can tell an empty row from a consumer who wants nothing.
    if "consumer" not in labels and not _are_all_answered(money, numbers):
        return None
    return Records.of(plan, np.arange(line, line + frame.height, dtype=np.int32), money, numbers, labels)


def _are_all_answered(money: NDArray, numbers: dict[str, NDArray]) -> bool:
    if money.size:
        return bool((money > 0).any(axis=1).all())
    return bool(numbers) and not np.isnan(list(numbers.values())).all(axis=0).any()


def _is_in_range(numbers: NDArray, least: float) -> bool:
    if numbers.dtype == np.uint32 or not numbers.size:
        return True
    return not (np.fmin.reduce(numbers, axis=None) < least or np.fmax.reduce(numbers, axis=None) > MAX_AMOUNT)


def _ids(column: pl.Series, plan: Plan) -> Labels | None:
    codes = np.arange(len(column), dtype=np.int32)
    if plan.ids_repeat:
        column = column.rechunk()
        heads = np.concatenate([[0], (column[1:] != column[:-1]).arg_true().to_numpy() + 1])
        codes, column = np.repeat(codes[: len(heads)], np.diff(heads, append=len(column))), column.gather(heads)
    # The header among the ids is a repeated header row.
    if column.str.contains(_UNTIDY_ID).any() or (column == plan.header("consumer")).any():
        return None
    return Labels(codes, PackedTexts(column))


def _names(column: pl.Series) -> Labels:
    """The first rows mostly show every name, which saves a pass over the rest."""
    distinct = column.head(4096).unique(maintain_order=True)
    codes = column.cast(pl.Enum(distinct), strict=False)
    if codes.null_count():
        distinct = pl.concat([distinct, column.filter(codes.is_null()).unique(maintain_order=True)])
        codes = column.cast(pl.Enum(distinct))
    return Labels(codes.to_physical().to_numpy().astype(np.int32), list(map(name_of, distinct)))
