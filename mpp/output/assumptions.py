"""What a result takes for granted, in words that the table and the report share."""

from collections.abc import Iterator

from mpp.market import Study
from mpp.output.designs import costs_sentence
from mpp.output.text import counted, listed, plain_number, plain_percent
from mpp.problem import Problem
from mpp.result import Evaluation, Result, RuleState
from mpp.terms import Terms


def choice_sentences(problem: Problem, evaluation: Evaluation) -> Iterator[str]:
    """How consumers choose, with whatever tunes the rule."""
    if len(problem.choice.parts) == 1:
        yield f"Each consumer buys {problem.choice.parts[0][1].buys}."
    else:
        for share, rule in problem.choice.parts:
            yield f"Under the {rule.name} rule ({plain_percent(float(share))}), a consumer buys {rule.buys}."
    if evaluation.designs is not None and not all(rule.is_random for _, rule in problem.choice.parts):
        yield "A tie with a rival or with buying nothing goes against us."
    if evaluation.noise is not None:
        yield f"Her utility is her budget less the price, divided by a noise of {plain_number(evaluation.noise)}."
    if evaluation.scale not in (None, 1):
        yield f"Utilities are multiplied by a scale of {plain_number(evaluation.scale or 1)}."
    if problem.has_ranges:
        yield "She passes over a product whose price is below her lower limit for it."
    if problem.choice.allocates_stock:
        yield "Stock is limited, and the copies go to the consumers so as to earn the most."


def calibration_sentence(evaluation: Evaluation) -> str | None:
    if evaluation.calibration is None:
        return None
    shifts = listed([f"{name} {constant:+.3f}" for name, constant in evaluation.calibration.items()])
    return f"So that logit predicts today's shares, these constants are added to the utilities: {shifts}."


def tax_sentence(evaluation: Evaluation) -> str | None:
    if not evaluation.tax:
        return None
    return f"Prices include a tax of {plain_percent(evaluation.tax)}. Costs, revenue and profit do not."


def unused_costs_sentence(problem: Problem, evaluation: Evaluation) -> str | None:
    space = problem.market.design
    if space is None or not isinstance(evaluation, Result):
        return None
    return costs_sentence(evaluation.objective, space.cost_divisor > 0)


def data_noun(problem: Problem) -> str:
    return "part-worths" if isinstance(problem.market, Study) else "budgets"


def rule_words(rule: RuleState, terms: Terms) -> str:
    """For a reader who does not know the flags."""
    words = {
        "max_products": f"At most {counted(terms.max_products or 0, 'product')} on offer",
        "max_prices": f"At most {counted(terms.max_prices or 0, 'different price')}",
        "min_buyers": f"At least {plain_percent(terms.min_buyers or 0)} of consumers buy ours",
        "ladder": "No price is above one higher in the table",
    }
    return words.get(rule.kind, rule.label.removeprefix("link "))


def standing(rule: RuleState) -> str:
    return "broken" if not rule.holds else "binds" if rule.binds else "has room"
