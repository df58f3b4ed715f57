"""Shares a run's effort between the search and the bound. Effort is counted work, in nanoseconds of a typical core."""

import math

from mpp.solvers.relaxations.majorants.classes import ClassRelaxation, suits_classes
from mpp.solvers.run import Run
from mpp.solvers.utilities.pricing import UtilityPricing
from mpp.solvers.utilities.relaxation import RowRelaxation
from mpp.solvers.utilities.search import UtilitySearch
from mpp.solvers.utilities.tree import UtilityTree

_SEARCH_WORK = 2e9  # of a search on its own
_MOST_IDLE_ROUNDS = 16  # A search on its own stops after so many rounds without a gain.
_WORK, _MOST_WORK = 12e9, 85e9  # of a default run; more than the first only if that bounds too few boxes
_ENOUGH_BOXES = 400
_FIRST_TRY = 1e9  # at proving the optimum
_AIMS = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 1e-4)
_LAST_START = 0.4  # Once this share of the effort is spent, the rest would not reach another aim.
_AIM_RATIO = 1.9  # An aim is passed over unless the gap is so many times as large.
_NEGLIGIBLE_GAP = 5e-5  # unless every product has few prices
_CLOSING_WORK = 5e8  # A default run spends this much more on trying to close a negligible gap.
_HEAD_START = 5e7  # for the bound, which settles a small problem sooner than annealing would
_LOGIT_SEARCH_SHARE, _FIRST_SEARCH_SHARE = 0.05, 0.6  # of the bound's work


def improve(run: Run, effort: float) -> None:
    search, idle_rounds = _begin(run, UtilityPricing(run.problem)), 0
    while search.work < effort * _SEARCH_WORK and idle_rounds < effort * _MOST_IDLE_ROUNDS and not run.finished:
        before = run.value
        search.advance()
        idle_rounds = 0 if run.value > before else idle_rounds + 1


def improve_and_prove(run: Run, open_ended: bool) -> None:
    """If the optimum is not proven soon, and effort or time is limited, it proves ever smaller gaps instead."""
    pricing = UtilityPricing(run.problem)
    search = _begin(run, pricing)
    relaxation = ClassRelaxation(run, pricing) if suits_classes(pricing) else RowRelaxation(run, pricing)
    most_work = min(max(_WORK, _ENOUGH_BOXES * relaxation.box_work), _MOST_WORK)
    turns, exact = _Turns(run, pricing, search, None if open_ended else most_work), UtilityTree(run, relaxation, search)
    run.stage, run.details["boxes"] = "proving", 0
    if not run.limits.gap and (run.limits.time_limit or not open_ended):
        turns.take(exact, _FIRST_TRY)
        for aim in _AIMS:
            if run.gap > _AIM_RATIO * aim and run.value > 0:
                turns.take(UtilityTree(run, relaxation, search, aim))
                if not open_ended and turns.work > _LAST_START * most_work:
                    return
    turns.take(exact)


class _Turns:
    def __init__(self, run: Run, pricing: UtilityPricing, search: UtilitySearch, most_work: float | None) -> None:
        self._run, self._search, self._bound_work, self._most_work = run, search, 0.0, most_work or math.inf
        self._search_share = _LOGIT_SEARCH_SHARE if pricing.respondents.is_logit else _FIRST_SEARCH_SHARE
        self._may_stop_early = most_work is not None and not pricing.has_few_prices.all()

    @property
    def work(self) -> float:
        return self._bound_work + self._search.work

    def take(self, tree: UtilityTree, until_work: float = math.inf) -> None:
        """Advances a tree and the search in turns, until the tree is done or the bound's work has reached a limit."""
        run, search = self._run, self._search
        while run.unsettled and not tree.is_done and self._bound_work < until_work:
            is_close = run.gap <= _NEGLIGIBLE_GAP
            if is_close and self._may_stop_early:
                self._most_work = min(self._most_work, self.work + _CLOSING_WORK)
            if self.work >= self._most_work:
                return
            if search.work < self._search_share * (self._bound_work - _HEAD_START) and not is_close:
                search.advance()
            else:
                boxes, work = tree.advance()
                run.details["boxes"] += boxes
                self._bound_work += work


def _begin(run: Run, pricing: UtilityPricing) -> UtilitySearch:
    run.stage = "improving"
    search = UtilitySearch(run, pricing)
    search.begin()
    return search
