"""Columns of names: a code for each row, and the texts that the codes stand for."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from mpp.arrays import Indices

if TYPE_CHECKING:
    import polars as pl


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

    def __contains__(self, text: object) -> bool:
        return isinstance(text, str) and bool((self.series == text).any())


class Labels(NamedTuple):
    """Within a block a text may stand twice. Once joined, texts are distinct and in order of first appearance."""

    codes: Indices
    texts: Sequence[str]

    def at(self, row: int) -> str:
        return self.texts[int(self.codes[row])]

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


def join_labels(parts: list[Labels]) -> Labels:
    texts: Sequence[str]
    if any(isinstance(part.texts, PackedTexts) for part in parts):
        places, texts = _encode_packed(parts)
    else:
        places, texts = encode(text for part in parts for text in part.texts)
    codes = np.empty(sum(len(part.codes) for part in parts), np.int32)
    row = text = 0
    for part in parts:
        np.take(places[text:], part.codes, out=codes[row : row + len(part.codes)], mode="clip")
        row, text = row + len(part.codes), text + len(part.texts)
    return Labels(codes, texts)


def _encode_packed(parts: list[Labels]) -> tuple[Indices, PackedTexts]:
    import polars as pl

    series = pl.concat([pack(part.texts).series.rename("text") for part in parts], rechunk=True)
    # A consumer's rows may run on from one block into the next.
    is_new = series.ne_missing(series.shift())
    places = np.cumsum(is_new.to_numpy(), dtype=np.int32) - np.int32(1)
    series = series.filter(is_new)
    hashes = np.sort(series.hash().to_numpy())
    if (hashes[1:] != hashes[:-1]).all():
        return places, PackedTexts(series)
    del hashes
    firsts = series.to_frame().with_row_index().select(pl.col("index").min().over("text")).to_series().to_numpy()
    is_first = firsts == np.arange(len(firsts), dtype=firsts.dtype)
    numbers = np.cumsum(is_first, dtype=np.int32) - np.int32(1)
    return numbers[firsts][places], PackedTexts(series.filter(is_first))
