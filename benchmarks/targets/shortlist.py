"""Markets with many more listed products than `--max-products` allows."""

from pathlib import Path

from benchmarks import measure
from benchmarks.bench import Bench
from benchmarks.measure import Instance
from benchmarks.targets.design import outcome

_FEW = ("--max-products", 5)
_CONSUMERS, _PRODUCTS = 500, 40


def run(bench: Bench) -> None:
    if bench.data is None or not (classes := bench.data / "studies" / "classes-4x50.yaml").exists():
        bench.report.skip("the latent classes", "--reference FILE")
    else:
        _rows(bench, classes.stem, classes, "logit-npl", [(), ("--time-limit", "2")])
    if bench.largest >= _CONSUMERS:
        path = bench.markets.tiers(_CONSUMERS, _PRODUCTS, bench.seed)
        for model in ("rank-pl", "gain-npl"):
            _rows(bench, f"{_CONSUMERS} x {_PRODUCTS}", path, model, [()])


def _rows(bench: Bench, name: str, path: Path, model: str, settings: list[tuple[str, ...]]) -> None:
    """A row for each setting, which is the further options of a run."""
    if not bench.wants(name, model):
        return
    instance = Instance(path, model)
    measure.solve(instance, *_FEW, "--time-limit", min(3, bench.long_time))  # compiles the kernels
    for options in settings:
        process = measure.solve(instance, *_FEW, *options)
        cells = {"Market": name, "Model": " ".join([model, *options]), **outcome(process)}
        bench.report.line("Choosing 5 of many listed products", cells)
