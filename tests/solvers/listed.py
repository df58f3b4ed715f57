"""Seeded small problems of every kind, each with all its valid price lists and what a reference says they earn."""

import itertools
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

import mpp
from mpp.market.money import MICRO, WITHDRAWN
from mpp.problem import HedgedProblem, Problem
from mpp.terms import BUDGET_RULES, Terms
from tests.oracle import LINE_RULES, RELATIONS, Case
from tests.solvers.stock_reference import allocation_value
from tests.solvers.utilities import reference


class Listed(NamedTuple):
    problem: Problem
    prices: np.ndarray  # lists x positions, in the problem's units
    values: np.ndarray  # in those units too
    slack: float = 1e-12  # for the reference's own rounding

    @property
    def best(self):
        return self.values.max(initial=-np.inf)

    def through(self, cells):
        """Lists x cells: whether the list lies in the box, and passes through the cell."""
        column = self.prices[:, cells.positions]
        within = (cells.lows <= column) & (column <= cells.highs)
        return within & (within.sum(axis=1, keepdims=True) == self.problem.size)

    def within(self, cells):
        inside = self.through(cells).any(axis=1)
        return self._replace(prices=self.prices[inside], values=self.values[inside])

    def best_through(self, cells):
        return np.where(self.through(cells), self.values[:, None], -np.inf).max(axis=0, initial=-np.inf)


def in_units(problem, prices):
    return problem.unit.from_micros(np.array([WITHDRAWN if price is None else price * MICRO for price in prices]))


def listed_case(case):
    problem, lists = case.problem(), list(case.price_lists())
    values = [allocation_value(case, prices) if case.allocates else case.value(prices) for prices in lists]
    prices = np.array([in_units(problem, prices) for prices in lists], np.int64).reshape(-1, case.size)
    return Listed(problem, prices, np.array(values, float) / problem.amount(1), 1e-12 / problem.amount(1))


def listed_study(case):
    problem, lists = case.problem(), case.lists()
    values = case.values(lists) if len(lists) else np.zeros(0)
    slack = 1e-11 * case.terms.get("scale", 1) * case.weights.sum() * 24
    return Listed(problem, reference.in_units(problem, lists), values / problem.amount(1), slack / problem.amount(1))


def listed_by_evaluator(problem):
    """For a problem with few allowed prices. The evaluator has tests of its own, and knows no bound."""
    allowed = problem.allowed
    grids = [sorted({*allowed.up_to(i, WITHDRAWN - 1), allowed.highs[i]}) for i in range(problem.size)]
    admitted = filter(problem.admits, map(np.array, itertools.product(*grids)))
    lists = np.array([prices for prices in admitted if not problem.broken_rules(prices)], np.int64)
    values = np.array([problem.value(prices) for prices in lists])
    return Listed(problem, lists.reshape(-1, problem.size), values, 1e-13 * np.abs(values).max(initial=1))


def hedged(models):
    """The least share of each model's best, over the price lists that are valid under all of them."""
    bests = [Fraction(model.best) for model in models if model.best > 1e-3]
    if len(bests) < len(models):
        return None
    shares = [dict(zip(map(tuple, each.prices), each.values / each.best, strict=True)) for each in models]
    lists = [prices for prices in shares[0] if all(prices in each for each in shares)]
    values = np.array([min(each[prices] for each in shares) for prices in lists]) * float(max(bests))
    problem = HedgedProblem.of([model.problem for model in models], bests)
    slack = max(model.slack for model in models) * float(max(bests) / min(bests))
    return Listed(problem, np.array(lists, np.int64).reshape(-1, problem.size), values, slack)


def _pick(rng, options):
    return options[rng.integers(len(options))]


def _link(rng, size):
    i, k = rng.permutation(size)[:2].tolist()
    return i, _pick(rng, list(RELATIONS)), _pick(rng, [1, 1, 2, 1.5]), k, int(rng.integers(-2, 3))


