"""A user's price list: as the evaluator takes it, and the rules that it breaks."""

from collections.abc import Iterator, Mapping
from fractions import Fraction

import numpy as np

from mpp.errors import InputError
from mpp.market import BaseMarket, Study
from mpp.market.money import WITHDRAWN, format_micros, to_micros
from mpp.problem.problem import Problem
from mpp.result import RuleState
from mpp.runtime.arrays import Ints
from mpp.terms import Amount


def with_named_designs(market: BaseMarket, prices: Mapping[str, Amount | None]) -> BaseMarket:
    """The market that has the designs which a price list offers, where they are still to be chosen."""
    if not isinstance(market, Study) or (design := market.open_design) is None:
        return market
    codes = (design.code_of_name(name) for name, price in prices.items() if price is not None)
    return market.with_designs(sorted(code for code in codes if code is not None))


def problem_of(problem: Problem, prices: Mapping[str, Amount | None]) -> Problem:
    """The same for a problem, as for the prices of its result."""
    market = with_named_designs(problem.market, prices)
    return problem if market is problem.market else Problem.build(market, problem.terms)


def given_prices(problem: Problem, prices: Mapping[str, Amount | None]) -> Ints:
    """Micros for every product of the market. They need not be allowed prices, nor whole units."""
    market, micros = problem.market, problem.market.competitor_prices.copy()
    for name, price in prices.items():
        if price is None and market.design and market.design.code_of_name(name) is not None:
            continue
        index = problem.market.own_index(name, "prices")
        if price is not None:
            micros[index] = to_micros(price, f'price of "{name}"')
            if micros[index] == 0:
                raise InputError(f'price of "{name}" is 0. Prices are positive; null means not offered.')
    for index, name in zip(problem.order, problem.names, strict=True):
        if name not in prices and index not in market.designed:
            raise InputError(f'prices: "{name}" has no price. Give one, or null if it is not offered.')
    return micros


def breaches(problem: Problem, market_prices: Ints) -> list[str]:
    """A sentence for each rule that the prices break."""
    names, prices, found = problem.names, market_prices[problem.order], []
    if problem.has_ladder:
        for rung in np.flatnonzero(np.diff(prices) > 0)[:1]:
            found.append(f'These prices break the ladder: "{names[rung + 1]}" is dearer than "{names[rung]}".')
    if problem.restricted:
        # Each product's own rules. The limits that the ladder passes along would blame a price that breaks none.
        own = problem.rules.own
        for i in np.flatnonzero(own.floor(np.arange(problem.size), prices) != prices):
            price = "being withdrawn" if prices[i] == WITHDRAWN else format_micros(prices[i])
            found.append(f'The price rules do not allow {price} for "{names[i]}".')
    return found + [
        f"These prices break {state.label}." for state in rule_states(problem, market_prices) if not state.holds
    ]


def rule_states(problem: Problem, market_prices: Ints) -> Iterator[RuleState]:
    if not problem.line:
        return
    prices, sold = market_prices[problem.order], problem.purchases(market_prices).units
    units = [sold[i] for i in problem.order]
    for rule in problem.line_in(Fraction(1)):
        holds = rule.holds(prices, units)
        yield RuleState(rule.kind, rule.label, holds, holds and rule.binds(prices, units, problem.rules.own))
