"""Van Westendorp's survey: the prices at which one product is too cheap, cheap, expensive and too expensive."""

from collections.abc import Sequence
from itertools import permutations

import numpy as np

from mpp.market.money import array_to_micros
from mpp.readers.advice import rerun
from mpp.readers.layouts.consumers import ONLY_PRODUCT, Consumers, Layout, fill_weights
from mpp.readers.layouts.rows import without_repeats
from mpp.readers.notes import Notes, counted, quote_all
from mpp.readers.tables.plan import Plan
from mpp.readers.tables.records import Records
from mpp.runtime.arrays import Flags, Floats, starts_of

ROLES = ("too_cheap", "cheap", "expensive", "too_expensive")


def _consumers(records: Records, plan: Plan, notes: Notes) -> Consumers:
    given = np.column_stack([records.numbers[role] for role in ROLES])
    is_blank, is_disordered = np.isnan(given.sum(axis=1)), np.diff(given).min(axis=1) < 0
    _require_order(given[~is_blank], [plan.header(role) or "" for role in ROLES], notes)
    _leave_out(is_blank, "incomplete", "a blank among the four prices", records, notes)
    _leave_out(is_disordered & ~is_blank, "disordered", "a price below the one before it", records, notes)
    kept = np.flatnonzero(~is_blank & ~is_disordered)
    records, answers = records.take(kept), array_to_micros(given[kept])
    too_cheap, _, _, too_expensive = answers.T
    # Money is whole micros, so the prices strictly between two amounts are those from one micro inside each.
    least, most = np.where(too_cheap > 0, too_cheap + 1, 0), too_expensive - 1
    buys = (most >= least) & (most > 0)
    consumers = Consumers(
        names=[ONLY_PRODUCT],
        starts=starts_of(buys.astype(np.int64)),
        items=np.zeros(np.count_nonzero(buys), np.int32),
        budgets=most[buys],
        ranks=None,
        weights=fill_weights(records.weights, records.lines, plan.header("weight"), notes),
        ids=None,
        min_budgets=least[buys],
        price_answers=answers,
        stated_divisor=int(np.gcd.reduce(answers, axis=None)),
    )
    return without_repeats(consumers, records, plan, notes)


def _require_order(answers: Floats, headers: list[str], notes: Notes) -> None:
    """Where most rows are out of order, the few that are left do not stand for the market."""

    def rising(order: Sequence[int]) -> int:
        return int(np.count_nonzero(np.diff(answers[:, order]).min(axis=1) >= 0))

    if (kept := rising(range(len(ROLES)))) and 2 * kept >= len(answers):
        return
    few = (
        f"there {'are' if kept > 1 else 'is'} only {counted(kept, 'row')} of {len(answers):,} with"
        if kept
        else "no row has"
    )
    cause = f"{few} four answers that rise in the order {quote_all(headers)}."
    best = max(permutations(range(len(ROLES))), key=rising)
    if 2 * rising(best) <= len(answers):
        raise notes.error(f"{cause} Check the columns' roles, or delete the rows that are out of order.")
    command = rerun(notes.name, columns={role: headers[at] for role, at in zip(ROLES, best, strict=True)})
    raise notes.error(f"{cause} Another order suits {rising(best):,}. If the columns are swapped: {command}")


def _leave_out(is_faulty: Flags, reason: str, fault: str, records: Records, notes: Notes) -> None:
    if len(lines := records.lines[is_faulty]):
        notes.leave_out(reason, lines[:10].tolist(), len(lines))
        notes.warn(f"left out {counted(len(lines), 'row')} of {len(is_faulty):,} with {fault}.", int(lines[0]))


VAN_WESTENDORP = Layout(
    "van-westendorp", "Van Westendorp: four prices a consumer, who buys strictly between the outer two", _consumers
)
