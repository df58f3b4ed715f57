"""The flags that say how to read a file. Nothing here may import NumPy: `mpp --help` loads this module."""

from collections.abc import Sequence
from typing import Any

import click

from mpp.cli.declare import PATH, Decorator, bundle, under
from mpp.cli.values import pairs


def _table_reading(
    column: Sequence[str],
    only: Sequence[str],
    ignore: Sequence[str],
    missing: Sequence[str],
    sheet: str | None,
    delimiter: str | None,
    decimal: str | None,
    encoding: str | None,
) -> dict[str, Any]:
    return {
        "columns": pairs(column, "--column", "ROLE=HEADER, such as budget=WTP") or None,
        "only": tuple(only),
        "ignore": tuple(ignore),
        "missing": tuple(missing),
        "sheet": sheet,
        "delimiter": delimiter,
        "decimal": decimal,
        "encoding": encoding,
    }


def _reading(products: str | None, table: dict[str, Any]) -> dict[str, Any]:
    return {"products": products} | table


def _table_options(name: str, roles: str, only_help: str) -> Decorator:
    return bundle(
        name,
        _table_reading,
        click.option(
            "--column", multiple=True, metavar="ROLE=HEADER", help=f"The column for a role: {roles}. Repeatable."
        ),
        click.option("--only", multiple=True, metavar="HEADER", help=f"{only_help} Repeatable."),
        click.option("--ignore", multiple=True, metavar="HEADER", help="Leave a column out. Repeatable."),
        click.option(
            "--missing", multiple=True, metavar="TEXT", help="A code for no answer, such as -1 or 999. Repeatable."
        ),
        click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
        click.option("--delimiter", metavar="CHAR", help="The column separator, if not as detected."),
        click.option("--decimal", metavar="CHAR", help="The decimal mark, if not as detected."),
        click.option("--encoding", metavar="NAME", help="The text encoding, if not as detected."),
    )


reader_options = bundle(
    "reading",
    _reading,
    click.option("--products", type=PATH, metavar="FILE", help="A table of costs, stock, rivals and price limits."),
    _table_options(
        "table",
        "consumer, product, budget, min_budget, rank, ranking, weight, segment, too_cheap, cheap, expensive, "
        "too_expensive, price or accepted",
        "Price these columns alone; * matches any text.",
    ),
)
choice_options = under(
    "How to read the data",
    _table_options(
        "reading",
        "consumer, task, alternative, chosen, price, weight, version or would_buy",
        "Fit these attributes and the price alone.",
    ),
)
