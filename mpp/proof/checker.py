"""Checks a certificate against its market, in whole numbers and fractions.

This package is the whole proof. It shares nothing with the search, the bounds or the evaluator.
"""

import hashlib
import json
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from mpp.errors import InputError
from mpp.market import BaseMarket, Market
from mpp.proof.amounts import VerificationError, decimal_text
from mpp.proof.coverage import SIMPLE, TREE, NotRestatedError, require_restated
from mpp.proof.setting import Setting, consumers
from mpp.proof.simple import simple_bound
from mpp.proof.tree import tree_bound

__all__ = ["Proof", "VerificationError", "checksum", "decimal_text", "market_digest", "recompute", "verify"]

SCHEMA = 1
_BOUNDS = {SIMPLE: [simple_bound], TREE: [simple_bound, tree_bound]}  # The lowest of them counts.
_PRODUCT_KEYS = ("cost", "stock", "competitor_price", "min_price", "max_price", "fixed_price", "current_price")


class Proof(NamedTuple):
    value: Fraction
    upper_bound: Fraction


def verify(market: BaseMarket, certificate: Mapping[str, Any]) -> Proof:
    """What the certificate's prices earn, and its bound on what any admitted prices can. Raises unless all agrees."""
    if not isinstance(certificate, Mapping) or str(certificate.get("bound")) not in _BOUNDS:
        raise InputError("This is not a certificate that this release of mpp can check.")
    if certificate.get("schema") != SCHEMA:
        raise InputError(f"The certificate has schema {certificate.get('schema')}, not {SCHEMA}. Use a newer mpp.")
    try:
        if not isinstance(market, Market) or certificate["market_digest"] != market_digest(market):
            raise VerificationError("The data is not the market that the certificate was made for.")
        proof = recompute(market, certificate)
        for key, found in proof._asdict().items():
            if certificate[key] != decimal_text(found):
                raise VerificationError(
                    f"Its {key} is {certificate[key]}, but recomputing gives {decimal_text(found)}."
                )
        # A multiplier, or the price of a product that nobody buys, can change and leave both figures as they were.
        if certificate["checksum"] != checksum(certificate):
            raise VerificationError("The certificate was changed after it was written.")
    except NotRestatedError:  # It is a ValueError too, but no sign of damage.
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"The certificate is damaged ({type(error).__name__}: {error}). Write it again.") from None
    return proof


def recompute(market: Market, certificate: Mapping[str, Any]) -> Proof:
    require_restated(market, certificate)
    setting = Setting(market, certificate["terms"])
    value = setting.value(certificate["prices"])
    return Proof(value, min(bound(setting, certificate) for bound in _BOUNDS[certificate["bound"]]))


def market_digest(market: Market) -> str:
    """Of the market as read, so that the same data in another encoding, or compressed, is the same market."""
    products = [[p.name, *(_float(getattr(p, key)) for key in _PRODUCT_KEYS)] for p in market.products]
    digest = hashlib.sha256(json.dumps([products, market.ladder]).encode())
    least_units = [_float(product.min_units) for product in market.products]
    if market.links or any(least_units):  # Only then, so that the digests of other markets stay as they were.
        digest.update(json.dumps([market.links, least_units]).encode())
    for row, (wants, weight) in enumerate(zip(consumers(market), market.weights.tolist(), strict=True)):
        places = {rank: place for place, rank in enumerate(sorted({rank for _, _, rank, _ in wants}))}
        entries = [(i, budget, places[rank], *[lowest] * (lowest > 0)) for i, budget, rank, lowest in wants]
        digest.update(f"\n{market.consumer_id(row)!a} {weight} {entries}".encode())
    return f"sha256:{digest.hexdigest()}"


def checksum(certificate: Mapping[str, Any]) -> str:
    """Of the content, whatever its spacing, key order or way of writing a number. It is no signature."""
    content = json.loads(
        json.dumps({key: certificate[key] for key in certificate.keys() - {"checksum"}}), parse_int=float
    )
    return f"sha256:{hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()}"


def _float(amount: float | None) -> float | None:
    return None if amount is None else float(amount)
