"""The look of mpp's tables. Every cell is plain text, whatever a name holds."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console, ConsoleOptions, RenderableType, RenderResult
from rich.table import Table
from rich.text import Text

from mpp.runtime.escaping import printable

_RULES = box.Box("    \n    \n ── \n    \n    \n ── \n    \n    \n")
_ASCII_RULES = box.Box("    \n    \n -- \n    \n    \n -- \n    \n    \n", ascii=True)
GUTTER = 2  # a cell's padding, and the blank rule between columns
_NARROWEST_NAME = 12


def figures(
    header: Sequence[str],
    rows: Sequence[Sequence[str]],
    *,
    total: Sequence[str] | None = None,
    notes: Sequence[str] = (),
    names: int = 1,
    stress: str | None = None,
) -> RenderableType:
    """The first `names` columns hold text and the rest numbers. `notes` has a remark for each row, perhaps empty."""
    table = Table(padding=(0, 0, 0, 1), show_edge=False, pad_edge=False, show_footer=total is not None)
    for place, title in enumerate(header):
        table.add_column(
            _plain(title),
            _plain(total[place] if total else ""),
            justify="left" if place < names else "right",
            no_wrap=place >= names,
            overflow="fold",
            style="bold cyan" if title == stress else "",
        )
    if any(notes):
        table.add_column(style="yellow", overflow="fold")
        rows = [[*row, note] for row, note in zip(rows, notes, strict=True)]
    for row in rows:
        table.add_row(*map(_plain, row))
    return _Uncut(table)


def heading(title: str, *remarks: str) -> Text:
    return Text.assemble((printable(title), "bold"), (printable(f" ({', '.join(remarks)})"), "dim"))


def facts(pairs: Iterable[tuple[str, str]]) -> RenderableType:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(style="dim", overflow="fold")
    grid.add_column(overflow="fold")
    for label, fact in pairs:
        grid.add_row(_plain(label), _plain(fact))
    return grid


def ruling(options: ConsoleOptions) -> box.Box:
    return _ASCII_RULES if options.ascii_only else _RULES


def _plain(text: str) -> Text:
    return Text(printable(text))


class _Uncut:
    """On a narrow terminal names wrap, and then the lines run over: Rich alone would drop digits."""

    def __init__(self, table: Table) -> None:
        self.table = table

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        self.table.box = ruling(options)
        least = -GUTTER
        for column in self.table.columns:
            widest = max(
                cell.cell_len for cell in (column.header, column.footer, *column.cells) if isinstance(cell, Text)
            )
            least += GUTTER + (widest if column.no_wrap else min(widest, _NARROWEST_NAME))
        yield from console.render(self.table, options.update_width(max(options.max_width, least)))
