"""What `solve`, `exact` and the paper's commands all do: read, run within the limits, and deliver."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import click

from mpp.cli.compile_ahead import compiling_ahead
from mpp.cli.declare import Decorator, stacked, under
from mpp.cli.delivery import Extras, check_destinations, extras_options, show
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
from mpp.cli.options.output import WRITING
from mpp.errors import InputError, NoPricesError
from mpp.runtime import clock
from mpp.runtime.threads import using_threads
from mpp.terms import Limits, Terms

if TYPE_CHECKING:
    from mpp.problem import Problem
    from mpp.result import Result

_OVERRUN = 0.6  # seconds past the time limit at which the result is taken from a stage that has not returned

_certificate_option = under(
    WRITING,
    click.option(
        "--certificate", type=PATH, metavar="FILE", help="Write a proof of the value and of a bound, for mpp verify."
    ),
)


def pricing_command(
    name: str, text: str, options: Sequence[Decorator], samples: Sequence[str], model: str | None = None
) -> click.Command:
    """`options` are the algorithm's own, which reach `execute` by name; `model` is the default."""

    def price(
        source: Source,
        terms: Terms,
        limits: Limits,
        output: Output,
        extras: Extras,
        certificate: str | None,
        **own: Any,
    ) -> None:
        own = {key: value for key, value in own.items() if value is not None and value is not False}
        job = Job(output.quiet or source.is_typed)
        _Pricing(name, own, source, terms, limits, output, extras, certificate, job).perform()

    shared = [terms_options(model), limits_options, output_options, extras_options, _certificate_option, source_options]
    return click.command(name, cls=HeadedCommand, help=text, epilog=examples(*samples))(
        stacked([*options, *shared], price)
    )


@dataclass
class _Pricing:
    algorithm: str
    options: dict[str, Any]
    source: Source
    terms: Terms
    limits: Limits
    output: Output
    extras: Extras
    certificate: str | None
    job: Job
    expired_at: float | None = None

    def perform(self) -> None:
        job, beside = self.job, {**self.extras.paths, "--certificate": self.certificate}
        check_destinations(self.source, self.output, {**beside, "--write-model": self.options.get("write_model")})
        with job.holding_signals():
            result = job.do(self._solve, self._overdue)
            if result is None:
                result = self._so_far()
            from mpp.problem.given_prices import problem_of

            assert job.run is not None
            problem = problem_of(job.run.problem, result.prices)
            unwritten = [flag for flag, path in beside.items() if path is not None]
            if unwritten and not job.stop and job.do(functools.partial(self._write_beside, problem, result)):
                unwritten = []
            show(self.output, problem, _interrupted(result, unwritten) if job.stop else result)

    def _so_far(self) -> "Result":
        """The result of a run that was left before its end."""
        run, stop = self.job.run, type(self.job.stop or KeyboardInterrupt())
        # Allocating stock takes a kernel, which a run with no prices yet may still be compiling.
        if run is None or (run.incumbent is None and run.problem.choice.allocates_stock):
            raise stop("Interrupted before any prices; nothing was written.")
        from mpp.solvers.conclusion import conclude

        try:
            return conclude(run)
        except NoPricesError:
            raise stop("Interrupted before a price list that keeps the rules was found; nothing was written.") from None

    def _solve(self) -> "Result":
        from mpp.market import Study
        from mpp.problem import Problem
        from mpp.solvers.run import Run

        market = self.source.read(self.limits.threads)
        if self.algorithm not in ("solve", "exact") and isinstance(market, Study):
            raise InputError(f"mpp {self.algorithm} needs budgets, and a study holds part-worths. Use mpp solve.")
        job, problem = self.job, Problem.build(market, self.terms)
        if self.certificate is not None:
            from mpp.solvers.certify import require_certifiable

            require_certifiable(problem)
        run = Run(problem, self.limits, job.seconds)
        run.solver = self.algorithm
        job.run, job.stage = run, None
        if job.stop:
            run.interrupt()
        from mpp.solvers.pipeline import execute

        with compiling_ahead(run):
            return execute(run, self.algorithm, **self.options)

    def _overdue(self) -> bool:
        """A stage that cannot look at the clock must not hold up prices that are there to be had."""
        run = self.job.run
        if run is None or not run.expired or run.incumbent is None or "write_model" in self.options:
            return False
        self.expired_at = self.expired_at or clock.now()
        return clock.now() - self.expired_at > max(_OVERRUN, 0.06 * (self.limits.time_limit or 0))

    def _write_beside(self, problem: "Problem", result: "Result") -> bool:
        run = self.job.run
        assert run is not None
        with using_threads(run.threads):
            self.extras.write(self.job, problem, result)
            if self.certificate is not None:
                from mpp.output.formats import write_json
                from mpp.solvers.certify import certify

                self.job.stage = "writing the certificate"
                write_json(self.certificate, certify(run, result, self.source.reading))
        return True


def _interrupted(result: "Result", unwritten: list[str]) -> "Result":
    notes = [f"Interrupted, so the file of {flag} may be missing or from an earlier run." for flag in unwritten]
    return replace(result, status="interrupted", warnings=(*result.warnings, *notes))
