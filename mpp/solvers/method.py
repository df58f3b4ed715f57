"""The kinds of method that `registry` and `plugins` list, and what the schedule asks of a search and of a proof."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from mpp.problem import Problem
from mpp.runtime.arrays import Ints
from mpp.solvers.run import Outcome, Run
from mpp.solvers.scope import Scope


@dataclass(frozen=True)
class Algorithm:
    """One of the paper's algorithms, as a command of its own or as the start of `solve`."""

    name: str
    scope: Scope
    function: Callable[..., Outcome]  # (problem, run, **options)
    options: tuple[str, ...] = ()


class Search(Protocol):
    """Looks for better prices, and offers them to its run. *Work* is counted, never timed, so that the clock decides no
    price. Its unit is about a nanosecond of one core.
    """

    @property
    def work(self) -> float:
        """So far, adoptions included."""

    def advance(self, work: float) -> None:
        """Goes on for about this much more work, or until the run is finished."""

    def adopt(self, prices: Ints) -> None:
        """Takes in admitted prices that were found elsewhere. They may break rules on the whole line."""


class Proof(Protocol):
    """Lowers its run's upper bound."""

    @property
    def work(self) -> float: ...

    @property
    def bound(self) -> float:
        """Its own bound so far, by which the schedule compares it with others."""

    @property
    def has_work(self) -> bool:
        """Whether going on could still help the run."""

    def advance(self, work: float) -> None: ...


@dataclass(frozen=True)
class SearchMethod:
    name: str
    summary: str  # in a few words, for the manual
    scope: Scope
    begin: Callable[[Run], Search]  # The run may or may not have an incumbent.


@dataclass(frozen=True)
class BoundMethod:
    name: str
    summary: str
    scope: Scope
    begin: Callable[[Run, Callable[[Ints], object]], Proof]  # It is given a search's `adopt`.
    # About the work that it needs to show what it can do. A problem that ends much sooner never begins it.
    trial: Callable[[Problem], float] = lambda problem: 0.0
