"""Groups the levels of a table of part-worths into attributes, for a study file to fill in."""

import os
import re
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mpp.readers.studies.shapes import CLASS_SIZE, PRICE, Sample
from mpp.runtime.arrays import Flags, Floats
from mpp.wording import option

FIT = re.compile(r"(?i)\W*(fit( statistic)?\W*)?(rlh|root.?likelihood)\W*")

_NONE = re.compile(
    r"(?i)\W*(b_|u_|asc_)?(none|no.?choice|no.?buy|no.?purchase|opt.?out|outside)"
    r"(.?(option|utility|good|none|of.the(se|m|.above)|\(\d\)))?\W*"
)
_SCALE = re.compile(r"(?i)scale.?par(ameter)?")
_NOT_A_LEVEL = re.compile(
    r"(?i)\W*((resp(ondent)?|sys|case|consumer).?)?(id|num(ber)?|respnum|weight|draw|class|segment|share)\W*"
    rf"|fit(.statistic)?|(sd|sigma)[_.].*|.*importances?|{CLASS_SIZE}"
)
_PREFIX = re.compile(r"(?i)^(?:b|u|pw|beta|mean|mu|coef|util|wtp)[_.]")  # that a model puts before its coefficients
_AMOUNT = re.compile(r"\d[\d,]*(?:\.\d+)?(?=\D*$)")
_LONGEST_ATTRIBUTE = 60
_SHORTEST_STEM = 4  # letters that two names must share where nothing marks the end of the attribute's name
_RESCALED = 12.0  # A typical raw part-worth is a few units in size, and a zero-centred difference some tens.


class Attribute(NamedTuple):
    levels: list[str]
    is_guess: bool = True  # False where the table states the grouping, or the levels add up to 0
    is_complete: bool = False  # whether the reference level is seen to be among them

    @property
    def is_price(self) -> bool:
        return all(map(PRICE.search, self.levels))

    @property
    def amounts(self) -> list[str]:
        """The prices that the levels' names give, if they give one each and do not merely number the levels."""
        found = [amount[0] for level in self.levels if (amount := _AMOUNT.search(level))]
        is_numbering = found in ([str(at + first) for at in range(len(found))] for first in (0, 1, 2))
        if len(set(found)) < len(self.levels) or (is_numbering and not re.search("[$€£¥]", "".join(self.levels))):
            return []
        has_decimal_comma = any(re.search(r",\d\d?\b", text) for text in found)
        return [] if has_decimal_comma else [text.replace(",", "") for text in found]


class PartWorthTable(NamedTuple):
    """What a table of part-worths seems to hold, by name."""

    attributes: list[Attribute]
    none: str | None
    scale: str | None  # where the part-worths are in units of money
    others: list[str]  # such as the id and the fit statistic
    looks_rescaled: bool


def guess(sample: Sample) -> PartWorthTable:
    scale = next(filter(_SCALE.fullmatch, sample.names), None)
    has_fractions = bool((sample.values % 1).any())
    levels = [name for name in sample.names if name != scale and _is_level(name, sample, has_fractions)]
    if any(sample.stated):
        stated = dict(zip(sample.names, sample.stated, strict=True))
        groups = [([name for name in levels if stated[name] == key], False) for key in dict.fromkeys(sample.stated)]
    else:
        groups = list(_groups(levels, sample))
    # "None" may also be a level, as of a warranty. Buying nothing stands alone, and mostly last.
    nones = [names[0] for names, _ in groups if len(names) == 1 and _NONE.fullmatch(names[0])]
    none = next((name for name in reversed(nones) if sample.of([name]).any() or name == levels[-1]), None)
    attributes = [
        Attribute(names, is_guess, is_centred(sample.of(names)) or bool((sample.of(names) == 0).any(axis=1).all()))
        for names, is_guess in groups
        if names and names != [none]
    ]
    named = [level for attribute in attributes for level in attribute.levels]
    used = {*named, none, scale}
    others = [name for name in sample.names if name not in used]
    is_rescaled = bool(named) and not scale and looks_rescaled(sample.of(named))
    return PartWorthTable(attributes, none, scale, others, is_rescaled)


def is_centred(levels: Floats) -> bool:
    return bool(_sums_to_zero(levels)[-1])


def _sums_to_zero(levels: Floats) -> Flags:
    """By column, whether it and those before it add up to 0 in every row. Few rows prove less, so must fit better."""
    allowance = 0.02 if len(levels) > 2 else 0.002
    return np.abs(levels.cumsum(axis=1)).max(axis=0) < allowance * np.abs(levels).mean(axis=0).cumsum()


