"""A request in the user's words: what to optimise (`Terms`) and how long to try (`Limits`)."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Integral, Real

from mpp.errors import InputError, did_you_mean
from mpp.model import OBJECTIVES, Model


@dataclass(frozen=True)
class Terms:
    model: str = "rank-pl"
    objective: str = "revenue"
    ladder: Sequence[str] | str | None = None  # names, dearest first, or "listed"
    tick: float | str | Decimal | None = None
    endings: Sequence[float | str] = ()  # ".99", "9", "9.99"
    price_points: Sequence[float | str | Decimal] = ()
    fix: Mapping[str, float | str | Decimal] = field(default_factory=dict)
    max_change: float | None = None  # a fraction of current_price

    def __post_init__(self) -> None:
        if not Model.parse(self.model).has_ladder and self.ladder is not None:
            raise InputError(f"--ladder does not apply to {self.model}. Drop it, or use a -pl model.")
        if self.objective not in OBJECTIVES:
            raise InputError(f'Unknown objective "{self.objective}". {did_you_mean(str(self.objective), OBJECTIVES)}')
        if self.max_change is not None and not _within(self.max_change, 0, math.inf):
            raise InputError(f"--max-change {self.max_change} is out of range. Give a fraction of 0 or more.")
        if not isinstance(self.fix, Mapping):
            raise InputError('fix must map products to prices, as in {"Pro": 90}.')
        for key in ("endings", "price_points"):
            given = getattr(self, key)
            object.__setattr__(self, key, (given,) if isinstance(given, str | Real) else tuple(given))


@dataclass(frozen=True)
class Limits:
    time_limit: float | None = None
    gap: float | None = None
    seed: int = 0
    threads: int | None = None  # None: every core that the process may use

    def __post_init__(self) -> None:
        if self.time_limit is not None and not (_within(self.time_limit, 0, math.inf) and self.time_limit > 0):
            raise InputError(f"--time-limit {self.time_limit} is out of range. Give a positive number of seconds.")
        if self.gap is not None and not _within(self.gap, 0, 1):
            raise InputError(f"--gap {self.gap} is out of range. Give a fraction below 1: 0.01 is 1%.")
        if not isinstance(self.seed, Integral) or self.seed < 0:
            raise InputError(f"--seed {self.seed} is out of range. Give a whole number, 0 or more.")
        if self.threads is not None and not (isinstance(self.threads, Integral) and self.threads >= 1):
            raise InputError(f"--threads {self.threads} is out of range. Give a whole number, 1 or more.")


def _within(number: float, low: float, below: float) -> bool:
    return isinstance(number, Real) and low <= number < below
