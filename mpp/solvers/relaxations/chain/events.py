"""Each consumer's options within a box, in her order of preference: the constraints that the bound dualises.

A *sale* is a run of cells of one product at which she might buy it. A *cut* says that if a product's price is in a
given run of cells, she makes none of the sales that follow. A *chooser* is a consumer with more than one option in the
box, and her own multiplier says that she makes at most one sale. A consumer with one option is *captive*.
"""

from typing import NamedTuple

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem.demand import Demand
from mpp.runtime.arrays import Floats, Ints
from mpp.runtime.jit import lean_kernel, subkernel, zero
from mpp.solvers.relaxations.chain.options import first_above, is_on_offer, list_options
from mpp.solvers.relaxations.chain.program import NO_NEIGHBOUR, ChainTables

# An index with no sign needs no check for counting from the end.
SALE = np.dtype(
    [
        ("first", np.int32),  # cells
        ("last", np.uint32),
        ("column", np.int32),  # the first cell of the neighbouring rung that does not take the sale away
        ("paying", np.int32),  # the first cell whose margin is above her charge
        ("shortfall", np.float64),  # how far her budget is below the top of the last cell
    ]
)
CUT = np.dtype(
    [
        ("entry", np.int32),
        ("before", np.int32),  # the cell before its first; -1 if it begins at the product's lowest
        ("last", np.uint32),
        ("next_sale", np.int32),
        ("multiplier", np.float64),
        ("momentum", np.float64),
    ]
)
CHOOSER = np.dtype(
    [
        ("first_sale", np.int32),
        ("end_sale", np.int32),
        ("first_cut", np.int32),
        ("end_cut", np.int32),
        ("consumer", np.int64),
        ("weight", np.float64),
        ("multiplier", np.float64),
        ("momentum", np.float64),
        ("stake", np.float64),  # the most that a sale to her earns, which scales her multiplier's steps
        ("cut_stake", np.float64),  # the same for her cuts
    ]
)
CAPTIVES = np.dtype(
    [
        ("arriving", np.float64),  # the weight that buys at every price of each cell from this one on
        ("leaving", np.float64),  # the weight for which this is the last such cell
        ("unsure", np.float64),  # the weight that buys at only some prices of this cell
        ("unsure_paid", np.float64),  # the most that it pays
    ]
)


class Events(NamedTuple):
    choosers: np.ndarray
    sales: np.ndarray
    cuts: np.ndarray


class Multipliers(NamedTuple):
    """What a box hands down to the boxes inside it."""

    consumers: Floats
    cut_entries: Ints  # in the order of their consumers
    cut_prices: Ints
    cut_values: Floats


class EventRules(NamedTuple):
    """How to list the events."""

    run_ends: Ints  # by cell: the last cell of the run that it belongs to
    least_margins: Floats  # by position: what a sale at its lowest price earns
    has_runs: bool = False  # whether any product has several runs
    in_ladder_order: bool = False  # whether a higher rung is never the worse sale for us
    pairwise: bool = False  # whether the neighbouring rung can take a sale away
    drop_shadowed: bool = False  # whether to look for entries that a lower rung always beats
    keep_losses: bool = False  # whether to list the sales that earn nothing, as the costs may yet fall


@lean_kernel
def list_events(
    demand: Demand,
    consumers: tuple[int, int],
    chain: ChainTables,
    rules: EventRules,
    events: Events,
    captives: np.ndarray,
    options: np.ndarray,
) -> tuple[int, int]:
    """Fills `events` and `captives` for a range of consumers.

    Returns the number of choosers, and of consumers whose purchase may vary within the box.
    """
    lows, highs = chain.lows, chain.highs
    listed, undecided, sales, cuts = 0, 0, zero(), zero()
    for j in range(consumers[0], consumers[1]):
        count, weight = list_options(demand, j, chain, rules.drop_shadowed, options), demand.weights[j]
        if count == 1:
            only, i = options[0], demand.items[options[0].entry]
            first, last = only.first + (lows[only.first] < only.floor), only.last - (highs[only.last] > only.cap)
            undecided += first > chain.starts[i] or last < chain.starts[i + 1] - 1
            if first <= last:
                captives[first].arriving += weight
                captives[last].leaving += weight
            if only.first < first <= only.last:
                captives[only.first].unsure += weight
                captives[only.first].unsure_paid += weight * highs[only.first]
            if last < only.last or first > only.last:
                captives[only.last].unsure += weight
                captives[only.last].unsure_paid += weight * min(highs[only.last], only.cap)
        elif count > 1:
            chooser = events.choosers[listed]
            chooser.consumer, chooser.weight, chooser.momentum = j, weight, 0.0
            chooser.first_sale = chooser.end_sale = sales
            chooser.first_cut = chooser.end_cut = cuts
            _merge(demand, chooser, chain, rules, events, options[:count])
            _drop_idle_cuts(chooser, chain, rules, events)
            undecided, listed = undecided + 1, listed + (chooser.end_sale > sales)
            sales, cuts = chooser.end_sale, chooser.end_cut
    return listed, undecided


