"""Default runs. Those of another installed mpp, such as an earlier release, are taken in turns with them."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks import measure
from benchmarks.bench import Bench
from benchmarks.measure import Instance, Process
from benchmarks.report import Cell, ratio, seconds, share
from benchmarks.scale import tiers_markets

_SAMPLE = Path(__file__).parents[1] / "sample_instances" / "car_trims.csv"
_FIRST_RUNS = ((), ("--model", "rank-pl", "--k", "3"))


def default_runs(bench: Bench) -> None:
    pairs, compiled = list[tuple[Process, Process]](), set[str]()
    for name, instance in _instances(bench):
        ours = measure.solve(instance)
        cells: dict[str, Cell] = {
            "Value": float(ours.result["value"]),
            "Gap": share(ours.result["gap"]),
            "Time": seconds(ours.seconds),
        }
        if bench.against is not None:
            for small in () if instance.model in compiled else bench.small_instances(instance.model):
                measure.process(bench.against, "solve", *small.arguments)
            compiled.add(instance.model)
            theirs = measure.process(bench.against, "solve", *instance.arguments, "--json")
            pairs.append((ours, theirs))
            cells |= {
                "Of the other's value": share(ours.result["value"] / theirs.result["value"]),
                "The other's gap": share(theirs.result["gap"]),
                "The other's time": seconds(theirs.seconds),
            }
        bench.report.line("Default runs", {"Market": name, "Model": instance.model, **cells})
    if pairs:
        bench.report.line("All default runs", _totals(pairs))


def first_run(bench: Bench) -> None:
    if bench.against is None:
        bench.report.skip("the comparison of first runs", "--against PATH")
        return
    for options in _FIRST_RUNS:
        arguments = ["solve", _SAMPLE, *options, "--json"]
        with tempfile.TemporaryDirectory() as our_cache, tempfile.TemporaryDirectory() as their_cache:
            ours = measure.command(*arguments, NUMBA_CACHE_DIR=our_cache)
            theirs = measure.process(bench.against, *arguments, NUMBA_CACHE_DIR=their_cache)
        cells: dict[str, Cell] = {
            "Time": seconds(ours.seconds),
            "The other's": seconds(theirs.seconds),
            "Ratio": ratio(ours.seconds / theirs.seconds),
            "Ratio of CPU times": ratio(ours.cpu_seconds / theirs.cpu_seconds),
        }
        command = " ".join(["mpp solve", _SAMPLE.name, *options])
        bench.report.line("A first run, with no kernel compiled", {"Command": command, **cells})


def _instances(bench: Bench) -> Iterator[tuple[str, Instance]]:
    for row in bench.rows():
        yield row.file, bench.instance(row)
    for market in tiers_markets(bench):
        yield f"{market.name}, {market.money}", market.instance(bench)


def _totals(pairs: list[tuple[Process, Process]]) -> dict[str, float]:
    def count(key: str, sign: int) -> int:
        return sum(sign * (ours.result[key] - theirs.result[key]) > 0 for ours, theirs in pairs)

    ours, theirs = zip(*pairs, strict=True)
    return {
        "Runs": len(pairs),
        "Higher value": count("value", 1),
        "Lower value": count("value", -1),
        "Smaller gap": count("gap", -1),
        "Larger gap": count("gap", 1),
        "Ratio of total times": sum(run.seconds for run in ours) / sum(run.seconds for run in theirs),
        "Ratio of CPU times": sum(run.cpu_seconds for run in ours) / sum(run.cpu_seconds for run in theirs),
    }
