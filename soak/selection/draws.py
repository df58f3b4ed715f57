"""Draws a market to choose a line from, both as mpp takes it and as the oracle does."""

import json
import tempfile
import zlib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mpp
from soak.case import Keywords
from soak.selection.draft import Draft
from soak.selection.oracle import Item, Selection, designs_of

MOST_LINES = 1_500_000  # about 200 offers in three places, or 75 in four


class Drawn(NamedTuple):
    case: Selection
    market: Any  # a Market or a Study
    hedged: list[str]  # the models to compare, if any
    rng: np.random.Generator
    files: dict[str, str]  # by name, the text of those that the market was read from


def _attributes(draft: Draft, count: int) -> dict[str, list[Item]]:
    """With at most so many designs."""
    attributes: dict[str, list[Item]] = {}
    spread, dearest = draft.pick([0.2, 1, 1, 2]), draft.pick([0, 10, 25])
    while not attributes or (count > 1 and len(attributes) < 6):
        size = min(count, draft.pick([1, 2, 2, 3, 3, 4, 5]))
        options = [Item(f"o{at}", draft.utilities(0, spread), {"cost": draft.cost(dearest)}) for at in range(size)]
        if draft.chance(0.1):
            options[-1].worth = options[0].worth
        attributes[f"a{len(attributes)}"], count = options, count // size
    return attributes


def _never(draft: Draft, common: Item, attributes: dict[str, list[Item]]) -> list[Keywords]:
    bans: list[Keywords] = []
    for _ in range(draft.pick([0, 0, 1, 3])):
        named = draft.rng.permutation(list(attributes))[: draft.pick([1, 2, 2, 3])].tolist()
        ban = {name: sorted({draft.pick(attributes[name]).name for _ in range(draft.pick([1, 2]))}) for name in named}
        bans += [ban] * bool(designs_of(common, attributes, [*bans, ban]))
    return bans


def _designs(draft: Draft) -> Drawn:
    count = draft.pick([1, 2, 3]) if draft.chance(0.06) else draft.count
    listed = draft.listed(min(count - 1, draft.pick([0, 0, 1, 2, 4])), lambda: draft.utilities(3.5, 1.5))
    cost = 130 if draft.chance(0.05) else draft.cost(30)
    common = Item("", draft.utilities(3, 1), {"cost": cost, **draft.limits()})
    never = _never(draft, common, attributes := _attributes(draft, count - len(listed)))
    price, price_worth = draft.price_term()
    case = draft.study(listed, designs_of(common, attributes, never), price_worth)
    columns = {"weight": case.weights}

    def column(values: np.ndarray) -> str:
        columns[name := f"u{len(columns)}"] = values
        return name

    def described(item: Item) -> Keywords:
        return {"levels": [column(item.worth)], **item.keys}

    options = {name: {option.name: described(option) for option in own} for name, own in attributes.items()}
    document = {
        "utilities": "rows.csv",
        "none": case.none is not None and column(case.none),
        "price": {key: column(values) for key, values in price.items()},
        "products": [{"name": item.name, **described(item)} for item in (*listed, *case.rivals)],
        "design": {**described(common), "attributes": options, "never": never},
    }
    rows = [list(columns), *np.array(list(columns.values())).T.tolist()]
    files = {"study.json": json.dumps(document), "rows.csv": "".join(",".join(map(str, row)) + "\n" for row in rows)}
    with tempfile.TemporaryDirectory(prefix="mpp-soak-") as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        return Drawn(case, mpp.read(Path(folder, "study.json")), draft.hedged, draft.rng, files)


def _part_worths(draft: Draft) -> Drawn:
    (price, price_worth), spread = draft.price_term(), draft.pick([0.3, 2])
    case = draft.study(draft.listed(draft.count, lambda: draft.utilities(3, spread)), [], price_worth)
    items = [*case.items, *case.rivals]
    study = mpp.Study.from_arrays(
        np.array([item.worth for item in items]).T,
        none=False if case.none is None else case.none,
        price=price.get("slope", price),
        products=[mpp.Product(item.name, **item.keys) for item in items],
        weights=case.weights,
    )
    return Drawn(case, study, draft.hedged, draft.rng, {})


def _budgets(draft: Draft) -> Drawn:
    rng, interest, step = draft.rng, draft.pick([0.15, 0.4, 0.7, 1]), 1000 if draft.is_round else draft.pick([1, 100])
    incomes = 6000 * rng.lognormal(0, 0.3, draft.rows)

    def budgets() -> np.ndarray:
        amounts = np.clip(incomes * rng.lognormal(0, 0.3, draft.rows), 1000, 12000) // step * step
        return amounts * (rng.random(draft.rows) < interest)

    listed = draft.listed(draft.count, budgets)
    rivals = [Item(f"Rival {at + 1}", budgets(), {"competitor_price": draft.rival_price()}) for at in range(2)]
    items = [*listed, *(rivals := rivals[: draft.pick([0, 0, 1, 2])])]
    for copy in (items[1], items[-1]):
        copy.worth = draft.pick(listed).worth if draft.chance(0.3) else copy.worth
    listed[0].worth = np.append(6000, listed[0].worth[1:])  # A market needs a budget.
    tables = {"budgets": np.array([item.worth for item in items]).T / 100}
    if draft.chance(0.25):
        tables["ranks"] = rng.integers(1, 5, tables["budgets"].shape)
        for item, ranks in zip(items, tables["ranks"].T, strict=True):
            item.ranks = ranks
    if "logit" not in draft.rules and draft.chance(0.25):
        for item in items:
            item.min_budgets = item.worth * rng.choice([0, 0.4, 0.8, 1], draft.rows) // step * step
        tables["min_budgets"] = np.array([item.min_budgets for item in items]).T / 100
    draft.add_line_rules(listed)
    products = [mpp.Product(item.name, **item.keys) for item in items]
    market = mpp.Market.from_arrays(products=products, weights=draft.weights, **tables)  # type: ignore[arg-type]
    return Drawn(draft.case(listed, rivals), market, draft.hedged, rng, {})


TURNS = {"designs": 7, "many_studied": 2, "many_budgets": 4}  # by family, in each round of cases
_DRAWS = {"designs": _designs, "many_studied": _part_worths, "many_budgets": _budgets}


def draw(name: str, most_lines: int = MOST_LINES) -> Drawn:
    """The name begins with that of a family, and decides the case."""
    function, rng = _DRAWS[name.split("-")[0]], np.random.default_rng(zlib.crc32(name.encode()))
    return function(Draft(rng, most_lines, function is _designs, function is not _budgets))
