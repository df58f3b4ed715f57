"""The products that a study may design. A design takes one option of each attribute.

A design's *code* is the number whose digits are its options, counted from 0, with the first attribute leading.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpp.errors import InputError, did_you_mean
from mpp.market.buildable import Buildable
from mpp.market.money import from_micros, to_micros
from mpp.market.price_terms import PriceTerm
from mpp.market.product import Product
from mpp.runtime.arrays import Floats, Ints

ANY_DESIGN = "design"  # the name of the product that stands for the designs until they are chosen
MOST_DESIGNS = 10**18  # A code is one 64-bit number.
_NAME = re.compile(r"Design ([1-9][0-9]{0,8}(?:-[1-9][0-9]{0,8})*)")


class Attribute(NamedTuple):
    name: str
    options: tuple[str, ...]
    levels: Floats  # options x rows
    costs: Ints  # by option, in micros


@dataclass(frozen=True, eq=False)
class DesignSpace:
    common: Product  # the cost and the price limits that every design has
    levels: Floats  # by row, the utility that every design has
    price_term: PriceTerm
    attributes: tuple[Attribute, ...]
    buildable: Buildable

    @cached_property
    def sizes(self) -> Ints:
        return np.array([len(attribute.options) for attribute in self.attributes])

    @cached_property
    def cost_divisor(self) -> int:
        return math.gcd(to_micros(self.common.cost), *np.concatenate([each.costs for each in self.attributes]).tolist())

    def options(self, codes: Ints) -> Ints:
        """Designs x attributes."""
        return codes[:, None] // self._place_values % self.sizes

    def codes(self, options: Ints) -> Ints:
        return options @ self._place_values

    def costs(self, codes: Ints) -> Ints:
        """In micros."""
        chosen = zip(self.attributes, self.options(codes).T, strict=True)
        return to_micros(self.common.cost) + np.sum([attribute.costs[options] for attribute, options in chosen], axis=0)

    def product(self, code: int) -> tuple[Product, Floats]:
        """The design as a product, and its utility before price."""
        options = self.options(np.array([code]))[0]
        levels = sum((each.levels[at] for each, at in zip(self.attributes, options, strict=True)), self.levels)
        return replace(self.common, name=self.name(code), cost=from_micros(self.costs(np.array([code]))[0])), levels

    def ideal(self) -> tuple[Product, Floats]:
        """A product that costs no more than any design, and that no row likes less than any design."""
        cost = to_micros(self.common.cost) + sum(int(each.costs.min()) for each in self.attributes)
        levels = sum((each.levels.max(axis=0) for each in self.attributes), self.levels)
        return replace(self.common, name=ANY_DESIGN, cost=from_micros(cost)), levels

    def name(self, code: int) -> str:
        """It numbers the options from 1, so a price list alone says which designs it offers."""
        return "Design " + "-".join(map(str, self.options(np.array([code]))[0] + 1))

    def described(self, code: int) -> dict[str, str]:
        options = self.options(np.array([code]))[0]
        return {each.name: each.options[at] for each, at in zip(self.attributes, options, strict=True)}

    def code_of_name(self, name: str) -> int | None:
        """None unless it has the form of a design's name."""
        if not is_design_name(name):
            return None
        options = np.array(name.split()[1].split("-"), np.int64) - 1
        if len(options) != len(self.sizes) or (options >= self.sizes).any():
            last = self.name(math.prod(self.sizes.tolist()) - 1)
            raise InputError(f'"{name}" is no design of this study. They run from "{self.name(0)}" to "{last}".')
        return self._checked(options, name)

    def code_of_options(self, chosen: Mapping[str, str], name: str) -> int:
        """`name` is for messages."""
        known = [each.name for each in self.attributes]
        for unknown in (key for key in chosen if key not in known):
            raise InputError(f'"{name}" has the unknown attribute "{unknown}". {did_you_mean(unknown, known)}')
        for each in self.attributes:
            if chosen.get(each.name) not in each.options:
                hint = did_you_mean(chosen.get(each.name, ""), each.options)
                raise InputError(f'"{name}" has none of the options of "{each.name}". {hint}')
        return self._checked(np.array([each.options.index(chosen[each.name]) for each in self.attributes]), name)

    def take(self, rows: NDArray[np.integer], price_term: PriceTerm) -> "DesignSpace":
        """`price_term` is its own, for these rows."""
        attributes = tuple(each._replace(levels=each.levels[:, rows]) for each in self.attributes)
        return replace(self, levels=self.levels[rows], price_term=price_term, attributes=attributes)

    def _checked(self, options: Ints, name: str) -> int:
        if not self.buildable.holds(options[None])[0]:
            raise InputError(f'"{name}" cannot be built: the study rules it out under "never". Choose another design.')
        return int(self.codes(options[None])[0])

    @cached_property
    def _place_values(self) -> Ints:
        sizes: Sequence[int] = self.sizes.tolist()
        return np.array([math.prod(sizes[at + 1 :]) for at in range(len(sizes))], np.int64)


def is_design_name(name: object) -> bool:
    return isinstance(name, str) and _NAME.fullmatch(name) is not None
