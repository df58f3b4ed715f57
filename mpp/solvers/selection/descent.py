"""Moves the multipliers so as to lower the bound on a set of lines.

A round of steps sees only a working set of the most promising offers. All the offers are then scored afresh, so the
bound is true whatever the steps did. A limit on the buyers gets a multiplier of its own, a bonus on each sale, and
hedged prices are bounded by a weighted mean of their models.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.threads import spread
from mpp.solvers.search.turns import CALL_WORK
from mpp.solvers.selection.audience import Audience
from mpp.solvers.selection.blockers import BlockerTerms
from mpp.solvers.selection.catalogue import Catalogue
from mpp.solvers.selection.lines import Lines, relax
from mpp.solvers.selection.panels import Panel
from mpp.solvers.selection.states import StateTerms
from mpp.solvers.selection.terms import Terms

_SAMPLE = 512  # offers, from which the first multipliers are laid out
_STEPS = 20  # in a round
_WORKING = 200  # offers, or as many as make the steps half the work of scoring all
_WORKING_MASS = 1e-3  # An offer with so much stays in the working set.
_TEMPERATURE = 1.2  # times the amount by which a score wavers from step to step
_URGENCY, _SHARE_STEP = 10, 0.1  # How much faster the bonus and the models' shares move, and the most for a share.
_MOST_BONUS = 1e6  # times the mean margin. Where no line has enough buyers, it would rise for ever.
_OFFER_WORK = 300  # of a round, outside the kernels


class Duals(NamedTuple):
    by_panel: list[Any]
    scales: list[Floats]  # by panel and row: about the margin that she brings
    stake: float  # their weighted sum
    bonus: float  # on each sale. The constant takes it back for the fewest buyers that a line may have.
    shares: Floats  # by model, its part in the weighted mean


def _kind(panel: Panel) -> type[Terms]:
    return StateTerms if panel.is_logit else BlockerTerms


def first_duals(audience: Audience, lines: Lines, most: int) -> Duals:
    """Each row's toll starts at what her best offer alone would earn. With one place it is 0, which is exact."""
    count, by_panel, scales = len(lines.items), [], []
    sample = lines.take(np.sort(np.random.default_rng(0).permutation(count)[:_SAMPLE]))
    for panel in audience.panels:
        offers = panel.bounding_offers(sample.items, sample.lows, sample.highs)
        chances = np.exp(-np.logaddexp(0, -offers.highs)) if panel.is_logit else np.isfinite(offers.highs)
        earned = chances * offers.margins
        best = earned.argmax(axis=0), np.arange(len(panel.weights))
        by_panel.append(_kind(panel).first_duals(offers, earned[best] * (most > 1), most))
        scales.append(np.where(earned[best] > 0, offers.margins[best], earned.max() / 2).clip(1))
    models = len(audience.model_weights)
    stake = sum((panel.weights * scale).sum() for panel, scale in zip(audience.panels, scales, strict=True)) / models
    return Duals(by_panel, scales, stake or 1.0, 0.0, np.full(models, 1 / models))


