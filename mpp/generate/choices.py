"""A synthetic choice survey about headphones, answered by people whose tastes are known."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mpp.generate.checks import require_count, seeded
from mpp.runtime.arrays import Floats, Ints

ALTERNATIVES = 3  # products in a task, beside buying nothing
PRICES = (59, 89, 119, 149, 179)
# Each level's mean part-worth.
FEATURES: Mapping[str, Mapping[str, float]] = {
    "brand": {"Aria": 0, "Bolt": 0.5, "Coda": -0.4},
    "style": {"in-ear": 0, "over-ear": 0.4},
    "battery": {"8 h": 0, "20 h": 0.7, "40 h": 1.0},
    "cancelling": {"no": 0, "yes": 1.1},
}
_MOST_TASKS = 2_000_000  # in all
_LEVEL_SPREAD = 0.7  # the standard deviation of a level's part-worth between people
_SLOPE, _SLOPE_SPREAD = -0.025, 0.4  # the median utility of a currency unit, and the standard deviation of its log
_NONE, _NONE_SPREAD = -1.0, 1.5


class Tastes(NamedTuple):
    levels: dict[str, Floats]  # by attribute, people x levels
    slopes: Floats
    none: Floats


class ChoiceSurvey(NamedTuple):
    """Each array is respondents x tasks x products, or without the last."""

    features: Mapping[str, Sequence[str]]
    shown: dict[str, Ints]  # by attribute, a level
    prices: Ints
    chosen: Ints  # a product, or ALTERNATIVES for buying nothing
    tastes: Tastes


def tastes(people: int, rng: np.random.Generator, features: Mapping[str, Mapping[str, float]] = FEATURES) -> Tastes:
    """Those who care less about the price care more about the better levels, so tastes are correlated."""
    thrift = rng.standard_normal(people)
    levels = {}
    for name, means in features.items():
        own = np.outer(1 - 0.3 * thrift, list(means.values())) + rng.normal(0, _LEVEL_SPREAD, (people, len(means)))
        levels[name] = own - own[:, :1]
    return Tastes(levels, _SLOPE * np.exp(_SLOPE_SPREAD * thrift), rng.normal(_NONE, _NONE_SPREAD, people))


def choice_survey(
    respondents: int = 300, tasks: int = 12, seed: int = 0, features: Mapping[str, Mapping[str, float]] = FEATURES
) -> ChoiceSurvey:
    """Levels and prices are shown at random, and people choose by logit."""
    require_count("respondents", respondents, 2, _MOST_TASKS)
    require_count("tasks", tasks, 1, _MOST_TASKS // respondents)
    rng, shape = seeded(seed), (respondents, tasks, ALTERNATIVES)
    own = tastes(respondents, rng, features)
    shown = {name: rng.integers(len(levels), size=shape) for name, levels in features.items()}
    prices, people = rng.choice(PRICES, shape), np.arange(respondents)[:, None, None]
    utilities = own.slopes[people] * prices + sum(own.levels[name][people, levels] for name, levels in shown.items())
    utilities = np.concatenate([utilities, np.broadcast_to(own.none[people], (respondents, tasks, 1))], axis=2)
    chosen = (utilities + rng.gumbel(size=utilities.shape)).argmax(axis=2)
    return ChoiceSurvey({name: list(levels) for name, levels in features.items()}, shown, prices, chosen, own)
