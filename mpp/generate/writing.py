"""Writes a generated market as CSV, in the wide or the long layout, a study as its two files, and choices."""

import csv
from collections.abc import Iterator
from typing import TextIO

import numpy as np
import yaml

from mpp.generate.choices import ALTERNATIVES, ChoiceSurvey
from mpp.generate.studies import PLACES, PartWorths
from mpp.market import Market
from mpp.market.money import MICRO
from mpp.runtime.arrays import row_of_entries
from mpp.runtime.escaping import csv_cell

_BLOCK_CELLS = 1 << 19


def write_market(market: Market, stream: TextIO, layout: str) -> None:
    names, weighted = list(map(csv_cell, market.names)), bool((market.weights != 1).any())
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(["consumer", *["weight"] * weighted, *(names if layout == "wide" else ("product", "budget"))])
    for table in _tables(market, np.array(names, object), layout):
        writer.writerows((table if weighted else np.delete(table, 1, axis=1)).tolist())


def write_study_file(study: PartWorths, stream: TextIO, table_name: str) -> None:
    stream.write("# A synthetic study, from mpp generate study.\n")
    keys = {"utilities": table_name, **study.design}
    yaml.safe_dump(keys, stream, sort_keys=False, default_flow_style=None, allow_unicode=True)


def write_utilities(study: PartWorths, stream: TextIO) -> None:
    stream.write(",".join(["id", *study.columns]) + "\n")
    line, height = "%s" + f",%.{PLACES}f" * len(study.columns) + "\n", _BLOCK_CELLS // len(study.columns)
    for first in range(0, len(study.ids), height):
        block = slice(first, first + height)
        rows = zip(study.ids[block], *(column[block].tolist() for column in study.columns.values()), strict=True)
        stream.writelines(line % row for row in rows)


def write_choices(survey: ChoiceSurvey, stream: TextIO) -> None:
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(["respondent", "task", "alternative", *survey.features, "price", "chosen"])
    for (person, task), chosen in np.ndenumerate(survey.chosen):
        for at in range(ALTERNATIVES):
            levels = [names[survey.shown[name][person, task, at]] for name, names in survey.features.items()]
            writer.writerow([person + 1, task + 1, at + 1, *levels, survey.prices[person, task, at], int(chosen == at)])
        writer.writerow([person + 1, task + 1, "none", *[""] * (len(survey.features) + 1), int(chosen == ALTERNATIVES)])


def _tables(market: Market, names: np.ndarray, layout: str) -> Iterator[np.ndarray]:
    """Blocks of rows of text, each row beginning with the consumer and her weight."""
    places = 2 if market.budget_divisor % MICRO else 0
    height = max(1, _BLOCK_CELLS // len(names))
    for first in range(0, len(market.weights), height):
        starts = market.starts[first : first + height + 1]
        rows, items = row_of_entries(starts), market.items[starts[0] : starts[-1]]
        amounts, amount_of = np.unique(market.budgets[starts[0] : starts[-1]], return_inverse=True)
        budgets = np.array([f"{amount / MICRO:.{places}f}" for amount in amounts.tolist()], object)[amount_of]
        weights = market.weights[first : first + height].tolist()
        consumers = np.array([(f"c{j}", f"{weight:.15g}") for j, weight in enumerate(weights, first + 1)], object)
        if layout == "wide":
            cells = np.full((len(consumers), len(names)), "", object)
            cells[rows, items] = budgets
            yield np.hstack([consumers, cells])
        else:
            yield np.column_stack([consumers[rows], names[items], budgets])
