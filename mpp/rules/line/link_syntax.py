"""Reads a link such as `Pro >= 1.5 * Plus + 10`. The text is matched against a pattern, and never evaluated."""

import re
from fractions import Fraction
from typing import NamedTuple

from mpp.errors import InputError
from mpp.market import BaseMarket
from mpp.market.money import to_micros

_FORMS = (
    'Write it as "Pro >= Plus + 10", "Pro <= 2 * Basic" or "Red = Blue", '
    "and put a name in double quotes if it has one of + - * < > = in it."
)
_MAX_LENGTH = 1000
_MAX_FACTOR = 1000

_NUMBER = r"(?:[0-9]{1,12}(?:\.[0-9]{1,6})?|\.[0-9]{1,6})"
_SIDE = re.compile(
    rf'(?:(?P<before>{_NUMBER})\s*\*\s*)?(?:"(?P<quoted>(?:[^"]|"")+)"\s*|(?P<bare>[^"<>=+*-]+))'
    rf"(?:\*\s*(?P<after>{_NUMBER})\s*)?(?:(?P<sign>[+-])\s*(?P<offset>{_NUMBER}))?"
)
_RELATION = re.compile(r'((?:"[^"]*"|[^"<>=])+)(>=|<=|==|=|>|<)((?:"[^"]*"|[^"<>=])+)')


class Side(NamedTuple):
    """`factor x price + offset`, with the offset in micros."""

    product: int  # its index in the market
    factor: Fraction
    offset: int


class Relation(NamedTuple):
    text: str
    left: Side
    operator: str  # one of >=, <=, =, > and <
    right: Side


def parse_link(text: str, market: BaseMarket) -> Relation:
    found = _RELATION.fullmatch(text) if isinstance(text, str) and len(text) <= _MAX_LENGTH else None
    if found is None:
        raise _refusal(text, "it is not one relation between two products.")
    left, right = _side(found[1].strip(), text, market), _side(found[3].strip(), text, market)
    if left.product == right.product:
        raise _refusal(text, "it names one product twice.")
    if market.products[left.product].is_competitor and market.products[right.product].is_competitor:
        raise _refusal(text, "it names no product of ours.")
    return Relation(text.strip(), left, found[2].replace("==", "="), right)


def _side(part: str, text: str, market: BaseMarket) -> Side:
    found = _SIDE.fullmatch(part)
    if found is None or (found["before"] and found["after"]):
        raise _refusal(text, f'"{part}" is not a product, with at most one factor and one amount.')
    name = found["quoted"].replace('""', '"') if found["quoted"] else found["bare"].strip()
    if name not in market.listed_names:
        is_amount = re.fullmatch(_NUMBER, name)
        advice = "For a limit, give min_price or max_price." if is_amount else market.advice_on(name)
        raise _refusal(text, f'there is no product "{name}". {advice}')
    factor = Fraction(found["before"] or found["after"] or 1)
    if not 0 < factor <= _MAX_FACTOR:
        raise _refusal(text, f"a factor must be above 0 and at most {_MAX_FACTOR:,}.")
    offset = to_micros(found["offset"] or 0) * (-1 if found["sign"] == "-" else 1)
    return Side(market.names.index(name), factor, offset)


def _refusal(text: str, fault: str) -> InputError:
    return InputError(f"The link '{str(text)[:80]}' cannot be read: {fault} {_FORMS}")