@subkernel
def _merge(
    demand: Demand, chooser: np.recarray, chain: ChainTables, rules: EventRules, events: Events, options: np.ndarray
) -> None:
    """Lists her events by falling preference: a sale at its best price, a cut at its worst."""
    lows, highs, appeals = chain.lows, chain.highs, demand.appeals
    likes_cheaper = demand.slopes[chooser.consumer] < 0  # Otherwise she gets no cuts, and the order does not matter.
    for a in range(len(options)):
        option = options[a]
        option.next, option.cut, option.interleaves = option.first, -1, False
        for b in range(len(options) if rules.has_runs and likes_cheaper else 0):
            rival, lead = options[b], appeals[option.entry] - appeals[options[b].entry]
            if a != b and lows[option.first] - rival.cap <= lead <= option.cap - lows[rival.first]:
                option.interleaves = True
    while True:
        chosen, best_key = -1, -WITHDRAWN
        for a in range(len(options)):
            option = options[a]
            if option.cut >= 0 or option.next <= option.last:
                key = appeals[option.entry] - (highs[option.cut] if option.cut >= 0 else lows[option.next])
                if key > best_key:
                    chosen, best_key = a, key
        if chosen < 0:
            return
        option = options[chosen]
        first_open = option.first + (lows[option.first] < option.floor)
        if option.cut >= 0:
            cut = events.cuts[chooser.end_cut]
            cut.entry, cut.last, cut.next_sale = option.entry, option.cut, chooser.end_sale
            cut.before = first_open - 1 if first_open > chain.starts[demand.items[option.entry]] else -1
            cut.multiplier = cut.momentum = 0.0
            option.cut, chooser.end_cut = -1, chooser.end_cut + 1
            continue
        first, last = option.next, min(rules.run_ends[option.next], option.last) if option.interleaves else option.last
        sale, i = events.sales[chooser.end_sale], demand.items[option.entry]
        sale.first, sale.last, sale.paying = first, last, first
        sale.column = _first_unblocked(demand, chooser.consumer, option.entry, lows[first], chain, rules.pairwise)
        most = rules.least_margins[i] + (min(highs[last], option.cap) - lows[chain.starts[i]])
        sale.shortfall = chain.margins[last] - most
        chooser.end_sale += (most > 0 or rules.keep_losses) and sale.column < chain.widths[last]
        last_open = last - (highs[last] > option.cap)
        if likes_cheaper and last_open >= max(first, first_open):
            option.cut = last_open
        option.next = last + 1


@subkernel
def _first_unblocked(demand: Demand, j: int, e: int, price: int, chain: ChainTables, pairwise: bool) -> int:
    """The first cell of the neighbouring rung that does not surely take her from entry e at `price` or more."""
    items, floors, caps, appeals = demand.items, demand.floors, demand.caps, demand.appeals
    neighbour, is_above, blocking = chain.neighbours[items[e]], chain.direction > 0, 0
    for other in range(demand.starts[j], demand.starts[j + 1] if pairwise and neighbour != NO_NEIGHBOUR else 0):
        k = items[other]
        # Going up the ladder, the neighbour's price is a ceiling for every rung below it too.
        if k == neighbour or (not is_above and k > neighbour and is_on_offer(chain, k)):
            if floors[other] > max(chain.lows[chain.starts[k]], max(price, floors[e]) if is_above else 0):
                continue
            if demand.slopes[j] < 0:
                blocking = max(blocking, min(caps[other], appeals[other] - appeals[e] + price - (other > e)))
            elif is_above and other < e:
                blocking = caps[other]
    if blocking == 0:
        return 0
    first = chain.starts[neighbour]
    return first_above(chain.highs, first, chain.starts[neighbour + 1], blocking) - first


@subkernel
def _drop_idle_cuts(chooser: np.recarray, chain: ChainTables, rules: EventRules, events: Events) -> None:
    """Keeps a cut only if it stands before a sale that could suit us better. Dropping one never breaks the bound."""
    sales, cuts, size = events.sales, events.cuts, len(chain.order)
    best_later, top_rung, only_rung = 0.0, size, -1
    at, kept = chooser.end_sale + 0, chooser.first_cut + 0
    for k in range(chooser.end_cut - 1, chooser.first_cut - 1, -1):
        while at > cuts[k].next_sale:
            at -= 1
            i = chain.positions[sales[at].last]
            only_rung = i if top_rung == size or only_rung == i else -1
            best_later = max(best_later, chain.margins[sales[at].last] - sales[at].shortfall)
            top_rung = min(top_rung, i)
        i = chain.positions[cuts[k].last]
        if best_later <= max(0, rules.least_margins[i]) or only_rung == i or (rules.in_ladder_order and top_rung >= i):
            cuts[k].entry = -1
    for k in range(chooser.first_cut, chooser.end_cut):
        if cuts[k].entry >= 0:
            cuts[kept], kept = cuts[k], kept + 1
    chooser.end_cut = kept


@lean_kernel
def inherit(entry_starts: Ints, chain: ChainTables, events: Events, given: Multipliers) -> None:
    """Starts each multiplier from an enclosing box's. A cut that is gone passes to the nearest one of its entry."""
    sales, cuts, at = events.sales, events.cuts, zero()
    for row in range(len(events.choosers)):
        chooser, most = events.choosers[row], 0.0
        for s in range(chooser.first_sale, chooser.end_sale):
            most = max(most, chain.margins[sales[s].last] - sales[s].shortfall)
        chooser.multiplier = min(given.consumers[chooser.consumer], most)
        chooser.stake, chooser.cut_stake = most, most / np.sqrt(max(1, chooser.end_cut - chooser.first_cut))
        at = first_above(given.cut_entries, at, len(given.cut_entries), entry_starts[chooser.consumer] - 1)
        while at < len(given.cut_entries) and given.cut_entries[at] < entry_starts[chooser.consumer + 1]:
            nearest, distance = -1, WITHDRAWN
            for k in range(chooser.first_cut, chooser.end_cut):
                apart = abs(chain.highs[cuts[k].last] - given.cut_prices[at])
                if cuts[k].entry == given.cut_entries[at] and apart < distance:
                    nearest, distance = k, apart
            if nearest >= 0:
                cuts[nearest].multiplier += given.cut_values[at]
            at += 1
