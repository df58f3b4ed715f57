"""The stricter rules that a limit on the number of prices branches into, against their definition."""

import itertools

import numpy as np
import pytest

from mpp.market.money import WITHDRAWN
from mpp.rules.line.price_count import MaxPrices, _Levels
from mpp.solvers.tree.cells import Cells
from tests.oracle import Case
from tests.solvers.bounding import RELAXATIONS, check_optimum, prove
from tests.solvers.listed import listed_case

MODELS = ["gain-npl", "min-npl", "rank-npl"]


def random_box(rng, size):
    """Its cells, every price list in it, and the cell of each of their prices."""
    groups = []
    for _ in range(size):
        cells = [*np.split(np.arange(1, 6), np.unique(rng.integers(1, 5, 3))), np.array([WITHDRAWN])]
        groups.append([cell for cell in cells if rng.random() < 0.6] or cells[:1])
    cells = Cells.joined(*([np.array([cell[end] for cell in group]) for group in groups] for end in (0, -1)))
    lists = np.array(list(itertools.product(*map(np.concatenate, groups))))
    own = [np.searchsorted([cell[-1] for cell in group], lists[:, i]) for i, group in enumerate(groups)]
    return cells, lists, cells.starts[:-1] + np.transpose(own)


def keeping(lists, most, tied, apart):
    def is_tied(i, k):
        return (lists[:, i] == lists[:, k]) & (lists[:, i] != WITHDRAWN)

    few = np.array([len(set(prices) - {WITHDRAWN}) <= most for prices in lists.tolist()])
    return np.all([few, *(is_tied(*pair) for pair in tied), *(~is_tied(*pair) for pair in apart)], axis=0)


def test_tied_and_parted_pairs_exclude_no_price_list_that_keeps_them():
    checked = 0
    for seed in range(600):
        rng = np.random.default_rng(seed)
        size, most = int(rng.integers(3, 6)), int(rng.integers(1, 4))
        pairs = list(itertools.combinations(range(size), 2))
        chosen, count = [pairs[at] for at in rng.permutation(len(pairs))[: rng.integers(5)]], rng.integers(4)
        tied, apart = tuple(chosen[:count]), tuple(chosen[count:])
        rule, (cells, lists, through) = MaxPrices(most, tied=tied, apart=apart), random_box(rng, size)
        kept = keeping(lists, most, tied, apart)
        lists, through, (lows, highs) = lists[kept], through[kept], rule.narrow(cells)
        assert ((lows[through] <= lists) & (lists <= highs[through])).all(), seed
        places, checked = cells.places[through], checked + kept.any()
        for i, k in pairs:
            admitted = rule.admits_pairs(cells, (i, k))
            assert admitted is None or admitted[places[:, i], places[:, k]].all(), seed
        for limit in rule.linear_limits(cells, pairs):
            total = np.zeros(len(lists)) if limit.by_cell is None else limit.by_cell[through].sum(axis=1)
            total += sum(terms[places[:, i], places[:, k]] for (i, k), terms in (limit.by_pair or {}).items())
            assert (total >= limit.least).all(), seed
    assert checked > 150


def tied_cases():
    for seed in range(12):
        rng = np.random.default_rng(seed)
        budgets = rng.integers(1, 8, (12, 4)) * (rng.random((12, 4)) < 0.5)
        yield Case(
            MODELS[seed % 3], budgets.tolist(), limits={i: {"max_price": 7} for i in range(seed % 5)}, max_prices=2
        )


def cases_with_few_levels():
    for seed in range(9):
        rng = np.random.default_rng(seed)
        budgets = rng.integers(1, 6, (14, 5)) * (rng.random((14, 5)) < 0.35)
        limits = {i: {"max_price": 5} for i in range(seed % 6)}
        yield Case(MODELS[seed % 3], budgets.tolist(), limits=limits, max_prices=1 + seed % 2)


@pytest.mark.parametrize("name", RELAXATIONS)
@pytest.mark.parametrize(
    "rule, cases", [(MaxPrices, tied_cases), (_Levels, cases_with_few_levels)], ids=["ties", "levels"]
)
def test_branching_reaches_the_enumerated_optimum(name, rule, cases, monkeypatch):
    branches, alternatives = [], rule.alternatives

    def recorded(*arguments):
        branches.extend(found := alternatives(*arguments))
        return found

    monkeypatch.setattr(rule, "alternatives", recorded)
    for listed in map(listed_case, cases()):
        check_optimum(prove(name, listed), listed)
    assert branches
