"""A validation for people, and as CSV rows."""

from collections.abc import Iterator
from dataclasses import astuple
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import Any

from rich.console import Group, RenderableType
from rich.text import Text

from mpp.analysis.validation import Estimate, PriceInterval, Validation
from mpp.output.columns import Row
from mpp.output.designs import costs_sentence, dearest_first, design_columns
from mpp.output.tables import facts, figures, heading
from mpp.output.text import amount, counted, decimals, percent, price_text, quantity

_FIGURES = {"per_consumer": "These prices", "single_price": "Best single price", "advantage": "Advantage"}


def validation_rows(found: Validation) -> Iterator[tuple[Any, ...]]:
    """A study with a design has further columns, which a row for each design fills."""
    header, *rows = _figure_rows(found)
    if found.designs is None:
        yield from (header, *rows)
        return
    more = ["agreement", "cost", *(f"option:{name}" for design in found.designs[:1] for name in design.options)]
    yield *header, *more
    yield from ((*row, *[None] * len(more)) for row in rows)
    for design in found.designs:
        in_sample = "design", design.name, found.prices[design.name], None, None, None
        yield *in_sample, design.agreement, design.cost, *design.options.values()


def _figure_rows(found: Validation) -> Iterator[tuple[Any, ...]]:
    yield "figure", "product", "in_sample", "cross_validated", "low", "high"
    for key, estimate in _estimates(found):
        yield key, None, *astuple(estimate)
    for interval in found.price_intervals:
        yield "price", interval.name, interval.price, None, interval.low, interval.high
    for volume in found.volumes:
        yield volume.label, None, volume.in_sample, volume.cross_validated, None, None


def validation_tables(found: Validation) -> RenderableType:
    interval = [f"{percent(found.confidence, 0)} interval"] * bool(found.resamples)
    places = 2 if abs(found.per_consumer.in_sample) >= 10 else 4 if abs(found.per_consumer.in_sample) >= 0.1 else 6
    subject = "Prices fitted to" if found.designs is None else "A line chosen for"
    title = f"{subject} {counted(found.consumers, 'consumer')}, tried on others"
    labels = _FIGURES if found.designs is None else _FIGURES | {"per_consumer": "The chosen line"}
    rows = [[labels[key], *_cells(estimate, places)] for key, estimate in _estimates(found)]
    header = [f"{found.objective.title()} a consumer", "In sample", "On new people", *interval]
    parts: list[RenderableType] = [
        heading(title, found.model, found.objective),
        "",
        figures(header, rows, stress="On new people"),
        "",
    ]
    parts += _designs(found)
    if listed := list(_price_rows(found)):
        parts += [figures(["Product", "Price", *interval], listed), ""]
    if found.volumes:
        parts += [_volumes(found), ""]
    parts += [facts(_facts(found)), "", Text(_verdict(found, places), "bold")]
    if unused_costs := costs_sentence(found.objective, any(design.cost for design in found.designs or ())):
        parts.append(Text(unused_costs))
    return Group(*parts)


def _designs(found: Validation) -> Iterator[RenderableType]:
    if found.designs is None:
        return
    if not found.designs:
        yield from (Text("The line chosen for the whole sample offers no design."), "")
        return
    designs, places = dearest_first(found.designs, found.prices), _price_places(found)
    rows = [
        Row("Price", [price_text(found.prices[design.name], places) for design in designs]),
        Row("Refits that chose it", [percent(design.agreement, 0, ROUND_FLOOR) for design in designs], "stress"),
    ]
    # Where the interval reaches "not offered", it tells how often the design was chosen and not what it should cost.
    spans = {each.name: _span(each, places) for each in found.price_intervals if each.high is not None}
    if any(design.name in spans for design in designs):
        label = f"{percent(found.confidence, 0)} price interval"
        rows.insert(1, Row(label, [spans.get(design.name, "-") for design in designs], "words"))
    yield from (design_columns(designs, rows), "")
    if found.resamples and not all(design.name in spans for design in designs):
        least = percent((1 + found.confidence) / 2, 0)
        yield from (
            Text(f"A design has a price interval only if {least} of the bootstrap samples chose it.", "dim"),
            "",
        )


