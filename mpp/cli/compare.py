"""`mpp compare`: what the choice of rule costs, and prices that hold under several."""

from dataclasses import replace
from typing import TYPE_CHECKING

import click

from mpp.cli.delivery import check_destinations
from mpp.cli.job import Job
from mpp.cli.options import (
    PATH,
    HeadedCommand,
    Output,
    Source,
    examples,
    limits_options,
    output_options,
    source_options,
    terms_options,
)
from mpp.runtime.files import write_text
from mpp.terms import Limits, Terms

if TYPE_CHECKING:
    from mpp.analysis.comparison import Comparer
    from mpp.result import Comparison


@click.command(
    "compare",
    cls=HeadedCommand,
    epilog=examples(
        "mpp compare survey.csv --ending .99",
        "mpp compare survey.csv --models rank-pl,max-pl,gain-pl,min-pl --report compare.html",
        "mpp compare survey.csv --json -o compare.json",
    ),
)
@click.option(
    "--models",
    multiple=True,
    metavar="A,B,C",
    help="The models to compare; --model or --mix adds one.  "
    "[default: rank-pl,gain-pl,min-pl; logit-npl,first-npl for a study]",
)
@click.option("--report", type=PATH, metavar="FILE.html", help="Write a page for readers who are not specialists.")
@click.option("--k", type=int, metavar="N", help="The precision of the ladder scheme, as in mpp solve.")
@click.option("--epsilon", type=float, metavar="E", help="Choose that precision for a factor of 1 + E.")
@terms_options()
@limits_options
@output_options
@source_options
def compare_command(
    models: tuple[str, ...],
    report: str | None,
    k: int | None,
    epsilon: float | None,
    source: Source,
    terms: Terms,
    limits: Limits,
    output: Output,
) -> None:
    """Show what the choice of rule costs, and find prices that hold under several.

    Solves under each model and scores each price list under all of them. The hedged prices are those whose worst share
    of the best is the highest. A time limit is for the whole comparison.
    """
    check_destinations(source, output, {"--report": report})
    job, begun = Job(output.quiet or source.is_typed), list["Comparer"]()

    def work() -> "Comparison":
        from mpp.analysis.compared_models import compared_problems
        from mpp.analysis.comparison import Comparer
        from mpp.solvers.run import Run

        def watch(run: Run) -> None:
            job.run, job.stage = run, None
            if job.stop:
                run.interrupt()

        problems = compared_problems(source.read(limits.threads), terms, ",".join(models))
        begun.append(Comparer(Run(problems[0], limits, job.seconds), problems, watch))
        return begun[0].compare(k=k, epsilon=epsilon)

    with job.holding_signals():
        found = job.do(work)
        if found is None and not begun:
            raise type(job.stop or KeyboardInterrupt())("Interrupted before any prices; nothing was written.")
        found = found or begun[0].conclude()
        _deliver(replace(found, status="interrupted") if job.stop else found, output, report)


def _deliver(found: "Comparison", output: Output, report: str | None) -> None:
    from mpp.output.comparison import comparison_rows, comparison_tables

    if report is not None:
        from mpp.output.comparison_report import render_comparison

        write_text(report, render_comparison(found))
    output.write(table=lambda: comparison_tables(found), json=found.to_dict, csv=lambda: comparison_rows(found))
    output.warn(found.warnings, found.gap_advice)
