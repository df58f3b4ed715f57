"""`mpp sensitivity`: what each price could be and at what cost, or what a rule for the whole line costs."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import click

from mpp.cli.declare import bundle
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
from mpp.cli.values import FRACTION
from mpp.errors import InputError
from mpp.terms import Limits, Terms
from mpp.wording import option

if TYPE_CHECKING:
    from mpp.analysis.sensitivity import Sensitivity
    from mpp.analysis.variation import Variation
    from mpp.problem import Problem
    from mpp.result import Evaluation
    from mpp.solvers.run import Run

_SETTINGS: dict[str, click.ParamType] = {"max-products": click.INT, "max-prices": click.INT, "min-buyers": FRACTION}


def _sweep(product: tuple[str, ...], within: float | None, points: int | None, step: float | None) -> dict[str, Any]:
    given = {"product": product or None, "within": within, "points": points, "step": step}
    return {key: value for key, value in given.items() if value is not None}


_sweep_options = bundle(
    "sweep",
    _sweep,
    click.option("--product", multiple=True, metavar="NAME", help="Only this product. Repeatable."),
    click.option("--within", type=FRACTION, help="The loss that a range allows.  [default: 1%]"),
    click.option("--points", type=int, metavar="N", help="Evenly spaced prices a curve.  [default: 60]"),
    click.option("--step", type=FRACTION, help="The move each way for an elasticity.  [default: 10%; 1% under logit]"),
)


@click.command(
    "sensitivity",
    cls=HeadedCommand,
    epilog=examples(
        "mpp sensitivity survey.csv",
        "mpp sensitivity survey.csv --prices result.json --product Pro --within 2%",
        "mpp sensitivity survey.csv --ending .99 --format csv -o curves.csv",
        "mpp sensitivity survey.csv --vary min-buyers --at 70%,80%,90%",
    ),
)
@click.option(
    "--prices", type=PATH, metavar="PRICES", help="Hold these prices, as for mpp evaluate.  [default: the solved ones]"
)
@_sweep_options
@click.option(
    "--vary",
    type=click.Choice(list(_SETTINGS)),
    metavar="RULE",
    help="Solve at each setting of max-products, max-prices or min-buyers, in place of moving the prices.",
)
@click.option("--at", metavar="1,2,3", help="The settings for --vary.  [default: from the tightest to the loosest]")
@terms_options()
@limits_options
@output_options
@source_options
def sensitivity_command(
    prices: str | None,
    sweep: dict[str, Any],
    vary: str | None,
    at: str | None,
    source: Source,
    terms: Terms,
    limits: Limits,
    output: Output,
) -> None:
    """Move each price with the others held, or vary a rule.

    Draws the total revenue or profit against each product's price, gives the exact range of allowed prices that stays
    within 1% of the curve's best, and measures the elasticities.
    """
    if vary is not None:
        _refuse({"prices": prices, **sweep}, "with --vary, which draws no price curves")
    else:
        _refuse({"at": at}, "without --vary")
    if prices is not None:
        solving = {"time_limit": limits.time_limit, "gap": limits.gap, "seed": limits.seed or None}
        _refuse(solving, "with --prices, as nothing is solved")
    check_destinations(source, output, {}, *filter(None, [prices]))
    job = Job(output.quiet or source.is_typed)
    if vary is None:
        _show_curves(job.finish(lambda: _move_prices(job, source, terms, limits, prices, sweep)), output)
    else:
        settings = [] if at is None else [_SETTINGS[vary].convert(text, None, None) for text in at.split(",")]
        _show_variation(job.finish(lambda: _vary_rule(job, source, terms, limits, vary, settings)), output)


def _refuse(options: Mapping[str, Any], reason: str) -> None:
    for keyword in (keyword for keyword, given in options.items() if given is not None):
        raise InputError(f"{option(keyword)} has no effect {reason}. Drop it.")


def _move_prices(
    job: Job, source: Source, terms: Terms, limits: Limits, prices: str | None, asked: dict[str, Any]
) -> "Sensitivity":
    from mpp.analysis.sensitivity import Sensitivity, Sweep, price_curves
    from mpp.problem import Problem
    from mpp.problem.given_prices import problem_of, with_named_designs
    from mpp.readers import read_prices
    from mpp.scoring.evaluation import evaluate_problem

    sweep, market = Sweep(asked.pop("product", ()), **asked), source.read(limits.threads)
    given = None if prices is None else read_prices(prices, market)
    problem = Problem.build(market if given is None else with_named_designs(market, given), terms)
    if problem.market.open_design is None:
        sweep.positions(problem)  # An unknown name fails before the solving, not after it.
    held = _solved(job, problem, limits) if given is None else evaluate_problem(problem, given, job.seconds)
    job.stage, problem = "drawing the curves", problem_of(problem, held.prices)
    return Sensitivity(held, sweep.within, sweep.step_for(problem), price_curves(problem, held.prices, sweep))


def _solved(job: Job, problem: "Problem", limits: Limits) -> "Evaluation":
    from mpp.solvers.pipeline import execute
    from mpp.solvers.run import Run

    job.run, job.stage = Run(problem, limits, job.seconds), None
    return execute(job.run)


def _show_curves(found: "Sensitivity", output: Output) -> None:
    from mpp.output.curves import curve_rows, drawing

    output.write(table=lambda: drawing(found), json=found.to_dict, csv=lambda: curve_rows(found))
    output.warn(found.held.warnings)


def _vary_rule(job: Job, source: Source, terms: Terms, limits: Limits, flag: str, settings: list[float]) -> "Variation":
    from mpp.analysis.variation import vary

    market, keyword = source.read(limits.threads), flag.replace("-", "_")

    def on_run(run: "Run") -> None:
        job.run, job.stage = run, f"solving for {option(keyword, getattr(run.problem.terms, keyword))}"

    return vary(market, terms, limits, keyword, settings, job.seconds, on_run)


def _show_variation(found: "Variation", output: Output) -> None:
    from mpp.output.variation import variation_rows, variation_tables

    output.write(table=lambda: variation_tables(found), json=found.to_dict, csv=lambda: variation_rows(found))
    output.warn(found.warnings)
