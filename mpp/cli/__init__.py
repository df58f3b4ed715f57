"""The `mpp` command: options in, one library call, output out."""

import click

from mpp import __version__
from mpp.cli.algorithms import exact_command, paper_commands, solve_command
from mpp.cli.batch import batch_command
from mpp.cli.compare import compare_command
from mpp.cli.compile import compile_command
from mpp.cli.evaluate import evaluate_command
from mpp.cli.fit import fit_command
from mpp.cli.generate import generate_command
from mpp.cli.group import Program
from mpp.cli.inspect import inspect_command
from mpp.cli.options import examples
from mpp.cli.sensitivity import sensitivity_command
from mpp.cli.validate import validate_command
from mpp.cli.verify import verify_command


@click.group(
    "mpp",
    cls=Program,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    epilog=examples(
        "mpp inspect survey.csv",
        "mpp solve survey.csv --model rank-pl --k 3",
        "mpp fit choices.csv --study study.yaml",
        "mpp solve study.yaml --max-products 5",
        "mpp compare survey.csv --ending .99",
        "mpp evaluate survey.csv --prices Pro=90,Plus=55,Basic=40",
        "mpp generate tiers | mpp solve - --json",
    ),
)
@click.version_option(__version__, prog_name="mpp")
def main() -> None:
    """Price a product line from budgets, choices or part-worths, and prove how close to the best the prices are."""


main.add_section("Start from choices", [fit_command])
main.add_section("Find prices", [solve_command, exact_command, batch_command])
main.add_section(
    "Check and compare",
    [inspect_command, evaluate_command, compare_command, sensitivity_command, validate_command, verify_command],
)
main.add_section("The paper's algorithms and instances", [*paper_commands, generate_command])
main.add_section("Set up", [compile_command])
