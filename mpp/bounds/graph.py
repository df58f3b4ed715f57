"""The inner problem where a sale can be blocked by any other product, not just the neighbouring rung.

Every two products share a table, so the best cells are too hard to find. Instead each table gets its own copy of both
products, and messages that cancel out push the copies to agree. The tables' best entries then sum to a bound,
whatever the messages.
"""

import numpy as np

from mpp.arrays import Floats
from mpp.bounds.chain import NEGLIGIBLE, Chain, Scores
from mpp.jit import lean_kernel


@lean_kernel
def fill_tables(chain: Chain, scores: Scores) -> float:
    """Sums the scores into `pairs`, with a column for every cell, and `hard`. Returns their constant part."""
    starts, _, _, _, rows, _, margins, pairs, _, _, _, hard, _, scratch = chain
    corners, size, cells = scores.corners, len(starts) - 1, len(rows)
    for i in range(size):
        first, last, penalty = starts[i], starts[i + 1], 0.0
        for t in range(cells):
            scratch[0, t] = scratch[1, t] = corners[rows[last - 1] + cells + t, 0] = 0.0
            corners[rows[last - 1] + cells + t, 1] = 0.0
        for c in range(first, last):
            row, margin = rows[c], margins[c]
            for k in range(size):
                score = 0.0
                for t in range(starts[k], starts[k + 1]):
                    scratch[0, t] += corners[row + t, 0]
                    scratch[1, t] += corners[row + t, 1]
                    corners[row + t, 0] = corners[row + t, 1] = 0.0
                    score += margin * scratch[0, t] - scratch[1, t]
                    pairs[row + t] = score
        for c in range(last - 1, first - 1, -1):
            penalty += scores.penalties[c]
            hard[c], scores.penalties[c] = scores.fixed[c] - penalty + pairs[rows[c] + first], 0.0
        for c in range(first, last):
            for t in range(first):
                pairs[rows[c] + t] = pairs[rows[t] + c] = pairs[rows[c] + t] + pairs[rows[t] + c]
    constant, scores.constant[0] = scores.constant[0], 0.0
    return constant


@lean_kernel
def pass_messages(chain: Chain, messages: Floats, temperature: float) -> None:
    """One product at a time, evens out its tables' views of its cells, and sets its chances.

    `messages[i, c]` is what the table of product i and cell c's product adds for c. Over i, they sum to c's own score.
    """
    starts, _, _, _, rows, _, _, pairs, shares, mass, below, hard, soft, scratch = chain
    size, cells, cooling = len(starts) - 1, len(rows), 1 / temperature
    for i in range(size):
        first, last, softest = starts[i], starts[i + 1], -np.inf
        incoming = messages[i]
        for c in range(first, last):
            row, soft[c] = rows[c], hard[c]
            for k in range(size):
                if k == i:
                    continue
                best, weight = -np.inf, 0.0
                for t in range(starts[k], starts[k + 1]):
                    best = max(best, pairs[row + t] + incoming[t])
                for t in range(starts[k + 1] - 1, starts[k] - 1, -1):
                    exponent = (pairs[row + t] + incoming[t] - best) * cooling
                    if exponent > NEGLIGIBLE:
                        weight += np.exp(exponent)
                    shares[row + cells + t] = weight
                messages[k, c] = best + temperature * np.log(weight)
                soft[c] += messages[k, c]
            soft[c] /= size - 1
            softest = max(softest, soft[c])
            for k in range(size):
                messages[k, c] = soft[c] - messages[k, c] if k != i else 0.0
        total = so_far = 0.0
        for c in range(first, last):
            mass[c] = np.exp(max((soft[c] - softest) * cooling, -50.0))
            total += mass[c]
        for c in range(first, last):
            row = rows[c]
            mass[c] /= total
            so_far += mass[c]
            below[c], shares[row + cells + first] = so_far, 1.0
            for k in range(size):
                scale = mass[c] / shares[row + cells + starts[k]]
                for t in range(starts[k], starts[k + 1] if k != i else first + 1):
                    shares[row + cells + t] = shares[row + t] + scale * shares[row + cells + t]


@lean_kernel
def graph_bound(chain: Chain, messages: Floats, constant: float, bounds: Floats) -> float:
    """The bound at these messages. Each cell's bound falls to it, less what the cell loses in its tables."""
    starts, _, _, _, rows, _, _, pairs, _, _, _, _, losses, scratch = chain
    size, total, best_through = len(starts) - 1, constant, scratch[0]
    for c in range(len(rows)):
        losses[c] = 0.0
    for i in range(size):
        for k in range(i):
            best = -np.inf
            for t in range(starts[k], starts[k + 1]):
                best_through[t] = -np.inf
            for c in range(starts[i], starts[i + 1]):
                row, own, row_best = rows[c], messages[k, c], -np.inf
                for t in range(starts[k], starts[k + 1]):
                    score = pairs[row + t] + own + messages[i, t]
                    row_best, best_through[t] = max(row_best, score), max(best_through[t], score)
                best_through[c], best = row_best, max(best, row_best)
            total += best
            for c in range(starts[i], starts[i + 1]):
                losses[c] += best - best_through[c]
            for t in range(starts[k], starts[k + 1]):
                losses[t] += best - best_through[t]
    for c in range(len(rows)):
        bounds[c] = min(bounds[c], total - losses[c])
    return total
