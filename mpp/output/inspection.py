"""`mpp inspect` as a table, JSON and CSV."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from rich.console import Console, ConsoleOptions, RenderableType, RenderResult
from rich.text import Text

from mpp.analysis.overview import Overview, Spread
from mpp.analysis.price_meter import PriceMeter
from mpp.market import Product
from mpp.output.tables import facts, figures
from mpp.output.text import amount, counted, decimals, percent, plain_number, quantity
from mpp.readers.notes import DELIMITER_NAMES, Notes
from mpp.readers.product_terms import PRODUCT_KEYS
from mpp.result import SCHEMA

_BARS, _ASCII_BARS = "·▁▂▃▄▅▆▇█", "_.:-=+*#@"
_NAMES_SHOWN = 12
_PRICES_SHOWN = 12


def reading_json(notes: Notes) -> dict[str, Any]:
    how = ("format", "compressed", "encoding", "delimiter", "sheet", "decimal", "currency", "platform", "layout")
    return {
        "schema": SCHEMA,
        "file": notes.name,
        **{key: getattr(notes, key) for key in (*how, "header_line", "kind", "reasons")},
        "columns": [
            {"header": c.header, "question": c.question or None, "role": c.role, "left_out": c.reason or None}
            for c in notes.columns
        ],
        "rows_left_out": [{"reason": reason, **asdict(rows)} for reason, rows in notes.rows_left_out.items()],
    }


def inspection_json(notes: Notes, seen: Overview, warnings: Sequence[str]) -> dict[str, Any]:
    return reading_json(notes) | {
        "rows": seen.rows,
        "consumers": seen.consumers,
        "without_budgets": seen.without_budgets,
        "without_weight": seen.without_weight,
        "budgets": seen.budgets,
        "products": [
            _range(spread)
            | {"histogram": list(spread.histogram), "histogram_max": spread.top}
            | {key: getattr(spread.product, key) for key in PRODUCT_KEYS}
            for spread in seen.spreads
        ],
        "ladder": seen.ladder,
        "ladder_inferred": seen.ladder_inferred,
        "has_ranks": seen.has_ranks,
        "inconsistent": seen.inconsistent,
        "inconsistent_share": seen.inconsistent_share,
        "outlier_count": seen.outlier_count,
        "outliers": [outlier._asdict() for outlier in seen.outliers],
        "ranges": seen.ranges,
        "links": list(seen.links),
        "van_westendorp": seen.meter and _meter_json(seen.meter, seen),
        "warnings": list(warnings),
    }


def _meter_json(meter: PriceMeter, seen: Overview) -> dict[str, Any]:
    return {
        "prices": meter.prices,
        **meter.curves,
        **{crossing.key: crossing.price for crossing in meter.crossings},
        "revenue_maximising_price": seen.best and seen.best.price,
        "revenue": seen.best and seen.best.revenue,
    }


def inspection_csv(seen: Overview) -> list[list[Any]]:
    ranges = list(map(_range, seen.spreads))
    return [list(ranges[0]), *(list(row.values()) for row in ranges)]


def _range(spread: Spread) -> dict[str, Any]:
    name, budgets = spread.product.name, spread.budgets
    return {"name": name, "budgets": budgets, "min": spread.least, "median": spread.median, "max": spread.most}


@dataclass
class InspectionTable:
    notes: Notes
    seen: Overview

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        yield facts(reading_facts(self.notes))
        yield Text()
        yield _products(self.seen.spreads, _ASCII_BARS if options.ascii_only else _BARS)
        yield Text()
        yield facts(_findings(self.seen))
        if self.seen.outliers:
            yield Text()
            yield _outliers(self.seen)
        if self.seen.meter:
            yield from (Text(), _curves(self.seen.meter), Text(), facts(_crossings(self.seen.meter, self.seen)))


def reading_facts(notes: Notes) -> Iterator[tuple[str, str]]:
    yield "File", notes.name
    words = {sign: word for word, sign in reversed(DELIMITER_NAMES.items())}
    parts = [
        notes.format_description + " (gzip)" * notes.compressed,
        notes.sheet and f'sheet "{notes.sheet}"',
        notes.encoding and notes.encoding.replace("-sig", " with a byte-order mark"),
        notes.delimiter and f"{words.get(notes.delimiter, repr(notes.delimiter))} between cells",
        "decimal comma" if notes.decimal == "," else "decimal point",
        notes.currency,
        notes.platform and f"exported from {notes.platform}",
    ]
    yield "Format", ", ".join(filter(None, parts))
    yield "Kind", notes.kind
    if notes.reasons:
        yield "Because", "; ".join(notes.reasons)
    yield (
        "Layout",
        notes.layout_description + (f"; header on {notes.unit} {notes.header_line}" if notes.header_line else ""),
    )
    headers: dict[str | None, list[str]] = {}
    for number, column in enumerate(notes.columns, 1):
        name = f'"{column.header}"' if column.header else f"column {number}"
        name += f' for "{column.question}"' * bool(column.question and column.role not in (None, "consumer"))
        headers.setdefault(column.role, []).append(name if column.role else f"{name} ({column.reason})")
    for role, names in headers.items():
        if role:
            yield f"{role.replace('_', ' ').capitalize()} column{'s' * (len(names) > 1)}", _some(names)
    if notes.columns:
        yield "Columns left out", ", ".join(headers.get(None, ["none"]))
    rows = []
    for reason, left_out in notes.rows_left_out.items():
        lines = ", ".join(map(str, left_out.first_lines)) + ", ..." * (left_out.count > len(left_out.first_lines))
        where = f" ({notes.unit}{'s' * (left_out.count > 1)} {lines})" if left_out.first_lines else ""
        rows.append(counted(left_out.count, f"{reason} row") + where)
    yield "Rows left out", "; ".join(rows) or "none"


def _products(spreads: list[Spread], bars: str) -> RenderableType:
    places = decimals(end for spread in spreads for end in (spread.least, spread.most))
    rows = [
        [
            spread.product.name,
            quantity(spread.budgets),
            *("-" if end is None else amount(end, places) for end in (spread.least, spread.median, spread.most)),
            "".join(bars[math.ceil(8 * count / max(spread.histogram))] for count in spread.histogram),
        ]
        for spread in spreads
    ]
    terms = [terms_text(spread.product) for spread in spreads]
    return figures(["Product", "Budgets", "Min", "Median", "Max", "Histogram"], rows, notes=terms)


def terms_text(product: Product) -> str:
    return ", ".join(
        f"{key.replace('_', ' ')} {plain_number(value)}"
        for key in PRODUCT_KEYS
        if (value := getattr(product, key)) is not None and (value or key != "cost")
    )


def _curves(meter: PriceMeter) -> RenderableType:
    last = len(meter.prices) - 1
    shown = sorted({round(step * last / (_PRICES_SHOWN - 1)) for step in range(_PRICES_SHOWN)})
    places = decimals(meter.prices[at] for at in shown)
    rows = [[amount(meter.prices[at], places), *(percent(c[at], 0) for c in meter.curves.values())] for at in shown]
    return figures(["Price", *(key.replace("_", " ").capitalize() for key in meter.curves)], rows, names=0)


def _crossings(meter: PriceMeter, seen: Overview) -> Iterator[tuple[str, str]]:
    for crossing in meter.crossings:
        yield crossing.name, f"{'none' if crossing.price is None else amount(crossing.price)} ({crossing.curves})"
    if (best := seen.best) and best.price is not None:
        price = amount(best.price, max(2, decimals([best.price])))
        yield "Most revenue", f"{price}, at which {percent(best.units / seen.consumers, 0)} buy"


def _findings(seen: Overview) -> Iterator[tuple[str, str]]:
    parts = [
        quantity(seen.rows),
        f"total weight {quantity(seen.consumers)}" * (seen.consumers != seen.rows),
        f"{seen.without_budgets:,} with no budget" * bool(seen.without_budgets),
        f"{seen.without_weight:,} with weight 0" * bool(seen.without_weight),
    ]
    yield "Consumers", ", ".join(filter(None, parts))
    rivals = len(seen.spreads) - len(seen.ladder)
    yield "Products", quantity(len(seen.ladder)) + f", and {rivals:,} of competitors" * bool(rivals)
    yield "Budgets", f"{seen.budgets:,}, or {amount(seen.budgets / seen.rows, 1)} a consumer"
    if seen.ranges:
        yield "Ranges", f"{counted(seen.ranges, 'budget')} with a lower limit too"
    if seen.links:
        yield "Links", _some(seen.links, "; ")
    yield "Ladder", _some(seen.ladder, " > ") + " (inferred from mean budgets)" * seen.ladder_inferred
    if seen.inconsistent:
        share = percent(seen.inconsistent_share)
        yield "Inconsistent", f"{seen.inconsistent:,} ({share}) prefer a product for which they have a lower budget"
    else:
        yield "Inconsistent", "none" if seen.has_ranks else "none: with no ranking given, a higher budget ranks better"
    shown = f"; the {len(seen.outliers)} farthest follow" * (seen.outlier_count > len(seen.outliers))
    found = f"{counted(seen.outlier_count, 'budget')} far above the rest{shown}. One such answer can set a price."
    yield "Outliers", found if seen.outlier_count else "none"


def _outliers(seen: Overview) -> RenderableType:
    places = decimals(figure for outlier in seen.outliers for figure in outlier[2:])
    rows = [[o.consumer, o.product, amount(o.budget, places), amount(o.median, places)] for o in seen.outliers]
    return figures(["Consumer", "Product", "Budget", "Median"], rows, names=2)


def _some(names: Sequence[str], between: str = ", ") -> str:
    rest = len(names) - _NAMES_SHOWN
    return between.join(names[:_NAMES_SHOWN]) + (f" and {rest:,} more" if rest > 0 else "")
