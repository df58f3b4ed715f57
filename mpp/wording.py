"""Names an option as its caller spells it: a keyword in Python, and a flag on the command line."""

from collections.abc import Iterator
from contextlib import contextmanager

# The flags that are not just the keyword with hyphens.
_FLAGS = {"columns": "column", "endings": "ending", "links": "link", "output": "o"}

# A plain global, not a context variable, because messages are also made on worker threads.
_on_command_line = False


def on_command_line() -> bool:
    return _on_command_line


@contextmanager
def command_line(active: bool = True) -> Iterator[None]:
    """Within the block, messages speak of flags and commands."""
    global _on_command_line
    before, _on_command_line = _on_command_line, active
    try:
        yield
    finally:
        _on_command_line = before


def option(keyword: str, value: object = None) -> str:
    """`--time-limit 5` on the command line, and `time_limit=5` in Python. With no value, the name alone."""
    if not _on_command_line:
        shown = f'"{value}"' if isinstance(value, str) else value
        return keyword if value is None else f"{keyword}={shown}"
    name = _FLAGS.get(keyword, keyword).replace("_", "-")
    flag = f"-{name}" if len(name) == 1 and keyword in _FLAGS else f"--{name}"
    return flag if value is None else f"{flag} {value}"


def algorithm(name: str) -> str:
    """`mpp ptas` on the command line, and `algorithm="ptas"` in Python."""
    if _on_command_line:
        return f"mpp {name}"
    return f"mpp.{name}" if name in ("solve", "fit") else f'algorithm="{name}"'
