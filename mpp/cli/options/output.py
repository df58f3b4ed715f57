"""Where a command's result goes, and in which form."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from mpp.cli.declare import PATH, bundle, under
from mpp.errors import InputError
from mpp.output import formats
from mpp.runtime.escaping import printable
from mpp.runtime.files import check_writable

if TYPE_CHECKING:
    from rich.console import RenderableType

WRITING = "What to write"  # the heading in --help


@dataclass(frozen=True)
class Output:
    format: str
    path: str | None
    quiet: bool

    def check(self, *inputs: str | None) -> None:
        """Call it before the work starts."""
        check_writable(self.path, inputs)

    def write(
        self,
        *,
        table: Callable[[], "RenderableType"],
        json: Callable[[], Any],
        csv: Callable[[], Iterable[Sequence[Any]]],
    ) -> None:
        """Builds and writes the one form that was asked for."""
        if self.format == "json":
            formats.write_json(self.path, json())
        elif self.format == "csv":
            formats.write_csv(self.path, csv())
        else:
            formats.write_table(self.path, table())

    def warn(self, warnings: Iterable[str], in_table: str | None = None) -> None:
        """`in_table` is a warning that the table holds, and that need not be said twice."""
        for warning in () if self.quiet else warnings:
            if warning != in_table or self.format != "table":
                click.echo(f"Warning: {printable(warning)}", err=True)


def _output(form: str | None, as_json: bool, output_path: str | None, quiet: bool) -> Output:
    if as_json and form not in (None, "json"):
        raise InputError(f"--json and --format {form} disagree. Give one of them.")
    return Output("json" if as_json else form or "table", output_path, quiet)


output_file_option = click.option(
    "-o", "--output", "output_path", type=PATH, metavar="FILE", help="Write here, whole or not at all."
)
quiet_option = click.option("-q", "--quiet", is_flag=True, help="No progress or warnings on standard error.")
output_options = bundle(
    "output",
    _output,
    under(
        WRITING,
        click.option("--format", "form", type=click.Choice(["table", "json", "csv"]), help="[default: table]"),
        click.option("--json", "as_json", is_flag=True, help="Short for --format json."),
        output_file_option,
        quiet_option,
    ),
)
