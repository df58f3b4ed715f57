"""A result as one self-contained page, for a reader who is not a specialist."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from markupsafe import Markup

from mpp.analysis.price_meter import price_meter
from mpp.analysis.sensitivity import Sweep, price_curves
from mpp.choice.catalogue import RULES
from mpp.output import assumptions, designs, text
from mpp.output.curves import range_words
from mpp.output.page import render_page
from mpp.output.report_charts import METER_LINES, curve_svg, meter_svg
from mpp.problem import Problem
from mpp.result import Evaluation, Result
from mpp.terms import Model
from mpp.wording import option

_CURVES, _SWITCHES = 12, 12  # the most shown
_SMALLEST_SWITCH = 0.005  # of the largest. Under logit a little weight moves between any two options.


def render_report(problem: Problem, evaluation: Evaluation) -> str:
    today = evaluation.what_if
    olds = today["products"] if today else [None] * len(evaluation.products)
    places = max(text.money_places(evaluation), text.decimals(old["current_price"] for old in olds if old))
    result = evaluation if isinstance(evaluation, Result) else None
    single = result.single_price_value if result and problem.size > 1 else None
    yardsticks = {
        "today": today["current_value"] if today else None,
        "single": single,
        "these": evaluation.value,
        "bound": result.upper_bound if result else None,
    }
    models = {evaluation.model: evaluation.value, **(result.other_models if result else {})}
    charts = list(_charts(problem, evaluation, places)) if evaluation.products else []
    # The comparison with today needs a row for each design. Without it, their own table has said everything.
    shown = list(evaluation.products) if today else designs.listed_products(evaluation)
    together = designs.designs_together(evaluation) if evaluation.designs and shown and not today else None
    return render_page(
        "report.html",
        places,
        scored=evaluation,
        result=result,
        proof=text.proof_sentence(result, problem.restricted) if result else None,
        risk=text.risk_sentence(result) if result else None,
        today=today,
        single=single,
        bars=list(_bars(yardsticks, places)),
        model_bars=list(_bars({_choosing(model): value for model, value in models.items()}, places)),
        model_matters=len(set(models.values())) > 1,
        line=designs.line_columns(evaluation) if evaluation.designs else None,
        adds_sentence=designs.ADDS_SENTENCE,
        absence=designs.absence_sentence(evaluation),
        offer_count=designs.offer_count(evaluation),
        unused_costs=assumptions.unused_costs_sentence(problem, evaluation),
        rows=list(zip(shown, olds, strict=False)),
        together=together,
        units=text.quantities([*(product.units for product in filter(None, [*shown, together])), evaluation.buyers]),
        old_units=_old_units(today) if today else (),
        marks=lambda product: text.product_marks(product, places),
        rule_words=lambda rule: assumptions.rule_words(rule, problem.terms),
        standing=assumptions.standing,
        charts=charts,
        has_barred_prices=any(not point.allowed for chart in charts for point in chart["curve"].points),
        meter=_meter(problem, evaluation),
        switches_shown=_switches_shown(today["switches"] if today else ()),
        data=assumptions.data_noun(problem),
        choosing=list(assumptions.choice_sentences(problem, evaluation)),
        adjustments=[assumptions.calibration_sentence(evaluation), assumptions.tax_sentence(evaluation)],
        price_rules=_price_rules(problem),
        rivals=[product for product in problem.market.products if product.is_competitor],
    )


def _bars(values: Mapping[str, float | None], places: int) -> Iterator[dict[str, Any]]:
    """Bars start at 0, so a loss has none."""
    known = {kind: value for kind, value in values.items() if value is not None}
    longest = max(known.values())
    for kind, value in known.items():
        shown = text.bound_text(value, known["these"], places) if kind == "bound" else text.amount(value, places)
        yield {"kind": kind, "amount": shown, "width": round(100 * value / longest, 2) if value > 0 else 0}


def _old_units(today: Mapping[str, Any]) -> list[str]:
    return text.quantities([*(old["current_units"] for old in today["products"]), today["current_buyers"]])


def _switches_shown(switches: Sequence[Mapping[str, Any]]) -> int:
    return sum(each["consumers"] >= _SMALLEST_SWITCH * switches[0]["consumers"] for each in switches[:_SWITCHES])


def _choosing(model: str) -> str:
    name = Model.parse(model).rule
    return f"Each buys {RULES[name].buys} ({name})"


def _price_rules(problem: Problem) -> list[str]:
    words = {
        option("endings"): "price endings",
        option("price_points"): "a list of allowed prices",
        option("tested_prices"): "only the tested prices",
        option("max_change"): "a limit on the change from today",
        option("fix"): "fixed prices",
        "fixed_price": "fixed prices",
        "min_price": "lowest prices",
        "max_price": "highest prices",
    }
    return list(dict.fromkeys(words.get(rule, rule) for rule in problem.rules.restricting))


def _charts(problem: Problem, evaluation: Evaluation, places: int) -> Iterator[dict[str, Any]]:
    largest = sorted(evaluation.products, key=lambda product: -getattr(product, evaluation.objective))[:_CURVES]
    today = {product.name: product.current_price for product in problem.market.products}
    curves = price_curves(problem, evaluation.prices, Sweep([product.name for product in largest], points=120))
    for number, curve in enumerate(curves):
        svg = Markup(curve_svg(curve, today[curve.name], f"curve{number}")) if len(curve.points) > 1 else None
        yield {
            "curve": curve,
            "range": range_words(curve, places),
            "elasticity": curve.elasticities[curve.name],
            "svg": svg,
        }


def _meter(problem: Problem, evaluation: Evaluation) -> dict[str, Any] | None:
    if (meter := price_meter(problem.market)) is None:
        return None
    price = evaluation.products[0].price  # The four questions are about one product.
    return {"svg": Markup(meter_svg(meter, price)), "lines": METER_LINES, "crossings": meter.crossings, "price": price}
