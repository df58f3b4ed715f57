"""From choices to a fit: the coding, the pooled logit, the chains, and their summary."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from mpp.errors import InputError
from mpp.estimation import posterior
from mpp.estimation.coding import code
from mpp.estimation.pooled import pooled_logit
from mpp.estimation.posterior import Posterior, Wanted
from mpp.estimation.result import INTERVAL, Fit, Holdout, PartWorth, Score
from mpp.estimation.tasks import Tasks
from mpp.market.choices import Attribute, Choices
from mpp.readers import limits
from mpp.readers.notes import quote_all
from mpp.runtime.arrays import Flags, Floats
from mpp.wording import option

_USUAL_ROWS = 20_000  # of the table. Pricing takes time in proportion, and shares gain little from more.
_USUAL_DRAWS = (10, 100)
_DRAWS_TO_SCORE = 50  # on the tasks that were fitted, where no choice is a surprise

Progress = Callable[[str, int, int], None]  # the stage, the iterations done, and those planned so far


def estimate(choices: Choices, free_price: bool, holdout: int, draws: int | None, seed: int, progress: Progress) -> Fit:
    draws = draws or int(np.clip(_USUAL_ROWS // len(choices.ids), *_USUAL_DRAWS))
    _check(choices, holdout, draws)
    tasks, to_part_worths, price_parameters = code(choices)
    weights = np.ones(len(choices.ids)) if choices.weights is None else choices.weights
    is_last = np.diff(choices.questions, append=-1) != 0  # of its question's tasks, and the one that counts for a hit
    whole_seed, holdout_seed = np.random.SeedSequence(seed).spawn(2)

    def fitted(some: Tasks, wanted: Wanted, stage: str, own_seed: np.random.SeedSequence) -> tuple[Floats, Posterior]:
        pooled, bounded = pooled_logit(some), 0 if free_price else price_parameters
        return pooled, posterior.sample(some, bounded, pooled, wanted, own_seed, partial(progress, stage))

    held, runs = None, []
    if holdout:
        is_held = _last_questions(choices, holdout)
        unseen, stage = tasks.take(is_held), "fitting without the held-out tasks"
        pooled, found = fitted(tasks.take(~is_held), Wanted(weights, 0, unseen), stage, holdout_seed)
        held = Holdout(int(is_last[is_held].sum()), *_scores(unseen, is_last[is_held], pooled, found.held_out))
        runs.append(found)
    pooled, found = fitted(tasks, Wanted(weights, max(draws, _DRAWS_TO_SCORE), None), "fitting", whole_seed)
    r_hat, iterations = max(run.r_hat for run in [*runs, found]), max(run.iterations for run in [*runs, found])
    individual, pooled_score = _scores(tasks, is_last, pooled, _mean_probabilities(tasks, found))

    # From here on, figures are by column of the table. Adding 0 turns -0 into 0.
    rows = found.person_means[None] if draws == 1 else posterior.evenly(found.draws, draws)
    person_means, pooled = np.einsum("pk,kc->pc", found.person_means, to_part_worths), pooled @ to_part_worths
    low, high = np.quantile(found.population_means @ to_part_worths, [0.5 - INTERVAL / 2, 0.5 + INTERVAL / 2], axis=0)
    figures = np.array([np.average(person_means, 0, weights), low, high, pooled]) + 0.0
    return Fit(
        ids=choices.ids,
        draws=np.einsum("dpk,kc->pdc", rows, to_part_worths) + 0.0,
        tasks=int(is_last.sum()),
        part_worths=list(_part_worths(choices, figures)),
        importance=_importance(choices, person_means, weights),
        price=choices.price.name if choices.price else None,
        free_price=free_price,
        individual=individual,
        pooled=pooled_score,
        holdout=held,
        converged=r_hat <= posterior.AGREEMENT,
        r_hat=r_hat,
        chains=posterior.CHAINS,
        iterations=iterations,
        seed=seed,
        warnings=(*choices.warnings, *_cautions(choices, pooled, free_price, r_hat)),
    )


def _check(choices: Choices, holdout: int, draws: int) -> None:
    if holdout and _last_questions(choices, holdout).all():
        raise InputError(
            f"{option('holdout', holdout)} leaves no task to fit, as nobody answered more. Hold out fewer."
        )
    numbers = len(choices.ids) * max(draws, _DRAWS_TO_SCORE) * len(choices.columns)
    things = f"numbers to keep (respondents times part-worths times {max(draws, _DRAWS_TO_SCORE):,} draws)"
    way_out = "Take a sample, or fewer draws." if draws > _DRAWS_TO_SCORE else "Take a sample."
    limits.require_at_most(numbers, limits.UTILITIES, choices.name, things, way_out)


def _last_questions(choices: Choices, count: int) -> Flags:
    """By task, whether it belongs to one of its respondent's last `count` questions."""
    last = choices.questions[np.cumsum(np.bincount(choices.people)) - 1]
    return last[choices.people] - choices.questions < count


