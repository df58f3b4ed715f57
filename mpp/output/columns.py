"""A table with a column for each of several things. Where they do not fit side by side, it becomes several tables."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Table
from rich.text import Text

from mpp.output.tables import GUTTER, ruling
from mpp.runtime.escaping import printable

_WIDEST_LABEL, _WIDEST_WORDS = 22, 17  # once the table is short of room
_STYLES = {"words": "", "figure": "", "stress": "bold cyan", "note": "yellow"}


class Row(NamedTuple):
    label: str
    cells: Sequence[str]
    kind: Literal["words", "figure", "stress", "note"] = "figure"  # Words and notes may wrap, and figures never do.


class Columns(NamedTuple):
    corner: str
    heads: Sequence[str]
    sections: Sequence[Sequence[Row]]

    def split(self, most: int) -> list["Columns"]:
        """As few tables of at most so many columns as hold them all, and of much the same size."""
        count = math.ceil(len(self.heads) / most)
        edges = [math.ceil(len(self.heads) * number / count) for number in range(count + 1)]
        return [self._part(slice(*span)) for span in pairwise(edges)]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        label, widths, most = self._label_width(), self._widths(), len(self.heads)
        is_tight = label + sum(widths) + GUTTER * most > options.max_width
        if is_tight:
            label = min(label, _WIDEST_LABEL)
            most = max(1, (options.max_width - label) // (max(self._widths(is_tight)) + GUTTER))
        for number, part in enumerate(self.split(most)):
            widths = part._widths(is_tight)
            table = part._table(label, widths)
            table.box = ruling(options)
            if number:
                yield Text()
            yield from console.render(table, options.update_width(label + sum(widths) + GUTTER * len(widths)))

    @property
    def _rows(self) -> list[Row]:
        return [row for section in self.sections for row in section]

    def _part(self, span: slice) -> "Columns":
        sections = [[row._replace(cells=row.cells[span]) for row in section] for section in self.sections]
        noted = [[row for row in section if row.kind != "note" or any(row.cells)] for section in sections]
        filled = [section for section in noted if any(any(row.cells) for row in section)]
        return Columns(self.corner, self.heads[span], filled)

    def _label_width(self) -> int:
        return max(map(_width, [self.corner, *(row.label for row in self._rows)]))

    def _widths(self, is_tight: bool = False) -> list[int]:
        words = _WIDEST_WORDS if is_tight else math.inf
        limits = {"words": words, "note": _WIDEST_WORDS, "figure": math.inf, "stress": math.inf}
        return [
            int(max([min(_width(head), words), *(min(_width(row.cells[at]), limits[row.kind]) for row in self._rows)]))
            for at, head in enumerate(self.heads)
        ]

    def _table(self, label: int, widths: Sequence[int]) -> Table:
        table = Table(padding=(0, 0, 0, 1), show_edge=False, pad_edge=False)
        table.add_column(_folded(self.corner, label), max_width=label, overflow="fold")
        for head, width in zip(self.heads, widths, strict=True):
            table.add_column(_folded(head, width), max_width=width, justify="right", overflow="fold")
        for section in self.sections:
            for row in section:
                cells = (_folded(cell, width, _STYLES[row.kind]) for cell, width in zip(row.cells, widths, strict=True))
                table.add_row(_folded(row.label, label), *cells)
            table.add_section()
        return table


def _width(text: str) -> int:
    return cell_len(printable(text))


def _folded(text: str, width: int, style: str = "") -> Text:
    """Breaks lines after a hyphen too, which Rich does not: a design's name has no other place."""
    lines = [""]
    for piece in re.split(r"(?<=[- ])(?! )", printable(text)):
        if lines[-1].strip() and cell_len(lines[-1] + piece.rstrip()) > width:
            lines.append("")
        lines[-1] += piece
    return Text("\n".join(line.rstrip() for line in lines), style)
