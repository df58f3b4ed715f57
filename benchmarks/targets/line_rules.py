"""Default runs on a synthetic market under each rule for the whole line, set so that it binds."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks import measure
from benchmarks.bench import Bench
from benchmarks.report import seconds, share

_SIZE = (1000, 10)
_MODEL = "rank-pl"


def run(bench: Bench) -> None:
    if not bench.wants("line rules", _MODEL) or _SIZE[0] > bench.largest:
        return
    instance = bench.compiled(bench.markets.tiers(*_SIZE, bench.seed, cents=True), _MODEL)
    measure.solve(instance, "--min-buyers", 0.99, "--time-limit", 3)  # leaves the kernels for rules in the cache
    free = measure.solve(instance).result
    for name, flags in _rules(bench.markets.folder, free):
        ruled = measure.solve(instance, *flags)
        bench.report.line(
            f"Rules for the whole line, on synthetic tiers of {_SIZE[0]:,} x {_SIZE[1]} under {_MODEL}",
            {
                "Rule": name,
                "Revenue given up": share(1 - ruled.result["value"] / free["value"]),
                "Gap": share(ruled.result["gap"]),
                "Time": seconds(ruled.seconds),
                "CPU time": seconds(ruled.cpu_seconds),
            },
        )


def _rules(folder: Path, free: dict) -> Iterator[tuple[str, list[object]]]:
    """`free` is the result with no rule."""
    yield "p1 <= 1.5 * p7", ["--link", "p1 <= 1.5 * p7"]
    yield "Each rung 30 above the next", [word for i in range(1, 10) for word in ("--link", f"p{i} >= p{i + 1} + 30")]
    for flag, count in (("--max-products", 5), ("--max-prices", 3)):
        yield f"{flag} {count}", [flag, count]
    lost = 1 - free["buyers"] / free["consumers"]
    yield "A quarter as many buy nothing", ["--min-buyers", round(1 - lost / 4, 4)]
    for column, units in (("min_units", 80), ("stock", 60)):
        path = folder / f"{column}.csv"
        path.write_text(f"product,{column}\n" + "".join(f"{name},{units}\n" for name in free["prices"]))
        yield f"{column} {units} for each product", ["--products", path]
