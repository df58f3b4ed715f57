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
from mpp.wording import option

OPEN_LIMITS = {"min_price": PLACEHOLDER, "max_price": PLACEHOLDER}  # A slope, unlike tested prices, has no ends.
_BETWEEN = " _.:=-"  # an attribute's name and its level's
_LONE_REMARKS = (  # beside the first two columns that belong to no group
    "For a level, fill in 1. For a quantity, give each amount an option.",
    "Likewise. Columns that are levels of one attribute belong under one.",
)


class BlockAttribute(NamedTuple):
    name: str
    options: Sequence[tuple[str, str]]  # each name, with its levels in YAML
    remark: str = ""


def design_block(attributes: Sequence[BlockAttribute], common: Mapping[str, str]) -> Iterator[str]:
    """`common` holds further keys for every design, in YAML. Without an attribute there is no block."""
    if not attributes:
        return
    count = math.prod(len(attribute.options) for attribute in attributes)
    designs = f"{count:,} design{'s' * (count != 1)}"
    yield '# To choose products as well as prices, remove the "# " before "design:" and the indented lines below it,'
    yield f"# replace each {PLACEHOLDER}, and give {option('max_products')}, which counts your listed products too."
    yield f"# These options make {designs}. Delete any that you cannot offer, such as a rival's brand."
    yield from (f"# {line}" for line in _key_lines(attributes, common))


def _key_lines(attributes: Sequence[BlockAttribute], common: Mapping[str, str]) -> Iterator[str]:
    yield "design:"
    yield f"  cost: {PLACEHOLDER}  # of every design; each option adds its own"
    yield from (f"  {key}: {value}" for key, value in common.items())
    yield "  attributes:"
    examples = []
    for name, attribute in zip(_keys([attribute.name for attribute in attributes]), attributes, strict=True):
        yield f"    {name}:" + f"  # {attribute.remark}" * bool(attribute.remark)
        keys = _keys([option for option, _ in attribute.options])
        for key, (_, levels) in zip(keys, attribute.options, strict=True):
            yield f"      {key}: {{levels: {levels}, cost: {PLACEHOLDER}}}"
        examples.append(f"{name}: {keys[-1]}")
    if len(examples) > 1:
        yield f"  # never: [{{{', '.join(examples[-2:])}}}]  # combinations that cannot be built"


def _keys(names: Sequence[str]) -> list[str]:
    return list(map(scalar, numbered([" ".join(name.split()) for name in names])))


def guessed_attributes(features: Sequence[Attribute]) -> list[BlockAttribute]:
    """For a table whose attributes are known only from its columns."""
    remarks = iter(_LONE_REMARKS)
    return [
        _group(each, number) if each.levels[1:] else _lone(each, next(remarks, ""))
        for number, each in enumerate(features, 1)
    ]


def _group(attribute: Attribute, number: int) -> BlockAttribute:
    stem = _shared_stem(attribute.levels)
    options = [(level.removeprefix(stem), f"[{scalar(level)}]") for level in attribute.levels]
    name = stem.strip(_BETWEEN) or f"attribute_{number}"
    if attribute.is_complete:
        return BlockAttribute(name, options)
    remark = (
        f'Delete "omitted" if the table has every level. Under effects coding its levels are {minus(attribute.levels)}.'
    )
    return BlockAttribute(name, [("omitted", "[]"), *options], remark)


def _lone(attribute: Attribute, remark: str) -> BlockAttribute:
    (column,) = attribute.levels
    options = [("without", "[]"), ("with", f"{{{scalar(column)}: {PLACEHOLDER}}}")]
    return BlockAttribute(column, options, remark)


def _shared_stem(levels: Sequence[str]) -> str:
    """Such as "Size_" or "size", where it leaves a name for every level."""
    shared = os.path.commonprefix(list(levels))
    marked = re.match(rf".*[{_BETWEEN}]", shared)
    stem = marked[0] if marked else re.sub(r"[\W\d]+$", "", shared)
    rests = [level.removeprefix(stem) for level in levels]
    is_word = bool(marked) or len(stem) > 3 or all(rest[:1].isupper() for rest in rests)
    return stem if is_word and re.search(r"[^\W\d]", stem) and all(map(str.strip, rests)) else ""
