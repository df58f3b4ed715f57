"""The flags that say what to optimise: how people choose, the objective, and the rules that prices must keep."""

from collections.abc import Sequence

import click

from mpp.cli.declare import Decorator, bundle, under
from mpp.cli.values import FRACTION, amount_list, amount_list_warnings, pairs
from mpp.terms import MODELS, OBJECTIVES, Terms

_MODEL_HELP = """A rule, then -pl if prices must follow a ladder or -npl if not. Of all she can afford, a consumer buys
the best ranked (rank), the dearest (max), the cheapest (min) or the best bargain (gain). In a study she buys the
highest utility (first), or by chance (logit, which takes budgets too, with --noise). mix goes with --mix."""

_TUNING = (
    click.option("--mix", multiple=True, metavar="rank=0.6,gain=0.4", help="Each rule's share of the consumers."),
    click.option("--scale", type=float, metavar="N", help="Under logit, multiply utilities by this.  [default: 1]"),
    click.option(
        "--noise", type=float, metavar="AMOUNT", help="For logit on budgets: the money that is one unit of utility."
    ),
    click.option("--calibrate", is_flag=True, help="Shift utilities so that logit gives each product's current_share."),
)
_OBJECTIVE = under(
    "What to maximise",
    click.option(
        "--objective",
        type=click.Choice(OBJECTIVES),
        default="revenue",
        show_default=True,
        help="Profit takes each product's cost off each sale.",
    ),
    click.option("--tax", type=FRACTION, metavar="RATE", help="Budgets and prices include this tax: 20% or 0.2."),
)
_PRICE_RULES = under(
    "Rules for each price",
    click.option("--tick", metavar="AMOUNT", help="Prices are multiples of this.  [default: 0.01, or as the data]"),
    click.option("--ending", multiple=True, metavar="DIGITS", help="Prices end in .99, 9 or the like. Repeatable."),
    click.option("--price-points", multiple=True, metavar="9,19,29", help="The only prices allowed. Repeatable."),
    click.option("--tested-prices", is_flag=True, help="Allow only the prices that a study tested."),
    click.option("--fix", multiple=True, metavar="PRODUCT=PRICE", help="Hold a product's price. Repeatable."),
    click.option("--max-change", type=FRACTION, help="The largest move from current_price: 10% or 0.1."),
)
_LINE_RULES = under(
    "Rules for the whole line",
    click.option("--ladder", metavar="A,B,C|listed", help="Products, dearest first.  [default: from the data]"),
    click.option("--link", multiple=True, metavar="RELATION", help='Such as "Pro >= Plus + 10". Repeatable.'),
    click.option(
        "--max-products", type=int, metavar="N", help="Offer at most this many products, a study's designs included."
    ),
    click.option("--max-prices", type=int, metavar="N", help="Use at most this many different prices."),
    click.option("--min-buyers", type=FRACTION, help="The least share of consumers who buy from us: 60% or 0.6."),
)


def terms_options(model: str | None = None) -> Decorator:
    """`model` is the command's default."""
    model_option = click.option(
        "--model",
        type=click.Choice(MODELS),
        default=model,
        metavar="MODEL",
        help=f"{_MODEL_HELP}  [default: {model or 'rank-pl; logit-npl for a study'}]",
    )
    choice = under("How consumers choose", model_option, *_TUNING)
    return bundle("terms", _terms, choice, _OBJECTIVE, _PRICE_RULES, _LINE_RULES)


def terms_warnings() -> list[str]:
    """What is doubtful in how the running command's terms were typed."""
    return amount_list_warnings(click.get_current_context().params.get("price_points", ()))


def _terms(
    model: str | None,
    objective: str,
    ladder: str | None,
    tick: str | None,
    ending: Sequence[str],
    price_points: Sequence[str],
    fix: Sequence[str],
    max_change: float | None,
    tax: float | None,
    mix: Sequence[str],
    scale: float | None,
    noise: float | None,
    calibrate: bool,
    tested_prices: bool,
    link: Sequence[str],
    max_products: int | None,
    max_prices: int | None,
    min_buyers: float | None,
) -> Terms:
    fixed = pairs(fix, "--fix", "PRODUCT=PRICE, such as Basic=9.99", amounts=True)
    shares = pairs(",".join(mix).split(",") if mix else (), "--mix", "RULE=PROBABILITY, such as rank=0.6,gain=0.4")
    return Terms(
        model=model,
        objective=objective,
        ladder=ladder,
        tick=tick,
        endings=tuple(ending),
        price_points=amount_list(price_points),
        fix=fixed,
        max_change=max_change,
        tax=tax,
        mix={rule: FRACTION.convert(share, None, None) for rule, share in shares.items()},
        scale=scale,
        noise=noise,
        calibrate=calibrate,
        tested_prices=tested_prices,
        links=tuple(link),
        max_products=max_products,
        max_prices=max_prices,
        min_buyers=min_buyers,
    )
