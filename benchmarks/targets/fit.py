"""`mpp fit`: on public surveys beside bayesm, at scale, and on synthetic surveys whose tastes are known."""

import shutil
import subprocess
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

import mpp
from benchmarks import measure
from benchmarks.bench import Bench
from benchmarks.report import Cell, Figure, ratio, seconds
from mpp.generate.choices import FEATURES, PRICES, choice_survey, tastes
from mpp.generate.writing import write_choices
from mpp.runtime.arrays import Floats

# Each survey's price, and what bayesm's attributes are divided by.
_PUBLIC = {
    "camera": ("price", ["price=100"]),
    "electricity": ("pf", []),
    "cars_us": ("price", ["price=10", "opCost=10"]),
}
_EIGHTEEN = {f"a{number}": {"w": 0, "x": 0.3, "y": -0.3, "z": 0.6} for number in range(6)}  # part-worths, beside two
_SURVEYS = 50
_POPULATION = 50_000  # people, who stand for the true tastes
_LINE = {
    mpp.Product("Top", cost=70): ("brand_Aria", "style_over-ear", "battery_40 h", "cancelling_yes"),
    mpp.Product("Middle", cost=45): ("brand_Aria", "style_in-ear", "battery_20 h", "cancelling_yes"),
    mpp.Product("Entry", cost=20): ("brand_Aria", "style_in-ear", "battery_8 h", "cancelling_no"),
    mpp.Product("Rival", competitor_price=119): ("brand_Bolt", "style_over-ear", "battery_20 h", "cancelling_no"),
}


def run(bench: Bench) -> None:
    measure.command("fit", _written(bench, 20, 4))  # compiles the kernel
    if bench.data is None:
        bench.report.skip("the public choices", "--reference FILE")
    for name in _PUBLIC:
        if bench.data and bench.wants(name):
            _public(bench, bench.data / "choices" / f"{name}.csv")
    for people in (1250, 2500, 5000):
        if people <= bench.largest and bench.wants("scale", people):
            _scale(bench, people)
    if bench.wants("known tastes"):
        _known_tastes(bench)


def _public(bench: Bench, path: Path) -> None:
    price, divisors = _PUBLIC[path.stem]
    options = ("fit", path, "--column", f"price={price}", "--holdout", 2, "--seed", bench.seed, "--json")
    free, bounded = measure.command(*options, "--free-price"), measure.command(*options)
    their_time, their_score = _bayesm(path, divisors) if bench.baseline_time else (None, None)
    cells: dict[str, Cell] = {
        "Survey": path.stem,
        "Pooled": Figure(free.result["pooled"]["log_likelihood"], "{:.3f}"),
        "Held out, free price": Figure(free.result["holdout"]["log_likelihood"], "{:.1f}"),
        "By default": Figure(bounded.result["holdout"]["log_likelihood"], "{:.1f}"),
        "bayesm": Figure(their_score, "{:.1f}"),
        "Time": seconds(free.seconds),
        "bayesm's time": seconds(their_time),
        "Times as fast": ratio(their_time and their_time / free.seconds),
        "In CPU time": ratio(their_time and their_time / free.cpu_seconds),
        "Agreed": str(free.result["converged"] and bounded.result["converged"]),
    }
    bench.report.line("Log-likelihoods of public choices", cells)


def _bayesm(path: Path, divisors: list[str]) -> tuple[float | None, float | None]:
    """Its seconds and its held-out log-likelihood, if it is installed."""
    if (
        not shutil.which("Rscript")
        or subprocess.run(["Rscript", "-e", "library(bayesm)"], capture_output=True).returncode
    ):
        return None, None
    done = measure.process(shutil.which("Rscript"), Path(__file__).with_name("bayesm.R"), path, *divisors)
    took, score = map(float, done.output.split()[-2:])
    return took, score


def _scale(bench: Bench, people: int) -> None:
    path = _written(bench, people, 15, _EIGHTEEN)
    done = measure.command("fit", path, "--study", path.with_name(f"study-{people}.yaml"), "--json")
    cells: dict[str, Cell] = {
        "People": people,
        "Iterations": done.result["iterations"],
        "Agreed": str(done.result["converged"]),
        "Time": seconds(done.seconds),
        "Memory": Figure(done.gigabytes, "{:.2f} GB"),
    }
    bench.report.line("Synthetic surveys of 15 tasks and 20 part-worths", cells)


def _known_tastes(bench: Bench) -> None:
    own = tastes(_POPULATION, np.random.default_rng(0))
    truth = {"price": own.slopes, "none": own.none}
    truth |= {f"{a}_{level}": own.levels[a][:, at] for a, levels in FEATURES.items() for at, level in enumerate(levels)}
    population = _study(truth)
    best = mpp.solve(population, objective="profit", gap=0.0005)
    earned, covered = [], []
    for number in range(_SURVEYS):
        found = mpp.fit(_written(bench, 300, 12, seed=_SURVEYS * bench.seed + number))
        columns = dict(zip(found.means, found.draws.reshape(-1, len(found.means)).T, strict=True))
        prices = mpp.solve(_study(columns), objective="profit").prices
        earned.append(mpp.evaluate(population, prices, objective="profit").value / best.value)
        covered += [w.low <= truth[w.column].mean() <= w.high for w in found.part_worths if w.low < w.high]
    cells: dict[str, Cell] = {
        "Surveys": _SURVEYS,
        "Of the best profit, on average": Figure(float(np.mean(earned)), "{:.1%}"),
        "At worst": Figure(min(earned), "{:.1%}"),
        "Intervals that cover the truth": Figure(float(np.mean(covered)), "{:.1%}"),
    }
    bench.report.line("Synthetic surveys of 300 people and 12 tasks", cells)


def _study(columns: Mapping[str, Floats]) -> mpp.Study:
    return mpp.Study.from_arrays(
        np.array([sum(columns[level] for level in levels) for levels in _LINE.values()]).T,
        none=columns["none"],
        price=columns["price"],
        products=[p if p.is_competitor else replace(p, min_price=min(PRICES), max_price=max(PRICES)) for p in _LINE],
    )


def _written(
    bench: Bench,
    people: int,
    tasks: int,
    features: Mapping[str, Mapping[str, float]] = FEATURES,
    seed: int | None = None,
) -> Path:
    path = bench.markets.folder / f"choices-{people}.csv"
    with path.open("w", encoding="utf-8", newline="") as stream:
        write_choices(choice_survey(people, tasks, bench.seed if seed is None else seed, features), stream)
    return path
