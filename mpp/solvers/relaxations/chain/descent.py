"""Lowers the Lagrangian bound by gradient steps with momentum. Any multipliers of 0 or more give a valid bound."""

import inspect
from typing import NamedTuple

import numpy as np

from mpp.runtime.arrays import Floats
from mpp.runtime.jit import lean_kernel, subkernel
from mpp.solvers.relaxations.chain.events import Events
from mpp.solvers.relaxations.chain.program import ChainTables, solve_chain

_INERTIA = 0.92
_LEAST_SLACK = -2.0  # A consumer's constraint counts as broken by no more than this, which keeps steps short.
_LEAST_CUT_SLACK = -1.0

# Sales add `weight x margin - charge` to a rectangle of a table, so they are noted at its corners.
CORNER = np.dtype([("weight", np.float64), ("charge", np.float64)])


class Scores(NamedTuple):
    """What some consumers add to the cells' scores. `sum_scores` reads and clears all but `fixed` and `sold`."""

    corners: np.ndarray  # by table place
    penalties: Floats  # by cell: taken from it and every cheaper cell
    constant: Floats  # one number
    fixed: Floats  # by cell: what the captive consumers pay
    sold: Floats  # by cell: the relaxed solution's sales to choosers, summed over the steps


def new_scores(chain: ChainTables) -> Scores:
    penalties, fixed, sold = np.zeros((3, len(chain.rows)))
    return Scores(np.zeros(len(chain.pairs), CORNER), penalties, np.zeros(1), fixed, sold)


@lean_kernel
def sweep(chain: ChainTables, events: Events, scores: Scores, step: float) -> None:
    """Moves each chooser's multipliers against her constraints' slack under the chain's chances, then scores cells."""
    rows, widths, margins, shares, below = chain.rows, chain.widths, chain.margins, chain.shares, chain.below
    sales, cuts, corners, penalties = events.sales, events.cuts, scores.corners, scores.penalties
    constant = 0.0
    for row in range(len(events.choosers)):
        chooser = events.choosers[row]
        weight = chooser.weight
        if step > 0:
            later, k = 0.0, chooser.end_cut - 1
            for at in range(chooser.end_sale - 1, chooser.first_sale - 1, -1):
                last, column, paying = sales[at].last, sales[at].column, sales[at].paying
                if paying <= last:
                    chance = shares[rows[last] + widths[last] + column] - shares[rows[paying] + column]
                    later += chance
                    scores.sold[last] += weight * chance
                while k >= chooser.first_cut and cuts[k].next_sale == at:
                    cut, k = cuts[k], k - 1
                    is_open = below[cut.last] - (below[cut.before] if cut.before >= 0 else 0.0)
                    slack = max(1.0 - is_open - later, _LEAST_CUT_SLACK)
                    if slack < 0 or cut.multiplier > 0:
                        momentum = _INERTIA * cut.momentum + slack
                        moved = cut.multiplier - step * chooser.cut_stake * (_INERTIA * momentum + slack)
                        cut.multiplier, cut.momentum = max(moved, 0.0), momentum if moved > 0 else 0.0
            slack = max(1.0 - later, _LEAST_SLACK)
            momentum = _INERTIA * chooser.momentum + slack
            moved = chooser.multiplier - step * chooser.stake * (_INERTIA * momentum + slack)
            chooser.multiplier, chooser.momentum = max(moved, 0.0), momentum if moved > 0 else 0.0
        charge, k = chooser.multiplier, chooser.first_cut + 0
        for at in range(chooser.first_sale, chooser.end_sale):
            while k < chooser.end_cut and cuts[k].next_sale == at:
                cut, k = cuts[k], k + 1
                charge += cut.multiplier
                penalties[cut.last] += weight * cut.multiplier
                if cut.before >= 0:
                    penalties[cut.before] -= weight * cut.multiplier
            sale = sales[at]
            last, shortfall = sale.last, sale.shortfall
            if margins[last] - shortfall <= charge:
                sale.paying = last + 1
                continue
            paying = min(sale.paying, last)
            while paying > sale.first and margins[paying - 1] > charge:
                paying -= 1
            while paying < last and margins[paying] <= charge:
                paying += 1
            sale.paying = paying
            top, bottom = corners[rows[paying] + sale.column], corners[rows[last] + sale.column]
            beyond = corners[rows[last] + widths[last] + sale.column]
            top.weight += weight
            top.charge += weight * charge
            bottom.charge += weight * shortfall
            beyond.weight -= weight
            beyond.charge -= weight * (charge + shortfall)
        constant += weight * charge
    scores.constant[0] += constant


@lean_kernel
def sum_scores(chain: ChainTables, scores: Scores) -> float:
    """Fills the chain's tables, and returns the part of the bound that no cell affects."""
    corners, pairs = scores.corners, chain.pairs
    for i in range(len(chain.order)):
        first, stop = chain.starts[i], chain.starts[i + 1]
        width, penalty = chain.widths[first], 0.0
        for c in range(stop - 1, first - 1, -1):
            penalty += scores.penalties[c]
            pairs[chain.rows[c]], scores.penalties[c] = scores.fixed[c] - penalty, 0.0
        for c in range(first, stop):
            row = pairs[chain.rows[c] : chain.rows[c] + width]
            here, under = corners[chain.rows[c] :], corners[chain.rows[c] + width :]
            score, margin = row[0], chain.margins[c]
            for t in range(width):
                weight, charge = here[t].weight, here[t].charge
                under[t].weight += weight
                under[t].charge += charge
                here[t].weight = here[t].charge = 0.0
                score += margin * weight - charge
                row[t] = score
        for t in range(chain.rows[stop - 1] + width, chain.rows[stop - 1] + 2 * width):
            corners[t].weight = corners[t].charge = 0.0
    constant, scores.constant[0] = scores.constant[0], 0.0
    return constant


# Copies with no way in from Python, which is all that a small market needs and compiles sooner.
_sweep, _sum_scores, _solve_chain = (subkernel(inspect.unwrap(each)) for each in (sweep, sum_scores, solve_chain))


class Steps(NamedTuple):
    sizes: Floats
    temperatures: Floats


@lean_kernel
def descend(
    chain: ChainTables,
    events: Events,
    scores: Scores,
    steps: Steps,
    cutoff: float,
    best: float,
    bounds: Floats,
    mass: Floats,
) -> float:
    """Takes the steps, or stops once the bound is under the cutoff. The last three are as for `solve_chain`."""
    for k in range(len(steps.sizes)):
        if best <= cutoff:
            break
        _sweep(chain, events, scores, steps.sizes[k])
        best = _solve_chain(chain, _sum_scores(chain, scores), steps.temperatures[k], best, bounds, mass)
    return best
