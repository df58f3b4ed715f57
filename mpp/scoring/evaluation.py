"""Scores a price list with the evaluator."""

from collections.abc import Mapping

from mpp.choice import total_weight
from mpp.market import LinearPrice, Study
from mpp.market.money import WITHDRAWN, from_micros
from mpp.problem import Problem
from mpp.problem.given_prices import breaches, given_prices, rule_states
from mpp.problem.price_response import CHECK_UNIT, NEXT_TO_NOBODY, response_doubts
from mpp.result import Evaluation, ProductSales
from mpp.runtime.arrays import Ints
from mpp.scoring.cautions import cautions
from mpp.scoring.copied_rivals import copied_rivals
from mpp.scoring.designs import design_doubts, sold_designs
from mpp.scoring.stray_amounts import stray_amounts
from mpp.scoring.suspect_prices import suspect_prices
from mpp.scoring.what_if import what_if, what_if_warnings
from mpp.terms import Amount
from mpp.wording import option


def evaluate_problem(problem: Problem, prices: Mapping[str, Amount | None], seconds: float = 0.0) -> Evaluation:
    micros = given_prices(problem, prices)
    return score(problem, micros, seconds, breaches(problem, micros))


def doubts(problem: Problem, market_prices: Ints, fitted: bool) -> list[str]:
    """`fitted` says that the prices were tuned to these consumers, and so may lean on too few of them."""
    market = problem.market
    found = response_doubts(market, problem.terms)
    for name, own in zip(problem.names, problem.rules.ranges, strict=True):
        if own.clash:
            found.append(f'"{name}" cannot be offered. {own.clash}')
    if problem.objective == "profit" and not market.cost_divisor:
        found.append(f"Profit equals revenue here, as no product has a cost. Give costs with {option('products')}.")
    if fitted:
        if not problem.terms.calibrate and not any(CHECK_UNIT in text for text in found):
            found += _unsold(problem, market_prices)
        found += copied_rivals(problem, market_prices) + design_doubts(problem, market_prices) + stray_amounts(problem)
        found += suspect_prices(problem, market_prices) + cautions(
            market, market_prices, problem.purchases(market_prices)
        )
    return found


def _unsold(problem: Problem, market_prices: Ints) -> list[str]:
    study = problem.market
    if not isinstance(study, Study) or not any(isinstance(study.price_terms[i], LinearPrice) for i in study.own):
        return []
    if study.design and (market_prices[study.own] == WITHDRAWN).all():  # Costs and limits may well be the cause.
        return []
    units = problem.purchases(market_prices).units
    even_share = study.weights.sum() * problem.size / len(study.products)
    if sum(units[i] for i in study.own) >= NEXT_TO_NOBODY * even_share:
        return []
    return [f"Next to nobody buys from us even at the best prices. {CHECK_UNIT}"]


def named_prices(problem: Problem, market_prices: Ints) -> dict[str, float | None]:
    """Of our listed products and the designs that are offered, by position."""
    market = problem.market
    return {
        market.names[i]: None if market_prices[i] == WITHDRAWN else from_micros(market_prices[i])
        for i in problem.order
        if i not in market.designed or market_prices[i] != WITHDRAWN
    }


def score(
    problem: Problem, market_prices: Ints, seconds: float, warnings: list[str], fitted: bool = False
) -> Evaluation:
    market = problem.market
    bought = problem.purchases(market_prices)
    sales, prices = problem.sales(market_prices), named_prices(problem, market_prices)
    products = tuple(
        ProductSales(
            name=market.names[i],
            price=prices[market.names[i]],
            units=float(sales.units[i]),
            revenue=float(sales.revenue[i]),
            profit=float(sales.profit[i]),
            unsold=sales.units[i] == 0,
            at_limit=limits.get(int(market_prices[i])),
        )
        for i, limits in zip(problem.order, problem.rules.limits, strict=True)
        if market.names[i] in prices
    )
    found = doubts(problem, market_prices, fitted)  # before the comparison with today replaces the last purchases
    return Evaluation(
        model=problem.model.name,
        objective=problem.objective,
        value=float(sales.total(problem.objective)),
        revenue=float(sales.total("revenue")),
        profit=float(sales.total("profit")),
        prices=prices,
        products=products,
        ladder=tuple(problem.names) if problem.model.has_ladder else None,
        ladder_inferred=problem.ladder_inferred,
        consumers=float(total_weight(market.weights)),
        buyers=float(sum(sales.units[i] for i in problem.order)),
        what_if=what_if(problem, bought, sales),
        seconds=round(seconds, 3),
        warnings=(*market.warnings, *warnings, *what_if_warnings(problem), *found),
        rules=tuple(rule_states(problem, market_prices)),
        designs=sold_designs(problem, market_prices),
        tax=float(problem.tax) or None,
        **problem.choice.settings(market),
    )
