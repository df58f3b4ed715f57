"""Value, proven gap, time and memory on synthetic markets, from 200 consumers to a million."""

import itertools
import json
from functools import cache
from typing import NamedTuple

from benchmarks import measure
from benchmarks.bench import Bench
from benchmarks.measure import Instance
from benchmarks.report import Cell, Check

_SAMPLE = 10_000


class Target(NamedTuple):
    consumers: int
    products: int
    model: str
    share: float  # of the best known value
    gap: float
    seconds: float


TARGETS = (
    Target(200, 8, "rank-pl", 1, 0, 3),
    Target(1000, 10, "rank-pl", 0.9999, 0.01, 5),
    Target(10_000, 20, "rank-pl", 0.9995, 0.025, 20),
    *(Target(10_000, 20, model, 0.9995, 0.04, 20) for model in ("max-pl", "max-npl")),
    *(Target(1000, 10, model, 0.999, 0.05, 15) for model in ("rank-npl", "min-pl", "min-npl", "gain-pl", "gain-npl")),
    Target(1_000_000, 20, "rank-pl", 1, 0.06, 60),
)

_solved = cache(measure.solve)  # The two sections share their largest runs.


def tiers(bench: Bench) -> None:
    for target, cents in itertools.product(TARGETS, (False, True)):
        name, money = f"{target.consumers} x {target.products}", "cents" if cents else "whole"
        if target.consumers > bench.largest or not bench.wants(name, target.model, money):
            continue
        instance = bench.compiled(bench.markets.tiers(*target[:2], bench.seed, cents), target.model)
        process, is_large = _solved(instance), target.consumers > _SAMPLE
        value, gap = process.result["value"], process.result["gap"]
        best = _from_sample(bench, instance) if is_large else _best_known(bench, instance, target, cents)
        cells: dict[str, Cell | Check] = {
            "Market": name,
            "Model": target.model,
            "Budgets": money,
            "Value": float(value),
            "Compared with": "a sample's prices" if is_large else "best known",
            "Share": Check(round(value / best, 12), ">=", target.share, "{:.3%}"),
            "Proven gap": f"{gap:.2%}" if cents and not target.gap else Check(gap, "<=", target.gap, "{:.2%}"),
            "Time": Check(process.seconds, "<=", target.seconds, "{:.1f} s"),
            "Memory": Check(process.gigabytes, "<=", 2, "{:.2f} GB"),
        }
        bench.report.line(f"Tiers markets, seed {bench.seed}", cells)


def scaling(bench: Bench) -> None:
    sizes = [size for size in (10_000, 100_000, 1_000_000) if size <= bench.largest]
    for kind in filter(bench.wants, ("20 products", "200 sparse products")):
        before = None
        for size in sizes:
            sparse = "sparse" in kind
            path = bench.markets.sparse(size, bench.seed) if sparse else bench.markets.tiers(size, 20, bench.seed)
            process = _solved(bench.compiled(path, "rank-pl"))
            cells: dict[str, Cell | Check] = {
                "Market": kind,
                "Consumers": f"{size:,}",
                "Gap": f"{process.result['gap']:.2%}",
                "Seconds": process.seconds,
                "Times the last": before and Check(process.seconds / before.seconds, "<=", 12, "{:.1f}"),
                "GB": process.gigabytes,
                "Times the last GB": before and Check(process.gigabytes / before.gigabytes, "<=", 12, "{:.1f}"),
            }
            bench.report.line("Ten times the consumers, rank-pl", cells)
            before = process


def _best_known(bench: Bench, instance: Instance, target: Target, cents: bool) -> float:
    """The best of the run itself, the reference file and a longer run with another seed."""
    result, name = _solved(instance).result, f"tiers {target.consumers} {target.products} {bench.seed}"
    known = [row.value for row in bench.all_rows() if not cents and (row.file, row.model) == (name, target.model)]
    if result["status"] != "optimal":
        known.append(measure.solve(instance, "--time-limit", bench.long_time, "--seed", 1).result["value"])
    return float(max([result["value"], *known]))


def _from_sample(bench: Bench, instance: Instance) -> float:
    fitted = measure.solve(instance._replace(path=bench.markets.head(instance.path, _SAMPLE)))
    prices = bench.markets.folder / "sample-prices.json"
    prices.write_text(json.dumps(fitted.result))
    return float(
        measure.python("-m", "mpp", "evaluate", *instance.arguments, "--prices", prices, "--json").result["value"]
    )
