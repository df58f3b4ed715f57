"""What would narrow a wide gap, in terms of the options that the command which ran can take."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mpp.market import LinearPrice, Study
from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.problem.candidates import MOST_LISTED, MOST_LISTED_ENTRIES, candidate_count, has_weak_bound
from mpp.scoring.suspect_prices import listed_names
from mpp.terms import Limits
from mpp.wording import algorithm, option

WIDE_GAP = 0.01
_FULL_RUNS = ("solve", "exact", "compare", "sensitivity")  # Any other command is one of the paper's algorithms.
_NEARLY_FLAT = 0.05  # of a product's median slope


class Attempt(NamedTuple):
    """How a result was come by."""

    command: str
    limits: Limits
    expired: bool  # by the time limit or by an interrupt
    interrupted: bool = False
    smoothed: bool = False


def gap_advice(problem: Problem, attempt: Attempt, gaps: Mapping[str, float]) -> str | None:
    """None where every gap is narrow, or as narrow as was asked.

    A result with several gaps gives each under the words that place it, such as "under min-pl". A lone one has "".
    """
    asked, widest = attempt.limits.gap, max(gaps.values(), default=0.0)
    wide = [place for place, gap in gaps.items() if gap > max(WIDE_GAP, asked or 0)]
    if asked is not None and widest > asked and not attempt.expired:
        finding = f"The run ended before {option('gap')} {asked * 100:g}% was proven."
    elif wide:
        finding = f"The gap is over {WIDE_GAP:.0%} {' and '.join(wide)}".rstrip() + "."
    else:
        return None
    if has_weak_bound(problem):
        return f"{finding} {weak_bound(problem)}"
    return " ".join(filter(None, [finding, _flat_slopes(problem, widest) if wide else None, _remedy(attempt)]))


def weak_bound(problem: Problem) -> str:
    return (
        f"With {candidate_count(problem):,} products to choose from, the bound is weak, and no more time will tighten "
        f"it: the line may be far nearer to the best than the gap says. A tight bound takes up to {MOST_LISTED:,} "
        f"designs, and {MOST_LISTED_ENTRIES:,} designs x rows. Fix some attributes, or give fewer rows."
    )


def _remedy(attempt: Attempt) -> str:
    gap, time_limit = option("gap"), option("time_limit")
    if attempt.command not in _FULL_RUNS:
        return f"This is one algorithm alone. To narrow the gap, use {algorithm('solve')}."
    if attempt.interrupted:
        return "To narrow it, let the run go on for longer."
    if attempt.smoothed:
        return f"The gap includes what smoothing gives up on purpose. To narrow it, drop {option('smooth')}."
    if attempt.limits.time_limit is not None and attempt.expired:
        return f"To narrow it, give a longer {time_limit}."
    if attempt.command != "exact" and attempt.limits.gap is None and attempt.limits.time_limit is None:
        return f"To narrow it, give the {gap} to reach, or a {time_limit} to go on for."
    return f"To narrow it, leave fewer price lists to rule out, as with a coarser {option('tick')}."


def _flat_slopes(problem: Problem, gap: float) -> str | None:
    """What a row may pay grows as 1 / slope, so a few rows can hold up the bound of a product with no upper limit.

    They are blamed only where their part of that sum is large enough to explain half of the gap.
    """
    study = problem.market
    if not isinstance(study, Study):
        return None
    uncapped, flat_rows = [], np.zeros(len(study.weights), bool)
    for position, index in enumerate(problem.order.tolist()):
        term, rows = study.price_terms[index], np.flatnonzero((study.weights > 0) & np.isfinite(study.levels[index]))
        has_no_limit = problem.allowed.floor(position, WITHDRAWN - 1) > WITHDRAWN // 2
        if not (has_no_limit and isinstance(term, LinearPrice) and len(rows)):
            continue
        falls = np.abs(term.slopes[rows])
        is_flat, reach = falls <= _NEARLY_FLAT * np.quantile(falls, 0.5, method="higher"), study.weights[rows] / falls
        if reach[is_flat].sum() >= min(gap, 1) / 2 * reach.sum():
            uncapped.append(index)
            flat_rows[rows[is_flat]] = True
    if not uncapped:
        return None
    count, first = int(flat_rows.sum()), study.consumer_id(int(flat_rows.argmax()))
    who = f'the row "{first}"' if count == 1 else f'{count:,} rows, such as "{first}",'
    return (
        f"The price slope of {who} is near zero, so very high prices cannot be ruled out. "
        f"Give a max_price to {listed_names(study, uncapped)}, which is likely to help the most."
    )
