"""The interface of a rule on the whole line. Prices are in a problem's units, by position.

`holds` and `binds` define a rule. The other methods let a bound use it within a box of price lists. Each may do
nothing, as a branch and bound then finds out list by list, but none may exclude a price list that keeps the rule.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import NamedTuple

from mpp.rules.allowed import AllowedPrices
from mpp.rules.line.boxes import CellView, LeastStep, LinearLimit, Pair, SalesRanges
from mpp.rules.line.inequality import Inequality
from mpp.runtime.arrays import Flags, Floats, Ints


class SalesLimit(NamedTuple):
    """The positions together sell at least `limit` if the sign is +1, and at most `limit` if it is -1."""

    positions: tuple[int, ...]
    sign: int
    limit: Fraction


class Statement(NamedTuple):
    """All that a rule means, in the forms that the search and the MILP can keep by construction."""

    inequalities: tuple[Inequality, ...] = ()
    orders_prices: bool = False
    most_products: int | None = None
    most_prices: int | None = None
    sales: tuple[SalesLimit, ...] = ()


class LineRule(ABC):
    """`units` holds what each position sells. It is empty for a rule that is not `on_sales`."""

    on_sales = False  # whether it takes the evaluator to tell that a price list keeps the rule
    on_prices = True  # If it reads only the sales, a proof need not try every price at which a product sells nothing.
    orders_prices = False  # whether the offered prices never rise along the positions
    compares_prices = False  # whether it matters that two prices are equal
    kind: str  # the keyword or the column that asks for it
    label: str  # how messages and results name it

    @abstractmethod
    def holds(self, prices: Ints, units: Sequence[Fraction]) -> bool: ...

    @abstractmethod
    def binds(self, prices: Ints, units: Sequence[Fraction], allowed: AllowedPrices) -> bool:
        """Whether a price list that keeps the rule has no room left under it."""

    @property
    def statement(self) -> Statement | None:
        """None where the rule has no such form. The MILP then refuses it, and the search asks `holds` list by list."""
        return None

    def tells_products_apart(self, size: int) -> bool:
        """Whether it matters which of two products with the same price a consumer buys."""
        return self.on_sales

    def narrow(self, cells: CellView) -> tuple[Ints, Ints]:
        """The cells' lows and highs, moved in. A cell whose low is above its high is dropped."""
        return cells.lows, cells.highs

    def admits_sales(self, cells: CellView, sales: SalesRanges) -> Flags | bool:
        """By cell: whether a price list through it may keep a rule that is `on_sales`."""
        return True

    def admits_pairs(self, cells: CellView, pair: Pair) -> Flags | None:
        """Whether a price list through two cells may keep the rule, with a row for each cell of the first position.
        None if the rule has nothing against any two.
        """
        return None

    def least_steps(self, cells: CellView) -> list[LeastStep]:
        """Differences between prices that hold throughout the box. A cycle of them can prove it empty at once."""
        return []

    def linear_limits(self, cells: CellView, pairs: Collection[Pair]) -> list[LinearLimit]:
        """Inequalities for the bound to take in with multipliers, with terms on no pairs of positions but these.
        Each keeps its place in the list from box to box, and an alternative adds its own at the end.
        """
        return []

    def alternatives(self, cells: CellView, mass: Floats) -> "list[LineRule]":
        """Stricter rules to branch into, one of which every price list that keeps this rule keeps; or none.

        `mass` is each cell's share of the relaxed solution.
        """
        return []

    def branch(self, cells: CellView, mass: Floats) -> Flags | None:
        """Some but not all cells of one position, to part from its others; None if the rule asks for no branch."""
        return None