def _holds_a_zero(levels: Floats) -> Flags:
    return np.logical_or.accumulate(levels == 0, axis=1).all(axis=0)  # type: ignore[return-value]


def looks_rescaled(part_worths: Floats) -> bool:
    return bool((part_worths < 0).mean() > 0.1 and np.median(np.abs(part_worths)) > _RESCALED)


def rescaled_warning(where: str) -> str:
    return (
        f"{where}: the utilities look rescaled, as zero-centred differences are, and logit shares then mean little. "
        f"Export the raw utilities, or use {option('model', 'first-npl')}, which no scale affects."
    )


def _is_level(name: str, sample: Sample, has_fractions: bool) -> bool:
    values = sample.of([name])
    if FIT.fullmatch(name) or (_NOT_A_LEVEL.fullmatch(name) and values.min() >= 0):
        return False
    # Beside fractional part-worths, a column of positive whole numbers is an answer or a label.
    return bool(len(values) < 3 or (values % 1).any() or values.min() <= 0 or not has_fractions)


def _groups(names: list[str], sample: Sample) -> Iterator[tuple[list[str], bool]]:
    """The numbers decide where they can, and then the names. With each group comes whether it is a guess."""
    for is_sure, runs in groupby(_runs(names, sample, _sums_to_zero), lambda run: len(run) > 1):
        if is_sure:
            yield from ((run, False) for run in runs)
            continue
        for is_named, groups in groupby(_by_stem([name for (name,) in runs]), lambda group: len(group) > 1):
            yield from ((group, True) for group in (groups if is_named else _by_zeros([g[0] for g in groups], sample)))


def _runs(names: list[str], sample: Sample, holds: Callable[[Floats], Flags]) -> Iterator[list[str]]:
    """The names in order, in the shortest runs of which something holds. One that is in no such run stands alone."""
    values, first = sample.of(names), 0
    while first < len(names):
        ends = np.flatnonzero(holds(values[:, first : first + _LONGEST_ATTRIBUTE])[1:])
        end = first + (int(ends[0]) + 2 if len(ends) else 1)
        if end > first + 2 and holds(values[:, first + 1 : end])[-1]:  # The first has no part in it.
            end = first + 1
        yield names[first:end]
        first = end


def _by_zeros(names: list[str], sample: Sample) -> list[list[str]]:
    """A column of zeros is the first level of its attribute. With no negative number, each row's worst level is 0."""
    values = sample.of(names)
    is_zero = [not column.any() for column in values.T]
    if values.min() >= 0 and not is_zero[0]:
        return list(_runs(names, sample, _holds_a_zero))
    groups: list[list[str]] = []
    for name, begins in zip(names, is_zero, strict=True):
        if begins or not groups or sample.of(groups[-1][:1]).any() or PRICE.search(name) or _NONE.fullmatch(name):
            groups.append([])
        groups[-1].append(name)
    return groups


def _by_stem(names: list[str]) -> list[list[str]]:
    has_prefix = 2 * len(list(filter(_PREFIX.match, names))) >= len(names)
    stems = [_stem(_PREFIX.sub("", name) if has_prefix else name) for name in names]
    groups = [names[:1]]
    for name, before, stem in zip(names[1:], stems, stems[1:], strict=False):
        shorter, longer = sorted((before, stem), key=len)
        is_same = shorter and re.match(rf"{re.escape(shorter)}(?:[_:.= -]|$)", longer)  # Brand_Pepsi, Brand_Coca_Cola
        is_word = (before + stem + name).isalpha() and name.islower()  # brandcanon, brandsony
        is_glued = is_word and len(os.path.commonprefix([before, stem])) >= _SHORTEST_STEM
        if not (is_same or is_glued) or any(map(_NONE.fullmatch, (name, groups[-1][-1]))):
            groups.append([])
        groups[-1].append(name)
    return groups


def _stem(name: str) -> str:
    """What would name the attribute in Size_L, Size-L, sizeL, A1B2, size2, C(size)[T.L], $20 or 128 GB."""
    name = re.sub(r"(?<=\d)[.,](?=\d)", "", name)
    if re.match(r"\W*\d", name):
        return re.sub(r"[\d\s]+|s$", "", name) + "#"
    for pattern in (
        r"(.+?)\s*[:=\[]\s*\S",
        r"(.+\))\w",
        r"(.+)[_.]\s*\S",
        r"(.+?)\s*-\s*\S",
        r"(.+?) \S",
        r"(.*?[a-z])[A-Z]",
        r"(\D+\d+)\D+\d+$",
        r"(\D+)\d",
    ):
        if found := re.match(pattern, name):
            return found[1]
    return name
