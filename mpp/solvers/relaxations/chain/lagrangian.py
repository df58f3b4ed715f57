"""The Lagrangian bound on one box of price lists.

Let consumer j, of weight w_j, have the possible sales s in her order of preference. At a price list p, let m_s(p) be
the margin of sale s, or minus infinity if p rules it out. Her cut k says that when p is in a set O_k, she makes none of
the sales after k. For any multipliers u_j >= 0 and v_k >= 0, with the charge c_s = u_j + (sum of v_k before s),

    value(p) <= sum_j w_j [ u_j + sum_k v_k [p not in O_k] + sum_s max(0, m_s(p) - c_s) ].

Proof: no term is negative, which settles a consumer who buys nothing or buys at a loss. If she makes sale s, then p is
in no O_k before s, so her terms include c_s and m_s(p) - c_s.

Each term depends on one price, or on two neighbouring rungs, so the right side's maximum over a box is a dynamic
program (program.py). Within a cell, a sale counts if it is possible at any price, and at the highest such price. A
consumer with one option needs no multiplier, and her payments are counted as they are.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpp.problem import Problem
from mpp.runtime.arrays import Ints
from mpp.runtime.threads import spread
from mpp.solvers.relaxations.chain.arrangement import arranged
from mpp.solvers.relaxations.chain.consumers import (
    ConsumerBlock,
    ConsumerTerms,
    event_rules,
    first_multipliers,
    step_work,
)
from mpp.solvers.relaxations.chain.descent import Steps, descend
from mpp.solvers.relaxations.chain.events import Multipliers
from mpp.solvers.relaxations.chain.program import ChainTables, chain_tables, solve_chain
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.boxes import Tightened

_SLICE = 2e7  # work between two looks at the clock
_COLDEST = 1e-9
LISTING_STEPS = 10  # Listing a box's events takes about as long as this many steps.


class DescentPlan(NamedTuple):
    """One pass of gradient steps. Their size is a share of what each consumer can pay, and falls over the pass."""

    steps: int
    runs: int  # how finely a product's prices are told apart in a consumer's order of preference
    first_step: float  # over the distance to the goal, itself as a share of all that is at stake
    last_step: float
    farthest: float  # the largest distance that counts
    temperature: float  # over the step and what is at stake on a product; steps are unstable where it is far below 1
    apart: bool = False  # whether the blocks of a large market step alone, and meet only for the bound

    def laid_out(self, box: Box, goal: float, at_stake: float) -> Steps:
        """The first step has no size, and scores the inherited multipliers."""
        if not at_stake:
            return Steps(np.zeros(1), np.full(1, _COLDEST))
        distance = min(self.farthest, max(box.bound - goal, 0) / at_stake)
        sizes = distance * np.geomspace(self.first_step, self.last_step, self.steps + 1)
        undecided = max(1, int(np.count_nonzero(box.cells.counts > 1)))
        temperatures = np.maximum(sizes * (self.temperature * at_stake / undecided), _COLDEST)
        sizes[0] = 0.0
        return Steps(sizes, temperatures)


class Lagrangian:
    def __init__(self, problem: Problem, tops: Ints, stop: Callable[[], bool], *, simple: bool = False) -> None:
        """`simple` gives the plain bound, with a multiplier for each consumer of the market and no pairs."""
        self.arrangement = arranged(problem, tops, as_listed=simple)
        self._problem, self._stop, self._simple = problem, stop, simple

    @property
    def uses_threads(self) -> bool:
        return len(self.arrangement.blocks) > 1

    def first_multipliers(self, prices: Ints) -> Multipliers:
        return first_multipliers(self.arrangement, prices, self._problem.costs)

    def tighten(self, box: Box, goal: float, cutoff: float, plan: DescentPlan) -> Tightened:
        """The box with lower bounds. It stops early once down to the cutoff."""
        arrangement, costs = self.arrangement, self._problem.costs.astype(float)
        rules = event_rules(box, costs, 1 if arrangement.price_free else plan.runs, self._problem.has_ladder)
        rules = rules._replace(pairwise=rules.pairwise and not self._simple)
        terms = ConsumerTerms(arrangement, self._chain(box), costs, rules, box.multipliers)
        steps, taken = plan.laid_out(box, goal, terms.at_stake), 0
        if plan.apart and self.uses_threads:
            # Each block is a fair sample, so multipliers that suit it alone suit the whole, and no thread waits.
            alone = steps._replace(temperatures=steps.temperatures / len(terms.blocks))

            def descend_alone(block: ConsumerBlock) -> tuple[Box, int]:
                chain = self._chain(box)._replace(margins=terms.chain.margins)
                return self._descend(chain, block, box, alone, -np.inf)

            parts = spread(descend_alone, terms.blocks)
            box = box._replace(mass=np.mean([part.mass for part, _ in parts], axis=0))
            steps, taken = Steps(np.zeros(1), steps.temperatures[-1:]), parts[0][1]
        if self.uses_threads:
            box, jointly = self._descend_jointly(terms, box, steps, cutoff)
        else:
            box, jointly = self._descend(terms.chain, terms.blocks[0], box, steps, cutoff)
        work = step_work(terms.chain, terms.blocks) * (taken + jointly + LISTING_STEPS)
        return Tightened(box._replace(sold=terms.sold, multipliers=terms.multipliers()), work, terms.is_decided)

    def _chain(self, box: Box) -> ChainTables:
        return chain_tables(box.cells, self.arrangement.direction, self._problem.has_ladder)

    def _descend(
        self, chain: ChainTables, block: ConsumerBlock, box: Box, steps: Steps, cutoff: float
    ) -> tuple[Box, int]:
        """The box's bounds for the consumers of one block, and the steps taken."""
        bounds, mass = box.bounds.copy(), box.mass.copy()
        best, taken, stride = np.inf, 0, max(1, int(_SLICE / step_work(chain, [block])))
        while taken < len(steps.sizes) and best > cutoff and not (taken and self._stop()):
            some = Steps(*(field[taken : taken + stride] for field in steps))
            best = descend(chain, block.events, block.scores, some, cutoff, best, bounds, mass)
            taken += len(some.sizes)
        return box._replace(bounds=bounds, mass=mass, bound=min(best, box.bound)), taken

    def _descend_jointly(self, terms: ConsumerTerms, box: Box, steps: Steps, cutoff: float) -> tuple[Box, int]:
        bounds, mass = box.bounds.copy(), box.mass.copy()
        best, taken = np.inf, 0
        while taken < len(steps.sizes) and best > cutoff and not (taken and self._stop()):
            constant = terms.score(steps.sizes[taken])
            best, taken = solve_chain(terms.chain, constant, steps.temperatures[taken], best, bounds, mass), taken + 1
        return box._replace(bounds=bounds, mass=mass, bound=min(best, box.bound)), taken
