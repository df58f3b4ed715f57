"""`mpp evaluate`: what a given price list earns."""

from typing import TYPE_CHECKING

import click

from mpp.cli.delivery import Extras, check_destinations, extras_options, show
from mpp.cli.job import Job
from mpp.cli.options import (
    PATH,
    HeadedCommand,
    Output,
    Source,
    examples,
    output_options,
    source_options,
    terms_options,
    threads_option,
)
from mpp.runtime.threads import usable_cores, using_threads
from mpp.terms import Terms

if TYPE_CHECKING:
    from mpp.problem import Problem
    from mpp.result import Evaluation


@click.command(
    "evaluate",
    cls=HeadedCommand,
    epilog=examples(
        "mpp evaluate survey.csv --prices Pro=90,Plus=55,Basic=40",
        "mpp evaluate new_survey.csv --prices result.json --model max-npl",
        "mpp evaluate survey.csv --prices proposal.csv --products current.csv --report proposal.html",
    ),
)
@click.option(
    "--prices",
    required=True,
    type=PATH,
    metavar="PRICES",
    help="A=10,B=7 (null: not offered), a product,price CSV file, or an earlier JSON result.",
)
@terms_options()
@threads_option
@output_options
@extras_options
@source_options
def evaluate_command(
    prices: str, source: Source, terms: Terms, threads: int | None, output: Output, extras: Extras
) -> None:
    """Score a price list, and compare it with today's.

    Today's prices are the current_price of each product. Prices that break the ladder or a price rule are scored all
    the same, with a warning.
    """
    check_destinations(source, output, extras.paths, prices)
    job = Job(output.quiet or source.is_typed)

    def evaluate() -> tuple["Problem", "Evaluation"]:
        from mpp.problem import Problem
        from mpp.problem.given_prices import with_named_designs
        from mpp.readers import read_prices
        from mpp.scoring.evaluation import evaluate_problem

        market = source.read(threads)
        given = read_prices(prices, market)
        problem = Problem.build(with_named_designs(market, given), terms)
        job.stage = "scoring"
        with using_threads(threads or usable_cores()):
            evaluation = evaluate_problem(problem, given, job.seconds)
            extras.write(job, problem, evaluation)
        return problem, evaluation

    show(output, *job.finish(evaluate))
