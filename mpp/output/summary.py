"""A result as people read it: the prices, what they earn, what changes, and what is proven."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.console import Group, RenderableType
from rich.text import Text

from mpp.output import designs
from mpp.output.assumptions import (
    calibration_sentence,
    choice_sentences,
    data_noun,
    standing,
    tax_sentence,
    unused_costs_sentence,
)
from mpp.output.tables import facts, figures, heading
from mpp.output.text import (
    amount,
    amount_up,
    counted,
    decimals,
    lift_percent,
    money_places,
    percent,
    price_text,
    product_marks,
    proof_sentence,
    quantities,
    quantity,
    risk_sentence,
    signed,
)
from mpp.problem import Problem
from mpp.result import Evaluation, ProductSales, Result, RuleState
from mpp.runtime.escaping import printable

_SWITCHES_SHOWN, _RULES_SHOWN = 10, 12


def summary(evaluation: Evaluation, problem: Problem) -> RenderableType:
    parts: list[RenderableType] = [_heading(evaluation), *_line(evaluation)]
    if evaluation.what_if is not None:
        parts += ["", _comparison(evaluation, evaluation.what_if), "", *_switches(evaluation.what_if["switches"])]
    if evaluation.rules:
        parts += ["", *_rules(evaluation.rules)]
    parts += ["", facts(_facts(evaluation, problem))]
    if isinstance(evaluation, Result):
        best = "these are the best prices" if evaluation.designs is None else "this is the best line"
        stopped = f"Interrupted; {best} so far. " * (evaluation.status == "interrupted")
        parts += ["", Text(stopped + proof_sentence(evaluation, problem.restricted), "bold")]
        if evaluation.gap_advice:
            parts.append(Text(printable(evaluation.gap_advice)))
        if risk := risk_sentence(evaluation):
            parts.append(Text(risk))
        if unused := unused_costs_sentence(problem, evaluation):
            parts.append(Text(unused))
    return Group(*parts)


def _heading(evaluation: Evaluation) -> Text:
    is_found, people = isinstance(evaluation, Result), counted(evaluation.consumers, "consumer")
    if evaluation.designs is None:
        title = f"{'Prices' if is_found else 'Given prices'} for {counted(len(evaluation.products), 'product')} and"
    else:
        title = f"{'A' if is_found else 'The given'} line of {counted(designs.offer_count(evaluation), 'product')} for"
    return heading(f"{title} {people}", evaluation.model, evaluation.objective)


def _line(evaluation: Evaluation) -> Iterator[RenderableType]:
    if absence := designs.absence_sentence(evaluation):
        yield from ("", Text(absence))
    if evaluation.designs:
        yield from ("", designs.line_columns(evaluation), "", Text(designs.ADDS_SENTENCE, "dim"))
    if designs.listed_products(evaluation):
        yield from ("", _products(evaluation))


def _products(evaluation: Evaluation) -> RenderableType:
    places, keys = money_places(evaluation), designs.earning_keys(evaluation)
    listed = designs.listed_products(evaluation)
    together = [designs.designs_together(evaluation)] if evaluation.designs else []
    units = quantities([*(product.units for product in [*listed, *together]), evaluation.buyers])

    def earnings(of: ProductSales | Evaluation) -> list[str]:
        share = percent(getattr(of, evaluation.objective) / evaluation.value) if evaluation.value > 0 else ""
        return [*(amount(getattr(of, key), places) for key in keys), share]

    rows = [
        [product.name, price_text(product.price, places), sold, *earnings(product)]
        for product, sold in zip(listed, units, strict=False)
    ]
    rows += [[each.name, "", units[-2], *earnings(each)] for each in together]
    return figures(
        ["Product", "Price", "Units", *map(str.title, keys), "Share"],
        rows,
        total=["Total", "", units[-1], *earnings(evaluation)],
        notes=[*(", ".join(product_marks(product, places)) for product in listed), *[""] * len(together)],
        stress="Price",
    )


def _rules(rules: Sequence[RuleState]) -> Iterator[RenderableType]:
    """Those that are broken come first, then those that bind."""
    ordered = sorted(rules, key=lambda rule: (rule.holds, not rule.binds))
    shown, rest = ordered[:_RULES_SHOWN], ordered[_RULES_SHOWN:]
    yield figures(["Rule for the line", "State"], [[rule.label, standing(rule)] for rule in shown], names=2)
    if rest:
        pressing = sum(rule.binds or not rule.holds for rule in rest)
        yield Text(f"Other rules: {len(rest):,}, of which {pressing:,} bind or are broken; --json lists all.", "dim")


def _comparison(evaluation: Evaluation, what_if: Mapping[str, Any]) -> RenderableType:
    key, olds = evaluation.objective, what_if["products"]
    places = max(money_places(evaluation), decimals(old["current_price"] for old in olds))
    old_units = quantities([*(old["current_units"] for old in olds), what_if["current_buyers"]])
    new_units = quantities([*(new.units for new in evaluation.products), evaluation.buyers])
    rows = [
        [
            new.name,
            price_text(old["current_price"], places),
            price_text(new.price, places),
            _price_move(old["current_price"], new.price),
            *units,
            signed(getattr(new, key) - old[f"current_{key}"], places),
        ]
        for old, new, *units in zip(olds, evaluation.products, old_units, new_units, strict=False)
    ]
    return figures(
        ["Against today", "Old price", "New price", "Move", "Old units", "New units", f"{key.title()} +/-"],
        rows,
        total=["Total", "", "", "", old_units[-1], new_units[-1], signed(what_if["change"], places)],
    )


def _switches(switches: Sequence[Mapping[str, Any]]) -> Iterator[RenderableType]:
    if not switches:
        yield "Nobody switches."
        return
    shown, rest = switches[:_SWITCHES_SHOWN], switches[_SWITCHES_SHOWN:]
    weights = quantities([switch["consumers"] for switch in shown])
    rows = [
        [switch["from"] or "(nothing)", switch["to"] or "(nothing)", weight]
        for switch, weight in zip(shown, weights, strict=True)
    ]
    yield figures(["Switch from", "To", "Consumers"], rows, names=2)
    if rest:
        yield Text(
            f"Other switches: {counted(sum(s['consumers'] for s in rest), 'consumer')}; --json lists all.", "dim"
        )


def _facts(evaluation: Evaluation, problem: Problem) -> Iterator[tuple[str, str]]:
    share = f" ({percent(evaluation.buyers / evaluation.consumers)})" if evaluation.consumers else ""
    yield "Buyers", f"{quantity(evaluation.buyers)} of {quantity(evaluation.consumers)}{share}"
    for number, sentence in enumerate(choice_sentences(problem, evaluation)):
        yield "" if number else "Choice", sentence
    for label, fact in (("Calibration", calibration_sentence(evaluation)), ("Tax", tax_sentence(evaluation))):
        if fact:
            yield label, fact
    if evaluation.ladder is not None and len(evaluation.ladder) > 1:
        origin = f"inferred from the mean {data_noun(problem)}" if evaluation.ladder_inferred else "as given"
        yield "Ladder", f"in the order above, {origin}"
    if evaluation.what_if is not None:
        yield "Lift", _lift(evaluation, evaluation.what_if["current_value"], "today's prices, which earn")
    if isinstance(evaluation, Result):
        if evaluation.single_price_value is not None:
            label = "Lift" if evaluation.what_if is None else ""
            yield label, _lift(evaluation, evaluation.single_price_value, "the best single price, which earns")
        yield from _method(evaluation)


def _lift(evaluation: Evaluation, base: float, rival: str) -> str:
    places, change = money_places(evaluation), evaluation.value - base
    lift = lift_percent(change / base) if base > 0 else signed(change, places)
    return f"{lift if change else 'none'} over {rival} {amount(base, places)}"


def _method(result: Result) -> Iterator[tuple[str, str]]:
    places, details = money_places(result), result.details
    algorithm = details.get("start", result.solver) + (f" with k = {details['k']}" if "k" in details else "")
    if "start" not in details and result.solver in ("solve", "exact"):
        algorithm = "a search"
    elif result.value > result.base_value:
        algorithm += f", which earns {amount(result.base_value, places)}, then a search"
    yield "Method", f"{algorithm}; {result.seconds:.1f} s"
    factor = _factor(result.guarantee)
    yield "Worst-case factor", f"{factor}. {result.guarantee_note}" if result.guarantee_note else factor
    if "mean_value" in details:
        yield "Roundings", f"the best of {details['samples']:,}, whose mean is {amount(details['mean_value'], places)}"
    if online := details.get("arrival"):
        mean, worst = (amount(online[key], places) for key in ("mean", "worst"))
        spread = f"{mean} on average and {worst} at worst, over {counted(online['samples'], 'random order')}"
        earned = f"{mean} in the listed order" if online["order"] == "listed" else spread
        yield "One by one", f"{earned}; worst-case factor {_factor(online['guarantee'])}"


def _factor(guarantee: float | None) -> str:
    return "none" if guarantee is None else amount_up(guarantee, 3).rstrip("0").rstrip(".")


def _price_move(old: float | None, new: float | None) -> str:
    if old is None or new is None or old == new:
        return ""
    return f"{'+' if new > old else '-'}{percent(abs(new - old) / old)}"
