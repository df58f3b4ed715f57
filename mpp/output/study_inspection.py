"""`mpp inspect` of a study."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from rich.console import Group, RenderableType

from mpp.analysis.study_overview import ProductOverview, StudyOverview
from mpp.output.tables import facts, figures
from mpp.output.text import amount, counted, percent, plain_number, quantity
from mpp.readers.notes import Notes
from mpp.result import SCHEMA


def study_json(notes: Notes, seen: StudyOverview, warnings: Sequence[str]) -> dict[str, Any]:
    columns = [{"header": c.header, "role": c.role, "left_out": c.reason or None} for c in notes.columns]
    products = [asdict(own.product) | _figures(own) for own in seen.products]
    head = {"schema": SCHEMA, "file": notes.name, "format": notes.format, "layout": notes.layout, "columns": columns}
    return head | seen._asdict() | {"kind": notes.kind, "products": products, "warnings": list(warnings)}


def study_rows(seen: StudyOverview) -> Iterator[list[Any]]:
    yield ["name", "mean_utility", "min_tested", "max_tested", "rising_share"]
    for own in seen.products:
        tested = own.tested_prices or []
        ends = min(tested, default=None), max(tested, default=None)
        yield [own.product.name, own.mean_utility, *ends, own.rising_share]


def study_tables(notes: Notes, seen: StudyOverview) -> RenderableType:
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
    findings = [
        ("Untidy data", f"{percent(seen.rising_share)} {rising}"),
        ("Ladder", f"{' >= '.join(seen.ladder)}{', inferred' * seen.ladder_inferred}; only -pl models use it"),
    ]
    return Group(facts(reading), "", figures(header, rows, names=2, notes=remarks), "", facts(findings))


def _figures(own: ProductOverview) -> dict[str, Any]:
    return {key: value for key, value in own._asdict().items() if key != "product"}


def _term(own: ProductOverview) -> str:
    if (tested := own.tested_prices) is None:
        return "a slope"
    return f"{counted(len(tested), 'price')}, {plain_number(tested[0])} to {plain_number(tested[-1])}"
