"""One cell: as a name, or as an amount under each decimal mark."""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from mpp.market.money import MAX_AMOUNT
from mpp.readers.notes import quote

Cell = str | float  # a float comes from a typed source, so no decimal mark applies to it

MISSING = frozenset(
    ["", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "+nan", "null", "none", "\\n", "-", "--", "–", "—", "."]
)
_CURRENCIES = (
    {sign: sign for sign in [*"¢₽₩₺₪₫฿₴₦₱", "kr", "r$", "a$", "c$", "ca$", "au$", "nz$", "hk$", "s$"]}
    | {code: code.upper() for code in re.findall(r"\w+", "usd eur gbp jpy cny chf cad aud nzd sek nok dkk pln czk huf")}
    | {code: code.upper() for code in re.findall(r"\w+", "inr brl mxn zar krw rub try ils sgd hkd aed thb idr ron")}
    | {"$": "USD", "us$": "USD", "€": "EUR", "euro": "EUR", "euros": "EUR", "£": "GBP", "¥": "JPY", "￥": "JPY"}
    | {"円": "JPY", "zł": "PLN", "kč": "CZK", "fr.": "CHF", "kr.": "kr", "₹": "INR", "rs": "INR", "rs.": "INR"}
    | {"dollar": "USD", "dollars": "USD", "pounds": "GBP", "rupees": "INR"}
)
_CURRENCY = "|".join(map(re.escape, sorted(_CURRENCIES, key=len, reverse=True)))
_DRESSED = re.compile(
    rf"([-+]?) ?({_CURRENCY})? ?([-+]?)([\d.,][\d.,' ]*?(?:e[-+]?\d+)?)(?:[.,][-–]+)? ?({_CURRENCY})?"
)
_PLAIN = re.compile(r"\d+(\.(?:\d\d?|\d{4,}))?")  # three decimals could be thousands
_NIL = re.compile(rf"(?:{_CURRENCY}) ?-|- ?(?:{_CURRENCY})")  # how Excel's accounting format shows zero
_HEADER_CURRENCY = re.compile(rf"[(\[](?:in )?({_CURRENCY})[)\]]$|[ _](usd|eur|gbp|[$€£])$")
_LOOKALIKES = str.maketrans({"\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'", "−": "-", "．": ".", "，": ","})
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u202a-\u202e\u2060]")


def _digits(mark: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}([{group}' ])\d{{3}}(?:\1\d{{3}})*"
    lakhs = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    return re.compile(rf"(?:(?:\d+|{grouped}{lakhs})(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?")


_DIGITS = {".": _digits(".", ","), ",": _digits(",", ".")}


class Money(float):
    """A typed number that its format shows in a currency. It equals only the same amount in the same currency."""

    currency = ""
    __hash__ = float.__hash__

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Money) and self.currency == other.currency and float(self) == float(other)


@lru_cache(maxsize=1 << 16)
def money(value: float, currency: str) -> Money:
    made = Money(value)
    made.currency = currency_named(currency)
    return made


class Amount(NamedTuple):
    """The value if the decimal mark is a dot, and if it is a comma. None: not an amount. NaN: no answer."""

    dot: float | None
    comma: float | None
    currency: str = ""

    def under(self, mark: str) -> float | None:
        return self.dot if mark == "." else self.comma

    def roughly(self, mark: str) -> float | None:
        """The value under this mark, or else under the other."""
        value = self.under(mark)
        return self.under("," if mark == "." else ".") if value is None else value

    @property
    def mark(self) -> str | None:
        """The decimal mark that this cell proves."""
        if (self.dot is None) == (self.comma is None):
            return None
        return "." if self.comma is None else ","

    @property
    def is_ambiguous(self) -> bool:
        return self.dot is not None and self.comma is not None and abs(self.dot - self.comma) > 0


_NO_ANSWER = Amount(math.nan, math.nan)
_TEXT = Amount(None, None)


def parse_amount(cell: Cell) -> Amount:
    if isinstance(cell, float):
        return Amount(cell, cell, cell.currency if isinstance(cell, Money) else "")
    if len(cell) < 400 and (plain := _PLAIN.fullmatch(cell)):
        return Amount(value := float(cell), None if plain[1] else value)
    return _parse_text(cell) if len(cell) <= 400 or cell.isspace() else _TEXT


@lru_cache(maxsize=1 << 16)
def _parse_text(cell: str) -> Amount:
    text = " ".join(_INVISIBLE.sub("", cell).translate(_LOOKALIKES).lower().split())
    # Spreadsheets keep a number as text by writing '12 or ="12".
    text = text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")
    if text in MISSING or _NIL.fullmatch(text):
        return _NO_ANSWER
    if text.lstrip("+-.") in ("inf", "infinity", "∞"):
        return Amount(math.inf, math.inf)
    bracketed = text.startswith("(") and text.endswith(")")
    found = _DRESSED.fullmatch(text[1:-1] if bracketed else text)
    if not found:
        return _TEXT
    sign, before, inner_sign, digits, after = found.groups()
    if (sign and inner_sign) or (before and after and _CURRENCIES[before] != _CURRENCIES[after]):
        return _TEXT
    factor = -1 if bracketed or "-" in sign + inner_sign else 1
    dot, comma = (_value(digits, mark, factor) for mark in ".,")
    return Amount(dot, comma, _CURRENCIES.get(before or after, ""))


def _value(digits: str, mark: str, factor: int) -> float | None:
    if not _DIGITS[mark].fullmatch(digits):
        return None
    return factor * float(re.sub(rf"[^\d{mark}e+-]", "", digits).replace(",", "."))


def as_fraction(cell: Cell) -> Cell:
    """A percentage as the fraction that it stands for, where one is allowed. Any other cell stays as it is."""
    if isinstance(cell, str) and cell.rstrip().endswith("%") and is_number(digits := cell.rstrip()[:-1]):
        percent = parse_amount(digits.replace(",", ".")).roughly(".")
        if percent is not None and math.isfinite(percent):
            return float(f"{percent:.15f}e-2")
    return cell


def is_missing(cell: Cell) -> bool:
    value = parse_amount(cell).dot
    return value is not None and math.isnan(value)


def is_number(cell: Cell) -> bool:
    return parse_amount(cell)[:2] != (None, None) and not is_missing(cell)


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip()


def fault_of(cell: Cell, value: float | None, what: str = "an amount") -> str | None:
    """Why the cell, with this value, cannot be used."""
    if value is None:
        return f"{quote(text_of(cell))} is not {what}. Give one number, or leave the cell empty."
    if value < 0:
        return f"{quote(text_of(cell))} is negative. Give 0 or more, or leave the cell empty."
    if value > MAX_AMOUNT:
        size = "infinite" if math.isinf(value) else "too large"
        return f"{quote(text_of(cell))} is {size}. Give a number up to {MAX_AMOUNT:,}."
    return None


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell.strip()
    return "" if math.isnan(cell) else repr(cell).removesuffix(".0")


def name_of(cell: Cell) -> str:
    """A header or a product's name, without the differences that the eye cannot see."""
    return unicodedata.normalize("NFC", " ".join(_INVISIBLE.sub("", text_of(cell)).split()))


def is_currency(text: str) -> bool:
    return text.lower() in _CURRENCIES


def currency_named(text: str) -> str:
    return _CURRENCIES.get(text.lower(), text.upper())


def currency_of_header(header: str) -> str:
    found = _HEADER_CURRENCY.search(header.lower())
    return _CURRENCIES[found[1] or found[2]] if found else ""
