"""`mpp fit`: part-worths from choices."""

from typing import TYPE_CHECKING, Any

import click

from mpp.cli.job import Job
from mpp.cli.options import PATH, HeadedCommand, Output, examples, output_options, seed_option, threads_option
from mpp.cli.reading import choice_options
from mpp.errors import InputError
from mpp.output.progress import progress_bar
from mpp.runtime.files import check_writable, is_stdout, same_file, write_text

if TYPE_CHECKING:
    from mpp.estimation.result import Fit


@click.command(
    "fit",
    cls=HeadedCommand,
    short_help="Estimate part-worths from choices, and write a study to price.",
    epilog=examples(
        "mpp fit choices.csv --study cameras.yaml",
        "mpp fit choices.csv --levels price --holdout 2 --report fit.html",
        "mpp fit answers.csv --design design.csv --study cameras.yaml",
    ),
)
@click.argument("path", metavar="CHOICES", type=PATH)
@click.option("--study", type=PATH, metavar="NAME.yaml", help="Write this study file, and its table NAME.csv.")
@click.option("--design", type=PATH, metavar="FILE", help="The tasks, where CHOICES has a row for each respondent.")
@click.option("--levels", multiple=True, metavar="HEADER", help="This column's numbers are levels. Repeatable.")
@click.option("--free-price", is_flag=True, help="Let utility rise with price.")
@click.option(
    "--holdout", type=int, default=0, metavar="N", help="Also fit without each person's last N tasks, and score those."
)
@click.option("--draws", type=int, metavar="N", help="Rows of the table for each person.  [default: 10 to 100]")
@click.option("--report", type=PATH, metavar="FILE", help="Also draw the results on one HTML page.")
@seed_option
@threads_option
@output_options
@choice_options
def fit_command(path: str, report: str | None, output: Output, reading: dict[str, Any], **options: Any) -> None:
    """Estimate each respondent's part-worths from her choices, by hierarchical Bayes.

    CHOICES has a row for each alternative shown, or for each task or purchase. With --study, fill in your products and
    costs there, and run mpp solve on it.
    """
    _check_destinations([path, options["design"]], options["study"], report, output)
    job = Job(output.quiet or path == "-")

    def show(stage: str, done: int, planned: int) -> None:
        job.stage = f"{progress_bar(done / planned)} {stage}: {done:,} of {planned:,} iterations"

    def estimate() -> "Fit":
        from mpp.estimation.request import fit

        return fit(path, **options, **reading, progress=show)

    found = job.finish(estimate)

    from mpp.output.fit import fit_rows, fit_tables, render_fit

    if report is not None:  # first, as a closed pipe ends the command
        write_text(report, render_fit(found))
    output.write(table=lambda: fit_tables(found), json=found.to_dict, csv=lambda: fit_rows(found))
    output.warn(found.warnings)


def _check_destinations(inputs: list[str | None], study: str | None, report: str | None, output: Output) -> None:
    from mpp.estimation.study_files import table_beside

    output.check(*inputs)
    check_writable(report, inputs, "--report")
    if report is not None and is_stdout(report) and is_stdout(output.path):
        raise InputError("--report and the result cannot both go to standard output. Name a file for one.")
    named = (output.path, report, study, study and table_beside(study))
    places = [place for place in named if place and not is_stdout(place)]
    for at, place in enumerate(places):
        if any(same_file(place, other) for other in places[:at]):
            raise InputError(f"Two of the outputs would be written to {place}. Give each its own name.")
