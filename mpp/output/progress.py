"""One line on a terminal that shows a run's value and bound closing, and is gone when the run ends."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from mpp.output.formats import console
from mpp.output.text import amount, bound_text, gap_percent
from mpp.runtime import clock
from mpp.runtime.escaping import printable

if TYPE_CHECKING:
    from mpp.solvers.run import Run

COMPILING = "First run: compiling for this machine. Later runs skip this wait."


def progress_line(stage: str, seconds: float, run: "Run | None") -> str:
    """Figures first, so that a narrow terminal cuts the least useful end."""
    parts = [f"{seconds:.0f} s"]
    if run is not None and run.incumbent is not None:
        value = run.problem.amount(run.value)
        parts.append(f"{run.problem.objective} {amount(value)}")
        if run.upper_bound < math.inf:
            parts += [
                f"bound {bound_text(round(run.problem.amount(run.upper_bound), 6), round(value, 6))}",
                f"gap {gap_percent(run.gap)}",
            ]
    return "   ".join([*parts, stage])


def progress_bar(share: float, width: int = 20) -> str:
    return f"[{'#' * round(share * width):-<{width}}]"


@contextmanager
def progress_display(wanted: bool) -> Iterator[Callable[[str], None]]:
    """Yields the function that redraws the line. Off a terminal it draws nothing."""
    if not (wanted and sys.stderr is not None and sys.stderr.isatty()):
        yield lambda _: None
        return
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    screen = console(sys.stderr)
    spinner = Spinner("line" if screen.options.ascii_only else "dots", style="cyan")
    told = False

    def draw(line: str) -> None:
        nonlocal told
        if clock.compiling() and not told:
            told = True
            screen.print(Text(COMPILING, "dim"))
        spinner.update(text=Text(printable(line)[: screen.width - 3]))
        live.update(spinner, refresh=True)

    with Live(console=screen, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False) as live:
        screen.show_cursor()  # Were it hidden, Ctrl-Z or a kill would leave it so.
        yield draw
