"""Everything that the checker restates. It refuses the rest, as a bound that ignores part of a problem may be false.

A name belongs here only once this package takes account of it, or where it can change no purchase and no allowed price.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import MISSING, fields
from typing import Any

from mpp.errors import InputError
from mpp.market import BaseMarket

SIMPLE = "simple-lagrangian"
TREE = "tree-of-boxes"

RULES = ("rank", "max", "min", "gain")
MODELS = tuple(f"{rule}-{order}" for rule in (*RULES, "mix") for order in ("pl", "npl"))
OBJECTIVES = ("revenue", "profit")
TERMS = (
    *("model", "mix", "objective", "tax", "ladder"),
    *("tick", "endings", "price_points", "fix", "max_change"),
    *("links", "max_products", "max_prices", "min_buyers"),
)
_KEYS = ("schema", "bound", "value", "upper_bound", "market_digest", "reading", "terms", "prices", "checksum")
_KEYS_OF_BOUND = {SIMPLE: ("multipliers",), TREE: ("multipliers", "tree")}
_TREE_KEYS = ("unit", "weight_unit", "resolution", "boxes")
_ENDING = re.compile(r"[0-9]+|[0-9]*\.[0-9]+")
_PRODUCT_FIELDS = (
    *("name", "cost", "competitor_price", "stock", "min_units"),
    *("min_price", "max_price", "fixed_price", "current_price"),
    "current_share",  # Only a rule on utilities is calibrated to it.
)
_MARKET_FIELDS = (
    *("products", "starts", "items", "budgets", "min_budgets", "ranks", "weights", "ladder", "links"),
    *("consumer_ids", "warnings", "price_answers"),  # These only describe the data.
    "stated_divisor",  # It sets the default tick, and a certificate states its own.
)


class NotRestatedError(InputError):
    """The certificate may be sound, but it states something that the checker does not."""


def require_restated(market: BaseMarket, certificate: Mapping[str, Any]) -> None:
    for found in (*unknown_in_market(market), *_unknown_in_certificate(certificate, market)):
        raise NotRestatedError(f"This release of mpp cannot check a certificate with {found}.")


def unknown_in_market(market: BaseMarket) -> Iterator[str]:
    """Each as a message names it."""
    yield from (f"the market's {name}" for name in others_in_use(market, _MARKET_FIELDS))
    for product in market.products:
        yield from (f'the {name} of "{product.name}"' for name in others_in_use(product, _PRODUCT_FIELDS))


def others_in_use(record: Any, known: Collection[str]) -> Iterator[str]:
    """The other fields of a dataclass that do not have their default values."""
    for key in fields(record):
        if key.name not in known:
            given = getattr(record, key.name)
            default = key.default if key.default_factory is MISSING else key.default_factory()
            if given is not default and not (isinstance(given, int | float | str | tuple | dict) and given == default):
                yield key.name


def _unknown_in_certificate(certificate: Mapping[str, Any], market: BaseMarket) -> Iterator[str]:
    terms = certificate["terms"]
    yield from _unknown("the model", [terms["model"]], MODELS)
    yield from _unknown("the objective", [terms["objective"]], OBJECTIVES)
    yield from _unknown("the term", terms, TERMS)
    yield from _unknown("the key", certificate, (*_KEYS, *_KEYS_OF_BOUND[certificate["bound"]]))
    yield from _unknown("the tree's key", certificate.get("tree", ()), _TREE_KEYS)
    yield from _unknown("a mixture that has the rule", terms.get("mix", ()), RULES)
    yield from _unknown("a fixed price for", terms["fix"], {p.name for p in market.products if not p.is_competitor})
    yield from (f'the ending "{ending}"' for ending in terms["endings"] if not _ENDING.fullmatch(ending))
    if "mix" in terms and not terms["model"].startswith("mix-"):
        yield f"a mixture under {terms['model']}"
    if terms["ladder"] is not None and not terms["model"].endswith("-pl"):
        yield f"a ladder under {terms['model']}"


def _unknown(kind: str, names: Iterable[Any], known: Collection[str]) -> Iterator[str]:
    return (f'{kind} "{name}"' for name in names if name not in known)
