"""Names, numbers and claims as words. A user's text stays text, and rounding never flatters a result."""

from collections.abc import Iterable, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Context, Decimal
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mpp.result import Evaluation, ProductSales, Result

_WIDE = Context(prec=400)  # room for any float
_NEGLIGIBLE_GAP = 1e-9  # Floats often cannot close the last digits of a gap.
_NOTABLE_SHORTFALL = 0.1  # of the value, under another rule
_MOST_LISTED, _MOST_TIES = 8, 3
_LIMIT_MARKS = {"min": "at its lower limit", "max": "at its upper limit", "fixed": "fixed"}


def plain_number(number: float) -> str:
    """For CSV: the shortest decimal that reads back the same, with no exponent and no separators."""
    return f"{_decimal(number).normalize(_WIDE):f}"


def decimals(amounts: Iterable[float | None]) -> int:
    """The decimal places that show all of these exactly: 0, or from 2 to 6."""
    places = max((len(plain_number(round(x, 6)).partition(".")[2]) for x in amounts if x is not None), default=0)
    return max(places, 2) if places else 0


def money_places(evaluation: "Evaluation") -> int:
    """The decimal places for the amounts of one result: cents, or finer where a price is."""
    return max(2, decimals(evaluation.prices.values()))


def amount(number: float, places: int = 2, rounding: str = ROUND_HALF_UP) -> str:
    rounded = _decimal(number).quantize(Decimal(1).scaleb(-places), rounding, _WIDE)
    return f"{rounded or abs(rounded):,f}"


def amount_up(number: float, places: int = 2) -> str:
    """For a bound or a worst-case factor, which rounding down would make false."""
    return amount(number, places, ROUND_CEILING)


def is_attained(value: float, bound: float) -> bool:
    """Whether a value meets its bound, or is within one part in a billion of it."""
    return bound - value <= _NEGLIGIBLE_GAP * max(abs(bound), abs(value))


def bound_text(bound: float, value: float, places: int = 2) -> str:
    """Rounded up, unless the value attains it. The two are then one figure, and must read the same."""
    return amount(value, places) if is_attained(value, bound) else amount_up(bound, places)


def signed(change: float, places: int = 2) -> str:
    return f"{'+' if round(change, places) > 0 else ''}{amount(change, places)}"


def price_text(price: float | None, places: int = 2) -> str:
    return "-" if price is None else amount(price, places)


def listed(words: Sequence[str], most: int = _MOST_LISTED, joint: str = "and") -> str:
    """A, B and C; or the first few and a count of the rest."""
    *first, last = words if len(words) <= most else [*words[:most], f"{len(words) - most:,} more"]
    return f"{', '.join(first)} {joint} {last}" if first else last


def quantity(number: float) -> str:
    """Consumers or units, which weights can make fractional: 1,200 or 3.25."""
    return f"{number:.2g}" if 0 < abs(number) < 0.01 else amount(number).rstrip("0").rstrip(".")


def quantities(numbers: Sequence[float]) -> list[str]:
    """A column of them, with the decimal points in line."""
    places = 0 if all(number == round(number) for number in numbers) else 2 if max(numbers) >= 10 else 4
    return [amount(number, places) for number in numbers]


def counted(number: float, noun: str) -> str:
    return f"{quantity(number)} {noun}{'' if number == 1 else 's'}"


def percent(fraction: float, places: int = 1, rounding: str = ROUND_HALF_UP) -> str:
    # Twelve digits, so that the noise of a division is not rounded up or down a whole step.
    return f"{amount(float(f'{fraction * 100:.12g}'), places, rounding)}%"


def plain_percent(fraction: float) -> str:
    """For a fraction that the user gave: 7.5%, with no more digits than it has."""
    return f"{plain_number(round(fraction * 100, 10))}%"


def gap_percent(gap: float) -> str:
    """Rounded up, so that a small gap never reads as none."""
    return percent(gap, 1 if gap >= 0.001 else 2, ROUND_CEILING)


def lift_percent(lift: float) -> str:
    """Signed and rounded down: +12.3%."""
    return f"{'+' if lift > 0 else ''}{percent(lift, 1 if abs(lift) >= 0.001 or not lift else 2, ROUND_FLOOR)}"


def product_marks(product: "ProductSales", places: int) -> list[str]:
    """What a reader should know about a product's price."""
    ties = [amount(price, places) for price in product.tied_prices or ()]
    tie = f"{listed(ties, _MOST_TIES, 'or')} would earn as much" if ties else None
    if product.price is None:
        return ["not offered"]
    return [mark for mark in (_LIMIT_MARKS.get(product.at_limit or ""), "nobody buys" * product.unsold, tie) if mark]


def proof_sentence(result: "Result", restricted: bool = False) -> str:
    """`restricted` says that price rules were in force, so that the claim covers only the lists they allow."""
    lists = "No price list that keeps to the price rules" if restricted else "No price list"
    are = "these prices are"
    if result.designs is not None:  # Its limit on the number of products is a rule in any case.
        lists, are = "No line that keeps to the rules", "this line is"
    earn = "make a profit of" if result.objective == "profit" else "earn"
    places = money_places(result)
    bound = bound_text(result.upper_bound, result.value, places)
    about = "about " * (bound != amount_up(result.upper_bound, places))
    claim = f"{lists} can {earn} more than {about}{bound} under {_rule_name(result.model)}"
    if result.gap == 0:
        return f"{claim}: {are} the best possible."
    if result.value <= 0:  # A share of the best possible says nothing about a loss.
        return f"{claim}."
    closeness = "one part in a billion" if result.gap <= _NEGLIGIBLE_GAP else gap_percent(result.gap)
    return f"{claim}: {are} within {closeness} of the best possible."


def risk_sentence(result: "Result") -> str | None:
    """Says so where the prices would earn much less if people chose by another of the default rules."""
    shortfalls = {model: 1 - value / result.value for model, value in result.other_models.items() if result.value > 0}
    notable = [
        f"{percent(shortfall, 1, ROUND_CEILING)} less under {_rule_name(model)}"
        for model, shortfall in sorted(shortfalls.items(), key=lambda pair: -pair[1])
        if round(shortfall, 12) > _NOTABLE_SHORTFALL
    ]
    if not notable:
        return None
    if result.designs is not None:
        return f"It would earn {listed(notable)}; mpp compare finds a line that holds up under several rules."
    return f"They would earn {listed(notable)}; mpp compare finds prices that hold up under several rules."


def _rule_name(model: str) -> str:
    rule = model.partition("-")[0]
    return "this mix of rules" if rule == "mix" else f"the {rule} rule"


def _decimal(number: float) -> Decimal:
    return Decimal(repr(float(number)))
