"""What `mpp inspect` shows of a study."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpp.choice import total_weight
from mpp.errors import InputError
from mpp.market import PriceTerm, Product, Study, TestedPrices
from mpp.market.design import DesignSpace
from mpp.market.money import from_micros
from mpp.problem.candidates import most_listed
from mpp.wording import option


class ProductOverview(NamedTuple):
    product: Product
    mean_utility: float  # before price
    tested_prices: list[float] | None  # None: utility is linear in price
    rising_share: float


class OptionOverview(NamedTuple):
    attribute: str
    option: str
    cost: float
    mean_utility: float


class DesignOverview(NamedTuple):
    designs: int  # that can be built
    ruled_out: int  # by "never"
    most_for_tight_bound: int  # designs, with this many rows and these listed products
    cost: float  # that every design has,
    mean_utility: float  # and likewise
    min_price: float | None  # the narrower of its own limits and the tested range
    max_price: float | None
    tested_prices: list[float] | None
    rising_share: float
    options: list[OptionOverview]


class StudyOverview(NamedTuple):
    rows: int
    respondents: int
    consumers: float  # the total weight
    everyone_buys: bool
    products: list[ProductOverview]
    rising_share: float  # of the weight: those whose utility for some product rises with its price somewhere
    ladder: list[str]
    ladder_inferred: bool
    design: DesignOverview | None


def study_overview(study: Study, ladder: Sequence[str] | str | None = None) -> StudyOverview:
    design = study.open_design
    if design and ladder is not None:
        raise InputError(f"Designs have no place on a ladder. Drop {option('ladder')}.")
    listed = len(study.products) - bool(design)  # The last stands for the designs.
    rises = np.array([term.rises() for term in study.price_terms])
    shares = study.weights / study.weights.sum()
    products = [
        ProductOverview(
            product,
            mean_utility=float(worth),
            tested_prices=_tested(term),
            rising_share=float(rising @ shares),
        )
        for product, worth, term, rising in zip(study.products, study.worth(), study.price_terms, rises, strict=True)
    ]
    return StudyOverview(
        rows=len(study.weights),
        respondents=int(study.people.max()) + 1,
        consumers=float(total_weight(study.weights)),
        everyone_buys=study.none is None,
        products=products[:listed],
        rising_share=float(rises.any(axis=0) @ shares),
        ladder=[study.names[index] for index in study.ladder_order(ladder) if index < listed],
        ladder_inferred=ladder is None and study.ladder is None,
        design=_design_overview(study, design) if design else None,
    )


def _design_overview(study: Study, design: DesignSpace) -> DesignOverview:
    shares, common, tested = study.weights / study.weights.sum(), design.common, _tested(design.price_term)
    listable = most_listed(len(study.weights))
    return DesignOverview(
        designs=design.buildable.count,
        ruled_out=math.prod(design.sizes.tolist()) - design.buildable.count,
        most_for_tight_bound=max(0, listable - (len(study.own) - 1)),
        cost=common.cost,
        mean_utility=float(design.levels @ shares),
        min_price=max(filter(None, [common.min_price, tested[0] if tested else None]), default=None),
        max_price=min(filter(None, [common.max_price, tested[-1] if tested else None]), default=None),
        tested_prices=tested,
        rising_share=float(design.price_term.rises() @ shares),
        options=[
            OptionOverview(attribute.name, name, from_micros(cost), float(levels @ shares))
            for attribute in design.attributes
            for name, cost, levels in zip(attribute.options, attribute.costs, attribute.levels, strict=True)
        ],
    )


def _tested(term: PriceTerm) -> list[float] | None:
    return list(map(from_micros, term.prices)) if isinstance(term, TestedPrices) else None
