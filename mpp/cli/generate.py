"""`mpp generate`: synthetic markets, studies and choices, and the paper's constructions."""

from pathlib import Path
from typing import Any

import click

from mpp.cli.options import PATH, examples, output_file_option
from mpp.cli.values import FRACTION
from mpp.errors import InputError
from mpp.runtime.files import check_writable, is_stdout, is_stream, writing

# The constructions have few budgets and many products, so the long layout suits them.
_LAYOUTS = {"tiers": "wide", "uniform": "wide", "harmonic": "long", "max-sat": "long", "independent-set": "long"}


@click.command(
    "generate",
    epilog=examples(
        "mpp generate tiers --consumers 10000 --products 20 --seed 1 -o market.csv",
        "mpp generate study --respondents 500 --products 6 -o study.yaml",
        "mpp generate choices --respondents 200 -o choices.csv",
        "mpp generate harmonic --consumers 50 | mpp single-price -",
        "mpp generate max-sat formula.cnf | mpp two-budget -",
        "mpp generate independent-set --vertices 30 | mpp solve - --model min-npl",
    ),
)
@click.argument("kind", metavar="KIND", type=click.Choice([*_LAYOUTS, "study", "choices"]))
@click.argument("path", metavar="[FILE]", type=PATH, required=False)
@click.option("--consumers", type=int, metavar="N", help="tiers, uniform, harmonic.  [default: 1000; harmonic 20]")
@click.option("--products", type=int, metavar="N", help="tiers, uniform, study.  [default: 10; study 4]")
@click.option("--respondents", type=int, metavar="N", help="study, choices.  [default: 300]")
@click.option("--tasks", type=int, metavar="N", help="choices: the tasks of each respondent.  [default: 12]")
@click.option("--draws", type=int, metavar="N", help="study: the rows for each respondent.  [default: 1]")
@click.option("--cents", is_flag=True, help="tiers, uniform: budgets to the cent, not in whole units.")
@click.option(
    "--interest", type=FRACTION, help="The chance of a budget for a product.  [default: tiers 0.6, uniform 1]"
)
@click.option("--max-budget", type=int, metavar="N", help="uniform: the highest budget.  [default: 100]")
@click.option("--variables", type=int, metavar="N", help="max-sat without FILE.  [default: 20]")
@click.option("--clauses", type=int, metavar="N", help="max-sat without FILE.  [default: 4.3 a variable]")
@click.option("--vertices", type=int, metavar="N", help="independent-set without FILE.  [default: 20]")
@click.option("--edges", type=int, metavar="N", help="independent-set without FILE.  [default: 2 a vertex]")
@click.option("--seed", type=int, default=0, show_default=True, metavar="N", help="For the random choices.")
@click.option("--layout", type=click.Choice(["wide", "long"]), help="[default: wide for tiers and uniform, else long]")
@output_file_option
def generate_command(kind: str, path: str | None, layout: str | None, output_path: str | None, **options: Any) -> None:
    """Write a synthetic market as CSV, a synthetic study, or synthetic choices.

    \b
    KIND is one of:
      tiers            budgets of income x quality x taste, with quality falling along the products
      uniform          independent budgets
      study            part-worths: a study file at -o NAME.yaml, and its table at NAME_utilities.csv
      choices          answers to choice tasks about headphones, for mpp fit
      harmonic         where a single price does worst (Theorem 6)
      max-sat          a formula as a max-npl market (Theorem 4), from a DIMACS FILE or at random
      independent-set  a graph as a min-npl market (Theorem 5), from an edge list FILE or at random
    """
    from mpp.generate.choices import ChoiceSurvey
    from mpp.generate.kinds import generate
    from mpp.generate.studies import PartWorths
    from mpp.generate.writing import write_choices, write_market, write_study_file, write_utilities

    check_writable(output_path, [path])
    if layout is not None and kind not in _LAYOUTS:
        raise InputError(f"mpp generate {kind} takes no --layout. Drop it.")
    table = _table_beside(output_path) if kind == "study" else Path()
    made = generate(kind, path, {name: v for name, v in options.items() if v is not None and v is not False})
    with writing(output_path) as stream:
        if isinstance(made, PartWorths):
            write_study_file(made, stream, table.name)
            with writing(str(table)) as table_stream:
                write_utilities(made, table_stream)
        elif isinstance(made, ChoiceSurvey):
            write_choices(made, stream)
        else:
            write_market(made, stream, layout or _LAYOUTS[kind])


def _table_beside(study_path: str | None) -> Path:
    if not study_path or is_stdout(study_path) or is_stream(study_path) or not study_path.endswith((".yaml", ".yml")):
        raise InputError("A study is two files, so it needs a place. Name its YAML file, as in -o study.yaml.")
    table = Path(study_path).with_name(f"{Path(study_path).stem}_utilities.csv")
    check_writable(str(table), option="The table")
    return table
