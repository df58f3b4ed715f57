"""What each design of a line adds to it, and the reasons to distrust a designed line."""

from collections.abc import Iterator
from functools import cache
from itertools import combinations, islice

import numpy as np

from mpp.choice import total_weight
from mpp.choice.calibration import chances
from mpp.choice.first import TIE
from mpp.choice.utility_rule import UtilityRule, with_none
from mpp.market import Study
from mpp.market.design import DesignSpace
from mpp.market.money import MICRO, WITHDRAWN, format_micros
from mpp.problem import Problem
from mpp.result import Design, SoldDesign
from mpp.runtime.arrays import Ints
from mpp.wording import algorithm

_SLIGHTLY = 0.1  # of a rival's price
_FEW_ATTRIBUTES = 0.25  # Near copies differ in at most this share of the attributes, or in one,
_LITTLE_UTILITY = 0.5  # or else in utility by less than this on average.
_MOST_COPIES = 3  # warnings


def _offered(problem: Problem, prices: Ints) -> dict[int, int]:
    return {index: code for index, code in problem.market.designed.items() if prices[index] != WITHDRAWN}


def offered_designs(problem: Problem, prices: Ints) -> tuple[Design, ...] | None:
    """None unless the study has a design. `prices` holds micros for every product of the market."""
    if (space := problem.market.design) is None:
        return None
    products = problem.market.products
    return tuple(
        Design(products[index].name, space.described(code), products[index].cost)
        for index, code in _offered(problem, prices).items()
    )


def sold_designs(problem: Problem, prices: Ints) -> tuple[SoldDesign, ...] | None:
    """The same, each set beside the line without it at the same prices."""
    if (designs := offered_designs(problem, prices)) is None:
        return None
    market, whole, found = problem.market, problem.sales(prices), []
    everyone = float(total_weight(market.weights)) or 1.0
    for design, index in zip(designs, _offered(problem, prices), strict=True):
        without = problem.sales(_without(prices, index))
        gains = np.array([float(after - before) for before, after in zip(whole.units, without.units, strict=True)])
        ours, rivals = gains[market.own].sum() - gains[index], np.delete(gains, market.own).sum()
        sources = (_buyers(float(each), everyone) for each in (ours, rivals, -gains.sum()))
        adds = float(whole.total(problem.objective) - without.total(problem.objective))
        found.append(SoldDesign(design.name, design.options, design.cost, adds, *sources))
    return tuple(found)


def _buyers(difference: float, everyone: float) -> float:
    """Without the dust that subtracting two sums of floats leaves."""
    return float(f"{round(max(0.0, difference) / everyone, 14) * everyone:.12g}")


def _without(prices: Ints, index: int) -> Ints:
    return np.where(np.arange(len(prices)) == index, WITHDRAWN, prices)


def design_doubts(problem: Problem, prices: Ints) -> list[str]:
    """For a line that was fitted to these respondents."""
    study, space = problem.market, problem.market.design
    if space is None:
        return []
    assert isinstance(study, Study)
    found = list(_undercut_rivals(study, prices))
    if not _offered(problem, prices):
        return found
    found += islice(_near_copies(problem, space, prices), _MOST_COPIES)
    if space.buildable.count > 1:
        people = np.count_nonzero(np.bincount(study.people, study.weights))
        found.append(
            f"The line was chosen among {space.buildable.count:,} designs to suit {people:,} respondents. If they are "
            "a sample, expect it to earn less on new people; mpp validate chooses anew in each refit, and estimates "
            "how much."
        )
    return found


def _undercut_rivals(study: Study, prices: Ints) -> Iterator[str]:
    rivals = np.flatnonzero(study.competitor_prices != WITHDRAWN)
    for own in study.own.tolist():
        for rival in rivals[(prices[own] < prices[rivals]) & (prices[own] >= (1 - _SLIGHTLY) * prices[rivals])]:
            terms, price = (study.price_terms[own], study.price_terms[rival]), int(prices[rival])
            if not terms[0].covers(price):
                continue
            ours, theirs = study.levels[own] + terms[0].at(price), study.levels[rival] + terms[1].at(price)
            if np.allclose(ours, theirs, rtol=1e-12, atol=TIE):
                yield (
                    f'"{study.names[own]}" differs from the rival "{study.names[rival]}" only by a slightly lower '
                    f"price: {format_micros(prices[own])} against {format_micros(price)}. The rival is likely to match "
                    "it. Try the study again with the rival at that price, or describe what sets the two apart."
                )


def _near_copies(problem: Problem, space: DesignSpace, prices: Ints) -> Iterator[str]:
    """Logit counts two like products as two chances to sell. They are named where that is most of what one adds."""
    rule = next((rule for _, rule in problem.choice.parts if rule.is_random), None)
    if not isinstance(rule, UtilityRule):
        return
    study, offered = rule.study(problem.market), _offered(problem, prices)
    utilities = rule.scale * with_none(study, study.utilities(prices))
    margins = np.zeros(len(utilities))
    sold = study.own[prices[study.own] != WITHDRAWN]
    margins[sold] = (prices / (1 + float(problem.tax)) - study.costs * (problem.objective == "profit"))[sold] / MICRO

    def value(hidden: dict[int, np.ndarray | bool]) -> float:
        """With these products hidden from these rows."""
        seen = utilities.copy()
        for index, rows in hidden.items():
            seen[index, rows] = -np.inf
        return float(((chances(seen) * margins[:, None]).sum(axis=0) * study.weights).sum())

    options = dict(zip(offered, space.options(np.array(list(offered.values()))), strict=True))
    both, without = value({}), cache(lambda index: value({index: True}))
    for one, other in combinations(offered, 2):
        leads = utilities[one] - utilities[other]
        is_near = (options[one] != options[other]).sum() <= max(1, _FEW_ATTRIBUTES * len(space.sizes))
        if not (is_near or np.average(np.abs(leads), weights=study.weights) < _LITTLE_UTILITY):
            continue
        either = max(without(one), without(other))
        if both - value({one: leads < 0, other: leads >= 0}) > (both - either) / 2 > 0:
            yield (
                f'"{study.names[one]}" and "{study.names[other]}" are near copies. Logit counts them as two chances to '
                "sell, and most of what the second adds comes from that. Real buyers are likelier to take them as one; "
                f"{algorithm('compare')} shows what the line earns under first choice."
            )
