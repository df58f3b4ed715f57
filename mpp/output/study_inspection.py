"""`mpp inspect` of a study."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from rich.console import Group, RenderableType
from rich.segment import Segment, Segments

from mpp.analysis.study_overview import DesignOverview, ProductOverview, StudyOverview
from mpp.output.tables import facts, figures
from mpp.output.text import amount, counted, decimals, percent, plain_number, quantity
from mpp.readers.notes import Notes
from mpp.result import SCHEMA


def study_json(notes: Notes, seen: StudyOverview, warnings: Sequence[str], block: str | None) -> dict[str, Any]:
    columns = [{"header": c.header, "role": c.role, "left_out": c.reason or None} for c in notes.columns]
    products = [asdict(own.product) | _figures(own) for own in seen.products]
    head = {"schema": SCHEMA, "file": notes.name, "format": notes.format, "layout": notes.layout, "columns": columns}
    design = seen.design and seen.design._asdict() | {"options": [each._asdict() for each in seen.design.options]}
    rest = {"kind": notes.kind, "products": products, "design": design, "design_block": block}
    return head | seen._asdict() | rest | {"warnings": list(warnings)}


def study_rows(seen: StudyOverview) -> Iterator[list[Any]]:
    """A design adds three columns, and a row for each option. Its rows have no name."""
    more = ["attribute", "option", "cost"] if seen.design else []
    yield ["name", "mean_utility", "min_tested", "max_tested", "rising_share", *more]
    for own in seen.products:
        cells = [None, None, own.product.cost] if seen.design else []
        yield [own.product.name, own.mean_utility, *_ends(own), own.rising_share, *cells]
    if design := seen.design:  # First comes what every design has.
        yield [None, design.mean_utility, *_ends(design), design.rising_share, None, None, design.cost]
        for each in design.options:
            yield [None, each.mean_utility, None, None, None, each.attribute, each.option, each.cost]


def _ends(own: ProductOverview | DesignOverview) -> tuple[float | None, float | None]:
    return min(own.tested_prices or [], default=None), max(own.tested_prices or [], default=None)


def study_tables(notes: Notes, seen: StudyOverview, block: str | None) -> RenderableType:
    """`block` is a design to fill in."""
    draws = f", in {counted(seen.rows, 'row')}" * (seen.rows > seen.respondents)
    weight = f", with a total weight of {quantity(seen.consumers)}" * (seen.consumers != seen.respondents)
    reading = [
        ("File", f"{notes.name}, a part-worth study"),
        ("Respondents", f"{seen.respondents:,}{draws}{weight}"),
        ("Buying nothing", "is not possible: everyone buys" if seen.everyone_buys else "is an option"),
    ]
    header = ["Product", "Price term", "Mean utility", "Rises with price"]
    rows = [[o.product.name, _term(o), amount(o.mean_utility), percent(o.rising_share)] for o in seen.products]
    remarks = [
        f"competitor, at {plain_number(price)}" if (price := own.product.competitor_price) is not None else ""
        for own in seen.products
    ]
    rising = "of respondents have a utility that rises with price somewhere; mpp solves the data as given"
    findings = [("Untidy data", f"{percent(seen.rising_share)} {rising}")]
    parts: list[RenderableType] = [facts(reading), ""]
    if rows:
        parts += [figures(header, rows, names=2, notes=remarks), ""]
    if seen.design:
        return Group(*parts, _options(seen.design), "", facts([*_design_facts(seen.design, seen.rows), *findings]))
    ladder = f"{' >= '.join(seen.ladder)}{', inferred' * seen.ladder_inferred}; only -pl models use it"
    parts.append(facts([*findings, ("Ladder", ladder)]))
    if block:  # Never wrapped, so that it can be copied.
        parts += ["", Segments([Segment(block)])]
    return Group(*parts)


def _options(design: DesignOverview) -> RenderableType:
    places = max(2, decimals([design.cost, *(each.cost for each in design.options)]))
    rows = [["(every design)", "", amount(design.cost, places), amount(design.mean_utility)]]
    for before, each in zip([None, *design.options], design.options, strict=False):
        attribute = "" if before and before.attribute == each.attribute else each.attribute
        rows.append([attribute, each.option, amount(each.cost, places), amount(each.mean_utility)])
    return figures(["Attribute", "Option", "Cost", "Mean utility"], rows, names=2)


def _design_facts(design: DesignOverview, rows: int) -> Iterator[tuple[str, str]]:
    attributes = counted(len({each.attribute for each in design.options}), "attribute")
    never = f'; "never" rules out {design.ruled_out:,} more' * bool(design.ruled_out)
    yield "Designs", f"{design.designs:,}, from {attributes}{never}"
    if design.designs > design.most_for_tight_bound:
        limit = f"{design.most_for_tight_bound:,} at most with {counted(rows, 'row')}"
        outlook = "mpp solve still searches them, but its gap may be wide."
        yield "", f"That is too many for a tight bound, which takes {limit}. {outlook}"
    ends = (("from", design.min_price), ("up to", design.max_price))
    limits = " ".join(f"{word} {plain_number(end)}" for word, end in ends if end is not None)
    yield "Their prices", f"{limits or 'have no limits'}; the price term is {_term(design)}"


def _figures(own: ProductOverview) -> dict[str, Any]:
    return {key: value for key, value in own._asdict().items() if key != "product"}


def _term(own: ProductOverview | DesignOverview) -> str:
    if (tested := own.tested_prices) is None:
        return "a slope"
    return f"{counted(len(tested), 'price')}, {plain_number(tested[0])} to {plain_number(tested[-1])}"
