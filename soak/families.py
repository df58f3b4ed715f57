"""The kinds of case, which between them reach every search and bound, and the runs that each case gets."""

import zlib
from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from mpp.solvers.plugins import BOUNDS
from soak.case import Case, Keywords
from soak.markets import Draft
from soak.selection import draws

_RULES = ("rank", "max", "min", "gain")
_PAPER = {
    "rank-pl": ("ptas", "linear-space"),
    "max-pl": ("ptas", "linear-space", "limited"),
    "max-npl": ("lp-round",),
}


def _priced(draft: Draft, rules: tuple[str, ...] = _RULES) -> Draft:
    draft.choose_model(rules)
    draft.add_money_terms()
    draft.add_price_rules()
    return draft


def _stock(draft: Draft) -> Case:
    _priced(draft, ("max",)).add_stock()
    return draft.of_budgets(ranges=draft.chance(0.15))


def _mixture(draft: Draft) -> Case:
    rules = _priced(draft, ("mix",)).rng.permutation(_RULES).tolist()
    draft.terms["mix"] = dict(zip(rules, draft.pick([(0.6, 0.4), (0.9, 0.1), (0.5, 0.3, 0.2)]), strict=False))
    if draft.chance(0.2):
        draft.add_line_rules()
    return draft.of_budgets(ranges=draft.chance(0.2))


def _line(draft: Draft) -> Case:
    _priced(draft).add_line_rules()
    return draft.of_budgets(ranges=draft.chance(0.15))


def _study(draft: Draft) -> Case:
    _priced(draft, ("logit", "logit", "first", "first", "mix"))
    if draft.terms["model"].startswith("mix"):
        draft.terms["mix"] = {"logit": 0.7, "first": 0.3}
    if not draft.terms["model"].startswith("first") and draft.chance(0.3):
        draft.terms["scale"] = draft.pick([0.4, 3, 50])
    if draft.chance(0.3):
        draft.add_line_rules()
    return draft.of_part_worths()


def _noisy(draft: Draft) -> Case:
    _priced(draft, ("logit", "logit", "logit", "mix")).terms["noise"] = draft.pick([0.05, 2, 15])
    if draft.terms["model"].startswith("mix"):
        draft.terms["mix"] = {"logit": 0.5, draft.pick(_RULES): 0.5}
    if draft.chance(0.2):
        draft.add_line_rules()
    return draft.of_budgets()


def _hedge(draft: Draft) -> Case:
    is_study = draft.chance(0.25)
    _priced(draft, ("logit",) if is_study else _RULES)
    if draft.chance(0.25):
        draft.add_line_rules()
    return draft.of_part_worths() if is_study else draft.of_budgets(ranges=draft.chance(0.15))


def _sparse_gain(draft: Draft) -> Case:
    draft.terms["model"] = "gain-npl"
    draft.add_money_terms()
    return draft.of_budgets(interest=0.05)


def _hard_milp(draft: Draft) -> Case:
    """Under gain with endings the search often falls short, so that a false proof from the MILP would show."""
    draft.terms |= {"model": "gain-npl", "endings": [".49", ".99"]}
    draft.weights[:] = 1
    draft.usual_prices *= 30  # With so many prices to choose from, HiGHS has to branch even to complete a start.
    return draft.of_budgets(interest=0.6, rivals=False)


class Family(NamedTuple):
    draw: Callable[[Draft], Case]
    turns: int  # in each round of cases
    consumers: tuple[int, int]
    products: tuple[int, int]
    seconds: float = 0.12  # the time limit of a run that is meant to get far
    milp_seconds: float = 0.3
    unlimited_up_to: int = 0  # consumers x products; a larger case would take too long with no limit


