"""A comparison of models for people, and as CSV rows."""

from collections.abc import Iterator
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import Any

from rich.console import Group, RenderableType
from rich.text import Text

from mpp.output.columns import Columns
from mpp.output.designs import Lines
from mpp.output.tables import facts, figures
from mpp.output.text import amount, amount_up, counted, decimals, is_attained, percent
from mpp.result import Comparison, PriceList
from mpp.runtime.escaping import printable

HEDGED = "hedged"
NO_DESIGNS = "None of these lines offers a design."
_NEARLY = ", to one part in a billion"


def price_lists(found: Comparison) -> dict[str, PriceList]:
    """By the model that each was fitted to, with the hedged prices last."""
    lists: dict[str, PriceList] = {own.model: own for own in found.fitted}
    return lists | ({HEDGED: found.hedged} if found.hedged else {})


def lines_of(found: Comparison) -> Lines:
    return Lines((own.prices, own.designs) for own in price_lists(found).values())


def is_designed(found: Comparison) -> bool:
    return found.fitted[0].designs is not None


def design_prices(found: Comparison) -> Columns | None:
    """Every design that some line offers, with its price in each."""
    lines = lines_of(found)
    prices = {f"Price: {label}": own.prices for label, own in price_lists(found).items()}
    return lines.columns(prices, money_places(found), f"Price: {HEDGED}") if lines.designs else None


def money_places(found: Comparison) -> int:
    return max(2, decimals(price for listed in price_lists(found).values() for price in listed.prices.values()))


def share_text(share: float | None) -> str:
    """Rounded down, so that a list never seems to earn more than it does."""
    return "n/a" if share is None else percent(share, 1, ROUND_FLOOR)


def comparison_rows(found: Comparison) -> Iterator[tuple[Any, ...]]:
    lines = lines_of(found)
    headings = [f"{kind}:{model}" for kind in ("share", "value") for model in found.models]
    yield "fitted_to", "worst_share", *headings, *lines.csv_header()
    for label, listed in price_lists(found).items():
        scores = *listed.shares.values(), *listed.values.values()
        yield label, listed.worst_share, *scores, *lines.csv_cells(listed.prices)


def comparison_tables(found: Comparison) -> RenderableType:
    lists, places = price_lists(found), money_places(found)
    lines, noun = lines_of(found), "line" if is_designed(found) else "price list"
    subject = "Lines for" if is_designed(found) else f"Prices for {counted(len(lines.listed), 'product')} and"
    heading = Text.assemble(
        (f"{subject} {counted(found.consumers, 'consumer')}", "bold"),
        (f" under {len(found.models)} models ({found.objective})", "dim"),
    )
    shares = [[label, *map(share_text, [*own.shares.values(), own.worst_share])] for label, own in lists.items()]
    best = [f"Best {found.objective}", *(amount(own.value, places) for own in found.fitted), ""]
    return Group(
        heading,
        "",
        *_price_tables(found),
        Text(f"The share of the best {found.objective} that each {noun} earns, if people choose by:"),
        "",
        figures(
            ["Line" if is_designed(found) else "Prices", *found.models, "Worst"],
            shares,
            total=best,
            notes=list(map(breach_text, lists.values())),
            stress="Worst",
        ),
        "",
        facts(comparison_facts(found)),
        "",
        Text(advice(found), "bold"),
        *(Text(printable(text)) for text in (found.gap_advice, lines.costs_sentence(found.objective)) if text),
    )


def _price_tables(found: Comparison) -> Iterator[RenderableType]:
    lists, places = price_lists(found), money_places(found)
    if is_designed(found):
        yield from (design_prices(found) or Text(NO_DESIGNS), "")
    prices = [
        [name, *("not offered" if (p := own.prices[name]) is None else amount(p, places) for own in lists.values())]
        for name in lines_of(found).listed
    ]
    if prices:
        yield from (figures(["Product", *lists], prices, stress=HEDGED), "")


def breach_text(listed: PriceList) -> str:
    return "; ".join(f"breaks {rules[0]} under {model}" for model, rules in listed.broken_rules.items())


def comparison_facts(found: Comparison) -> Iterator[tuple[str, str]]:
    places, hedged = money_places(found), found.hedged
    open_bounds = [
        f"{amount_up(own.upper_bound, places)} under {own.model}"
        for own in found.fitted
        if not is_attained(own.value, own.upper_bound)
    ]
    proven = "all proven" + _NEARLY * any(own.upper_bound > own.value for own in found.fitted)
    yield "Best values", f"proven to be at most {', '.join(open_bounds)}" if open_bounds else proven
    if hedged and hedged.upper_bound is not None and hedged.worst_share is not None:
        none = "no line has" if is_designed(found) else "no prices have"
        limit = f"{none} a worst share above {percent(hedged.upper_bound, 1, ROUND_CEILING)}"
        proven = "proven to have the highest worst share" + _NEARLY * (hedged.upper_bound > hedged.worst_share)
        yield "Hedge", proven if is_attained(hedged.worst_share, hedged.upper_bound) else limit
    if found.share_error:
        errors = sorted(found.share_error.items(), key=lambda pair: pair[1])
        points = ", ".join(f"{amount(100 * error, 1)} under {model}" for model, error in errors)
        yield "Today's shares", f"are missed by this many points on average: {points}"
    yield "Time", f"{found.seconds:.1f} s" + ", then interrupted" * (found.status == "interrupted")


def advice(found: Comparison) -> str:
    """What hedging gives up under each model, and what it protects against."""
    hedged, goal = found.hedged, found.objective
    # The noun, and the endings of the verbs that go with it.
    prices, are, were, s = ("line", "is", "was", "s") if is_designed(found) else ("prices", "are", "were", "")
    if hedged is None:
        return f"There {are} no hedged {prices} to offer, so choose the model that you trust most."
    if hedged.worst_share is None:
        return (
            f"No {prices} {were} found with a {goal} above 0 under any of these models, so there is nothing to hedge."
        )
    if hedged.worst_share == 1:
        return f"The choice of rule costs nothing here: the hedged {prices} earn{s} the best {goal} under every model."
    losses = [
        f"{percent(1 - share, 1, ROUND_CEILING)} under {model}"
        for model, share in hedged.shares.items()
        if share is not None
    ]
    worst, fitted_to, truth = min(
        (share, own.model, model) for own in found.fitted for model, share in own.shares.items() if share is not None
    )
    given_up = " and ".join(filter(None, [", ".join(losses[:-1]), losses[-1]]))
    risk = f"lose{s} money" if worst < 0 else f"earn{s} only {share_text(worst)} of the best"
    they_give = "it gives" if s else "they give"
    return (
        f"Unless you know how people choose, use the hedged {prices}: {they_give} up {given_up}, "
        f"whereas the {prices} for {fitted_to} {risk} if people choose by {truth}."
    )
