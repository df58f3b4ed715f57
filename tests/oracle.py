"""The contract restated naively, sharing no code with mpp: the source of expected values in property tests."""

import itertools
import operator
from dataclasses import dataclass, field
from fractions import Fraction

from hypothesis import strategies as st

import mpp
from mpp.problem import Problem
from mpp.solvers.run import FALSE_BOUND
from mpp.terms import BUDGET_MODELS, BUDGET_RULES, Terms

INFINITY = float("inf")
RELATIONS = {">=": operator.ge, "<=": operator.le, "=": operator.eq}
LINE_RULES = ("links", "max_products", "max_prices", "min_buyers", "min_units", "stock")


@dataclass
class Case:
    """A tiny market in whole numbers. Our products come first, in ladder order; a price of None is "not offered"."""

    model: str
    budgets: list  # consumers x products, competitors last
    ranks: list | None = None
    weights: list | None = None
    costs: list | None = None
    rivals: list = field(default_factory=list)  # competitors' prices
    objective: str = "revenue"
    tick: int = 1
    points: list | None = None
    limits: dict = field(default_factory=dict)  # product -> keywords of Product: min_price, max_price, fixed_price
    stock: list | None = None
    min_budgets: list | None = None  # like budgets
    tax: float | None = None
    mix: dict | None = None  # rule -> probability, with a model of mix-pl or mix-npl
    links: list = field(default_factory=list)  # (i, relation, factor, k, offset): p_i relation factor x p_k + offset
    max_products: int | None = None
    max_prices: int | None = None
    min_buyers: float | None = None
    min_units: dict = field(default_factory=dict)  # by product

    @property
    def size(self):
        return len(self.budgets[0]) - len(self.rivals)

    @property
    def names(self):
        return [f"p{i + 1}" for i in range(self.size)]

    def market(self):
        ours = [
            mpp.Product(
                name,
                self.cost(i),
                self.stock[i] if self.stock else None,
                min_units=self.min_units.get(i),
                **self.limits.get(i, {}),
            )
            for i, name in enumerate(self.names)
        ]
        theirs = [mpp.Product(f"rival{i + 1}", competitor_price=price) for i, price in enumerate(self.rivals)]
        return mpp.Market.from_arrays(
            self.budgets,
            products=ours + theirs,
            weights=self.weights,
            ranks=self.ranks,
            ladder=self.names,
            min_budgets=self.min_budgets,
        )

    def terms(self):
        links = [f"p{i + 1} {relation} {factor} * p{k + 1} {offset:+}" for i, relation, factor, k, offset in self.links]
        more = {key: getattr(self, key) for key in ("tax", "mix", "max_products", "max_prices", "min_buyers")}
        usual = {"model": self.model, "objective": self.objective, "tick": self.tick, "price_points": self.points or ()}
        return usual | {key: given for key, given in {**more, "links": links}.items() if given}

    def problem(self):
        return Problem.build(self.market(), Terms(**self.terms()))

    def solve(self, **options):
        return mpp.solve(self.market(), **self.terms(), **options)

    def cost(self, i):
        return self.costs[i] if self.costs else 0

    def weight(self, j):
        return Fraction(str(self.weights[j])) if self.weights else 1

    def net(self, price):
        return price / (1 + Fraction(str(self.tax))) if self.tax else price

    def preferences(self, j, prices, rule=None):
        """The products that consumer j can afford, best first."""
        budgets, keyed = self.budgets[j], []
        for i, price in enumerate([*prices, *self.rivals]):
            if price is None or budgets[i] == 0 or price > budgets[i]:
                continue
            if self.min_budgets and price < self.min_budgets[j][i]:
                continue
            rank = self.ranks[j][i] if self.ranks else -budgets[i]
            first = {"rank": (rank, price), "max": -price, "min": price, "gain": price - budgets[i]}
            margin = self.net(price) - self.cost(i) if i < self.size else 0
            keyed.append((first[rule or self.model.split("-")[0]], -margin, rank, i))
        return [key[-1] for key in sorted(keyed)]

    def units(self, prices):
        """What each of our products sells where no one is turned away."""
        sold = [0] * self.size
        for rule, share in self.mix.items() if self.mix else [(None, 1)]:
            for j in range(len(self.budgets)):
                for i in self.preferences(j, prices, rule)[:1]:
                    if i < self.size:
                        sold[i] += self.weight(j) * (share if share == 1 else Fraction(str(share)))
        return sold

    def value(self, prices):
        """The objective where stock is unlimited, or is a limit that the prices keep."""
        counts_cost = self.objective == "profit"
        return sum(
            n * (self.net(prices[i]) - self.cost(i) * counts_cost) for i, n in enumerate(self.units(prices)) if n
        )

    def allowed(self, i):
        limits = self.limits.get(i, {})
        if self.points and all(point % self.tick for point in self.points) and not self.max_products:
            return []
        stated = [price for product in self.limits.values() for price in product.values()]
        top = max([*map(max, self.budgets), *(self.points or []), *stated])
        grid = list(range(self.tick, top + self.tick + 1, self.tick))
        if "fixed_price" in limits:
            grid = [p for p in grid if p == limits["fixed_price"]]
        elif self.points:
            grid = [p for p in grid if p in self.points]
        grid = [p for p in grid if limits.get("min_price", 0) <= p <= limits.get("max_price", INFINITY)]
        stays = {"fixed_price"} if self.max_products else {"max_price", "fixed_price"}
        return grid if stays & set(limits) else [*grid, None]

    @property
    def allocates(self):
        return bool(self.stock) and self.model.startswith("max-")

    def admits(self, prices):
        """Whether the prices keep the ladder and every rule on the whole line."""
        offered = [price for price in prices if price is not None]
        steps = offered if self.max_products else [INFINITY if price is None else price for price in prices]
        if self.model.endswith("-pl") and steps != sorted(steps, reverse=True):
            return False
        if len(offered) > (self.max_products or INFINITY) or len(set(offered)) > (self.max_prices or INFINITY):
            return False
        for i, relation, factor, k, offset in self.links:
            both = prices[i] is not None and prices[k] is not None
            if both and not RELATIONS[relation](prices[i], Fraction(str(factor)) * prices[k] + offset):
                return False
        limited = self.min_buyers or self.min_units or (self.stock and not self.allocates)
        return not limited or self.keeps_volumes(self.units(prices))

    def keeps_volumes(self, sold):
        everyone = sum(self.weight(j) for j in range(len(self.budgets)))
        return (
            sum(sold) >= Fraction(str(self.min_buyers or 0)) * everyone
            and all(sold[i] >= Fraction(str(least)) for i, least in self.min_units.items())
            and all(most is None or n <= Fraction(str(most)) for n, most in zip(sold, self.stock or [], strict=False))
        )

    def price_lists(self):
        return filter(self.admits, itertools.product(*map(self.allowed, range(self.size))))

    def optimum(self):
        """The best value over the whole price grid; None if the rules admit no price list."""
        return max(map(self.value, self.price_lists()), default=None)

    def check(self, result, optimum=None):
        """Holds a result to everything that the contract says of it, and returns the optimum."""
        optimum = float(self.optimum() if optimum is None else optimum)
        prices = [result.prices[name] and Fraction(str(result.prices[name])) for name in self.names]
        assert self.admits(prices)
        assert all(price in self.allowed(i) for i, price in enumerate(prices))
        if not self.allocates:
            assert result.value == float(self.value([p and int(p) for p in prices]))
        assert result.base_value <= result.value <= optimum <= result.upper_bound
        assert not [warning for warning in result.warnings if FALSE_BOUND in warning]
        assert (result.status == "optimal") == (result.upper_bound == result.value)
        if result.guarantee is not None:
            assert optimum <= result.guarantee * result.base_value + 1e-9
        return optimum