FAMILIES = {
    "budgets": Family(lambda draft: _priced(draft).of_budgets(), 12, (25, 200), (4, 7), unlimited_up_to=350),
    "large": Family(lambda draft: _priced(draft).of_budgets(), 2, (500, 4000), (6, 14), 0.3),
    "gain": Family(lambda draft: _priced(draft, ("gain",)).of_budgets(), 5, (20, 200), (4, 12), unlimited_up_to=200),
    "sparse": Family(lambda draft: _priced(draft).of_budgets(interest=0.1), 4, (30, 150), (15, 50), 0.2),
    "wide": Family(_sparse_gain, 1, (50, 90), (50, 70), 0.4),
    "ranges": Family(lambda draft: _priced(draft).of_budgets(ranges=True), 5, (25, 200), (4, 7), unlimited_up_to=250),
    "stock": Family(_stock, 3, (20, 120), (4, 6), unlimited_up_to=130),
    "mixture": Family(_mixture, 5, (20, 150), (4, 6), unlimited_up_to=150),
    "line": Family(_line, 10, (20, 150), (4, 7), unlimited_up_to=150),
    "study": Family(_study, 8, (15, 150), (3, 7), unlimited_up_to=90),
    "noisy": Family(_noisy, 3, (15, 120), (3, 6), unlimited_up_to=70),
    "hedge": Family(_hedge, 3, (20, 80), (3, 5), 0.3),
    "milp": Family(_hard_milp, 1, (300, 450), (11, 14), 1.5, 5),
}
TURNS = {name: family.turns for name, family in FAMILIES.items()} | draws.TURNS  # The latter list every line.


class Trial(NamedTuple):
    case: Case
    runs: list[Keywords]  # each run's own keywords
    rng: np.random.Generator


def case_names(seed: int, families: list[str]) -> Iterator[str]:
    """Without end, with the families spread evenly by their turns. A name alone decides its case."""
    turns = sorted((turn / TURNS[name], name) for name in families for turn in range(TURNS[name]))
    numbers = {name: count() for name in families}
    while True:
        yield from (f"{name}-{seed}-{next(numbers[name])}" for _, name in turns)


def draw_trial(name: str) -> Trial:
    family, rng = FAMILIES[name.split("-")[0]], np.random.default_rng(zlib.crc32(name.encode()))
    draft = Draft(rng, round(_spread(rng, *family.consumers)), round(_spread(rng, *family.products)))
    return Trial(family.draw(draft), _runs(draft, family), rng)


def _runs(draft: Draft, family: Family) -> list[Keywords]:
    rng, model, long = draft.rng, draft.terms["model"], {"time_limit": family.seconds}
    runs: list[Keywords] = [
        {} if draft.consumers * draft.width <= family.unlimited_up_to else long,
        {"time_limit": round(_spread(rng, 0.002, 0.03), 4)},
        {"algorithm": draft.pick(["solve", "exact"]), "time_limit": round(_spread(rng, 0.02, family.seconds), 3)},
        {"gap": draft.pick([0.2, 0.05, 0.01]), **long},
        {"algorithm": "exact", "gap": draft.pick([0, 0.0001, 0.002]), **long},
    ]
    if family.draw is _hard_milp or draft.chance(0.6):
        backend = "cbc" if draft.chance(0.06) else "highs"
        seconds = family.milp_seconds + 2 * (backend == "cbc")  # CBC has a process to start.
        runs.append(
            {"algorithm": "exact", "backend": backend, "gap": draft.pick([0, 0.0001, 0.0001]), "time_limit": seconds}
        )
    if draft.chance(0.7):
        algorithm = draft.pick(["single-price", *_PAPER.get(model, ()) * 2])
        runs.append({"algorithm": algorithm, "improve": draft.chance(0.3), **long})
    runs += [{"bound": method.name, **long} for method in BOUNDS if method.name != "attributes"]  # It needs designs.
    return [run | {"seed": int(rng.integers(100)), "threads": 2 if draft.chance(0.1) else 1} for run in runs]


def _spread(rng: np.random.Generator, low: float, high: float) -> float:
    """Evenly on a logarithmic scale."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
