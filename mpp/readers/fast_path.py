"""Parses a chunk with Polars, or declines wherever the general path would trim, skip, warn or refuse."""

import numpy as np
import polars as pl

from mpp.money import MAX_AMOUNT
from mpp.readers import vocabulary
from mpp.readers.cells import name_of
from mpp.readers.grid import Chunk, Shape
from mpp.readers.labels import Labels, PackedTexts
from mpp.readers.records import Block, Records
from mpp.readers.roles import Plan

_UNTIDY_ID = rf"^[\s\x1c-\x1f]|[\s\x1c-\x1f]$|^$|{vocabulary.SUBTOTAL}"


def parse_frame(chunk: Chunk, plan: Plan, shape: Shape, unnamed: list[int]) -> Block | None:
    """`unnamed` lists the columns that must be empty."""
    parsed = chunk.frame(shape)
    if parsed is None:
        return None
    frame, line = parsed
    if any(frame[str(i)].null_count() < frame.height for i in unnamed):
        return None
    numbers = frame[[str(i) for i in plan.numbers]].to_numpy(order="c")
    if np.fmin.reduce(numbers, axis=None) < 0 or np.fmax.reduce(numbers, axis=None) > MAX_AMOUNT:
        return None
    labels = {}
    for role, position in plan.labels.items():
        column = frame[str(position)]
        found = None if column.null_count() else _ids(column, plan) if role == "consumer" else _names(column)
        if found is None:
            return None
        labels[role] = found
    # Without an id, only the general path can tell an empty row from a consumer who wants nothing.
    if "consumer" not in labels and np.isnan(numbers).all(axis=1).any():
        return None
    # With a repeated header whose products are named by numbers, the id is the one cell that gives it away.
    if "consumer" in labels and (frame[str(plan.roles["consumer"])] == plan.header("consumer")).any():
        return None
    return Block(Records.of(plan, np.arange(line, line + frame.height, dtype=np.int32), numbers, labels))


def _ids(column: pl.Series, plan: Plan) -> Labels | None:
    codes = np.arange(len(column), dtype=np.int32)
    if plan.layout == "long":
        is_new = column.ne_missing(column.shift())
        codes = np.cumsum(is_new.to_numpy(), dtype=np.int32) - np.int32(1)
        column = column.filter(is_new)
    return None if column.str.contains(_UNTIDY_ID).any() else Labels(codes, PackedTexts(column))


def _names(column: pl.Series) -> Labels:
    """The first rows mostly show every name, which saves a pass over the rest."""
    distinct = column.head(4096).unique(maintain_order=True)
    codes = column.cast(pl.Enum(distinct), strict=False)
    if codes.null_count():
        distinct = pl.concat([distinct, column.filter(codes.is_null()).unique(maintain_order=True)])
        codes = column.cast(pl.Enum(distinct))
    return Labels(codes.to_physical().to_numpy().astype(np.int32), list(map(name_of, distinct)))
