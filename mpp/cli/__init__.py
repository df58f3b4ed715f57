"""The `mpp` command: options in, one library call, output out."""

from importlib import import_module
from importlib.util import find_spec

import click

from mpp import __version__
from mpp.cli.algorithms import exact_command, paper_commands, solve_command
from mpp.cli.group import Program
from mpp.cli.options import examples


@click.group(
    "mpp",
    cls=Program,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog=examples(
        "mpp inspect survey.csv",
        "mpp solve survey.csv --model rank-pl --k 3",
        "mpp evaluate survey.csv --prices Pro=90,Plus=55,Basic=40",
        "mpp generate tiers | mpp solve - --json",
    ),
)
@click.version_option(__version__, prog_name="mpp")
def main() -> None:
    """Price a product line from consumer budgets, with a proof of how close to optimal the prices are."""


def _commands(*names: str) -> list[click.Command]:
    return [getattr(import_module(f"mpp.cli.{n}"), f"{n}_command") for n in names if find_spec(f"mpp.cli.{n}")]


main.add_section("Find prices", [solve_command, exact_command, *_commands("batch")])
main.add_section("Check and compare", _commands("inspect", "evaluate", "sensitivity", "validate", "verify"))
main.add_section("The paper's algorithms and instances", [*paper_commands, *_commands("generate")])
