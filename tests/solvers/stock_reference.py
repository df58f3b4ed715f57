"""The best allocation restated naively, for tiny markets with stock."""

import itertools
from fractions import Fraction

from hypothesis import strategies as st

from tests.oracle import cases


@st.composite
def stocked_cases(draw, models=("max-pl", "max-npl"), *, ranges=False, **options):
    case = draw(cases(models, **{"top": 6, "consumers": 5, **options}))
    copies = st.sampled_from([0, 1, 1, 2, 3, 1.5])
    case.stock = [draw(copies)] + [draw(st.none() | copies) for _ in range(case.size - 1)]
    if ranges and draw(st.booleans()):
        case.min_budgets = [[draw(st.integers(0, budget)) for budget in row] for row in case.budgets]
    return case


def acceptable(case, j, prices):
    return set(itertools.takewhile(lambda i: i < case.size, case.preferences(j, prices)))


def most_sold(case, wants, products):
    """By the max-flow min-cut theorem: some products sell out, and the others serve everyone who wants them."""
    cuts = []
    for count in range(len(products) + 1):
        for sold_out in itertools.combinations([i for i in products if case.stock[i] is not None], count):
            others = set(products) - set(sold_out)
            served = sum(case.weight(j) for j, wanted in enumerate(wants) if wanted & others)
            cuts.append(served + sum(Fraction(str(case.stock[i])) for i in sold_out))
    return min(cuts)


def allocation_value(case, prices):
    wants = [acceptable(case, j, prices) for j in range(len(case.budgets))]
    worth = {i: p - case.cost(i) * (case.objective == "profit") for i, p in enumerate(prices) if p is not None}
    steps = sorted({0, *(w for w in worth.values() if w > 0)})
    return sum(
        (step - below) * most_sold(case, wants, [i for i in worth if worth[i] >= step])
        for below, step in itertools.pairwise(steps)
    )


def stock_optimum(case):
    return max((allocation_value(case, prices) for prices in case.price_lists()), default=None)


def check_with_stock(case, result):
    assert result.value == float(allocation_value(case, [p and int(p) for p in map(result.prices.get, case.names)]))
    return case.check(result, stock_optimum(case))
