"""Delivers a result, and the files that can be asked for beside it."""

import os
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

import click

from mpp.cli.declare import PATH, bundle, under
from mpp.cli.job import Job
from mpp.cli.options import Output, Source
from mpp.cli.options.output import WRITING
from mpp.errors import InputError
from mpp.runtime.files import check_writable, is_stdout, same_file, write_text

if TYPE_CHECKING:
    from rich.console import RenderableType

    from mpp.problem import Problem
    from mpp.result import Evaluation


@dataclass(frozen=True)
class Extras:
    assignments: str | None
    report: str | None

    @property
    def paths(self) -> dict[str, str | None]:
        return {"--assignments": self.assignments, "--report": self.report}

    def write(self, job: Job, problem: "Problem", evaluation: "Evaluation") -> None:
        if self.assignments is not None:
            from mpp.output.rows import write_assignments
            from mpp.problem.given_prices import given_prices

            job.stage = "writing the assignments"
            write_assignments(self.assignments, problem, given_prices(problem, evaluation.prices))
        if self.report is not None:
            job.stage = "drawing the report"
            from mpp.output.report import render_report

            write_text(self.report, render_report(problem, evaluation))


extras_options = bundle(
    "extras",
    Extras,
    under(
        WRITING,
        click.option("--assignments", type=PATH, metavar="FILE", help="Write each consumer's purchase, as CSV."),
        click.option("--report", type=PATH, metavar="FILE.html", help="Write a page for people who are not experts."),
    ),
)


def check_destinations(source: Source, output: Output, others: dict[str, str | None], *inputs: str) -> None:
    """Every file asked for can be written, and none is an input or another of them."""
    paths = {"-o": "-" if output.path is None else output.path}
    paths |= {flag: path for flag, path in others.items() if path is not None}
    for flag, path in paths.items():
        check_writable(path, [*source.paths, *inputs], flag)
    for (flag, path), (other_flag, other) in combinations(paths.items(), 2):
        if is_stdout(path) and is_stdout(other):
            raise InputError(f"{other_flag} and {flag} would share standard output. Give one of them a file.")
        if same_file(path, other) and not same_file(path, os.devnull):
            raise InputError(f"{flag} and {other_flag} both name {path}. Give each a file of its own.")


def show(output: Output, problem: "Problem", evaluation: "Evaluation") -> None:
    from mpp.output.rows import product_rows
    from mpp.result import Result

    def table() -> "RenderableType":
        from mpp.output.summary import summary

        return summary(evaluation, problem)

    output.write(table=table, json=evaluation.to_dict, csv=lambda: product_rows(evaluation, problem))
    output.warn(evaluation.warnings, evaluation.gap_advice if isinstance(evaluation, Result) else None)