@st.composite
def cases(
    draw, models=BUDGET_MODELS, *, ranks=True, costs=True, rivals=True, rules=False, top=7, products=3, consumers=6
):
    def row(values, length):
        return st.lists(values, min_size=length, max_size=length)

    size, people = draw(st.integers(1, products)), draw(st.integers(1, consumers))
    amount = st.integers(1, top)
    rival_prices = draw(st.lists(amount, max_size=2)) if rivals and draw(st.booleans()) else []
    width = size + len(rival_prices)
    case = Case(draw(st.sampled_from(models)), draw(row(row(st.integers(0, top), width), people)), rivals=rival_prices)
    case.weights = draw(st.none() | row(st.sampled_from([1, 2, 3, 0.5, 1.3]), people))
    case.tick = draw(st.sampled_from([1, 1, 1, 2]))
    if ranks:
        case.ranks = draw(st.none() | row(row(st.integers(1, 3), width), people))
    if costs:
        case.costs = draw(st.none() | row(st.integers(0, top - 2), size))
        case.objective = draw(st.sampled_from(["revenue", "profit"]))
    if rules:
        case.points = draw(st.none() | st.lists(amount, min_size=1, max_size=4))
        keys = st.sampled_from(["min_price", "max_price", "fixed_price"])
        case.limits = draw(st.dictionaries(st.integers(0, size - 1), st.dictionaries(keys, amount, max_size=2)))
    return case


@st.composite
def ruled_cases(draw, models=BUDGET_MODELS, *, line=LINE_RULES, ranges=True, tax=True, mixes=True, **sizes):
    """Cases with what lies beyond the paper. Each has one or more of the kinds of rule in `line`, if that is not empty.

    Stock is only ever a limit here, never allocated. `sizes` are keywords of `cases`.
    """
    case = draw(cases(models, **{"rules": draw(st.booleans()), "top": 6, **sizes}))
    product, count = st.integers(0, case.size - 1), st.sampled_from([0.5, 1, 2, 3])
    if ranges and draw(st.booleans()):
        case.min_budgets = [[draw(st.integers(0, budget)) for budget in row] for row in case.budgets]
    if tax:
        case.tax = draw(st.sampled_from([None, None, 0.25, 0.0887531]))
    if mixes and draw(st.integers(0, 2)) == 0:
        rules = draw(st.lists(st.sampled_from(BUDGET_RULES), min_size=2, max_size=3, unique=True))
        case.mix = dict(zip(rules, [0.6, 0.4] if len(rules) == 2 else [0.5, 0.25, 0.25], strict=True))
        case.model = f"mix-{case.model.split('-')[1]}"
    kinds = draw(st.lists(st.sampled_from(line), min_size=1, max_size=3, unique=True)) if line else []
    if "links" in kinds and case.size > 1:
        for _ in range(draw(st.integers(1, 2))):
            i, k = draw(st.lists(product, min_size=2, max_size=2, unique=True))
            factor, offset = draw(st.sampled_from([1, 1, 2, 1.5])), draw(st.integers(-2, 2))
            case.links.append((i, draw(st.sampled_from(list(RELATIONS))), factor, k, offset))
    for key in [kind for kind in kinds if kind in ("max_products", "max_prices")]:
        setattr(case, key, draw(st.integers(1, 2)))
    if "min_buyers" in kinds:
        case.min_buyers = draw(st.sampled_from([0.3, 0.5, 0.75, 1]))
    if "min_units" in kinds:
        case.min_units = draw(st.dictionaries(product, count, min_size=1, max_size=2))
    if "stock" in kinds and not case.model.startswith("max-"):
        case.stock = [draw(st.none() | count | st.just(0)) for _ in range(case.size)]
    return case
