"""The bound on a box of price lists: each row mixes its majorants, and the sum splits by position.

    value <= max over prices of  sum over rows j and majorants k of  w_j x_jk g_jk(prices)

for any multipliers x_jk >= 0 that add up to 1 in each row, since every g_jk lies above row j's value. The multipliers
come from a game: the prices raise the sum by a distribution over each position's ends, the rows lower it, and both
take exponentiated gradient steps. A row's multipliers are a function of the sum of the distributions so far. So in a
large study the game is played on a sample, and one more pass gives every row its multipliers without storing them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.jit import lean_kernel, subkernel, vector_subkernel
from mpp.solvers.relaxations.majorants.majorants import MajorantBuilder, Majorants
from mpp.solvers.relaxations.majorants.odds import GREATEST, LEAST, MAJORANTS, SHARED
from mpp.solvers.utilities.exponential import exponential
from mpp.solvers.utilities.pieces import Ends
from mpp.solvers.utilities.respondents import GROUP_BLOCKS, SAMPLE_BLOCKS, Respondents

_MOST_STORED, _MOST_PASSING = 12_000_000, 120_000  # terms of majorants; those that pass through stay in the cache
_ROUNDS = 12
_ROW_STEP, _PRICE_STEP = 60.0, 20.0  # over the disagreement of the row, and of the position
_NEGLIGIBLE = 1e-4  # of a distribution
# About how many nanoseconds one end takes in one row: to build its majorants, and to mix them.
_LOGIT_WORK, _FIRST_WORK, _MIX_WORK = 10.0, 4.0, 0.9


class MixedMajorants(NamedTuple):
    sums: Floats  # by end, with the constant last and the steering included
    allowance: float  # to add to the constant, for rounding
    mass: Floats  # by end: the prices' mean distribution
    disagreement: Floats  # by position
    work: float  # about how many nanoseconds it took


class _Play(NamedTuple):
    """By end, with the constant last."""

    steering: Floats
    sums: Floats  # under the present multipliers
    summed: Floats  # over the rounds
    mass: Floats  # the prices' distribution
    move: Floats  # that, plus its latest change
    played: Floats  # the sum of the moves
    best_sums: Floats  # of the round with the lowest bound
    best_played: Floats


def mix_majorants(
    respondents: Respondents, ends: Ends, anchor: Ints, steering: Floats, is_stopped: Callable[[], bool]
) -> MixedMajorants:
    """It is tight near the prices in `anchor`. `steering` is an amount to add at each end. If it is stopped, the
    allowance is infinite.
    """
    (blocks, lanes), count = respondents.weights.shape, len(ends.prices)
    block_terms = MAJORANTS * count * lanes
    fitting = max(1, _MOST_STORED // block_terms)
    stored = min(blocks, SAMPLE_BLOCKS, fitting // GROUP_BLOCKS * GROUP_BLOCKS or fitting)
    builder, play = MajorantBuilder(respondents, ends, anchor, stored), _Play(*np.zeros((8, count + 1)))
    steering = np.append(steering, 0.0)
    sample_share = 1 if stored == blocks else respondents.weights[:stored].sum() / respondents.weights.sum()
    play.steering[:] = play.summed[:] = steering * sample_share
    sample, mixed = builder.build(0, stored), tuple(np.empty((MAJORANTS, lanes)))
    scores = np.zeros((stored, MAJORANTS, lanes))
    _play(ends, sample, builder.disagreement, scores, mixed, play)
    sums = play.best_sums
    if stored < blocks:
        sums, passing = steering, min(max(1, _MOST_PASSING // block_terms), stored)
        for first in (0, *range(stored, blocks, passing)):
            if is_stopped():
                builder.allowance = np.inf
                break
            built = builder.build(first, passing) if first else sample
            scores[: len(built.terms)] = 0
            _add_mixed(built, play.best_played, scores, mixed, sums)
    build_work = (_LOGIT_WORK if respondents.is_logit else _FIRST_WORK) + _MIX_WORK
    work = count * lanes * (blocks * build_work + _ROUNDS * stored * _MIX_WORK)
    return MixedMajorants(sums, builder.allowance, play.played[:count] / _ROUNDS, builder.disagreement, work)


@lean_kernel
def _play(
    ends: Ends, majorants: Majorants, scales: Floats, scores: Floats, mixed: tuple[Floats, ...], play: _Play
) -> None:
    best = np.inf
    for number in range(_ROUNDS):
        _respond(ends, play.summed, scales, play.mass, play.move, number == 0)
        for end in range(len(play.sums)):
            play.sums[end] = play.steering[end]
            play.played[end] += play.move[end]
        _mix(majorants, play.move, scores, mixed, play.sums)
        bound = play.sums[-1]
        for position in range(len(scales)):
            bound += _top(ends, play.sums, position)
        for end in range(len(play.sums)):
            play.summed[end] += play.sums[end]
            if bound < best:
                play.best_played[end], play.best_sums[end] = play.played[end], play.sums[end]
        best = min(best, bound)


@subkernel
def _top(ends: Ends, sums: Floats, position: int) -> float:
    top = -np.inf
    for end in range(ends.starts[position], ends.starts[position + 1]):
        top = max(top, sums[end])
    return top


@subkernel
def _respond(ends: Ends, sums: Floats, scales: Floats, mass: Floats, move: Floats, is_first: bool) -> None:
    """Sets the prices' next distribution and move."""
    for position in range(len(scales)):
        top, total, sharpness = _top(ends, sums, position), 0.0, _PRICE_STEP / max(scales[position], 1e-100)
        for end in range(ends.starts[position], ends.starts[position + 1]):
            move[end], mass[end] = -mass[end], exponential(max(sums[end] - top, -1e100) * sharpness)
            total += mass[end]
        for end in range(ends.starts[position], ends.starts[position + 1]):
            mass[end] = mass[end] / total if mass[end] > _NEGLIGIBLE * total else 0.0
    for end in range(len(ends.prices)):
        move[end] = mass[end] if is_first else move[end] + 2 * mass[end]
    move[-1] = 1.0


