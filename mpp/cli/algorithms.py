"""The commands that find prices: `solve`, `exact`, and one for each algorithm of the paper."""

from collections.abc import Sequence

import click

from mpp.cli.declare import PATH, Decorator
from mpp.cli.pricing import pricing_command

_K = click.option(
    "--k", type=int, metavar="N", help="The precision of the ladder scheme: higher is closer, and slower."
)
_EPSILON = click.option("--epsilon", type=float, metavar="E", help="Choose the precision for a factor of 1 + E.")
_SMOOTH = click.option("--smooth", is_flag=True, help="Fit perturbed budgets, to earn more on people outside the data.")
_IMPROVE = click.option("--improve", is_flag=True, help="Go on to improve the algorithm's prices by search.")
_ARRIVAL = click.option(
    "--arrival", type=click.Choice(["listed", "random"]), help="Also simulate consumers who arrive one by one."
)
_ORDERS = click.option("--samples", type=int, metavar="N", help="The number of random arrival orders.")
_ROUNDINGS = click.option("--samples", type=int, metavar="N", help="Round at random N times and keep the best.")
_SOLVER = (
    click.option("--backend", metavar="NAME", help="A solver that PuLP can run, in place of the built-in HiGHS."),
    click.option("--write-model", type=PATH, metavar="FILE.lp|.mps", help="Export the model."),
)

solve_command = pricing_command(
    "solve",
    """Find near-optimal prices, and prove how near.

    Starts from the paper's algorithm for the model, improves its prices by search, and bounds what any prices can
    earn. FILE holds the consumers' budgets, or is a study of part-worths; - is standard input. If the study has a
    design, this chooses which designs to offer too, up to --max-products.""",
    [_K, _EPSILON, _SMOOTH],
    [
        "mpp solve survey.csv --model rank-pl --k 3",
        "mpp solve survey.csv --products costs.csv --objective profit --ending .99",
        "mpp solve survey.csv --gap 0.5% --time-limit 60 --json -o prices.json",
    ],
)
exact_command = pricing_command(
    "exact",
    """Find the best prices, and prove that they are.

    Runs until optimality is proven, or to --gap or --time-limit. Ctrl-C keeps the best prices and bound so far.""",
    _SOLVER,
    ["mpp exact survey.csv --model max-npl --time-limit 300", "mpp exact survey.csv --write-model survey.mps"],
)

# Name, default model, own options, the options of an example, and help.
_PAPER: tuple[tuple[str, str, Sequence[Decorator], str, str], ...] = (
    (
        "ptas",
        "rank-pl",
        [_K, _EPSILON],
        "--model max-pl --k 3",
        """The approximation scheme for ladders (Theorem 1).

        For rank-pl and max-pl. The worst-case factor is (k+1)^(1/k) x (1+1/k).""",
    ),
    (
        "limited",
        "max-pl",
        [_ARRIVAL, _ORDERS],
        "--products stock.csv --arrival random --samples 100",
        """Prices for limited stock on a ladder (Theorem 2).

        For max-pl with a stock a product. The value is that of the best allocation of the copies.""",
    ),
    (
        "lp-round",
        "max-npl",
        [_ROUNDINGS, *_SOLVER],
        "--samples 100 --seed 1",
        """Round the linear program for max-npl (Theorem 3).

        The rounding is derandomised unless --samples is given. The linear program's value is the upper bound.""",
    ),
    (
        "single-price",
        "rank-pl",
        [],
        "--model min-npl",
        """The best one price for all products (Theorem 7).

        For every model.""",
    ),
    (
        "bruteforce",
        "rank-pl",
        [],
        "--model gain-npl --tick 5",
        """The true optimum of a tiny market, by enumeration.

        For every model. A market that would take too long is refused at once.""",
    ),
    (
        "min-ladder",
        "min-pl",
        [],
        "--ladder Pro,Plus,Basic",
        """The exact dynamic program for min-pl.

        It applies where each consumer's cheapest rung decides her purchase, as when she has one budget for all.""",
    ),
    (
        "two-budget",
        "max-npl",
        _SOLVER,
        "--json",
        """Solve a market of two budget levels as MAX-SAT (Theorem 4).

        It applies where each consumer has one budget for all her products, and only two such budgets occur.""",
    ),
    (
        "linear-space",
        "rank-pl",
        [_EPSILON],
        "--epsilon 1",
        """The scheme for ladders that needs little memory (Appendix A).

        An enumeration that would take too long is refused at once.""",
    ),
)
paper_commands = [
    pricing_command(
        name, text, [*options, _IMPROVE], [f"mpp {name} survey.csv {sample}", f"mpp {name} survey.csv --improve"], model
    )
    for name, model, options, sample, text in _PAPER
]
