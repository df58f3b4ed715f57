"""Runs the chains until they agree, and keeps what is needed of their draws."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpp.estimation.chain import Chain
from mpp.estimation.lanes import Singles, lay_out
from mpp.estimation.tasks import Tasks
from mpp.runtime.arrays import Floats
from mpp.runtime.threads import spread

CHAINS = 2
TUNING = 500  # iterations
# The iterations of each round. The draws come from the last, and agreement is judged on the last two.
ROUNDS = (1500, 1500, 3000, 6000, 12000)
AGREEMENT = 1.1  # the highest split R-hat at which the chains are said to agree
RECORDS = 500  # of a chain in a round, evenly spaced
MOST_DRAWS = CHAINS * RECORDS

_RECORDS_A_TURN = 10  # between two reports of progress
_FARTHEST_START = 5.0  # The pooled estimate of a level that nobody chose is far out.

Progress = Callable[[int, int], None]  # the iterations done, and those planned so far


class Posterior(NamedTuple):
    draws: Singles  # draws x people x parameters
    person_means: Floats  # people x parameters
    population_means: Floats  # records x parameters: draws, from which the intervals come
    held_out: Floats  # by row of the tasks that were held out, its probability
    iterations: int  # of each chain
    r_hat: float


class Wanted(NamedTuple):
    """What to keep of the chains."""

    weights: Floats  # of the people, in the population's means
    draws: int  # at least so many for each person
    held_out: Tasks | None


class _Round:
    """One chain's records in one round."""

    def __init__(self, chain: Chain, stride: int, wanted: Wanted, rng: np.random.Generator) -> None:
        self._chain, self._stride, self._wanted, self._rng = chain, stride, wanted, rng
        self._is_kept = np.isin(np.arange(RECORDS), evenly(np.arange(RECORDS), -(-wanted.draws // CHAINS)))
        self.held_out = np.zeros(len(wanted.held_out.features) if wanted.held_out else 0)
        self.draws: list[Singles] = []
        self.population_means: list[Floats] = []
        self.watched: list[Floats] = []  # what the chains must agree on: each parameter's mean and spread
        self.sums = np.zeros((len(wanted.weights), len(chain.mean)))

    def take_turn(self) -> None:
        for _ in range(_RECORDS_A_TURN):
            self._chain.advance(self._stride)
            worths = self._chain.worths()
            if self._is_kept[len(self.watched)]:
                self.draws.append(worths.astype(np.float32))
            self.sums += worths
            if self._wanted.held_out:
                self.held_out += self._wanted.held_out.probabilities_of_people(worths)
            self.watched.append(np.concatenate([worths.mean(axis=0), np.log(worths.std(axis=0))]))
            # The respondents are a sample, so the Bayesian bootstrap draws their shares of the population.
            shares = self._wanted.weights * self._rng.standard_exponential(len(worths))
            self.population_means.append(np.einsum("p,pk->k", shares, worths) / shares.sum())


def sample(
    tasks: Tasks, bounded: int, start: Floats, wanted: Wanted, seed: np.random.SeedSequence, progress: Progress
) -> Posterior:
    """The first `bounded` parameters are positive."""
    lanes, places = lay_out(tasks)
    start = np.clip(start, -_FARTHEST_START, _FARTHEST_START)
    chains = [Chain(lanes, places, bounded, start, own) for own in seed.spawn(CHAINS)]
    # Chains that are too small to split go side by side instead. The draws are the same either way.
    for_each: Callable = (lambda work, items: list(map(work, items))) if chains[0].is_split else spread
    for done in range(0, TUNING, TUNING // 10):
        progress(done, TUNING + ROUNDS[0])
        for_each(lambda chain: chain.advance(TUNING // 10, tunes=True), chains)
    done, watched = TUNING, []
    for length in ROUNDS:
        generators = map(np.random.default_rng, seed.spawn(CHAINS))
        rounds = [_Round(chain, length // RECORDS, wanted, rng) for chain, rng in zip(chains, generators, strict=True)]
        for record in range(0, RECORDS, _RECORDS_A_TURN):
            progress(done + length * record // RECORDS, done + length)
            for_each(_Round.take_turn, rounds)
        done += length
        watched.append([own.watched for own in rounds])
        if (r_hat := split_r_hat(np.concatenate(watched[-2:], axis=1))) <= AGREEMENT:
            break
    return Posterior(
        draws=np.array([draw for own in rounds for draw in own.draws]),
        person_means=np.mean([own.sums for own in rounds], axis=0) / RECORDS,
        population_means=np.array([mean for own in rounds for mean in own.population_means]),
        held_out=np.mean([own.held_out for own in rounds], axis=0) / RECORDS,
        iterations=done,
        r_hat=r_hat,
    )


def split_r_hat(records: Floats) -> float:
    """Gelman and Rubin's ratio on the halves of chains x records x quantities, for the quantity where it is highest."""
    halves = records.reshape(2 * len(records), -1, records.shape[2])
    count, within = halves.shape[1], halves.var(axis=1, ddof=1).mean(axis=0)
    return float(np.sqrt((count - 1) / count + halves.mean(axis=1).var(axis=0, ddof=1) / within).max())


def evenly(items: np.ndarray, count: int) -> np.ndarray:
    """So many of the items, evenly spaced, or else all of them."""
    return items if count >= len(items) else items[np.arange(count) * len(items) // count]
