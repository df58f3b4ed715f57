"""`mpp fit` as tables, CSV and a page."""

import math
from collections.abc import Iterator
from typing import Any

from rich.console import Group, RenderableType

from mpp.estimation.result import INTERVAL, Fit, PartWorth, Score
from mpp.output.tables import facts, figures
from mpp.output.text import amount, counted, percent


def fit_rows(found: Fit) -> Iterator[list[Any]]:
    yield [*PartWorth._fields, "importance"]
    yield from ([*worth, found.importance.get(worth.attribute or "")] for worth in found.part_worths)


def fit_tables(found: Fit) -> RenderableType:
    header = ["Attribute", "Level", "Part-worth", f"{INTERVAL:.0%} interval", "In money", "Importance"]
    rows, before = [], None
    for worth in found.part_worths:
        is_first, before = worth.attribute != before, worth.attribute
        importance = percent(found.importance[worth.attribute], 0) if is_first and worth.attribute else ""
        rows.append([(worth.attribute or "none") if is_first else "", *_cells(worth), importance])
    if found.price is None:
        header, *rows = ([*row[:4], row[5]] for row in [header, *rows])
    scores = figures(
        ["Fit", "Log-likelihood", "Hit rate"],
        [[label, amount(own.log_likelihood, 1), percent(own.hit_rate)] for label, own in _scores(found)],
    )
    return Group(figures(header, rows, names=2), "", scores, "", facts(_facts(found)))


def render_fit(found: Fit) -> str:
    from mpp.output.page import render_page

    # A slope is the utility of one unit, which has no place on the scale of the levels. Its range over the test has.
    drawn = [worth for worth in found.part_worths if worth.attribute]
    ends = [0.0, *(end * worth.span for worth in drawn for end in (worth.low, worth.high))]
    least, width = min(ends), (max(ends) - min(ends)) or 1
    return render_page(
        "fit.html",
        2,
        found=found,
        drawn=drawn,
        cells=_cells,
        at=lambda utility: round(100 * (utility - least) / width, 2),
        scores=list(_scores(found)),
        facts=list(_facts(found)),
        interval=f"{INTERVAL:.0%}",
    )


def _cells(worth: PartWorth) -> list[str]:
    """The level, the mean, its interval and its worth in money."""
    if worth.level and worth.low == worth.high == 0:
        return [worth.level, "0", "reference", ""]
    places = _places(max(abs(worth.low), abs(worth.high)))
    interval = f"{amount(worth.low, places)} to {amount(worth.high, places)}"
    level = worth.level or ("one unit" if worth.attribute else "")
    money = "" if worth.money is None else amount(worth.money, _places(abs(worth.money)))
    return [level, amount(worth.mean, places), interval, money]


def _places(size: float) -> int:
    """Two, but enough to show three digits of a number below 0.1."""
    return 2 - math.floor(math.log10(size)) if 0 < size < 0.1 else 2


def _scores(found: Fit) -> Iterator[tuple[str, Score]]:
    yield "Individual part-worths, on the tasks fitted", found.individual
    yield "One logit for everyone, on the same", found.pooled
    if held := found.holdout:
        yield f"Individual part-worths, on {counted(held.tasks, 'held-out task')}", held.individual
        yield "One logit for everyone, on the same", held.pooled


def _facts(found: Fit) -> Iterator[tuple[str, str]]:
    yield "Data", f"{counted(found.respondents, 'respondent')} and {counted(found.tasks, 'task')}"
    if found.price is None:
        yield "Price", "no attribute is known as the price; name one with --column price=HEADER"
    else:
        yield "Price", f'"{found.price}", with which utility {"may rise" if found.free_price else "never rises"}'
    verdict = "agree" if found.converged else "DO NOT AGREE"
    yield (
        "Chains",
        f"{found.chains} that {verdict} after {found.iterations:,} iterations each (R-hat {found.r_hat:.2f})",
    )
    if not found.holdout:
        yield "Caution", "a fit flatters itself on its own tasks; --holdout 2 gives a fair score"
    if found.study:
        yield "Table", f"{found.table}, with {counted(found.draws.shape[1], 'row')} for each respondent"
        todo = "kept as you edited it" if found.study_kept else "describe your products there, and run mpp solve on it"
        yield "Study", f"{found.study}: {todo}"
    else:
        yield "Study", "none was written; give --study NAME.yaml to price from this fit"
