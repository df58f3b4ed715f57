"""The stated limits on input. Each is checked before the memory that it guards is spent."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from mpp.errors import TooLargeError

MIB = 1 << 20

FILE_BYTES = 512 * MIB  # as stored, and again once decompressed
LINE_BYTES = 2 * MIB
ROWS = 50_000_000
BUDGETS = 50_000_000
UTILITIES = 200_000_000  # of a study: its products and price terms, times its rows
PRODUCTS = 10_000
OPTIONS = 1_000  # of a design, over all its attributes
BANS = 1_000  # entries of its "never"
COLUMNS = 20_000
PARQUET_CELLS = 250_000_000
WORKBOOK_BYTES = 256 * MIB
WORKBOOK_CELLS = 10_000_000
DOCUMENT_BYTES = 32 * MIB
DOCUMENT_DEPTH = 20
DOCUMENT_VALUES = 5_000_000  # with every alias written out

SMALLER = "Split it, take a sample, or merge equal consumers with a weight column."
AS_CSV = "Save the data as CSV."


def require_at_most(count: int, limit: int, where: str, things: str, way_out: str = SMALLER) -> None:
    if count > limit:
        raise TooLargeError(f"{where}: more than {limit:,} {things}, which is the limit. {way_out}")


def require_bytes(size: int, limit: int, where: str, state: str = "in size", way_out: str = SMALLER) -> None:
    if size > limit:
        raise TooLargeError(f"{where}: more than {limit / MIB:g} MiB {state}, which is the limit. {way_out}")


def require_room(size: int) -> None:
    """Polars and calamine abort the process when memory is capped and runs out. NumPy raises MemoryError instead."""
    np.empty(size, np.uint8)  # reserved and returned at once, never touched


def require_products(count: int, where: str) -> None:
    require_at_most(count, PRODUCTS, where, "products", "Check that the right columns are read, or price fewer.")


@contextmanager
def within_memory(where: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise TooLargeError(f"{where}: not enough memory to read it. Allow more, or take a sample.") from None
