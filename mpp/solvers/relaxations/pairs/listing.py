"""Lists the terms that matter in one box, and starts their multipliers from those of an enclosing box."""

from typing import NamedTuple, TypeVar

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.jit import lean_kernel, subkernel, zero
from mpp.solvers.relaxations.pairs.choosers import Burdens, Choosers
from mpp.solvers.relaxations.pairs.grid import CellGrid, count_up_to
from mpp.solvers.relaxations.pairs.staircases import StairClasses, join_class
from mpp.solvers.relaxations.pairs.terms import (
    BoxTerms,
    Cuts,
    OpenOptions,
    PairList,
    PairMultipliers,
    Rivals,
    Undecided,
    UtilityLevels,
)

_SCATTER, _OFFSETS = 2654435761, 2**32 - 1  # give each consumer levels of her own

Group = TypeVar("Group", Undecided, OpenOptions, Rivals, UtilityLevels, Cuts)


class LevelPlan(NamedTuple):
    """Where to put a consumer's levels. Any choice is valid."""

    most: int
    per_rival: int
    at_caps: bool  # under rank, where a price only decides whether she can afford the product
    likely_firsts: Ints  # by position: the cells between which the relaxed solution has nearly all its mass
    likely_lasts: Ints
    costs: Floats


class _Contenders(NamedTuple):
    """Working space for one consumer."""

    entries: Ints
    begins: Ints
    ends: Ints
    reaching: Ints  # by level and position: how many cells surely reach the level
    places: Ints  # by level and two positions: the cut
    shares: Floats  # by two positions


class Captives(NamedTuple):
    """By padded cell, of the consumers who have one option."""

    sure: Floats  # the weight that buys at every price of the cell
    unsure: Floats  # the weight that may buy
    paid: Floats  # the most that the latter pays


def entry_pairs(starts: Ints) -> int:
    """The ordered pairs of one consumer's entries, over all consumers. A step's time and memory grow with it."""
    return int(np.diff(starts) @ (np.diff(starts) - 1))