def _volumes(found: Validation) -> RenderableType:
    rows = [[each.label, *map(quantity, (each.limit, each.in_sample, each.cross_validated))] for each in found.volumes]
    notes = ["" if each.holds else "missed on new people" for each in found.volumes]
    return figures(["Units", "Limit", "In sample", "On new people"], rows, notes=notes)


def _estimates(found: Validation) -> list[tuple[str, Estimate]]:
    return [(key, getattr(found, key)) for key in _FIGURES if getattr(found, key) is not None]


def _cells(estimate: Estimate, places: int) -> Iterator[str]:
    yield amount(estimate.in_sample, places)
    yield amount(estimate.cross_validated, places)
    if estimate.low is not None and estimate.high is not None:
        yield f"{amount(estimate.low, places, ROUND_FLOOR)} to {amount(estimate.high, places, ROUND_CEILING)}"


def _price_rows(found: Validation) -> Iterator[list[str]]:
    """Of the products that are no designs."""
    places, designed = _price_places(found), {design.name for design in found.designs or ()}
    intervals = {interval.name: interval for interval in found.price_intervals}
    for name, price in found.prices.items():
        if name in intervals and name not in designed:
            yield [name, _offer(price, places), _span(intervals[name], places)]
        elif found.designs is not None and name not in designed:  # The line is not whole without it.
            yield [name, _offer(price, places)]


def _price_places(found: Validation) -> int:
    ends = [end for interval in found.price_intervals for end in (interval.low, interval.high)]
    return max(2, decimals([*found.prices.values(), *ends]))


def _offer(price: float | None, places: int) -> str:
    return "not offered" if price is None else amount(price, places)


def _span(interval: PriceInterval, places: int) -> str:
    low, high = _offer(interval.low, places), _offer(interval.high, places)
    return low if low == high else f"{low} to {high}"


def _facts(found: Validation) -> Iterator[tuple[str, str]]:
    resamples = f" and {found.resamples:,} bootstrap samples" * bool(found.resamples)
    yield "Method", f"{found.folds:,} folds{resamples}, in {found.seconds:.1f} s"
    if found.designs is not None:
        yield "Designs", "chosen anew in each refit, so the figure on new people allows for luck in choosing them"
    if found.ladder_agreement is not None and len(found.prices) > 1:
        yield "Ladder", f"inferred anew in each refit; the same in {percent(found.ladder_agreement, 0, ROUND_FLOOR)}"


def _verdict(found: Validation, places: int) -> str:
    own, advantage = found.per_consumer, found.advantage
    verdict = f"Expect about {amount(own.cross_validated, places)} a consumer from new people"
    if own.in_sample > max(0, own.cross_validated):
        verdict += f", {percent(1 - own.cross_validated / own.in_sample)} less than in the sample"
    if found.designs is not None:
        return f"{verdict}.{_agreement_sentence(found)}"
    if advantage is None or advantage.low is None:
        return f"{verdict}."
    if advantage.low > 0:
        return f"{verdict}. The advantage over a single price holds up."
    return f"{verdict}. This sample does not show that these prices beat a single price."


def _agreement_sentence(found: Validation) -> str:
    """With a space before it."""
    if not found.designs:
        return ""
    doubtful, count = sum(design.agreement <= 0.5 for design in found.designs), len(found.designs)
    if not doubtful:
        return f" Most refits chose {'this design' if count == 1 else 'each of these designs'} too."
    which = (
        "This design was" if count == 1 else f"{doubtful} of the {count} designs {'was' if doubtful == 1 else 'were'}"
    )
    return f" {which} chosen in half of the refits at most, so another sample may well choose differently."
