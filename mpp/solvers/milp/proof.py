"""The MILP as a proof that can be put down and taken up again."""

import math
from collections.abc import Callable, Iterator

from mpp.errors import TooLargeError
from mpp.runtime.arrays import Ints
from mpp.solvers.milp.branching import ColumnDivision, LevelDivision
from mpp.solvers.milp.formulate import Survivors, formulate, undercut_stages
from mpp.solvers.milp.gain_model import GainModel
from mpp.solvers.milp.highs import BranchAndCut
from mpp.solvers.milp.level_model import LevelModel
from mpp.solvers.milp.tree import LinearBranching, root_work
from mpp.solvers.run import Run
from mpp.solvers.tree.tree import Tree

_ENTRY_WORK = 10_000  # of merging the consumers and finding the levels
_WORK_BEFORE_CUTS = 3e9


class MilpProof:
    """A `Proof` for a problem that `MILP` accepts. A step that cannot be divided waits until it has been paid for."""

    def __init__(self, run: Run, adopt: Callable[[Ints], object]) -> None:
        self._run, self._adopt = run, adopt
        self.bound, self.margin = math.inf, 0.0  # The margin is for the solver's tolerances.
        self.too_large: TooLargeError | None = None
        self._spent = self._banked_up_to = 0.0
        self._steps = self._all_steps()
        self._next_work: float | None = 0.0  # None once no step is left

    @property
    def work(self) -> float:
        """Work that is put by for the next step counts at once, and not again when it is spent."""
        return max(self._spent, self._banked_up_to)

    @property
    def has_work(self) -> bool:
        return self._next_work is not None and not self._run.finished

    def advance(self, work: float) -> None:
        goal = self.work + work
        while self.has_work and self._spent < goal:
            if self._spent + (self._next_work or 0) > goal:
                self._banked_up_to = goal
                return
            try:
                self._next_work = next(self._steps, None)
            except TooLargeError as refusal:
                self.too_large, self._next_work = refusal, None

    def _all_steps(self) -> Iterator[float]:
        """Pauses before each step, and yields the work that must be in hand for it."""
        run, survivors = self._run, list[Survivors]()
        for undercuts in undercut_stages(run.problem):
            yield (setting_up := _ENTRY_WORK * len(run.problem.demand.items))
            self._spent += setting_up
            model = formulate(run.problem, undercuts, survivors)
            self.margin = model.program.margin
            if isinstance(model, GainModel):
                yield from self._branch_on_purchases(model)
            else:
                yield from self._branch_on_levels(model, survivors)

    def _branch_on_levels(self, model: LevelModel, survivors: list[Survivors]) -> Iterator[float]:
        yield root_work(2 * model.option_count)  # Each has a column and a row, so the program need not be built yet.
        yield root_work(model.program.size)
        division = LevelDivision(model)
        branching = LinearBranching(self._run, model.program, division, model.prices)
        tree = Tree(self._run, branching, self._adopt)
        # A relaxation can prove nothing below its best whole solution, so a finer model takes over there.
        while tree.has_work and not (model.is_relaxed and tree.bound <= branching.best_whole + model.program.margin):
            yield self._step(tree)
        survivors.append(Survivors.of(self._run, model.levels, division.root_bounds))

    def _branch_on_purchases(self, model: GainModel) -> Iterator[float]:
        """HiGHS's cuts beat branching on all but small models. But its work can be neither counted nor paused, its
        margin can leave a proof a hair short, and it is not trusted that no prices fit. So it is a last resort.
        """
        run, program = self._run, model.program
        yield root_work(program.size)
        branching = LinearBranching(run, program, ColumnDivision(program, model.stakes()), model.prices)
        tree = Tree(run, branching, self._adopt)
        while tree.has_work:
            if run.is_open_ended and run.incumbent and tree.work >= _WORK_BEFORE_CUTS:
                BranchAndCut(program, run, model.prices).solve(model.start(run.prices))
                self.bound = min(self.bound, run.upper_bound)
                return
            yield self._step(tree)

    def _step(self, tree: Tree) -> float:
        before = tree.work
        tree.advance(1)
        self._spent += tree.work - before
        self.bound = min(self.bound, max(tree.bound, self._run.value))
        return 0.0
