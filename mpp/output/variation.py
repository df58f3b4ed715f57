"""The best value at each setting of a rule: as a chart and a table for people, and as CSV rows."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.text import Text

from mpp.analysis.variation import SolvedSetting, Variation
from mpp.output.designs import Lines
from mpp.output.tables import figures, heading
from mpp.output.text import amount, bound_text, decimals, gap_percent, percent, plain_percent, price_text, signed

_TITLES = {"max_products": "Most products", "max_prices": "Most prices", "min_buyers": "Least buyers"}
_WITHOUT_PRICES = {"infeasible": "no price list fits", "unknown": "none found, but one may exist"}
_WIDEST, _NARROWEST = 60, 10  # bars
_MOST_PRICE_COLUMNS = 12


def variation_rows(found: Variation) -> Iterator[tuple[Any, ...]]:
    lines = _lines(found)
    yield found.vary, "status", "value", "upper_bound", "gap", "buyers", *lines.csv_header()
    for each in found.settings:
        prices = lines.csv_cells(each.prices or {})
        yield each.setting, each.status, each.value, each.upper_bound, each.gap, each.buyers, *prices


def variation_tables(found: Variation) -> RenderableType:
    title, flag = _TITLES[found.vary], found.vary.replace("_", "-")
    noun = "line" if _is_designed(found) else "price list"
    places = max(2, decimals(price for each in found.settings for price in (each.prices or {}).values()))
    rows = [
        _row(found, before, each, places) for before, each in zip([None, *found.settings], found.settings, strict=False)
    ]
    header = [title, found.objective.title(), "Change", "Upper bound", "Gap", "Buyers"]
    notes = [_WITHOUT_PRICES.get(each.status, "") for each in found.settings]
    unused_costs = _lines(found).costs_sentence(found.objective)
    return Group(
        heading(f"The best {found.objective} at each setting of --{flag}", found.model),
        "",
        _Bars(found, places),
        "",
        *_price_tables(found, places),
        figures(header, rows, notes=notes, stress=header[1]),
        "",
        Text(f"Each change is from the row above. No {noun} that keeps a setting earns more than its upper bound."),
        *([Text(unused_costs)] if unused_costs else []),
    )


def _price_tables(found: Variation, places: int) -> Iterator[RenderableType]:
    title, lines = _TITLES[found.vary], _lines(found)
    solved = {_label(found, each): each.prices for each in found.settings if each.prices is not None}
    if lines.designs:
        yield from (
            lines.columns({f"Price at setting {label}": prices for label, prices in solved.items()}, places),
            "",
        )
    elif _is_designed(found):
        yield from (Text("No design is offered at any of these settings."), "")
    if len(lines.listed) > _MOST_PRICE_COLUMNS:
        yield from ("--json lists the prices.", "")
    elif lines.listed:
        rows = [[label, *(price_text(own[name], places) for name in lines.listed)] for label, own in solved.items()]
        yield from (figures([title, *lines.listed], rows), "")


def _lines(found: Variation) -> Lines:
    return Lines((each.prices or {}, each.designs) for each in found.settings)


def _is_designed(found: Variation) -> bool:
    return any(each.designs is not None for each in found.settings)


def _label(found: Variation, each: SolvedSetting) -> str:
    if found.vary != "min_buyers":
        return f"{each.setting:,}"
    return plain_percent(each.setting) if each.setting else "no limit"


def _row(found: Variation, before: SolvedSetting | None, each: SolvedSetting, places: int) -> list[str]:
    if each.value is None or each.upper_bound is None or each.gap is None or each.buyers is None:
        return [_label(found, each), "-", "", "", "", ""]
    return [
        _label(found, each),
        amount(each.value, places),
        "" if before is None or before.value is None else signed(each.value - before.value, places),
        bound_text(each.upper_bound, each.value, places),
        gap_percent(each.gap) if each.gap else "none",
        percent(each.buyers / found.consumers) if found.consumers else "",
    ]


class _Bars(NamedTuple):
    """A bar for each setting, from 0 to its value and on to its bound in a lighter shade. A loss has no bar."""

    found: Variation
    places: int

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        solid, light = "#." if options.ascii_only else "█░"
        settings = self.found.settings
        labels = [_label(self.found, each) for each in settings]
        longest = max(each.upper_bound or 0 for each in settings)
        margin = max(map(len, labels))
        width = max(_NARROWEST, min(_WIDEST, options.max_width - margin - len(amount(longest, self.places)) - 2))
        for label, each in zip(labels, settings, strict=True):
            line = Text(f"{label:>{margin}} ", no_wrap=True)
            if each.value is None or each.upper_bound is None:
                yield line.append(_WITHOUT_PRICES[each.status], "yellow")
                continue
            value, bound = (round(width * end / longest) if end > 0 else 0 for end in (each.value, each.upper_bound))
            line.append(solid * value, "cyan").append(light * (bound - value), "dim")
            yield line.append(f" {amount(each.value, self.places)}")
