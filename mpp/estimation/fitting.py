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
from mpp.runtime.arrays import Flags, Floats
from mpp.wording import option

MOST_DRAWS = posterior.CHAINS * posterior.RECORDS
_USUAL_ROWS = 20_000  # of the table. Pricing takes time in proportion, and shares gain little from more.
_USUAL_DRAWS = (10, 100)
_DRAWS_TO_SCORE = 50  # on the tasks that were fitted, where no choice is a surprise

Progress = Callable[[str, int, int], None]  # the stage, the iterations done, and those planned so far


def estimate(choices: Choices, free_price: bool, holdout: int, draws: int | None, seed: int, progress: Progress) -> Fit:
    count = len(choices.ids)
    draws = int(np.clip(_USUAL_ROWS // count, *_USUAL_DRAWS)) if draws is None else draws
    _check(choices, holdout, draws)
    if free_price and choices.price is None:
        raise InputError(f"{option('free_price')} needs a price, and none is known. Name it with {option('columns')}.")
    tasks, to_part_worths, price_parameters = code(choices)
    weights = np.ones(count) if choices.weights is None else choices.weights
    is_last = np.diff(choices.questions, append=-1) != 0  # A question's last task is the one with buying nothing.

    def fitted(some: Tasks, wanted: Wanted, stage: str, own_seed: np.random.SeedSequence) -> tuple[Floats, Posterior]:
        pooled, bounded = pooled_logit(some), 0 if free_price else price_parameters
        return pooled, posterior.sample(some, bounded, pooled, wanted, own_seed, partial(progress, stage))

    seeds, held, r_hat = np.random.SeedSequence(seed).spawn(2), None, 0.0
    if holdout:
        is_held = _last_questions(choices, holdout)
        unseen, stage = tasks.take(is_held), "fitting without the held-out tasks"
        pooled, found = fitted(tasks.take(~is_held), Wanted(weights, 0, unseen), stage, seeds[1])
        held = Holdout(int(is_last[is_held].sum()), *_scores(unseen, is_last[is_held], pooled, found.held_out))
        r_hat = found.r_hat
    pooled, found = fitted(tasks, Wanted(weights, max(draws, _DRAWS_TO_SCORE), None), "fitting", seeds[0])
    seen = sum(map(tasks.probabilities_of_people, posterior.evenly(found.draws, _DRAWS_TO_SCORE)), np.zeros(1))
    individual, pooled_score = _scores(tasks, is_last, pooled, seen / _DRAWS_TO_SCORE)
    person_means = np.einsum("pk,kc->pc", found.person_means, to_part_worths)
    rows = found.person_means[None] if draws == 1 else posterior.evenly(found.draws, draws)
    means, r_hat = np.average(person_means, 0, weights), max(r_hat, found.r_hat)
    low, high = np.quantile(found.population_means @ to_part_worths, [0.5 - INTERVAL / 2, 0.5 + INTERVAL / 2], axis=0)
    return Fit(
        ids=choices.ids,
        draws=np.einsum("dpk,kc->pdc", rows, to_part_worths) + 0.0,  # The sum turns -0 into 0.
        tasks=int(is_last.sum()),
        part_worths=list(_part_worths(choices, np.array([means, low, high, pooled @ to_part_worths]) + 0.0)),
        importance=_importance(choices, person_means, weights),
        price=choices.price.name if choices.price else None,
        free_price=free_price,
        individual=individual,
        pooled=pooled_score,
        holdout=held,
        converged=r_hat <= posterior.AGREEMENT,
        r_hat=r_hat,
        chains=posterior.CHAINS,
        iterations=found.iterations,
        seed=seed,
        warnings=(*choices.warnings, *_cautions(choices, pooled @ to_part_worths, free_price, r_hat)),
    )


def _check(choices: Choices, holdout: int, draws: int) -> None:
    if not isinstance(draws, int | np.integer) or not 1 <= draws <= MOST_DRAWS:
        raise InputError(f"{option('draws', draws)} is out of range. Give a whole number from 1 to {MOST_DRAWS:,}.")
    if not isinstance(holdout, int | np.integer) or holdout < 0:
        raise InputError(f"{option('holdout', holdout)} is no number of tasks. Give a whole number, such as 2.")
    if holdout and _last_questions(choices, holdout).all():
        raise InputError(
            f"{option('holdout', holdout)} leaves no task to fit, as nobody answered more. Hold out fewer."
        )
    numbers = len(choices.ids) * max(draws, _DRAWS_TO_SCORE) * len(choices.columns)
    things, way_out = "numbers to keep (respondents times draws times part-worths)", "Take a sample, or fewer draws."
    limits.require_at_most(numbers, limits.UTILITIES, choices.name, things, way_out)


def _last_questions(choices: Choices, count: int) -> Flags:
    last = choices.questions[np.cumsum(np.bincount(choices.people)) - 1]
    return last[choices.people] - choices.questions < count


def _scores(tasks: Tasks, is_last: Flags, pooled: Floats, individual: Floats) -> tuple[Score, Score]:
    """Of the `individual` probabilities, and of those that the `pooled` coefficients give."""
    shared = tasks.probabilities(np.einsum("rk,k->r", tasks.features, pooled))
    own, everyone = (Score(tasks.log_likelihood(p), float(tasks.hits(p)[is_last].mean())) for p in (individual, shared))
    return own, everyone


def _part_worths(choices: Choices, figures: Floats) -> Iterator[PartWorth]:
    """`figures` has the means, the ends of their intervals and the pooled coefficients, by column."""
    slope = 0.0
    if price := choices.price:
        slope = (
            figures[0, len(price.levels) - 1] / (price.prices[-1] - price.prices[0]) if price.levels else figures[0, 0]
        )
    columns = zip(choices.columns, figures.T.tolist(), strict=True)
    for attribute in choices.attributes:
        for level in attribute.levels or [""]:
            column, (mean, low, high, pooled) = next(columns)
            money = float(mean / -slope) if slope < 0 and attribute is not price else None
            yield PartWorth(
                column, attribute.name, level or None, mean, low, high, money, pooled, _span(attribute, choices)
            )
    for column, (mean, low, high, pooled) in columns:
        yield PartWorth(column, None, None, mean, low, high, None, pooled, 1.0)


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


def _cautions(choices: Choices, pooled: Floats, free_price: bool, r_hat: float) -> Iterator[str]:
    if r_hat > posterior.AGREEMENT:
        yield (
            f"The chains do not agree (R-hat is {r_hat:.2f}, above {posterior.AGREEMENT}), so the part-worths are not "
            "reliable. The choices say too little about some of them: merge rare levels, or leave out an attribute."
        )
    if choices.price and not free_price and pooled[len(choices.price.columns) - 1] > 0:
        yield (
            "On the whole these people chose the higher price, which the fit does not allow. Check that the right "
            f"column is the price and that no attribute is missing; {option('free_price')} shows what the data says."
        )