def list_terms(
    choosers: Choosers, burdens: Burdens, grid: CellGrid, classes: StairClasses, plan: LevelPlan, given: PairMultipliers
) -> tuple[BoxTerms, Captives]:
    """Rivals point to their classes."""
    size, consumers, entries = len(grid.counts), len(choosers.weights), len(choosers.items)
    pairs = entry_pairs(choosers.starts)

    def arrays(length: int, *kinds: type) -> list[np.ndarray]:
        return [np.empty(length + 1, kind) for kind in kinds]  # Pages that stay untouched take no memory.

    byte, single = np.uint8, np.float32
    items, begins, ends, pays, rival_starts = arrays(entries, byte, byte, byte, float, np.int64)
    terms = BoxTerms(
        Undecided(*arrays(consumers, np.int64, float, np.int64, np.int64, float, single, single)),
        OpenOptions(items, begins, ends, pays, np.empty((entries, plan.most), byte), rival_starts),
        Rivals(*arrays(pairs, byte, np.int32, single, single)),
        UtilityLevels(*arrays(consumers * plan.most, np.int64, np.int64)),
        Cuts(*arrays(pairs // 2 * plan.most, byte, byte, np.int32, single, single)),
    )
    reaching, places = np.empty((plan.most, size), np.int64), np.empty((plan.most, size, size), np.int64)
    entries_of, begins_of, ends_of = np.empty((3, size), np.int64)
    own = _Contenders(entries_of, begins_of, ends_of, reaching, places, np.zeros((size, size)))
    captives = Captives(*np.zeros((3, *grid.lows.shape)))
    rows = _list(choosers, burdens, grid, classes, plan, given, own, terms, captives)
    options, levels = terms.undecided.options[rows], terms.undecided.levels[rows]
    trimmed = BoxTerms(
        _trimmed(terms.undecided, rows, "options", "levels"),
        _trimmed(terms.options, options, "rivals"),
        _trimmed(terms.rivals, terms.options.rivals[options]),
        _trimmed(terms.levels, levels, "cuts"),
        _trimmed(terms.cuts, terms.levels.cuts[levels]),
    )
    for momenta in (trimmed.undecided.momenta, trimmed.rivals.momenta, trimmed.cuts.momenta):
        momenta.fill(0)
    return trimmed, captives


def _trimmed(group: Group, length: int, *row_starts: str) -> Group:
    return type(group)(*(array[: length + (name in row_starts)] for name, array in group._asdict().items()))


@lean_kernel
def _list(
    choosers: Choosers,
    burdens: Burdens,
    grid: CellGrid,
    classes: StairClasses,
    plan: LevelPlan,
    given: PairMultipliers,
    own: _Contenders,
    terms: BoxTerms,
    captives: Captives,
) -> int:
    undecided, options, rivals, levels, cuts = terms
    rows = undecided.options[0] = undecided.levels[0] = options.rivals[0] = levels.cuts[0] = zero()
    for j in range(len(choosers.weights)):
        live, sure = _contenders(choosers, burdens, j, grid, own)
        if live == 1:
            e, weight = own.entries[0], choosers.weights[j]
            i, highs = choosers.items[e], burdens.highs[choosers.rows[e]]
            for cell in range(own.begins[0], own.ends[0]):
                if highs[cell] <= choosers.caps[e]:
                    captives.sure[i, cell] += weight
                else:
                    captives.unsure[i, cell] += weight
                    captives.paid[i, cell] += weight * min(grid.highs[i, cell], choosers.pays[e])
        if live < 2 or choosers.weights[j] == 0:
            continue
        option, level, offset = undecided.options[rows], undecided.levels[rows], (j * _SCATTER) & _OFFSETS
        utilities = levels.utilities[level:]
        utilities = utilities[: _choose_levels(choosers, burdens, plan, own, live, sure, offset, utilities)]
        scale = _list_options(choosers, burdens, grid, plan, own, live, utilities, options, option)
        _list_rivals(choosers, burdens, grid, classes, own, live, options.rivals[option:], rivals)
        _list_cuts(choosers, burdens, grid, own, live, utilities, levels.cuts[level:], cuts)
        _inherit_shares(given.shares, j, own.shares, options, option, live, rivals)
        base = given.bases[j] + _inherit_cuts(given, j, own, sure, utilities, cuts)
        undecided.consumers[rows], undecided.weights[rows] = j, choosers.weights[j]
        undecided.scales[rows], undecided.bases[rows] = scale, min(base, scale)
        rows += 1
        undecided.options[rows], undecided.levels[rows] = option + live, level + len(utilities)
    return rows


@subkernel
def _contenders(choosers: Choosers, burdens: Burdens, j: int, grid: CellGrid, own: _Contenders) -> tuple[int, int]:
    """Lists the entries that she may buy. Returns their number, and the utility of which she is sure in the box."""
    sure, surest, live = -WITHDRAWN, -1, 0
    for e in range(choosers.starts[j], choosers.starts[j + 1]):
        top = burdens.highs[choosers.rows[e], grid.counts[choosers.items[e]] - 1]
        if top <= choosers.caps[e] and choosers.appeals[e] - top > sure:
            sure, surest = choosers.appeals[e] - top, e
    for e in range(choosers.starts[j], choosers.starts[j + 1]):
        i, row, floor = choosers.items[e], choosers.rows[e], choosers.floors[e]
        begin = count_up_to(grid.highs, i, grid.counts[i], floor - 1) if floor else 0
        end = count_up_to(burdens.lows, row, grid.counts[i], choosers.caps[e])
        if surest >= 0 and end > 0:
            end = count_up_to(burdens.nears, row, end, choosers.appeals[e] - sure - (e > surest))
        if end > begin:
            own.entries[live], own.begins[live], own.ends[live] = e, begin, end
            live += 1
    return live, sure


@subkernel
def _choose_levels(
    choosers: Choosers,
    burdens: Burdens,
    plan: LevelPlan,
    own: _Contenders,
    live: int,
    sure: int,
    offset: int,
    utilities: Ints,
) -> int:
    """Levels fall. They are multiples of a power of two, so that most of them persist as a box shrinks."""
    if plan.at_caps:
        above = WITHDRAWN
        for count in range(min(plan.most, live - 1)):
            level = sure
            for e in own.entries[:live]:
                if level < choosers.appeals[e] - choosers.caps[e] < above:
                    level = choosers.appeals[e] - choosers.caps[e]
            if level == sure:
                return count
            utilities[count] = above = level
        return min(plan.most, live - 1)
    least, likely, top = WITHDRAWN, sure, sure
    for a in range(live):
        e = own.entries[a]
        i, row, appeal, cap = choosers.items[e], choosers.rows[e], choosers.appeals[e], choosers.caps[e]
        least = min(least, appeal - min(cap, burdens.highs[row, own.ends[a] - 1]))
        if burdens.highs[row, plan.likely_firsts[i]] <= cap:
            top = max(top, appeal - burdens.highs[row, plan.likely_firsts[i]])
        if burdens.highs[row, plan.likely_lasts[i]] <= cap:
            likely = max(likely, appeal - burdens.highs[row, plan.likely_lasts[i]])
    top, bottom, power = top + offset, max(least, likely) + offset, 0
    while (top >> power) - (bottom >> power) > min(plan.most, plan.per_rival * (live - 1)):
        power += 1
    count = max(0, (top >> power) - (bottom >> power))
    for level in range(count):
        utilities[level] = (((top >> power) - level) << power) - offset
    return count


@subkernel
def _list_options(
    choosers: Choosers,
    burdens: Burdens,
    grid: CellGrid,
    plan: LevelPlan,
    own: _Contenders,
    live: int,
    utilities: Ints,
    options: OpenOptions,
    first: int,
) -> float:
    """Returns the most that she can earn us, or a little where that is nothing."""
    scale = 1.0
    for a in range(live):
        e, end, option = own.entries[a], own.ends[a], first + a
        i, row = choosers.items[e], choosers.rows[e]
        options.items[option], options.pays[option] = i, choosers.pays[e]
        options.begins[option], options.ends[option] = own.begins[a], end
        scale = max(scale, min(choosers.pays[e], grid.highs[i, end - 1]) - plan.costs[i])
        for level in range(len(utilities)):
            options.charged[option, level] = count_up_to(
                burdens.nears, row, end, choosers.appeals[e] - utilities[level]
            )
    return scale


@subkernel
def _list_rivals(
    choosers: Choosers,
    burdens: Burdens,
    grid: CellGrid,
    classes: StairClasses,
    own: _Contenders,
    live: int,
    starts: Ints,
    rivals: Rivals,
) -> None:
    at = starts[0]
    for a in range(live):
        e, end = own.entries[a], own.ends[a]
        i, row = choosers.items[e], choosers.rows[e]
        for b in range(live):
            f = own.entries[b]
            k, highs, cap = choosers.items[f], burdens.highs[choosers.rows[f]], choosers.caps[f]
            lead, last = choosers.appeals[f] - choosers.appeals[e] - (f > e), highs[own.ends[b] - 1]
            if a != b and highs[0] <= min(cap, burdens.nears[row, end - 1] + lead):
                pair, rows, affordable = i * len(grid.counts) + k, (row, choosers.rows[f]), own.ends[b] - (last > cap)
                rivals.items[at] = k
                rivals.staircases[at] = join_class(classes, pair, rows, lead, min(cap, last), affordable, end)
                at += 1
        starts[a + 1] = at


@subkernel
def _list_cuts(
    choosers: Choosers,
    burdens: Burdens,
    grid: CellGrid,
    own: _Contenders,
    live: int,
    utilities: Ints,
    starts: Ints,
    cuts: Cuts,
) -> None:
    """A cut for each two products that may reach a level; or for the one, if there is no other."""
    size, at = len(grid.counts), starts[0]
    for level in range(len(utilities)):
        reaching = own.reaching[level]
        for i in range(size):
            reaching[i] = 0
        found = 0
        for e in own.entries[:live]:
            i, burden = choosers.items[e], min(choosers.caps[e], choosers.appeals[e] - utilities[level])
            reaching[i] = count_up_to(burdens.highs, choosers.rows[e], grid.counts[i], burden)
            found += reaching[i] > 0
        for e in own.entries[:live]:
            for f in own.entries[:live]:
                one, other = choosers.items[e], choosers.items[f]
                if (one < other or found == 1) and reaching[one] and reaching[other]:
                    partner = other if one != other else int(one == 0)  # which is short in all its cells
                    i, k = min(one, partner), max(one, partner)
                    cuts.corners[at] = grid.tables[i, k] + reaching[k] * grid.widths[i] + reaching[i]
                    cuts.ones[at], cuts.others[at], cuts.values[at] = one, other, 0.0
                    own.places[level, one, other] = at
                    at += 1
        starts[level + 1] = at


@subkernel
def _inherit_shares(
    given: PairList, j: int, table: Floats, options: OpenOptions, first: int, live: int, rivals: Rivals
) -> None:
    for at in range(given.starts[j], given.starts[j + 1]):
        table[given.ones[at], given.others[at]] = given.values[at]
    for option in range(first, first + live):
        i, begin, end, kept = options.items[option], options.rivals[option], options.rivals[option + 1], 0.0
        for at in range(begin, end):
            kept += table[i, rivals.items[at]]
        for at in range(begin, end):
            rivals.shares[at] = table[i, rivals.items[at]] / kept if kept > 0 else 1 / (end - begin)
    for at in range(given.starts[j], given.starts[j + 1]):
        table[given.ones[at], given.others[at]] = 0.0


@subkernel
def _inherit_cuts(given: PairMultipliers, j: int, own: _Contenders, sure: int, utilities: Ints, cuts: Cuts) -> float:
    """A cut passes to the nearest level, and to other products if its own cannot reach that. Returns what is left."""
    left = 0.0
    for at in range(given.cuts.starts[j], given.cuts.starts[j + 1]):
        utility, level = given.cut_levels[at], 0
        if utility <= sure or len(utilities) == 0:
            continue
        while level + 1 < len(utilities) and utilities[level] - utility > utility - utilities[level + 1]:
            level += 1
        reaching = own.reaching[level]
        one, other = zero() + given.cuts.ones[at], zero() + given.cuts.others[at]
        if reaching[one] == 0:
            one = other
        if reaching[one] == 0:
            left += given.cuts.values[at]
            continue
        if reaching[other] == 0 or other == one:
            other, most = one, 0
            for k in range(len(reaching)):
                if k != one and reaching[k] > most:
                    other, most = k, reaching[k]
        cuts.values[own.places[level, min(one, other), max(one, other)]] += given.cuts.values[at]
    return left
