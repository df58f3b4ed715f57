"""The `mpp` command: options in, one library call, output out."""

from importlib import import_module
from importlib.util import find_spec

import click

from mpp import __version__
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


for _name in ("solve", "exact", "evaluate", "verify", "inspect", "generate", "sensitivity", "validate", "batch"):
    if find_spec(f"mpp.cli.{_name}"):
        main.add_command(getattr(import_module(f"mpp.cli.{_name}"), f"{_name}_command"))
