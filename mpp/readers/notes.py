"""What the user asked of the reader, and what the reader found."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from mpp.errors import InputError, did_you_mean
from mpp.readers.advice import spelled
from mpp.wording import option

DECIMAL_MARKS = {".": ".", ",": ",", "dot": ".", "point": ".", "comma": ","}
DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "pipe": "|", "space": " "}
_LINES_KEPT = 5


@dataclass
class Options:
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    sheet: str | int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    only: Sequence[str] = ()
    missing: Sequence[str] = ()

    def __post_init__(self) -> None:
        self.columns = {role.strip().lower(): header for role, header in (self.columns or {}).items()}
        self.ignore, self.only, self.missing = map(_texts, (self.ignore, self.only, self.missing))
        if self.decimal is not None:
            if self.decimal.lower() not in DECIMAL_MARKS:
                raise InputError(f'{spelled(decimal=self.decimal)} is not a decimal mark. Give "." or ",".')
            self.decimal = DECIMAL_MARKS[self.decimal.lower()]
        if self.delimiter is not None:
            given = DELIMITER_NAMES.get(self.delimiter.lower(), self.delimiter)
            if len(given) != 1 or not given.isascii() or given.isalnum() or given in '"\r\n\0':
                raise InputError(f'{spelled(delimiter=given)} cannot part cells. Give one such as ";" or "tab".')
            self.delimiter = given

    def refuse(self, keys: Iterable[str], name: str, kind: str) -> None:
        for key in keys:
            if getattr(self, key) not in (None, {}, []):
                raise InputError(f"{name}: {option(key)} does not apply to {kind}. Drop it.")


def _texts(given: object) -> list[str]:
    """A caller may give one value for a list, and a number for a text."""
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(map(str, given))
    return [] if given is None else [str(given)]


class Column(NamedTuple):
    header: str
    role: str | None  # None: left out
    reason: str = ""
    question: str = ""


@dataclass
class RowsLeftOut:
    count: int = 0
    first_lines: list[int] = field(default_factory=list)


@dataclass
class Notes:
    """How one file was read. `mpp inspect` shows it, and `warnings` travel with the market."""

    name: str
    format: str = ""
    format_description: str = ""
    unit: str = "line"  # what a place in the file is called
    compressed: bool = False
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    decimal: str | None = None
    currency: str | None = None
    platform: str | None = None
    kind: str = "budgets"
    reasons: list[str] = field(default_factory=list)  # for the kind
    layout: str = ""
    layout_description: str = ""
    header_line: int | None = None
    columns: list[Column] = field(default_factory=list)
    rows_left_out: dict[str, RowsLeftOut] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def where(self, line: int | None = None, column: str | None = None) -> str:
        parts = [printable(self.name)]
        parts += [] if self.sheet is None else [f"sheet {quote(self.sheet)}"]
        parts += [] if line is None else [f"{self.unit} {line}"]
        parts += [] if column is None else [f"column {quote(column)}"]
        return ", ".join(parts)

    def error(self, cause: str, line: int | None = None, column: str | None = None) -> InputError:
        return InputError(f"{self.where(line, column)}: {cause}")

    def warn(self, cause: str, line: int | None = None, column: str | None = None) -> None:
        self.warnings.append(f"{self.where(line, column)}: {cause}")

    def leave_out(self, reason: str, lines: Sequence[int] = (), count: int | None = None) -> None:
        count = len(lines) if count is None else count
        if count:
            rows = self.rows_left_out.setdefault(reason, RowsLeftOut())
            rows.count += count
            rows.first_lines = sorted([*rows.first_lines, *map(int, lines[:_LINES_KEPT])])[:_LINES_KEPT]


def require_known_roles(roles: Iterable[str], known: Sequence[str]) -> None:
    for role in roles:
        if role not in known:
            raise InputError(f"{option('columns')}: unknown role {quote(role)}. {did_you_mean(role, known)}")


def printable(text: str) -> str:
    """Keeps a message on one line, and a terminal from acting on it."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def quote(text: str) -> str:
    return f'"{printable(text if len(text) <= 80 else text[:77] + "...")}"'


def quote_all(texts: Sequence[str]) -> str:
    return ", ".join(map(quote, texts[:8])) + (f" and {len(texts) - 8} more" if len(texts) > 8 else "")


def suggest(name: str, known: Iterable[str]) -> str:
    return printable(did_you_mean(name[:200], [candidate[:200] for candidate in known]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
