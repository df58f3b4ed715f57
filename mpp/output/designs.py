"""Designs for people: a column for each, with its options above its figures. The table and the report share these."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from mpp.output.columns import Columns, Row
from mpp.output.text import amount, decimals, money_places, price_text, product_marks, quantities, signed
from mpp.result import Design, Evaluation, ProductSales, Result
from mpp.wording import option

Prices = Mapping[str, float | None]
AnyDesign = TypeVar("AnyDesign", bound=Design)

ADDS_SENTENCE = (
    "What a design adds, and from whom its buyers come, compares the line with the same line without that design, at "
    "the same prices."
)
_SOURCES = {"from_ours": "our other products", "from_rivals": "rivals", "from_nobody": "nobody"}


def dearest_first(designs: Iterable[AnyDesign], prices: Prices) -> list[AnyDesign]:
    return sorted(designs, key=lambda design: -(prices[design.name] or 0))


def design_columns(designs: Sequence[Design], first: Sequence[Row], *rest: Sequence[Row]) -> Columns:
    """The options, and then sections of figures. The cost heads the first of them."""
    options = [Row(name, [design.options[name] for design in designs], "words") for name in designs[0].options]
    places = max(2, decimals(design.cost for design in designs))
    cost = Row("Cost", [amount(design.cost, places) for design in designs])
    return Columns(
        "Design", [design.name.removeprefix("Design ") for design in designs], [options, [cost, *first], *rest]
    )


def listed_products(evaluation: Evaluation) -> list[ProductSales]:
    """Ours that are no designs."""
    designed = {design.name for design in evaluation.designs or ()}
    return [product for product in evaluation.products if product.name not in designed]


def offer_count(evaluation: Evaluation) -> int:
    return sum(price is not None for price in evaluation.prices.values())


def earning_keys(evaluation: Evaluation) -> list[str]:
    with_profit = evaluation.objective == "profit" or evaluation.profit != evaluation.revenue
    return ["revenue", "profit"] if with_profit else ["revenue"]


def designs_together(evaluation: Evaluation) -> ProductSales:
    """Their sales as those of one product, for a table of the listed products to add up to the whole line."""
    names = {design.name for design in evaluation.designs or ()}
    sold = [product for product in evaluation.products if product.name in names]
    units, revenue, profit = (sum(getattr(each, key) for each in sold) for key in ("units", "revenue", "profit"))
    name = "The design above" if len(sold) == 1 else f"The {len(sold)} designs above"
    return ProductSales(name, None, units, revenue, profit, False, None)


def line_columns(evaluation: Evaluation) -> Columns:
    """For a line with a design in it. Where it has only designs, and several, a last column adds them up."""
    designs, places = dearest_first(evaluation.designs or (), evaluation.prices), money_places(evaluation)
    by_name = {product.name: product for product in evaluation.products}
    sold = [by_name[design.name] for design in designs]
    has_total = len(evaluation.products) == len(designs) > 1
    flows = [[getattr(design, key) for design in designs] for key in _SOURCES]
    numbers = [*(each.units for each in sold), *(number for flow in flows for number in flow), evaluation.buyers]
    units = dict(zip(numbers, quantities(numbers), strict=True))
    earners: list[ProductSales | Evaluation] = [*sold, *[evaluation] * has_total]
    sales = [
        Row("Price", [price_text(each.price, places) for each in sold], "stress"),
        Row("", [", ".join(product_marks(each, places)) for each in sold], "note"),
        Row("Units", [*(units[each.units] for each in sold), *[units[evaluation.buyers]] * has_total]),
        *(Row(key.title(), [amount(getattr(of, key), places) for of in earners]) for key in earning_keys(evaluation)),
    ]
    effects = [
        Row(f"Adds to {evaluation.objective}", [signed(design.adds, places) for design in designs]),
        Row("Buyers won from", []),
        *(Row(f"  {who}", [units[n] for n in flow]) for who, flow in zip(_SOURCES.values(), flows, strict=True)),
    ]
    corner, heads, sections = design_columns(designs, sales, effects)
    heads = [*heads, *["Whole line"] * has_total]
    filled = [[row._replace(cells=[*row.cells, *[""] * (len(heads) - len(row.cells))]) for row in s] for s in sections]
    return Columns(corner, heads, filled)


def absence_sentence(evaluation: Evaluation) -> str | None:
    """For a study with a design, where the line has none."""
    if evaluation.designs != ():
        return None
    is_empty = not offer_count(evaluation)
    if not isinstance(evaluation, Result):
        return "The given line is empty: it offers no product." if is_empty else "The given line offers no design."
    if evaluation.status == "interrupted":
        return "The run was interrupted before it had found a design to offer."
    if is_empty:
        return f"The line is empty: no design was found that adds to the {evaluation.objective}."
    return "No design is offered: none was found that earns a place beside our listed products."


def costs_sentence(objective: str, has_costs: bool) -> str | None:
    """For designs that were chosen."""
    if objective != "revenue" or not has_costs:
        return None
    return (
        "The objective is revenue, so costs play no part in the choice of designs. "
        f"To count them, use {option('objective', 'profit')}."
    )


class Lines:
    """Several lines, each with designs of its own. Under no design they are price lists for the same products."""

    def __init__(self, lines: Iterable[tuple[Prices, Sequence[Design] | None]]) -> None:
        self.designs: dict[str, Design] = {}  # in the order of the lines, and the dearest of each first
        names: dict[str, None] = {}
        for prices, designs in lines:
            self.designs |= {design.name: design for design in dearest_first(designs or (), prices)}
            names |= dict.fromkeys(prices)
        self.listed = [name for name in names if name not in self.designs]

    def columns(self, lines: Mapping[str, Prices], places: int, stress: str | None = None) -> Columns:
        """A row of prices for each of these labels."""
        rows = [
            Row(label, [price_text(prices.get(name), places) for name in self.designs])
            for label, prices in lines.items()
        ]
        stressed = [row._replace(kind="stress") if row.label == stress else row for row in rows]
        return design_columns(list(self.designs.values()), [], stressed)

    def costs_sentence(self, objective: str) -> str | None:
        return costs_sentence(objective, any(design.cost for design in self.designs.values()))

    def csv_header(self) -> Iterator[str]:
        yield from (f"price:{name}" for name in (*self.listed, *self.designs))
        yield from (f"options:{name}" for name in self.designs)

    def csv_cells(self, prices: Prices) -> Iterator[Any]:
        yield from (prices.get(name) for name in (*self.listed, *self.designs))
        for name, design in self.designs.items():
            yield "; ".join(f"{key}: {chosen}" for key, chosen in design.options.items()) if name in prices else None
