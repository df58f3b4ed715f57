"""What mpp returns: a scored price list, and with it what was proven."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any

SCHEMA = 1


@dataclass(frozen=True)
class ProductSales:
    name: str
    price: float | None  # None: not offered
    units: float
    revenue: float
    profit: float
    unsold: bool
    at_limit: str | None  # "min", "max" or "fixed" where the price sits on a price rule's limit
    # Other prices that earn exactly as much while the rest stay; None where they were not looked for.
    tied_prices: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Design:
    name: str  # It numbers the options from 1, as in "Design 2-1-3".
    options: Mapping[str, str]  # by attribute
    cost: float


@dataclass(frozen=True)
class SoldDesign(Design):
    """A design, set beside the line without it at the same prices. The last three add up to its units."""

    adds: float  # to the objective
    from_ours: float  # its buyers who would otherwise buy another of our products
    from_rivals: float
    from_nobody: float  # those who would buy nothing


@dataclass(frozen=True)
class RuleState:
    """How a price list stands with one rule on the whole line."""

    kind: str  # "link", "max_products", "ladder", "max_prices", "min_buyers", "min_units" or "stock"
    label: str
    holds: bool
    binds: bool


@dataclass(frozen=True, kw_only=True)
class Evaluation:
    """A price list as the evaluator scores it. The attributes are the keys of the JSON result."""

    model: str
    objective: str
    value: float
    revenue: float
    profit: float
    prices: Mapping[str, float | None]
    products: tuple[ProductSales, ...]
    ladder: tuple[str, ...] | None
    ladder_inferred: bool
    consumers: float
    buyers: float
    what_if: Mapping[str, Any] | None  # the comparison with the current prices, where they are known
    seconds: float
    warnings: tuple[str, ...]
    rules: tuple[RuleState, ...] = ()
    tax: float | None = None
    mix: Mapping[str, float] | None = None  # each rule's probability
    scale: float | None = None  # under logit
    noise: float | None = None
    calibration: Mapping[str, float] | None = None  # the constant added to each product's utility
    designs: tuple[SoldDesign, ...] | None = None  # those that are offered; None unless the study has a design

    def to_dict(self) -> dict[str, Any]:
        plain = _plain(self)
        return {"schema": SCHEMA, **{key: plain.pop(key) for key in _LEADING if key in plain}, **plain}


@dataclass(frozen=True, kw_only=True)
class Result(Evaluation):
    """An evaluation of the prices found, with the proof of how good they are."""

    solver: str
    upper_bound: float
    gap: float
    status: str  # "optimal", "feasible" or "interrupted"
    guarantee: float | None
    guarantee_note: str | None
    base_value: float
    single_price_value: float | None  # the best one price for all; None where the price rules admit none
    details: Mapping[str, Any] = field(default_factory=dict)
    # What these prices earn under each other default model; empty after one of the paper's algorithms or an interrupt.
    other_models: Mapping[str, float] = field(default_factory=dict)
    gap_advice: str | None = None  # What would narrow a wide gap. It is one of the warnings too.


@dataclass(frozen=True, kw_only=True)
class PriceList:
    """A price list of a comparison, scored under every model."""

    prices: Mapping[str, float | None]
    values: Mapping[str, float]  # by model
    shares: Mapping[str, float | None]  # each value over that model's fitted one; None where that is 0 or less
    worst_share: float | None  # None if no model has a share
    broken_rules: Mapping[str, tuple[str, ...]]  # by model, where the prices break a limit on sales under it
    designs: tuple[Design, ...] | None = None  # those that it offers; None unless the study has a design


@dataclass(frozen=True, kw_only=True)
class Fitted(PriceList):
    """The best prices found for one model."""

    model: str
    value: float
    upper_bound: float


@dataclass(frozen=True, kw_only=True)
class Hedged(PriceList):
    """The prices with the highest worst share that were found."""

    upper_bound: float | None  # No prices have a higher worst share.


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """Prices fitted to several models, and prices that hold under all. The attributes are the keys of the JSON."""

    objective: str
    status: str  # "optimal" if every list is proven the best, else "feasible" or "interrupted"
    models: tuple[str, ...]
    fitted: tuple[Fitted, ...]
    hedged: Hedged | None  # None if no price list was found that keeps the rules under every model
    share_error: Mapping[str, float] | None  # by model: the mean absolute error of its shares at today's prices
    ladder: tuple[str, ...] | None
    consumers: float
    seconds: float
    warnings: tuple[str, ...]
    gap_advice: str | None = None  # as for a `Result`

    def to_dict(self) -> dict[str, Any]:
        return {"schema": SCHEMA, **_plain(self)}


_LEADING = ("model", "solver", "objective", "status", "value", "upper_bound", "gap", "guarantee", "base_value")


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        return {key.name: _plain(getattr(value, key.name)) for key in fields(value)}
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple | list) else value
