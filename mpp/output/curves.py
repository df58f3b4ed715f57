"""Price curves for people, drawn in the terminal, and as CSV rows."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.text import Text

from mpp.analysis.sensitivity import PriceCurve, Sensitivity
from mpp.output.columns import Columns, Row
from mpp.output.designs import absence_sentence, dearest_first, design_columns
from mpp.output.tables import figures, heading
from mpp.output.text import amount, decimals, plain_percent, price_text, signed
from mpp.runtime.escaping import printable

_HEIGHT, _WIDEST, _NARROWEST = 6, 64, 16
_MOST_CROSSED = 12  # products; for more, the table of elasticities would be too wide


class _Pens(NamedTuple):
    bars: str  # from empty to full
    barred: str
    axis: str
    range: str
    held: str


_BLOCKS, _ASCII = _Pens(" ▁▂▃▄▅▆▇█", "░", "─", "━", "▲"), _Pens(" ___#####", ".", "-", "=", "^")


def curve_rows(found: Sensitivity) -> Iterator[tuple[Any, ...]]:
    yield "product", "price", "value", "units", "allowed", "in_range", "held"
    for curve in found.curves:
        for point in curve.points:
            flags = point.allowed, curve.in_range(point), point.price == curve.price
            yield curve.name, point.price, point.value, point.units, *flags


def value_span(curve: PriceCurve) -> tuple[float, float]:
    """The ends of the value axis: at least 5% apart, so that a curve which hardly moves looks flat."""
    values = [point.value for point in curve.points]
    return min(*values, max(values) - (0.05 * abs(max(values)) or 1)), max(values)


def range_words(curve: PriceCurve, places: int) -> str:
    if curve.range is None:
        return "no allowed price"
    low, high = curve.range.low, curve.range.high
    if low is None:
        return "not offered"
    if high is None:
        return f"{amount(low, places)} or more"
    return f"{amount(low, places)} only" if low == high else f"{amount(low, places)} to {amount(high, places)}"


def drawing(found: Sensitivity) -> RenderableType:
    """The table comes last, where a long drawing leaves it on the screen."""
    held, places = found.held, max(2, decimals(point.price for curve in found.curves for point in curve.points))
    if not held.products:
        return Text(f"{absence_sentence(held)} There is no price to move.")
    within = plain_percent(found.within)
    rows = [_row(curve, held.value, places) for curve in found.curves]
    header = ["Product", "Price", "Best price", "Gain", f"Within {within} of the best"]
    return Group(
        heading(f"Total {held.objective} as each price moves, the others held", held.model),
        _Legend(within),
        "",
        *_designs(found, places),
        *(_Chart(curve, places) for curve in found.curves if len(curve.points) > 1),
        *_elasticities(found),
        "",
        figures(header, rows, notes=[_stops(curve) for curve in found.curves], stress=header[-1]),
        "",
        Text(f"The held prices earn {amount(held.value, places)}. Each range is for moving that price alone."),
    )


def _designs(found: Sensitivity, places: int) -> Iterator[RenderableType]:
    if absence := absence_sentence(found.held):
        yield from (Text(absence), "")
    if designs := dearest_first(found.held.designs or (), found.held.prices):
        prices = [price_text(found.held.prices[design.name], places) for design in designs]
        yield from (design_columns(designs, [Row("Price", prices)]), "")


def _elasticities(found: Sensitivity) -> Iterator[RenderableType]:
    names, step = list(found.held.prices), plain_percent(found.step)
    is_crossed = len(names) <= _MOST_CROSSED
    rows = []
    for curve in found.curves:
        shown = [curve.elasticities[name] for name in (names if is_crossed else [curve.name])]
        rows.append([curve.name, *("-" if figure is None else signed(figure) for figure in shown)])
    yield heading("Elasticities: the % change in units for each 1% rise in a price", f"measured over {step} each way")
    if is_crossed and found.held.designs:  # Their names are too long to stand side by side.
        yield Columns("Price of", names, [[Row(name, cells) for name, *cells in rows]])
    else:
        yield figures(["Price of", *(names if is_crossed else ["Its own units"])], rows)
    if not is_crossed:
        yield Text("--json lists the effects on the other products.", "dim")


def _row(curve: PriceCurve, value: float, places: int) -> list[str]:
    price, best = (price_text(price, places) for price in (curve.price, curve.best_price))
    if curve.best_value is None:
        return [curve.name, price, "", "", range_words(curve, places)]
    gain = 0 if curve.best_price == curve.price else curve.best_value - value
    return [curve.name, price, best, signed(gain, places), range_words(curve, places)]


def _stops(curve: PriceCurve) -> str:
    if curve.range is None:
        return ""
    below, above = curve.range.low_limit, curve.range.high_limit
    if below and below == above:
        return f"{below} both ways"
    return ", ".join(f"{limit} {side}" for limit, side in ((below, "below"), (above, "above")) if limit)


class _Legend(NamedTuple):
    within: str

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        pens = _ASCII if options.ascii_only else _BLOCKS
        keys = f"{pens.held} held   {pens.range} within {self.within}   {pens.barred} breaks the ladder or a rule"
        yield Text(keys, "dim")


class _Chart(NamedTuple):
    curve: PriceCurve
    places: int

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        curve, pens = self.curve, _ASCII if options.ascii_only else _BLOCKS
        prices = np.array([point.price for point in curve.points])
        least, most = value_span(curve)
        labels = {_HEIGHT - 1: amount(most, self.places), 0: amount(least, self.places)}
        margin = max(map(len, labels.values())) + 1
        width = max(_NARROWEST, min(_WIDEST, options.max_width - margin))
        places = (prices - prices[0]) / (prices[-1] - prices[0]) * (width - 1)
        columns = [curve.points[np.abs(places - column).argmin()] for column in range(width)]
        held = None
        for point, place in zip(curve.points, places, strict=True):
            if point.price == curve.best_price:
                columns[round(place)] = point
            if point.price == curve.price:
                held = round(place)
        yield Text(printable(curve.name), "bold")
        for row in reversed(range(_HEIGHT)):
            line = Text.assemble((f"{labels.get(row, ''):>{margin - 1}} ", "dim"), no_wrap=True)
            for point in columns:
                share = (point.value - least) / (most - least)
                eighths = min(8, max(0, 1 + round(share * (8 * _HEIGHT - 1)) - 8 * row))
                if point.allowed:
                    line.append(pens.bars[eighths], "green" if curve.in_range(point) else "cyan")
                else:
                    line.append(pens.barred if eighths >= 4 or not row else " ", "dim")
            yield line
        axis = [pens.range if curve.in_range(point) else pens.axis for point in columns]
        if held is not None:
            axis[held] = pens.held
        yield Text(" " * margin + "".join(axis), no_wrap=True)
        yield Text(" " * margin + self._scale(width, held) + "\n", "dim", no_wrap=True)

    def _scale(self, width: int, held: int | None) -> str:
        left, right = (amount(self.curve.points[end].price, self.places) for end in (0, -1))
        scale = f"{left} {right:>{max(0, width - len(left) - 1)}}"
        if held is None or self.curve.price is None:
            return scale
        label = amount(self.curve.price, self.places)
        start = held - len(label) // 2
        fits = len(left) < start and start + len(label) < width - len(right)
        return scale[:start] + label + scale[start + len(label) :] if fits else scale
