"""What a walk maximises, and its choice among a batch of scored price lists.

    merit = (1 - s) x sum over models of share x value + s x least value
            + sum over limits of penalty x min(slack, 0)

A limit on sales is broken where its slack is negative. Its penalty rises while it is broken and falls while it is kept,
so the walk moves along the limit by crossing it.
Likewise, the share of the model that is worst off rises. With one model and no limit, merit is value.
"""

from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem, models_of
from mpp.runtime.arrays import Floats, Ints, starts_of
from mpp.runtime.jit import lean_kernel, subkernel
from mpp.solvers.search.draws import gumbel

_TOLERANCE = 1e-10  # of all consumers' weight: what sums of floats may fall short of a limit that is kept

_SHARPNESS = 0.1  # s above, while the shares adapt
_RELIEF = 0.15  # A penalty falls at this share of the rate at which it rises, so that limits are often all kept.

_PART = np.dtype([("model", "i8"), ("share", "f8")])
# Under one model, sign x (what `positions[first:last]` sell - limit) is to be 0 or more.
_LIMIT = np.dtype([("model", "i8"), ("first", "i8"), ("last", "i8"), ("sign", "f8"), ("limit", "f8")])
# A list ranks by fewest faults, then by least shortfall, then by value.
STANDING = np.dtype([("faults", "i8"), ("shortfall", "f8"), ("value", "f8")])


class Objective(NamedTuple):
    parts: np.ndarray
    weights: Floats  # by model
    costs: Ints
    limits: np.ndarray
    positions: Ints


class Steering(NamedTuple):
    """What a walk has learnt and found."""

    shares: Floats  # by model
    penalties: Floats  # by limit
    best: np.ndarray  # one standing
    best_prices: Ints


class Step(NamedTuple):
    temperature: float = 0.0
    rate: float = 0.0  # at which penalties and shares rise. At 0, merit has only the least value.
    must_move: bool = False


def objective_of(problem: Problem) -> Objective:
    models, tolerance = models_of(problem), _TOLERANCE * problem.market.weights.sum()
    statements = [(m, rule.statement) for m, (_, model) in enumerate(models) for rule in model.line]
    rules = [(m, limit) for m, statement in statements if statement is not None for limit in statement.sales]
    starts = starts_of(np.array([len(rule.positions) for _, rule in rules], np.int64))
    limits = [
        (m, starts[at], starts[at + 1], rule.sign, float(rule.limit) - rule.sign * tolerance)
        for at, (m, rule) in enumerate(rules)
    ]
    return Objective(
        parts=np.array([(m, float(share)) for m, (_, model) in enumerate(models) for share, _ in model.parts], _PART),
        weights=np.array([float(weight) for weight, _ in models]),
        costs=problem.costs,
        limits=np.array(limits, _LIMIT),
        positions=np.array([position for _, rule in rules for position in rule.positions], np.int64),
    )


@lean_kernel
def measure(objective: Objective, lists: Ints, part: int, units: Floats, values: Floats, slacks: Floats) -> None:
    """Adds one part's sales to each list's value under each model, and to its slack under each limit.

    The first part starts the sums.
    """
    model, share = objective.parts[part].model, objective.parts[part].share
    for row in range(len(units)):
        for m in range(values.shape[1] if part == 0 else 0):
            values[row, m] = 0.0
        earned = 0.0
        for i in range(lists.shape[1]):
            if lists[row, i] != WITHDRAWN:
                earned += units[row, i] * (lists[row, i] - objective.costs[i])
        values[row, model] += objective.weights[model] * share * earned
        for at in range(len(objective.limits)):
            limit = objective.limits[at]
            if part == 0:
                slacks[row, at] = -limit.sign * limit.limit
            for place in range(limit.first, limit.last if limit.model == model else 0):
                slacks[row, at] += limit.sign * share * units[row, objective.positions[place]]


@lean_kernel
def choose(
    steering: Steering,
    lists: Ints,
    faults: Ints,
    values: Floats,
    slacks: Floats,
    count: int,
    step: Step,
    random: np.ndarray,
) -> None:
    """Records the best list, makes one the first with odds of exp(merit / temperature), and adapts the merit."""
    shares, penalties, best = steering.shares, steering.penalties, steering.best[0]
    chosen, chosen_score = -1, -np.inf
    for row in range(count):
        least, mean, shortfall, penalty = np.inf, 0.0, 0.0, 0.0
        for m in range(len(shares)):
            least, mean = min(least, values[row, m]), mean + shares[m] * values[row, m]
        for at in range(len(penalties)):
            shortfall += max(0.0, -slacks[row, at])
            penalty -= penalties[at] * min(slacks[row, at], 0.0)
        if (faults[row], shortfall, -least) < (best.faults, best.shortfall, -best.value):
            best.faults, best.shortfall, best.value = faults[row], shortfall, least
            for i in range(lists.shape[1]):
                steering.best_prices[i] = lists[row, i]
        score = mean + (_SHARPNESS if step.rate else 1.0) * (least - mean) - penalty + step.temperature * gumbel(random)
        if chosen < step.must_move or (faults[row], -score) < (faults[chosen], -chosen_score):
            chosen, chosen_score = row, score
    faults[0] = faults[chosen]
    for i in range(lists.shape[1]):
        lists[0, i] = lists[chosen, i]
    _adapt(steering, values[chosen], slacks[chosen], step.rate)


@subkernel
def _adapt(steering: Steering, values: Floats, slacks: Floats, rate: float) -> None:
    for at in range(len(slacks)):
        steering.penalties[at] *= 1 + rate if slacks[at] < 0 else 1 - _RELIEF * rate
    worst, total = 0, 0.0
    for m in range(len(values)):
        worst = m if values[m] < values[worst] else worst
    for m in range(len(values)):
        steering.shares[m] *= 1 + rate * (m == worst)
        total += steering.shares[m]
    for m in range(len(values)):
        steering.shares[m] /= total
