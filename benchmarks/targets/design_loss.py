"""What a designed line loses on new people, beside what the same designs lose when only their prices are refitted."""

from pathlib import Path
from typing import Any

import polars as pl
import yaml

from benchmarks import design_studies, measure
from benchmarks.bench import Bench
from benchmarks.design_studies import DesignCase
from benchmarks.plain_lines import PlainStudy
from benchmarks.report import Cell, Figure, seconds, share

_PUBLIC = {("camera", "logit-npl", 3), ("bags", "first-npl", 5), ("cbc", "logit-npl", 3), ("cbc", "first-npl", 3)}
_NO_INTERVALS = ("--resamples", 0)
_HANDICAP = -1e-6  # in utility. A design loses a tie with a rival, where a listed product would win it.


def run(bench: Bench) -> None:
    public = [case for case in design_studies.public(bench) if (case.path.stem, case.model, case.products) in _PUBLIC]
    cases = design_studies.wanted(bench, public + design_studies.small(bench))
    design_studies.compile_kernels(bench, cases)
    for case in cases + [case._replace(points=()) for case in cases]:
        process = case.process("validate", *_NO_INTERVALS)
        designed = process.result
        listed = measure.command("validate", _listed(bench, case, designed), *case.pricing, *_NO_INTERVALS).result
        cells: dict[str, Cell] = {
            **case.cells,
            "Prices": "points" if case.points else "cents",
            "People": designed["consumers"],
            **_figures("Designed", designed),
            **_figures("Listed", listed),
            "Time, designed": seconds(process.seconds),
        }
        bench.report.line("Profit for each person, when the designs are chosen anew and when they are listed", cells)


def _figures(label: str, result: dict[str, Any]) -> dict[str, Cell]:
    fitted, held_out = (result["per_consumer"][key] for key in ("in_sample", "cross_validated"))
    return {
        f"{label}, in sample": Figure(fitted, "{:.2f}"),
        f"{label}, cross-validated": Figure(held_out, "{:.2f}"),
        f"{label}, loss": share(1 - held_out / fitted),
    }


def _listed(bench: Bench, case: DesignCase, result: dict[str, Any]) -> Path:
    """The study with the result's designs as products of ours, and no `design` key."""
    study = PlainStudy(case.path, case.model)
    spec = {key: value for key, value in study.spec.items() if key != "design"}
    limits = {key: value for key, value in study.spec["design"].items() if key in ("min_price", "max_price")}
    ours = [
        {
            "name": f"ours{number}",
            "levels": ["handicap", *(level for part in study.parts(design) for level in part.get("levels", []))],
            "cost": round(sum(part.get("cost", 0) for part in study.parts(design)), 2),
            **limits,
        }
        for number, (design, _) in enumerate(study.line_of(result), 1)
    ]
    path = bench.markets.folder / f"{case.path.stem}-listed.yaml"
    table = pl.read_csv(case.path.parent / spec["utilities"], infer_schema=False)
    table.with_columns(handicap=pl.lit(f"{_HANDICAP:f}")).write_csv(path.with_suffix(".csv"))
    spec |= {"utilities": f"{path.stem}.csv", "products": spec["products"] + ours}
    path.write_text(yaml.safe_dump(spec), encoding="utf-8")
    return path
