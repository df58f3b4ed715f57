"""A digest of a market and of what is asked of it, by which `--resume` knows that a stored result still applies.

Stored files must resume under later releases. So what a later release added counts only where it is used.
"""

import hashlib
import json
from collections.abc import Collection, Iterator
from dataclasses import asdict, fields, is_dataclass, replace
from typing import Any

import numpy as np

from mpp.batch.task import Request
from mpp.choice.catalogue import model_of
from mpp.errors import MppError
from mpp.market import BaseMarket, Market
from mpp.market.design import DesignSpace
from mpp.terms import Terms

_FORMAT = "0.1.0"  # the release that laid these digests down
_FIRST_TERMS = ("model", "objective", "ladder", "tick", "endings", "price_points", "fix", "max_change")
_FIRST_PRODUCT_KEYS = (
    *("name", "cost", "stock", "competitor_price"),
    *("min_price", "max_price", "fixed_price", "current_price"),
)
_FIRST_ARRAYS = ("starts", "items", "budgets", "ranks", "weights")


def fingerprint(market: BaseMarket | MppError, request: Request) -> str:
    """The options' digest, a hyphen, the data's."""
    if isinstance(market, MppError):
        return f"{_options_digest(request)}-unread"
    try:
        request = replace(request, terms=replace(request.terms, model=model_of(market, request.terms).name))
    except MppError:
        return f"{_options_digest(request)}-unfit"
    return f"{_options_digest(request)}-{_data_digest(market)}"


def _options_digest(request: Request) -> str:
    """No result depends on the thread count, so it is left out."""
    stated = {
        "terms": _in_use(request.terms, Terms(), _FIRST_TERMS),
        "limits": asdict(replace(request.limits, threads=None)),
        "options": request.options,
    }
    return hashlib.sha256(json.dumps([_FORMAT, stated], sort_keys=True, default=str).encode()).hexdigest()[:8]


def _data_digest(market: BaseMarket) -> str:
    stated = [_in_use(product, type(product)(product.name), _FIRST_PRODUCT_KEYS) for product in market.products]
    products = [f"Product({', '.join(f'{key}={value!a}' for key, value in keys.items())})" for keys in stated]
    digest = hashlib.sha256(f"(({', '.join(products)}{',' * (len(products) == 1)}), {market.ladder!a})".encode())
    arrays = _FIRST_ARRAYS if isinstance(market, Market) else ()
    for name in arrays:
        digest.update(b"".join(_digests(getattr(market, name))))
    for key in fields(market):
        value = getattr(market, key.name)
        if key.name not in (*arrays, "products", "ladder", "consumer_ids", "warnings") and value is not key.default:
            digest.update(b"".join([key.name.encode(), *_digests(value)]))
    return digest.hexdigest()[:16]


def _in_use(given: Any, default: Any, always: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in asdict(given).items() if key in always or value != getattr(default, key)}


def _digests(value: Any) -> Iterator[bytes]:
    if value is None:
        yield b"none"
    elif isinstance(value, np.ndarray):
        yield hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, DesignSpace):
        yield from _design_digests(value)
    elif is_dataclass(value) or isinstance(value, tuple):
        for part in value if isinstance(value, tuple) else (getattr(value, key.name) for key in fields(value)):
            yield from _digests(part)
    else:
        yield hashlib.sha256(ascii(value).encode()).digest()


def _design_digests(space: DesignSpace) -> Iterator[bytes]:
    common = _in_use(space.common, type(space.common)(space.common.name), ())
    yield from _digests((common, space.sizes, space.levels, space.price_term, space.attributes))
    yield from _digests(tuple(space.buildable.steps))
