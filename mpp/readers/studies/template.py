"""A study file to fill in. It cannot be solved until its placeholders are replaced."""

import os
from collections.abc import Iterator, Sequence

from mpp.readers.studies.attributes import Attribute, PartWorthTable
from mpp.readers.studies.description import PLACEHOLDER
from mpp.readers.studies.design_block import OPEN_LIMITS, design_block, guessed_attributes
from mpp.readers.studies.spelling import minus, scalar


def study_template(file_name: str, table: PartWorthTable, reasons: Sequence[str]) -> str:
    priced = [attribute for attribute in table.attributes if attribute.is_price and not table.scale]
    features = [attribute for attribute in table.attributes if attribute not in priced]
    lines = [
        f"# This is a table of part-worths: {'; '.join(reasons)}.",
        "# To price from it, save these lines beside it as study.yaml,",
        f"# replace each {PLACEHOLDER}, and describe your own products.",
        f"utilities: {scalar(os.path.basename(file_name))}",
        f"none: {scalar(table.none or PLACEHOLDER)}  # buying nothing: a column, a number, or false if everyone buys",
        *_price_lines(priced, table.scale),
        *_feature_lines(features),
        *_left_out_lines(table.others),
        "products:",
        _product_line("Ours", 0, features, "cost"),
        _product_line("Rival", 1, features, "competitor_price"),
        *design_block(guessed_attributes(features), {} if priced and priced[0].levels[1:] else OPEN_LIMITS),
    ]
    return "\n".join(lines) + "\n"


def _product_line(name: str, at: int, features: Sequence[Attribute], key: str) -> str:
    """An example with one level of each attribute. Only the user knows how much of a lone column a product has."""
    chosen = {scalar(a.levels[at % len(a.levels)]): 1 if a.levels[1:] else PLACEHOLDER for a in features}
    levels = f"[{', '.join(chosen)}]"
    if PLACEHOLDER in chosen.values():
        levels = f"{{{', '.join(f'{level}: {times}' for level, times in chosen.items())}}}"
    return f"  - {{name: {name}, levels: {levels}, {key}: {PLACEHOLDER}}}"


def _listed(names: Sequence[str]) -> str:
    return ", ".join(map(scalar, names))


def _price_lines(priced: list[Attribute], scale: str | None) -> Iterator[str]:
    if scale:
        yield "price: {slope: -1}  # The part-worths are in money. If they are in thousands, add unit: 1000."
        yield f"scale: {scalar(scale)}  # multiplies every utility"
        return
    if not priced:
        yield f"price: {_price_term(Attribute([PLACEHOLDER]))}"
        yield "# No column is named as the price. For tested prices write {19: COLUMN, 29: COLUMN} instead."
        yield "# Part-worths in units of money have the slope -1, the origin 0 and the unit 1."
        return
    yield f"price: {_price_term(priced[0])}"
    if priced[0].levels[1:] and not priced[0].is_complete:
        yield "# If the table omits a tested price, add it as PRICE: 0 under dummy coding,"
        yield f"# and as PRICE: {minus(priced[0].levels)} under effects coding."
    yield from (
        f"# Another product's own price: {_price_term(attribute).rpartition('  #')[0]}" for attribute in priced[1:]
    )


def _price_term(price: Attribute) -> str:
    if len(price.levels) == 1:
        term = f"slope: {scalar(price.levels[0])}, origin: {PLACEHOLDER}, unit: {PLACEHOLDER}"
        return f"{{{term}}}  # slope x (price - origin) / unit; the unit is 100 if the model saw $250 as 2.5"
    tested = price.amounts or [f"{PLACEHOLDER}_{at + 1}" for at in range(len(price.levels))]
    pairs = (f"{amount}: {scalar(level)}" for amount, level in zip(tested, price.levels, strict=True))
    return f"{{{', '.join(pairs)}}}  # each tested price, and its column"


def _feature_lines(features: list[Attribute]) -> Iterator[str]:
    grouped = [attribute for attribute in features if attribute.levels[1:]]
    if grouped:
        yield "# A product has one level of each attribute:"
    for attribute in grouped:
        yield f"#   {_listed(attribute.levels)}" + "  (this grouping is a guess: check it)" * attribute.is_guess
    for attribute in [attribute for attribute in grouped if not attribute.is_complete][:1]:
        omitted = minus(attribute.levels)
        yield "# The table may omit one level of an attribute. For a product with the omitted level, name none of the"
        yield f"# others under dummy coding, and give each of them -1 under effects coding, as in {omitted}."
    if lone := [attribute.levels[0] for attribute in features if attribute not in grouped]:
        yield f"# That these belong to no group is a guess: {_listed(lone)}. Give each a multiplier."
        yield "# For a quantity it is the product's amount. For a level it is 1 if the product has it, and else 0."
        yield "# A product has 1 for at most one level of an attribute, and 0 for all if it has the omitted level."


def _left_out_lines(others: list[str]) -> Iterator[str]:
    if others:
        yield f"# These are no levels: {_listed(others)}."
        yield '# If one is the size of a class or segment, rename it "weight" in the table.'
