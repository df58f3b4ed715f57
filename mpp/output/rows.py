"""A result as CSV: one row a product, or one row a consumer."""

import csv
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from mpp.choice import Purchases
from mpp.market import BaseMarket, Study
from mpp.market.money import format_micros
from mpp.output.text import plain_number
from mpp.problem import Problem
from mpp.result import Evaluation
from mpp.runtime.arrays import Ints
from mpp.runtime.escaping import csv_cell
from mpp.runtime.files import writing
from mpp.scoring.what_if import DUST, NOTHING

_COLUMNS = ("name", "price", "units", "revenue", "profit", "unsold", "at_limit")
_EFFECTS = ("adds", "from_ours", "from_rivals", "from_nobody")


def product_rows(evaluation: Evaluation, problem: Problem) -> Iterator[tuple[Any, ...]]:
    """A column lists the tied prices, but only if there are any. A study with a design has further columns."""
    has_ties = any(product.tied_prices for product in evaluation.products)
    header, cells = _design_columns(evaluation, problem.market)
    yield *_COLUMNS, *["tied_prices"] * has_ties, *header
    for product in evaluation.products:
        ties = " ".join(map(plain_number, product.tied_prices or ()))
        yield *(getattr(product, key) for key in _COLUMNS), *[ties] * has_ties, *cells[product.name]


def _design_columns(evaluation: Evaluation, market: BaseMarket) -> tuple[list[str], dict[str, list[Any]]]:
    """The header, and the cells by product."""
    if evaluation.designs is None:
        return [], {name: [] for name in evaluation.prices}
    assert isinstance(market, Study) and market.design
    costs = {product.name: product.cost for product in market.products}
    header = ["cost", *(f"option:{attribute.name}" for attribute in market.design.attributes), *_EFFECTS]
    cells: dict[str, list[Any]] = {name: [costs.get(name), *[None] * (len(header) - 1)] for name in evaluation.prices}
    for design in evaluation.designs:
        cells[design.name] = [design.cost, *design.options.values(), *(getattr(design, key) for key in _EFFECTS)]
    return header, cells


def write_assignments(path: str, problem: Problem, market_prices: Ints) -> None:
    """Each consumer's purchase, a competitor's product included; product and price are empty if she buys nothing."""
    market = problem.market
    offers = {i: (csv_cell(name), format_micros(market_prices[i])) for i, name in enumerate(market.names)}
    offers[NOTHING] = ("", "")
    weight_text = lru_cache(plain_number)
    with writing(path) as stream:
        writer = csv.writer(stream, lineterminator="\n")
        writer.writerow(["consumer", "weight", "product", "price"])
        writer.writerows(
            (csv_cell(market.consumer_id(consumer)), weight_text(weight), *offers[item])
            for consumer, item, weight in _with_non_buyers(market, problem.purchases(market_prices))
        )


def _with_non_buyers(market: BaseMarket, bought: Purchases) -> Iterator[tuple[int, int, float]]:
    """By person, in the order of the data: her first row, a product, and the weight with which she buys it.

    Stock, chance or a mixture of rules can split her weight over several products, and the parts then add up to it.
    """
    people, width = market.people, len(market.products) + 1
    first_rows, weights = np.unique(people, return_index=True)[1], np.bincount(people, market.weights)
    buyers = people[bought.consumers]
    unserved = weights - np.bincount(buyers, bought.weights, len(weights))
    left_out = np.flatnonzero((np.bincount(buyers, minlength=len(weights)) == 0) | (unserved > DUST * weights))
    pairs = np.concatenate([buyers * width + bought.items, left_out * width + NOTHING % width])
    distinct, pair_of = np.unique(pairs, return_inverse=True)
    parts = np.bincount(pair_of, np.concatenate([bought.weights, unserved[left_out]]))
    persons, items = np.divmod(distinct, width)
    items[items == NOTHING % width] = NOTHING
    computed = parts != market.weights[first_rows[persons]]
    parts[computed] = [float(f"{part:.12g}") for part in parts[computed].tolist()]
    kept = parts >= DUST * weights[persons]
    return zip(first_rows[persons[kept]].tolist(), items[kept].tolist(), parts[kept].tolist(), strict=True)
