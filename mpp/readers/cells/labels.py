"""Columns of names: a code for each row, and the texts that the codes stand for."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from mpp.readers import limits
from mpp.runtime.arrays import Indices

if TYPE_CHECKING:
    import polars as pl

_BLOCK = 1 << 16
_BYTES_A_TEXT = 56  # of working memory, in finding the equal ones


class PackedTexts(Sequence[str]):
    """A million ids, without a million Python strings."""

    def __init__(self, series: "pl.Series") -> None:
        self.series = series

    def __len__(self) -> int:
        return len(self.series)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[str]: ...
    def __getitem__(self, index: Any) -> Any:
        return PackedTexts(self.series[index]) if isinstance(index, slice) else self.series[int(index)]

    def __iter__(self) -> Iterator[str]:
        return iter(self.series)

    def index(self, text: Any, start: int = 0, stop: int | None = None) -> int:
        found = self.series[start:stop].index_of(text) if isinstance(text, str) else None
        if found is None:
            raise ValueError(f"{text!r} is not among the texts")
        return start + found

    def __contains__(self, text: object) -> bool:
        return isinstance(text, str) and bool((self.series == text).any())


class Labels(NamedTuple):
    """Within a block a text may stand twice. Once joined, texts are distinct and in order of first appearance."""

    codes: Indices
    texts: Sequence[str]

    def at(self, row: int) -> str:
        return self.texts[int(self.codes[row])]

    def by_row(self) -> list[str]:
        return np.array(list(self.texts), object)[self.codes].tolist()

    def renamed(self, rename: Callable[[str], str]) -> "Labels":
        places, texts = encode(map(rename, self.texts))
        return Labels(places[self.codes], texts)

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))

    def take(self, rows: NDArray[np.integer]) -> "Labels":
        codes, firsts = renumber(self.codes[rows])
        kept = self.codes[rows[firsts]]
        if isinstance(self.texts, PackedTexts):
            return Labels(codes, PackedTexts(self.texts.series.gather(kept)))
        return Labels(codes, [self.texts[code] for code in kept.tolist()])


def encode(values: Iterable[Any]) -> tuple[Indices, list[Any]]:
    """Each value's place among the distinct values, and those in order of first appearance."""
    values = values if isinstance(values, list | tuple) else list(values)
    distinct = list(dict.fromkeys(values))
    places = dict(zip(distinct, range(len(distinct)), strict=True))
    return np.fromiter(map(places.__getitem__, values), np.int32, len(values)), distinct


def renumber(keys: NDArray[np.integer]) -> tuple[Indices, NDArray[np.intp]]:
    """Numbers the keys in order of first appearance, and gives the row of each first appearance."""
    _, firsts, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts)).astype(np.int32)[inverse], np.sort(firsts)


def pack(texts: Sequence[str]) -> PackedTexts:
    import polars as pl

    return texts if isinstance(texts, PackedTexts) else PackedTexts(pl.Series(texts, dtype=pl.String))


def distinct_labels(codes: Indices, parts: list[Sequence[str]]) -> Labels:
    """`codes` count through the texts of all the parts, and are renumbered in place."""
    texts: Sequence[str]
    if any(isinstance(part, PackedTexts) for part in parts):
        places, texts = _encode_packed(parts)
    else:
        places, texts = encode(text for part in parts for text in part)
    for first in range(0, len(codes) if len(texts) < len(places) else 0, _BLOCK):
        codes[first : first + _BLOCK] = places.take(codes[first : first + _BLOCK])
    return Labels(codes, texts)


def _encode_packed(parts: list[Sequence[str]]) -> tuple[Indices, PackedTexts]:
    import polars as pl

    series = pl.concat([pack(part).series for part in parts])
    limits.require_room(_BYTES_A_TEXT * len(series))
    hashes = series.hash()
    ordered = hashes.sort().to_numpy()
    if (ordered[1:] != ordered[:-1]).all():
        return np.arange(len(hashes), dtype=np.int32), PackedTexts(series)
    del ordered
    # Equal hashes almost always mean equal texts, and numbers are far quicker to group. The texts then confirm it.
    firsts = _first_alike(hashes.to_numpy())
    del hashes
    codes, distinct = _number_by_first(series, firsts)
    confused: dict[str, int] = {}
    for at in range(0, len(series), _BLOCK):
        differ = series.slice(at, _BLOCK) != distinct.gather(codes[at : at + _BLOCK])
        for row in (differ.arg_true().to_numpy() + at).tolist():
            firsts[row] = confused.setdefault(series[row], row)
    if confused:
        codes, distinct = _number_by_first(series, firsts)
    return codes, PackedTexts(distinct)


def _number_by_first(series: "pl.Series", firsts: Indices) -> "tuple[Indices, pl.Series]":
    is_first = firsts == np.arange(len(firsts), dtype=np.int32)
    return (np.cumsum(is_first, dtype=np.int32) - np.int32(1))[firsts], series.filter(is_first).rechunk()


def _first_alike(hashes: NDArray[np.uint64]) -> Indices:
    """For each hash, the first row with the same. The row rides in the low bits, so that one plain sort does it."""
    low = np.uint64((1 << len(hashes).bit_length()) - 1)
    packed = hashes & ~low
    packed |= np.arange(len(hashes), dtype=np.uint32)
    packed.sort()
    rows = packed.astype(np.int32) & np.int32(low)
    packed &= ~low
    edges = np.flatnonzero(np.concatenate([[True], packed[1:] != packed[:-1], [True]]))
    firsts = np.empty_like(rows)
    firsts[rows] = np.repeat(rows[edges[:-1]], np.diff(edges))
    return firsts