def _mean_probabilities(tasks: Tasks, found: Posterior) -> Floats:
    draws, total = posterior.evenly(found.draws, _DRAWS_TO_SCORE), np.zeros(len(tasks.features))
    for worths in draws:
        total += tasks.probabilities_of_people(worths)
    return total / len(draws)


def _scores(tasks: Tasks, is_last: Flags, pooled: Floats, individual: Floats) -> tuple[Score, Score]:
    """Of the `individual` probabilities, and of those that the `pooled` coefficients give."""
    shared = tasks.probabilities(np.einsum("rk,k->r", tasks.features, pooled))
    own, everyone = (Score(tasks.log_likelihood(p), float(tasks.hits(p)[is_last].mean())) for p in (individual, shared))
    return own, everyone


def _part_worths(choices: Choices, figures: Floats) -> Iterator[PartWorth]:
    """`figures` has the means, the ends of their intervals and the pooled coefficients, by column."""
    slope, columns = _price_slope(choices.price, figures[0]), zip(choices.columns, figures.T.tolist(), strict=True)
    for attribute in choices.attributes:
        span = _span(attribute, choices)
        for level in attribute.levels or [""]:
            column, (mean, low, high, pooled) = next(columns)
            money = mean / -slope if slope < 0 and attribute is not choices.price else None
            yield PartWorth(column, attribute.name, level or None, mean, low, high, money, pooled, span)
    for column, (mean, low, high, pooled) in columns:  # buying nothing
        yield PartWorth(column, None, None, mean, low, high, None, pooled, 1.0)


def _price_slope(price: Attribute | None, worths: Floats) -> float:
    """The utility of one unit of price. For levels, that is its average from the lowest tested to the highest."""
    if price is None:
        return 0.0
    return float(worths[len(price.levels) - 1] / (price.prices[-1] - price.prices[0]) if price.levels else worths[0])


def _span(attribute: Attribute, choices: Choices) -> float:
    return 1.0 if attribute.levels else float(np.ptp(attribute.values[~choices.is_none]))


def _importance(choices: Choices, person_means: Floats, weights: Floats) -> dict[str, float]:
    """The range of an attribute's utility over what was tested, as a share of all the ranges, averaged over people."""
    parts = np.split(person_means, np.cumsum([len(attribute.columns) for attribute in choices.attributes]), axis=1)
    ranges = np.array(
        [
            np.ptp(part, axis=1) if attribute.levels else np.abs(part[:, 0]) * _span(attribute, choices)
            for attribute, part in zip(choices.attributes, parts, strict=False)
        ]
    )
    shares = np.average(ranges / ranges.sum(axis=0), 1, weights)
    return {attribute.name: float(share) for attribute, share in zip(choices.attributes, shares, strict=True)}


def _unchosen_levels(choices: Choices) -> Iterator[str]:
    bought = choices.chosen[~choices.is_none[choices.chosen]]
    for attribute in choices.attributes:
        if attribute.levels:
            counts = np.bincount(attribute.values[bought], minlength=len(attribute.levels))
            yield from (attribute.columns[at] for at in np.flatnonzero(counts == 0).tolist())


def _cautions(choices: Choices, pooled: Floats, free_price: bool, r_hat: float) -> Iterator[str]:
    if r_hat > posterior.AGREEMENT:
        yield (
            f"The chains do not agree (R-hat is {r_hat:.2f}, above {posterior.AGREEMENT}), so the part-worths are not "
            "reliable. The choices say too little about some of them: merge rare levels, or leave out an attribute."
        )
    if unchosen := list(_unchosen_levels(choices)):
        yield (
            f"Nobody chose a product with {quote_all(unchosen)}. The choices show that such a level is worth little, "
            "but not how little. Merge it with another level."
        )
    if free_price and choices.price is None:
        yield f"No attribute is known as the price, so every slope is free even without {option('free_price')}."
    if not free_price and _price_slope(choices.price, pooled) > 0:
        yield (
            "On the whole these people chose the higher price, which the fit does not allow. Check that the right "
            f"column is the price and that no attribute is missing; {option('free_price')} shows what the data says."
        )
