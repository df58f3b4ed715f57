"""Parses the values that flags take: fractions, lists and NAME=VALUE pairs."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import click

from mpp.errors import InputError


class _Fraction(click.ParamType):
    name = "fraction"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        text = str(value).strip()
        try:
            number = float(Decimal(text.removesuffix("%")) / (100 if text.endswith("%") else 1))
        except (ArithmeticError, ValueError):
            self.fail(f'"{text}" is not a fraction. Give one such as 10% or 0.1.', param, ctx)
        if number >= 1 and not text.endswith("%"):  # A bare 10 is far more often 10% than 1,000%.
            self.fail(f"{text} would be {number * 100:g}%. Write {text}% or {number * 100:g}%.", param, ctx)
        return number


FRACTION = _Fraction()


def amount_list(lists: Sequence[str]) -> tuple[str, ...]:
    for text in filter(_has_comma_in_amount, lists):
        raise InputError(
            f'--price-points "{text}": every comma starts a new price. List each once, in order, as in 9.99,999,1299.'
        )
    return tuple(item for text in lists for item in text.removesuffix(",").split(","))


def _has_comma_in_amount(text: str) -> bool:
    """The signs of 1,099 and 9,99,19,99 and 999,1,299: a leading zero, a repeat, or thousands out of order."""
    items = re.findall(r"\d*\.?\d+", text)
    amounts = list(map(float, items))
    if len(set(amounts)) < len(amounts) or any(re.match(r"0\d", item) for item in items):
        return True
    return sorted(amounts) not in (amounts, amounts[::-1]) and bool(re.search(r"(?<![\d.])\d\d?,\d{3}(?!\d)", text))


def pairs(given: Iterable[str], option: str, shape: str, amounts: bool = False) -> dict[str, str]:
    """NAME=VALUE pairs. Where the values are amounts, a name may hold "=", and one flag several pairs: A=10,B=7."""
    found: dict[str, str] = {}
    for text in given:
        for pair in re.findall(r"(.+?(?:=[0-9.]+(?=,)|$)),?", text, re.DOTALL) or [text] if amounts else [text]:
            name, sign, value = (part.strip() for part in (pair.rpartition if amounts else pair.partition)("="))
            if not (name and sign and value):
                raise InputError(f'{option} "{text}" is not {shape}.')
            if found.setdefault(name, value) != value:
                raise InputError(f'{option} gives "{name}" twice, as {found[name]} and {value}. Keep one.')
    return found
