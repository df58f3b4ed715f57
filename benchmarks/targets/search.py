"""The line search alone, under each rule for the whole line: how near a short search comes to a longer one."""

import time
from collections.abc import Iterator
from dataclasses import replace

import mpp
from benchmarks.bench import Bench
from benchmarks.report import Cell, seconds, share
from mpp.generate import tiers
from mpp.problem import HedgedProblem, Problem
from mpp.solvers.fit import fit
from mpp.solvers.run import Run
from mpp.solvers.search.line import LineSearch
from mpp.terms import Limits, Terms

_CONSUMERS, _PRODUCTS = 1000, 10
_SHORT, _LONG = 1e9, 4e9  # work, in about nanoseconds. The two have different seeds.


def run(bench: Bench) -> None:
    for name, problem in _problems(bench):
        if bench.wants(name):
            _searched(problem, 1e7, bench.seed)  # to load the kernels
            (short, spent), (long, _) = (
                _searched(problem, _SHORT, bench.seed),
                _searched(problem, _LONG, bench.seed + 1),
            )
            cells: dict[str, Cell] = {
                "Problem": name,
                "Of the better value": share(short / max(short, long)),
                "CPU time": seconds(spent),
            }
            bench.report.line(f"The line search, beside one {_LONG / _SHORT:g} times as long", cells)


def _searched(problem: Problem, work: float, seed: int) -> tuple[float, float]:
    attempt, began = Run(problem, Limits(seed=seed, threads=1)), time.process_time()
    LineSearch(attempt).advance(work)
    return attempt.value, time.process_time() - began


def _problems(bench: Bench) -> Iterator[tuple[str, Problem]]:
    market, even_share = tiers(_CONSUMERS, _PRODUCTS, bench.seed, cents=True), _CONSUMERS / _PRODUCTS
    stocked = tuple(replace(product, stock=0.8 * even_share) for product in market.products)
    promised = tuple(replace(p, min_units=1.3 * even_share) if i % 3 == 1 else p for i, p in enumerate(market.products))
    rules = {
        "links": (market, Terms(links=[f"p{i} >= 1.15 * p{i + 1}" for i in range(1, _PRODUCTS)])),
        "max-products": (market, Terms(max_products=_PRODUCTS // 2)),
        "max-prices": (market, Terms(max_prices=3)),
        "min-buyers": (market, Terms(min_buyers=0.99)),
        "min_units": (replace(market, products=promised), Terms()),
        "stock": (replace(market, products=stocked), Terms()),
    }
    size = f"Synthetic {_CONSUMERS:,} x {_PRODUCTS}"
    for rule, (limited, terms) in rules.items():
        yield f"{size}, rank-pl, {rule}", Problem.build(limited, terms)
    models = [Problem.build(market, Terms(f"{rule}-pl")) for rule in ("rank", "gain", "min")]
    yield f"{size}, hedged", HedgedProblem.of(models, [model.exact_value(fit(model)) for model in models])
    if bench.data is None:
        bench.report.skip("the beer study", "--reference FILE")
    else:
        beer = mpp.read(bench.data / "studies" / "beer-12.yaml")
        yield "Beer, 5 of 12 products", Problem.build(beer, Terms(objective="profit", max_products=5))