def _budget_case(rng, rule, line, size=None):
    size, people, rivals = size or _pick(rng, [2, 3, 3, 3, 4]), int(rng.integers(2, 9)), _pick(rng, [0, 0, 1])
    top, shape = {2: 14, 3: 7, 4: 4}[size], (people, size + rivals)
    budgets = rng.integers(1, top + 1, shape) * (rng.random(shape) < 0.8)
    if rng.random() < 0.1:
        budgets[:, rng.integers(size)] = 0
    case = Case(f"{rule}-{_pick(rng, ['pl', 'npl', 'npl'])}", budgets.tolist())
    case.rivals, case.objective = rng.integers(2, top + 1, rivals).tolist(), _pick(rng, ["revenue", "profit"])
    case.weights = _pick(rng, [None, rng.choice([1, 2, 3, 0.5, 1.3], people).tolist()])
    case.ranks = _pick(rng, [None, rng.integers(1, 4, shape).tolist()])
    case.costs = _pick(rng, [None, [2] * size, rng.integers(0, top - 1, size).tolist()])
    case.min_budgets = _pick(rng, [None, None, (rng.integers(0, budgets + 1) * (rng.random(shape) < 0.6)).tolist()])
    case.tax = _pick(rng, [None, None, None, 0.25])
    for i in np.flatnonzero(rng.random(size) < 0.15).tolist():
        case.limits[i] = {_pick(rng, ["min_price", "max_price", "fixed_price"]): int(rng.integers(2, top))}
    if rule == "mix":
        case.mix = dict(zip(rng.permutation(BUDGET_RULES).tolist(), _pick(rng, [(0.6, 0.4), (0.5, 0.25, 0.25)])))  # noqa: B905
    case.links = [_link(rng, size) for _ in range(rng.integers(1, 3) * ("links" in line))]
    for key in [key for key in line if key in ("max_products", "max_prices")]:
        setattr(case, key, int(rng.integers(1, size)))
    if "min_buyers" in line:
        case.min_buyers = _pick(rng, [0.5, 0.75, 0.75, 1])
    if "min_units" in line:
        case.min_units = {i: _pick(rng, [0.5, 1, 2]) for i in rng.integers(size, size=2).tolist()}
    if "stock" in line and rule != "max":
        case.stock = [_pick(rng, [None, 0, 1, 2, 2.5]) for _ in range(size)]
    return case


def _study_case(rng, rule, line, size=None):
    """The limits on sales are odd numbers, so that no price list meets one exactly."""
    size = size or _pick(rng, [2, 2, 3])
    case = reference.random_case(int(rng.integers(1 << 30)), rule, size=size)
    everyone = case.weights.sum()
    if size == 2:
        case.terms["tick"] = _pick(rng, [1, 0.25])
    if rng.random() < 0.1:
        case.levels[:, rng.integers(size)] -= 500
    case.links = [_link(rng, size) for _ in range("links" in line)]
    case.terms |= {key: int(rng.integers(1, size)) for key in line if key in ("max_products", "max_prices")}
    if "min_buyers" in line:
        case.terms["min_buyers"] = _pick(rng, [0.2137, 0.4371, 0.8113])
    for key in [key for key in line if key in ("min_units", "stock")]:
        case.limits[int(rng.integers(size))][key] = round(everyone * _pick(rng, [0.1137, 0.3171]), 5)
    return case


def _noisy(rng, line, mixed):
    """Logit on budgets, alone or with a rule on budgets."""
    case = _budget_case(rng, "gain", line, size=_pick(rng, [2, 3]))
    case.points = list(range(1, 17)) if case.size == 2 else [1, 2, 3, 5, 6, 8]
    case.min_budgets, order = None, case.model.split("-")[1]
    terms = case.terms() | {"model": f"logit-{order}", "noise": _pick(rng, [1e-4, 0.1, 1, 3, 1000])}
    if mixed:
        terms |= {"model": f"mix-{order}", "mix": {"logit": 0.5, _pick(rng, BUDGET_RULES): 0.5}}
    return listed_by_evaluator(Problem.build(case.market(), Terms(**terms)))


def _hedge_on_budgets(rng, line):
    case = _budget_case(rng, "gain", line, size=_pick(rng, [2, 3]))
    rules = rng.permutation([rule for rule in BUDGET_RULES if rule != "max" or not case.stock])[: rng.integers(2, 4)]
    return hedged([listed_case(replace(case, model=f"{rule}-{case.model.split('-')[1]}")) for rule in rules])


def _hedge_on_utilities(rng, line):
    case = _study_case(rng, "first", line)
    return hedged([listed_study(each) for each in (case, replace(case, model=case.model.replace("first", "logit")))])


def _allocated(rng, line):
    case = _budget_case(rng, "max", [key for key in line if key in LINE_RULES[:3]], size=_pick(rng, [2, 3]))
    case.tax, case.stock = None, [_pick(rng, [0, 1, 1, 2, 1.5]) for _ in range(case.size)]
    return listed_case(case)


KINDS = {
    **{rule: lambda rng, line, r=rule: listed_case(_budget_case(rng, r, line)) for rule in (*BUDGET_RULES, "mix")},
    **{rule: lambda rng, line, r=rule: listed_study(_study_case(rng, r, line)) for rule in ("logit", "first")},
    "noisy": lambda rng, line: _noisy(rng, line, mixed=False),
    "mix-with-logit": lambda rng, line: _noisy(rng, line, mixed=True),
    "hedge": _hedge_on_budgets,
    "hedged-study": _hedge_on_utilities,
    "allocated": _allocated,
}
LINES = [(), *((rule,) for rule in LINE_RULES), (), ("links", "min_buyers"), ("max_products", "max_prices", "stock")]


def drawn(kind, seeds, lines=LINES):
    """The seeds go round the sets of rules. One whose limits leave a product no price is passed over."""
    for seed in seeds:
        rng, listed = np.random.default_rng([seed, *kind.encode()]), None
        with suppress(mpp.InfeasibleError):
            listed = KINDS[kind](rng, lines[seed % len(lines)])
        if listed is not None:
            yield seed, listed
