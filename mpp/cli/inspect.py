"""`mpp inspect`: how a file was read."""

from typing import TYPE_CHECKING

import click

from mpp.cli.options import Output, Source, examples, output_options, source_options, threads_option
from mpp.runtime.threads import usable_cores, using_threads

if TYPE_CHECKING:
    from mpp.market import Market, Study
    from mpp.readers.kinds.verdict import Refused
    from mpp.readers.notes import Notes


@click.command(
    "inspect",
    short_help="Show how a file was read, and what looks odd in it.",
    epilog=examples(
        "mpp inspect survey.csv",
        'mpp inspect survey.xlsx --sheet Answers --ignore "Fan Type"',
        "mpp inspect bids.csv --column product=item_name --json",
    ),
)
@source_options
@click.option("--ladder", metavar="A,B,C|listed", help="Products, dearest first.  [default: by mean budget]")
@threads_option
@output_options
def inspect_command(source: Source, ladder: str | None, threads: int | None, output: Output) -> None:
    """Show what kind of table FILE is and how it was read: columns, rows left out, budgets, ladder and outliers."""
    from mpp.market import Study
    from mpp.readers import read_with_notes
    from mpp.readers.kinds.verdict import NotBudgetsError

    output.check(*source.paths)
    try:
        with using_threads(threads or usable_cores()):
            market, notes = read_with_notes(source.path, **source.reading)
    except NotBudgetsError as refusal:
        if refusal.verdict.kind == "unknown":
            raise
        _show_verdict(source.path, refusal.verdict, output)
        return
    output.warn(market.warnings)
    if isinstance(market, Study):
        _show_study(market, notes, source, ladder, output)
    else:
        _show_budgets(market, notes, ladder, output)


def _show_budgets(market: "Market", notes: "Notes", ladder: str | None, output: Output) -> None:
    from mpp.analysis.overview import overview
    from mpp.output.inspection import InspectionTable, inspection_csv, inspection_json

    seen = overview(market, ladder)
    output.write(
        table=lambda: InspectionTable(notes, seen),
        json=lambda: inspection_json(notes, seen, market.warnings),
        csv=lambda: inspection_csv(seen),
    )


def _show_study(study: "Study", notes: "Notes", source: Source, ladder: str | None, output: Output) -> None:
    from mpp.analysis.study_overview import study_overview
    from mpp.output.study_inspection import study_json, study_rows, study_tables
    from mpp.readers.studies.suggested_design import suggested_design

    seen = study_overview(study, ladder)
    block = None if study.design else suggested_design(source.path, source.reading)
    output.write(
        table=lambda: study_tables(notes, seen, block),
        json=lambda: study_json(notes, seen, study.warnings, block),
        csv=lambda: study_rows(seen),
    )


def _show_verdict(path: str, verdict: "Refused", output: Output) -> None:
    from mpp.output.verdict import verdict_json, verdict_rows, verdict_text
    from mpp.readers.notes import printable
    from mpp.readers.studies.attributes import rescaled_warning

    warnings = [rescaled_warning(printable(path))] if verdict.part_worths and verdict.part_worths.looks_rescaled else []
    output.warn(warnings)
    output.write(
        table=lambda: verdict_text(path, verdict),
        json=lambda: verdict_json(path, verdict, warnings),
        csv=lambda: verdict_rows(verdict),
    )
