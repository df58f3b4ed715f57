"""The two kinds of entry in the registry."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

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


@dataclass(frozen=True)
class Engine:
    """A search and a bound that work together. The run may or may not have an incumbent when either is called."""

    name: str
    search: str  # in a few words, for the manual
    bound: str
    scope: Scope
    # Searches with this share of a default run's effort, and proves nothing.
    improve: Callable[[Run, float], None]
    # Searches and bounds in turns, for a counted effort. If open-ended, it goes on until the run is finished.
    improve_and_prove: Callable[[Run, bool], None]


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
