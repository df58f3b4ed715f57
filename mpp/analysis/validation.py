"""What prices fitted to a sample earn on new people, and how much the prices owe to the luck of the sample."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mpp import choice
from mpp.analysis.resampling import Sample, part_of, reweighted
from mpp.errors import InputError, MppError, NoPricesError
from mpp.problem import Problem
from mpp.result import SCHEMA, Design, Result
from mpp.rules.line import VolumeLimit
from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.threads import spread, using_threads
from mpp.scoring.evaluation import named_prices
from mpp.solvers.fit import fit
from mpp.solvers.paper.single_price import best_single_price
from mpp.solvers.pipeline import execute
from mpp.solvers.registry import SINGLE_PRICE
from mpp.solvers.run import Run
from mpp.solvers.smooth import smoothed_prices
from mpp.terms import Limits
from mpp.wording import option

CONFIDENCE = 0.9
_FOLDS = 10
_TAILS = (0.05, 0.95)
_FEWEST_RESAMPLES = 20  # With fewer, a tail of 5% holds no resample at all.
_FOLD_STREAM, _RESAMPLE_STREAM = 701, 702


@dataclass(frozen=True)
class Estimate:
    """The objective a consumer. `low` and `high` are the interval for new people, None without resamples."""

    in_sample: float
    cross_validated: float
    low: float | None
    high: float | None


@dataclass(frozen=True)
class PriceInterval:
    """None is "not offered", which counts as the highest price."""

    name: str
    price: float | None
    low: float | None
    high: float | None


@dataclass(frozen=True)
class ChosenDesign(Design):
    agreement: float  # the share of the refits that chose it too


@dataclass(frozen=True)
class Volume:
    """The units that a volume limit counts: at the solved prices, and over all the folds at their refitted prices."""

    label: str
    limit: float
    in_sample: float
    cross_validated: float
    holds: bool  # on the held-out people


@dataclass(frozen=True, kw_only=True)
class Validation:
    model: str
    objective: str
    value: float
    prices: Mapping[str, float | None]
    consumers: float
    per_consumer: Estimate
    single_price: Estimate | None  # None where the price rules admit no single price
    advantage: Estimate | None  # of the prices over the single price, on the same people
    price_intervals: tuple[PriceInterval, ...]
    volumes: tuple[Volume, ...]
    designs: tuple[ChosenDesign, ...] | None  # None unless the study has a design
    ladder: tuple[str, ...] | None
    ladder_inferred: bool
    ladder_agreement: float | None  # the share of the refits that inferred the same ladder
    folds: int
    resamples: int
    confidence: float
    seconds: float
    warnings: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        plain = {key: list(value) if isinstance(value, tuple) else value for key, value in asdict(self).items()}
        return {"schema": SCHEMA, **plain}


class _Trial(NamedTuple):
    """Prices fitted to some consumers. Earnings are a consumer: the prices', then the single price's or NaN."""

    prices: Mapping[str, float | None]
    fitted: Floats  # on those consumers
    tested: Floats  # on the others
    units: Mapping[str, float]  # that the others buy, as each volume limit counts them
    weight: float  # of the others
    same_ladder: bool


def validate(
    run: Run,
    *,
    folds: int | None = None,
    resamples: int = 100,
    weights: str = "survey",
    smooth: bool = False,
    on_refit: Callable[[int], None] = lambda _: None,
) -> Validation:
    """Solves the run's problem, then refits it on each fold's complement and on each bootstrap sample.

    `on_refit` is called after each refit, with their number in all.
    """
    problem, sample = run.problem, Sample(run.problem.market, weights)
    folds = min(_FOLDS, sample.size) if folds is None else folds
    _check(run.limits, sample.size, folds, resamples)
    result = execute(run, "solve", smooth=smooth or None)
    parts, failures = sample.folds(folds, run.rng(_FOLD_STREAM)), dict[int, MppError]()

    def trial(number: int) -> _Trial | None:
        if number < folds:
            held_out, fitted_to = parts[number].held_out, parts[number].rest
        else:
            held_out, fitted_to = None, sample.resample(run.rng(_RESAMPLE_STREAM, number - folds))
        try:
            return _trial(problem, reweighted(problem, fitted_to), held_out, run.limits.seed, smooth)
        except (NoPricesError, InputError) as error:  # A part of the people may not meet a volume limit or a share.
            failures[number] = error
            return None
        finally:
            on_refit(folds + resamples)

    with using_threads(run.threads):
        trials = spread(trial, range(folds + resamples))
    crossing, boots = (list(filter(None, group)) for group in (trials[:folds], trials[folds:]))
    if not crossing:
        raise NoPricesError(f"No fold could be refitted, so there is nothing to validate. {failures[0]}")
    boots = boots if len(boots) >= _FEWEST_RESAMPLES else []
    single = np.nan if result.single_price_value is None else result.single_price_value
    in_sample = np.array([result.value, single]) / result.consumers
    crossed = np.average([t.tested for t in crossing], axis=0, weights=[t.weight for t in crossing])
    optimism = np.array([t.fitted - t.tested for t in boots]).reshape(-1, 2)
    least = -np.inf if problem.cost_step else 0.0  # With nothing to pay, no sale loses money.
    own = _estimate(in_sample[0], crossed[0], optimism[:, 0], least)
    assert own is not None
    # A validation states no gap, and takes none of the options that narrow one.
    kept = [text for text in result.warnings if text != result.gap_advice and "mpp validate" not in text]
    return Validation(
        model=result.model,
        objective=result.objective,
        value=result.value,
        prices=result.prices,
        consumers=result.consumers,
        per_consumer=own,
        single_price=_estimate(in_sample[1], crossed[1], optimism[:, 1], least),
        advantage=_estimate(in_sample[0] - in_sample[1], crossed[0] - crossed[1], optimism[:, 0] - optimism[:, 1]),
        price_intervals=_price_intervals(result.prices, boots),
        volumes=tuple(_volumes(problem.realised(run.prices)[0], result, crossing)),
        designs=_chosen_designs(result, crossing + boots),
        ladder=result.ladder,
        ladder_inferred=result.ladder_inferred,
        ladder_agreement=float(np.mean([t.same_ladder for t in crossing + boots])) if result.ladder_inferred else None,
        folds=len(crossing),
        resamples=len(boots),
        confidence=CONFIDENCE,
        seconds=round(run.seconds, 3),
        warnings=(*kept, *_left_out(failures, len(trials))),
    )


def _check(limits: Limits, answers: int, folds: int, resamples: int) -> None:
    if limits.time_limit is not None or limits.gap is not None:
        raise InputError(
            f"Validation takes no {option('time_limit')} or {option('gap')}. For speed, lower {option('resamples')}."
        )
    if answers < 2:
        raise InputError("mpp validate needs at least two consumers: some to fit prices to, and some to try them on.")
    if not 2 <= folds <= answers:
        raise InputError(f"{option('folds', folds)} is out of range for {answers:,} consumers. Give 2 to {answers:,}.")
    if resamples and resamples < _FEWEST_RESAMPLES:
        raise InputError(
            f"{option('resamples', resamples)} is too few. Give {_FEWEST_RESAMPLES} or more, or 0 for no intervals."
        )


def _trial(whole: Problem, training: Problem, held_out: Floats | None, seed: int, smooth: bool) -> _Trial:
    """Tested on those who are held out, or else on everyone. Any designs are chosen anew."""
    found = smoothed_prices(Run(training, Limits(seed=seed))) if smooth else fit(training, seed)
    single = best_single_price(training) if SINGLE_PRICE.scope.accepts(training) else None
    testing, _ = whole.realised(found)
    training, found = training.realised(found)
    if held_out is not None:
        # The rule stays that of the whole: calibrated on a few people, it would force them to today's shares.
        testing = replace(testing, market=part_of(testing.market, held_out))
    prices = training.market_prices(found)
    lists = [prices, None if single is None else training.market_prices(single)]
    sold = testing.sales(prices).units
    tested, fitted = (np.array([_earnings(part, micros) for micros in lists]) for part in (testing, training))
    units = {
        rule.label: float(sum(sold[testing.order[position]] for position in rule.positions))
        for rule in testing.line
        if isinstance(rule, VolumeLimit)
    }
    weight = float(testing.market.weights.sum())
    return _Trial(named_prices(training, prices), fitted, tested, units, weight, training.names == testing.names)


def _chosen_designs(result: Result, trials: list[_Trial]) -> tuple[ChosenDesign, ...] | None:
    if result.designs is None:
        return None
    return tuple(
        ChosenDesign(own.name, own.options, own.cost, float(np.mean([own.name in trial.prices for trial in trials])))
        for own in result.designs
    )


def _left_out(failures: Mapping[int, MppError], refits: int) -> Iterator[str]:
    if failures:
        yield (
            f"{len(failures):,} of {refits:,} refits found no prices and are left out, so the figures may flatter. "
            f"The first says: {failures[min(failures)]}"
        )


def _volumes(problem: Problem, result: Result, folds: list[_Trial]) -> Iterator[Volume]:
    """Fitted prices tend to meet a limit only just, so on new people they may well miss it."""
    units = {own.name: own.units for own in result.products}
    scale = result.consumers / sum(fold.weight for fold in folds)
    for rule in problem.line:
        if isinstance(rule, VolumeLimit):
            before = _tidy(sum(units.get(problem.names[position], 0.0) for position in rule.positions))
            limit, after = float(rule.limit), _tidy(scale * sum(fold.units[rule.label] for fold in folds))
            yield Volume(rule.label, limit, before, after, rule.sign * (after - _tidy(limit)) >= 0)


def _earnings(problem: Problem, prices: Ints | None) -> float:
    if prices is None:
        return np.nan
    total = problem.sales(prices).total(problem.objective)
    return float(total / choice.total_weight(problem.market.weights))


def _estimate(in_sample: float, crossed: float, optimism: Floats, least: float = -np.inf) -> Estimate | None:
    """A resample stands to the sample as the sample does to all people, so the spread of the resamples' optimism is
    that of ours. Its mean is too low, as a resample is tested on many of its own people: the folds set the centre.
    """
    if np.isnan([in_sample, crossed, *optimism]).any():
        return None
    if not len(optimism):
        return Estimate(_tidy(in_sample), _tidy(crossed), None, None)
    low, high = np.maximum(np.quantile(crossed + optimism.mean() - optimism, _TAILS), least)
    return Estimate(_tidy(in_sample), _tidy(crossed), _tidy(low), _tidy(high))


def _price_intervals(prices: Mapping[str, float | None], trials: list[_Trial]) -> tuple[PriceInterval, ...]:
    outside, intervals = int(len(trials) * _TAILS[0] + 1e-9), []
    for name, price in prices.items() if trials else ():
        ordered = sorted((trial.prices.get(name) for trial in trials), key=lambda each: each or math.inf)
        intervals.append(PriceInterval(name, price, ordered[outside], ordered[-1 - outside]))
    return tuple(intervals)


def _tidy(number: float) -> float:
    return float(f"{number:.12g}")