class Round:
    """Some steps, and then the scores that they lead to."""

    def __init__(self, catalogue: Catalogue, audience: Audience, lines: Lines, duals: Duals) -> None:
        self._audience, self._most, self._lines = audience, catalogue.most, lines
        self._buyers = max(0.0, catalogue.least_buyers - audience.doubt) if len(duals.shares) == 1 else 0.0
        self._terms = [
            _kind(panel)(panel, own, lines, catalogue.most)
            for panel, own in zip(audience.panels, duals.by_panel, strict=True)
        ]
        self.duals = duals._replace(by_panel=[terms.duals for terms in self._terms])
        self._work = _OFFER_WORK * len(lines.items) + 100.0 * CALL_WORK * len(self._terms)

    @property
    def work(self) -> float:
        return self._work + sum(terms.work for terms in self._terms)

    def take(self, rate: float, stop: Callable[[], bool]) -> None:
        """Takes the steps, unless it is stopped. `rate` is the size of one, as a share of each row's scale."""
        lines, chosen, panels = self._lines, self._working_set(), self._audience.panels
        working, placed = lines.take(chosen), self._placed(chosen)
        starts = np.append(working.firsts, [len(chosen), len(chosen) + 1])
        is_forced, room = np.append(lines.is_forced(working.items[starts[:-2]]), False), self._most - len(lines.forced)
        sizes = [(rate * scale).astype(np.float32) for scale in self.duals.scales]
        # Each score is a sum over the rows, so it wavers by about this much from step to step.
        noise = np.sqrt(sum(np.square(panel.weights * own).sum() for panel, own in zip(panels, sizes, strict=True)))
        temperature = _TEMPERATURE * noise / len(self.duals.shares) + 1e-300
        mass, mean_mass = np.zeros((2, len(chosen) + 1))
        for number in range(1, _STEPS + 1):
            if stop():
                return
            constants, scores = self._constants(), self._scores(placed)
            relax(self.duals.shares @ scores, starts, is_forced, room, temperature, mass)
            mean_mass += (mass - mean_mass) * (2 / (number + 1))
            buyers = sum(
                terms.step(own, mass, size) for terms, own, size in zip(self._terms, placed, sizes, strict=True)
            )
            self._steer(constants + scores @ mass, buyers, rate)
        self._lines = lines._replace(mass=np.zeros(len(lines.items)))
        self._lines.mass[chosen] = mean_mass[:-1]
        self._work += self._work_of(placed, _STEPS)

    def scored(self, stop: Callable[[], bool]) -> Lines | None:
        """None if it was stopped."""
        shares = self.duals.shares
        constant = float(shares @ self._constants()) - self.duals.bonus * self._buyers

        def block_scores(block: slice) -> tuple[Floats, Floats, float] | None:
            if stop():
                return None
            placed = self._placed(block)
            return (
                shares @ self._scores(placed),
                shares @ self._by_model([own.looseness for own in placed]),
                self._work_of(placed, 1),
            )

        blocks = self._audience.blocks(len(self._lines.items))
        if len(done := [each for each in spread(block_scores, blocks) if each is not None]) < len(blocks):
            return None
        scores, looseness, works = zip(*done, strict=True)
        self._work += sum(works)
        if np.isnan(constant + sum(own.sum() for own in scores)):  # It would pass for a bound below any cutoff.
            raise AssertionError("a score of the bound on lines is not a number")
        return self._lines._replace(
            scores=np.concatenate([own[:-1] for own in scores]),
            looseness=np.concatenate(looseness),
            empty_score=scores[0][-1],
            constant=constant,
        )

    def _work_of(self, placed: list[Any], times: int) -> float:
        """Of placing these offers, and scoring them so many times."""
        return sum(own.placing_work + times * own.scoring_work + (20 + 10 * times) * CALL_WORK for own in placed)

    def _working_set(self) -> Ints:
        lines = self._lines
        is_chosen = np.zeros(len(lines.items), bool)
        is_chosen[lines.best_offers(lines.scores)[lines.is_forced(lines.items[lines.firsts])]] = True
        is_chosen[lines.heaviest(_WORKING, _WORKING_MASS)] = True
        is_chosen[lines.most_promising(max(_WORKING, len(lines.items) // (2 * _STEPS)), self._most)] = True
        return np.flatnonzero(is_chosen)

    def _placed(self, offers: Ints | slice) -> list[Any]:
        lines = self._lines
        return [terms.placed(lines.items[offers], lines.lows[offers], lines.highs[offers]) for terms in self._terms]

    def _constants(self) -> Floats:
        """By model."""
        return self._by_model([terms.settle(self.duals.bonus) for terms in self._terms])

    def _scores(self, placed: list[Any]) -> Floats:
        """Models x offers, with the empty place last."""
        return self._by_model([terms.scores(own) for terms, own in zip(self._terms, placed, strict=True)])

    def _by_model(self, by_panel: list[Any]) -> Floats:
        if len(by_panel) == 1:  # the usual case, and it is called in every step
            return np.asarray(by_panel[0])[None]
        totals = np.zeros((len(self.duals.shares), *np.shape(by_panel[0])))
        for panel, own in zip(self._audience.panels, by_panel, strict=True):
            totals[panel.model] += own
        return totals

    def _steer(self, values: Floats, buyers: float, rate: float) -> None:
        """The model that earns least gains in share, and the bonus rises while there are too few buyers."""
        duals = self.duals
        if len(values) > 1:
            shares = duals.shares * np.exp(np.sign(values.mean() - values) * min(_SHARE_STEP, _URGENCY * rate))
            self.duals = duals._replace(shares=shares / shares.sum())
        elif self._buyers:
            margin, push = duals.scales[0].mean(), np.clip(_URGENCY * (1 - buyers / self._buyers), -1, 1)
            bonus = duals.bonus + push * rate * (margin + duals.bonus)
            self.duals = duals._replace(bonus=float(np.clip(bonus, 0, _MOST_BONUS * margin)))
