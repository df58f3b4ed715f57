"""What `mpp fit` returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mpp.result import SCHEMA
from mpp.runtime.arrays import Floats

INTERVAL = 0.9


class Score(NamedTuple):
    """How well a model's probabilities fit some choices."""

    log_likelihood: float
    hit_rate: float


class Holdout(NamedTuple):
    tasks: int
    individual: Score
    pooled: Score


class PartWorth(NamedTuple):
    """One column of the table, over the whole population."""

    column: str
    attribute: str | None  # None for buying nothing
    level: str | None  # None for a slope, which is the utility of one unit
    mean: float
    low: float
    high: float
    money: float | None  # the rise in price that would cancel it, at the mean price slope
    pooled: float  # in one logit for everyone
    span: float  # for a slope, the range of the quantity that was tested; else 1


@dataclass(frozen=True, eq=False)
class Fit:
    """Part-worths estimated from choices. `draws` is respondents x draws x the columns of `part_worths`."""

    ids: Sequence[str] = field(repr=False)
    draws: Floats = field(repr=False)
    tasks: int
    part_worths: Sequence[PartWorth]
    importance: dict[str, float]
    price: str | None  # the attribute
    free_price: bool
    individual: Score
    pooled: Score
    holdout: Holdout | None
    converged: bool
    r_hat: float
    chains: int
    iterations: int
    seed: int
    seconds: float = 0.0
    study: str | None = None  # the paths, if they were written
    table: str | None = None
    study_kept: bool = False  # whether an edited study file was left as it was
    warnings: Sequence[str] = ()

    @property
    def respondents(self) -> int:
        return len(self.ids)

    @property
    def means(self) -> dict[str, float]:
        return {worth.column: worth.mean for worth in self.part_worths}

    def to_dict(self) -> dict[str, Any]:
        held = self.holdout
        keys = ("respondents", "tasks", "converged", "r_hat", "chains", "iterations", "seed", "price", "free_price")
        return {
            "schema": SCHEMA,
            **{key: getattr(self, key) for key in keys},
            "draws": self.draws.shape[1],
            "means": self.means,
            "intervals": {worth.column: [worth.low, worth.high] for worth in self.part_worths},
            "money": {worth.column: worth.money for worth in self.part_worths},
            "importance": self.importance,
            "individual": self.individual._asdict(),
            "pooled": self.pooled._asdict() | {"coefficients": {w.column: w.pooled for w in self.part_worths}},
            "holdout": held and {"tasks": held.tasks, **held.individual._asdict(), "pooled": held.pooled._asdict()},
            **{key: getattr(self, key) for key in ("study", "table", "study_kept", "seconds")},
            "warnings": list(self.warnings),
        }
