"""A `design` key to fill in. It is commented out, so a study that only prices can leave it as it is."""

import math
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from mpp.readers.studies.attributes import Attribute
from mpp.readers.studies.description import PLACEHOLDER
from mpp.readers.studies.shapes import numbered
from mpp.readers.studies.spelling import minus, scalar

OPEN_LIMITS = {"min_price": PLACEHOLDER, "max_price": PLACEHOLDER}  # A slope, unlike tested prices, has no ends.
_BETWEEN = " _.:=-"  # an attribute's name and its level's


class Choice(NamedTuple):
    """An attribute, as the block offers it."""

    name: str
    options: Sequence[tuple[str, str]]  # each name, with its levels in YAML
    remark: str = ""


def design_block(choices: Sequence[Choice], common: Mapping[str, str]) -> Iterator[str]:
    """`common` holds further keys for every design, in YAML. Without an attribute there is no block."""
    if not choices:
        return
    count = math.prod(len(choice.options) for choice in choices)
    designs = f"{count:,} design{'s' * (count != 1)}"
    yield '# To choose products as well as prices, remove the "# " before "design:" and the indented lines below it,'
    yield f"# replace each {PLACEHOLDER}, and give --max-products, which counts your listed products too."
    yield f"# These options make {designs}. Delete any that you cannot offer, such as a rival's brand."
    yield from (f"# {line}" for line in _key_lines(choices, common))


def _key_lines(choices: Sequence[Choice], common: Mapping[str, str]) -> Iterator[str]:
    yield "design:"
    yield f"  cost: {PLACEHOLDER}  # of every design; each option adds its own"
    yield from (f"  {key}: {value}" for key, value in common.items())
    yield "  attributes:"
    examples = []
    for name, choice in zip(_keys([choice.name for choice in choices]), choices, strict=True):
        yield f"    {name}:" + f"  # {choice.remark}" * bool(choice.remark)
        keys = _keys([option for option, _ in choice.options])
        for key, (_, levels) in zip(keys, choice.options, strict=True):
            yield f"      {key}: {{levels: {levels}, cost: {PLACEHOLDER}}}"
        examples.append(f"{name}: {keys[-1]}")
    if len(examples) > 1:
        yield f"  # never: [{{{', '.join(examples[-2:])}}}]  # combinations that cannot be built"


def _keys(names: Sequence[str]) -> list[str]:
    return list(map(scalar, numbered([" ".join(name.split()) for name in names])))


def guessed_choices(features: Sequence[Attribute]) -> list[Choice]:
    """For a table whose attributes are known only from its columns."""
    choices = [_group(each, number) if each.levels[1:] else _lone(each) for number, each in enumerate(features, 1)]
    lone = [at for at, each in enumerate(features) if not each.levels[1:]]
    for at in lone[1:2]:
        choices[at] = choices[at]._replace(
            remark="Likewise. Columns that are levels of one attribute belong under one."
        )
    for at in lone[2:]:
        choices[at] = choices[at]._replace(remark="")
    return choices


def _group(attribute: Attribute, number: int) -> Choice:
    stem = _shared_stem(attribute.levels)
    options = [(level.removeprefix(stem), f"[{scalar(level)}]") for level in attribute.levels]
    name = stem.strip(_BETWEEN) or f"attribute_{number}"
    if attribute.is_complete:
        return Choice(name, options)
    remark = (
        f'Delete "omitted" if the table has every level. Under effects coding its levels are {minus(attribute.levels)}.'
    )
    return Choice(name, [("omitted", "[]"), *options], remark)


def _lone(attribute: Attribute) -> Choice:
    (column,) = attribute.levels
    options = [("without", "[]"), ("with", f"{{{scalar(column)}: {PLACEHOLDER}}}")]
    return Choice(column, options, "For a level, fill in 1. For a quantity, give each amount an option.")


def _shared_stem(levels: Sequence[str]) -> str:
    """Such as "Size_" or "size", where it leaves a name for every level."""
    shared = os.path.commonprefix(list(levels))
    marked = re.match(rf".*[{_BETWEEN}]", shared)
    stem = marked[0] if marked else re.sub(r"[\W\d]+$", "", shared)
    rests = [level.removeprefix(stem) for level in levels]
    is_word = bool(marked) or len(stem) > 3 or all(rest[:1].isupper() for rest in rests)
    return stem if is_word and re.search(r"[^\W\d]", stem) and all(map(str.strip, rests)) else ""
