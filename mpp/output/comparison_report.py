"""A comparison of models as one self-contained page."""

from mpp.choice.catalogue import RULES
from mpp.output import comparison
from mpp.output.page import render_page
from mpp.result import Comparison

_FULL_RED_AT = 0.5  # the share of the best at or below which a bar has its deepest warning colour
_GREEN_HUE = 150


def render_comparison(found: Comparison) -> str:
    lines = comparison.lines_of(found)
    return render_page(
        "comparison.html",
        comparison.money_places(found),
        found=found,
        lists=comparison.price_lists(found),
        is_line=comparison.is_designed(found),
        designs=comparison.design_prices(found),
        no_designs=comparison.NO_DESIGNS,
        products=lines.listed,
        unused_costs=lines.costs_sentence(found.objective),
        hedged_label=comparison.HEDGED,
        advice=comparison.advice(found),
        facts=list(comparison.comparison_facts(found)),
        buys={model: RULES[model.split("-")[0]].buys for model in found.models},
        share_text=comparison.share_text,
        breach_text=comparison.breach_text,
        hue=_hue,
    )


def _hue(share: float) -> int:
    """From red through amber to green, slowly at first, so that a loss of a tenth already shows."""
    return round(_GREEN_HUE * max(0.0, (share - _FULL_RED_AT) / (1 - _FULL_RED_AT)) ** 2)
