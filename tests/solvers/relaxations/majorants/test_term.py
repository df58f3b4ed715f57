import numpy as np
import pytest

from mpp.market.money import WITHDRAWN
from mpp.solvers.relaxations.majorants.term import MajorantScores, utility_sales_ranges
from mpp.solvers.run import Run
from mpp.solvers.tree.cells import Cells
from tests.solvers.utilities.reference import feasible_cases, in_units


def random_box(case, problem, rng, most_cells=4):
    """Its cells, every price list in it, and the cell of each of their prices."""
    groups = []
    for i in range(problem.size):
        options = np.array(case.options(i, top=14))
        options = options[np.isin(options, case.lists()[:, i])] if problem.has_ladder else options
        finite = np.isfinite(options).sum()
        cuts = np.unique([*rng.integers(0, finite + 1, most_cells - 1), finite])
        cells = [cell for cell in np.split(options, cuts) if len(cell)]
        groups.append([cell for cell in cells if rng.random() < 0.7] or cells[:1])
    starts = np.cumsum([0, *map(len, groups)])
    ends = in_units(problem, np.array([cell[[0, -1]] for group in groups for cell in group], float))
    axes = [np.concatenate(group) for group in groups]
    owners = [start + np.repeat(np.arange(len(g)), list(map(len, g))) for start, g in zip(starts, groups, strict=False)]
    lists, through = (np.stack(np.meshgrid(*each), -1).reshape(-1, problem.size) for each in (axes, owners))
    return Cells.of(starts, ends[:, 0].copy(), ends[:, 1].copy()), lists.astype(float), through


@pytest.mark.parametrize("rule", ["logit", "first"])
@pytest.mark.parametrize("tick", [1, 0.25])
def test_scores_at_any_costs_and_ranges_of_sales_cover_every_list_of_a_box(rule, tick):
    for seed, case in feasible_cases(rule, 100, size=None if tick == 1 else 2):
        case.terms["tick"] = tick
        problem, rng = case.problem(), np.random.default_rng(seed)
        cells, lists, through = random_box(case, problem, rng)
        units, prices = case.units(lists), in_units(problem, lists)
        costs = rng.normal(2, 400 if seed % 3 == 0 else 4, problem.size) * 1e6 / float(problem.unit.size)
        values = (units * np.where(prices == WITHDRAWN, 0, prices - costs)).sum(axis=1)
        others = rng.normal(0, 9, len(cells.lows)) * (seed % 2)
        found = MajorantScores(Run(problem), problem).scores(cells, costs, None, others)
        assert (found.scores[through].sum(axis=1) >= values).all(), seed
        least, most, _ = utility_sales_ranges(problem, cells)
        assert (least[through] <= units).all() and (units <= most[through]).all(), seed


def test_the_bound_on_one_list_is_its_value():
    for seed, case in feasible_cases("logit", 30):
        problem, lists = case.problem(), case.lists()[seed::1000][:1]
        for prices in in_units(problem, lists):
            cells, scorer = Cells.of(np.arange(problem.size + 1), prices, prices), MajorantScores(Run(problem), problem)
            found = scorer.scores(cells, problem.costs.astype(float), None, np.zeros(problem.size))
            assert problem.amount(found.scores.sum()) == pytest.approx(case.values(lists)[0], abs=1e-4), seed
            assert utility_sales_ranges(problem, cells).most == pytest.approx(case.units(lists)[0], abs=1e-6), seed
