"""A study's designs in plain NumPy, read without mpp: a swap search, and a check of a line's neighbours.

It reads only tidy study files, with no `never`, whose listed products are all rivals.
"""

import itertools
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
import yaml

from mpp.runtime.arrays import Floats

Design = tuple[str, ...]  # an option of each attribute
Line = list[tuple[Design, float]]  # with prices

_TIE = 1e-9  # in utility
_AT_ONCE = 50_000  # offers x rows, which stay in the cache


class PlainStudy:
    def __init__(self, path: Path, model: str) -> None:
        self.spec = spec = yaml.safe_load(path.read_text(encoding="utf-8"))
        self.attributes: dict[str, dict[str, Any]] = spec["design"]["attributes"]
        self.is_logit = model.startswith("logit")
        table = pl.read_csv(path.parent / spec["utilities"], infer_schema_length=None)
        self._columns = {name: table[name].cast(float).to_numpy() for name in table.columns}
        self._weights = self._columns.get("weight", np.ones(len(table)))
        none = -np.inf if spec["none"] is False else self._columns.get(spec["none"], spec["none"])
        rivals = [self._worth(rival) + self._price_worth(rival["competitor_price"]) for rival in spec["products"]]
        self._outside = (np.logaddexp if self.is_logit else np.maximum).reduce([*rivals, np.full(len(table), none)])

    def parts(self, design: Design) -> list[dict[str, Any]]:
        """The entries of the study file whose levels and costs it sums."""
        chosen = zip(self.attributes.values(), design, strict=True)
        return [self.spec["design"], *(options[option] for options, option in chosen)]

    def line_of(self, result: dict[str, Any]) -> Line:
        return [
            (tuple(design["options"][name] for name in self.attributes), result["prices"][design["name"]])
            for design in result["designs"]
        ]

    def offers(self, designs: list[Design], prices: list[float]) -> tuple[Floats, Floats]:
        """Each design at each price: its appeal to each row, and its margin.

        Appeal is the utility above that of the rivals and of buying nothing, and under logit its exponential.
        """
        parts = [self.parts(design) for design in designs]
        worths = np.array([sum(map(self._worth, each)) for each in parts]) - self._outside
        costs = np.array([sum(part.get("cost", 0) for part in each) for each in parts])
        appeals = (worths[:, None] + np.array([self._price_worth(p) for p in prices])).reshape(-1, len(self._weights))
        return np.exp(appeals) if self.is_logit else appeals, (np.array(prices) - costs[:, None]).ravel()

    def profits(self, kept: tuple[Floats, Floats], added: tuple[Floats, Floats]) -> Floats:
        """Of the kept offers with each added one in turn. A tie goes to a rival, and among ours to the best margin."""
        appeals, margins = kept
        if self.is_logit:
            earned, odds = margins @ appeals, 1 + appeals.sum(axis=0)
        else:
            top = appeals.max(axis=0, initial=0)
            tied = np.where(appeals > top - _TIE, margins[:, None], -np.inf)
            earned = np.where(top > _TIE, tied.max(axis=0, initial=-np.inf), 0)
        found, step = [], max(1, _AT_ONCE // len(self._weights))
        for at in range(0, len(added[1]), step):
            appeal, margin = added[0][at : at + step], added[1][at : at + step, None]
            if self.is_logit:
                found.append((earned + margin * appeal) / (odds + appeal) @ self._weights)
            else:
                wins = appeal > np.where((margin > earned) & (top > _TIE), top - _TIE, top + _TIE)
                found.append(np.where(wins, margin, earned) @ self._weights)
        return np.concatenate(found)

    def profit(self, line: Line) -> float:
        return float(self.profits(self.members(line[1:]), self.members(line[:1]))[0])

    def members(self, line: Line) -> tuple[Floats, Floats]:
        each = [self.offers([design], [price]) for design, price in line]
        appeals = np.array([appeal for appeal, _ in each]).reshape(len(line), len(self._weights))
        return appeals, np.array([margin[0] for _, margin in each])

    def _worth(self, entry: dict[str, Any]) -> Floats:
        return sum((self._columns[level] for level in entry.get("levels", [])), np.zeros(len(self._weights)))

    def _price_worth(self, price: float) -> Floats:
        term = self.spec["price"]
        if "slope" in term:
            return np.asarray(self._columns[term["slope"]] * (price - term.get("origin", 0)) / term.get("unit", 1))
        tested = sorted(term)
        parts = np.array([np.interp(price, tested, row) for row in np.eye(len(tested))])
        return np.asarray(parts @ np.array([self._columns[term[at]] for at in tested]))


def swap_search(study: PlainStudy, size: int, prices: list[float], restarts: int, seed: int) -> list[float]:
    """The profit that each random line ends at, when members are replaced by the best offer until none gains."""
    designs, rng = list(itertools.product(*study.attributes.values())), np.random.default_rng(seed)
    appeals, margins = study.offers(designs, prices)
    ends = []
    for _ in range(restarts):
        line = rng.choice(len(designs), size, replace=False) * len(prices) + rng.integers(len(prices), size=size)
        value, settled, place = -np.inf, 0, 0
        while settled < size:
            kept = np.delete(line, place)
            profits = study.profits((appeals[kept], margins[kept]), (appeals, margins))
            profits.reshape(len(designs), -1)[kept // len(prices)] = -np.inf  # A line has no design twice.
            best = int(profits.argmax())
            if profits[best] > value + 1e-12 * abs(profits[best]):
                line[place], value, settled = best, float(profits[best]), 0
            settled, place = settled + 1, (place + 1) % size
        ends.append(value)
    return ends


def best_neighbour(study: PlainStudy, line: Line, other_prices: list[float]) -> float:
    """The most that the line earns with one option of one member changed, at its price or one of the others."""
    best, taken = -np.inf, {design for design, _ in line}
    for place, (design, price) in enumerate(line):
        changed = {
            (*design[:at], option, *design[at + 1 :])
            for at, options in enumerate(study.attributes.values())
            for option in options
        }
        if designs := sorted(changed - taken):
            kept = study.members(line[:place] + line[place + 1 :])
            best = max(best, float(study.profits(kept, study.offers(designs, [price, *other_prices])).max()))
    return best