@lean_kernel
def _add_mixed(majorants: Majorants, move: Floats, scores: Floats, mixed: tuple[Floats, ...], sums: Floats) -> None:
    _mix(majorants, move, scores, mixed, sums)


@vector_subkernel
def _mix(majorants: Majorants, move: Floats, scores: Floats, mixed: tuple[Floats, ...], sums: Floats) -> None:
    """Updates the multipliers by the prices' move, and adds the mixed majorants to `sums`.

    `scores` holds, by block, how far each majorant is above the one at the greatest value, summed over the moves.
    """
    for slot in range(len(majorants.terms)):
        terms, weights = majorants.terms[slot], majorants.weights[slot]
        least_score, shared_score, lanes = scores[slot, LEAST], scores[slot, SHARED], len(weights)
        for end in range(len(move)):
            chance = move[end]
            if chance:
                for majorant in (LEAST, SHARED):
                    for lane in range(lanes):
                        excess = terms[majorant, end, lane] - terms[GREATEST, end, lane]
                        scores[slot, majorant, lane] += chance * excess
        for lane in range(lanes):
            sharpness = _ROW_STEP / max(majorants.disagreement[slot, lane], 1e-100)
            lowest = min(0.0, min(least_score[lane], shared_score[lane]))
            least = exponential((lowest - least_score[lane]) * sharpness)
            greatest = exponential(lowest * sharpness)
            shared = exponential((lowest - shared_score[lane]) * sharpness)
            part = weights[lane] / (least + greatest + shared)
            mixed[LEAST][lane], mixed[GREATEST][lane] = part * least, part * greatest
            mixed[SHARED][lane] = part * shared
        for end in range(len(move)):
            total = 0.0
            for lane in range(lanes):
                total += mixed[LEAST][lane] * terms[LEAST, end, lane] + mixed[SHARED][lane] * terms[SHARED, end, lane]
                total += mixed[GREATEST][lane] * terms[GREATEST, end, lane]
            sums[end] += total
