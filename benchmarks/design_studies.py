"""The studies with a `design` key that the benchmarks run: the public ones, and a small synthetic one."""

import csv
from pathlib import Path
from typing import NamedTuple

from benchmarks import measure
from benchmarks.bench import Bench
from benchmarks.report import Cell

MODELS = ("logit-npl", "first-npl")


class DesignCase(NamedTuple):
    path: Path
    model: str
    products: int
    points: tuple[str, ...] = ()  # With none, prices are in cents.
    reference: float | None = None

    @property
    def cells(self) -> dict[str, Cell]:
        return {"Study": self.path.stem, "Model": self.model, "Products": self.products}

    @property
    def pricing(self) -> list[str]:
        points = ["--price-points", ",".join(self.points)] if self.points else []
        return ["--model", self.model, "--objective", "profit", *points, "--json"]

    def process(self, command: str, *options: object) -> measure.Process:
        return measure.command(command, self.path, *self.pricing, "--max-products", self.products, *options)


def public(bench: Bench) -> list[DesignCase]:
    if bench.data is None or not (reference := bench.data / "design" / "reference.csv").exists():
        bench.report.skip("the public studies to design", "--reference FILE")
        return []
    with reference.open(newline="") as lines:
        return [
            DesignCase(
                reference.parent / row["file"],
                row["model"],
                int(row["max_products"]),
                tuple(row["price_points"].split()),
                float(row["value"]),
            )
            for row in csv.DictReader(lines)
        ]


def small(bench: Bench) -> list[DesignCase]:
    """100 rows and 64 designs."""
    path = bench.markets.designs(100, attributes=3, options=4, seed=bench.seed)
    return [DesignCase(path, model, 3, ("80", "130", "180", "230", "280")) for model in MODELS]


def wanted(bench: Bench, cases: list[DesignCase]) -> list[DesignCase]:
    return [case for case in cases if bench.wants(*case.cells.values())]


def compile_kernels(bench: Bench, cases: list[DesignCase]) -> None:
    """Short runs under the same models, at price points and in cents."""
    for case in small(bench):
        if any(other.model == case.model for other in cases):
            case.process("solve")
            case._replace(points=()).process("solve")
