"""Finds the header among the first rows, and the totals and notes among the last."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from itertools import islice
from typing import NamedTuple

from mpp.readers import source
from mpp.readers.cells.amounts import currency_named, is_blank, is_currency, is_missing, is_number, name_of, text_of
from mpp.readers.cells.answers import is_yes_or_no
from mpp.readers.formats.catalogue import open_source
from mpp.readers.formats.grid import Grid, Row
from mpp.readers.notes import Notes, Options
from mpp.readers.tables import platforms, questions, vocabulary

_TITLE_ROWS = 40


class Head(NamedTuple):
    headers: list[str]
    line: int
    body: list[Row]  # a sample
    body_line: int
    questions: Mapping[int, str]  # by column, the wording behind a header
    title: str  # the text above the header
    tags: Mapping[int, str] = {}  # by column, the last of several header rows


def find_head(grid: Grid, known: Collection[str], notes: Notes) -> Head:
    """`known` holds headers that the options name, which are as good as the usual words."""
    sample = grid.sample()
    if not sample:
        raise notes.error("it is empty. Give a header and at least one row.")
    at = _header_position(sample, {name_of(name).casefold() for name in known}, notes) if grid.has_header_row else 0
    header, titles, body = sample[at], sample[:at], sample[at + 1 :]
    notes.header_line = header.line if grid.has_header_row else None
    notes.leave_out("title", [row.line for row in titles])
    for row in [row for row in titles if any(map(is_number, row.cells[1:]))][:1]:
        notes.warn(f"left out as a title, since the header seems to be {notes.unit} {header.line}.", row.line)
    headers, extra, wordings = _under_header([name_of(cell) for cell in header.cells], body)
    notes.leave_out("header", [row.line for row in body[:extra]])
    body = body[extra:]
    if not body:
        raise notes.error("there are no rows under the header. Give at least one.", notes.header_line)
    if not extra and _has_row_names(headers, body):
        headers.insert(0, "")
    last = sample[at + extra]
    spanned = sum(str(cell).count("\n") for cell in last.cells) if notes.format == "csv" else 0
    wordings = {i: text for i, text in (wordings or grid.questions).items() if text and [text] != headers[i : i + 1]}
    title = " ".join(text_of(cell) for row in titles for cell in row.cells)
    headers, tags = _numbered_repeats(headers, wordings), dict(enumerate(map(name_of, last.cells if extra else ())))
    return Head(headers, header.line, body, last.line + spanned + 1, wordings, title, tags)


def open_table(path: source.Path, options: Options, known: Collection[str]) -> tuple[Grid, Head, Notes]:
    """For a file that must be a table."""
    notes = Notes(source.name_of(path))
    grid = open_source(source.load(path), options, notes)
    if not isinstance(grid, Grid):
        raise notes.error("this is YAML or JSON, where a table is needed. Give it as CSV.")
    return grid, find_head(grid, known, notes), notes


def _under_header(headers: list[str], body: list[Row]) -> tuple[list[str], int, Mapping[int, str]]:
    """The headers, the number of further header rows, and the questions that those hold."""
    if not body:
        return headers, 0, {}
    second = dict(enumerate(map(name_of, body[0].cells)))
    # Qualtrics puts the questions' wording under the header, and since 2016 a row of import ids under that.
    for count, row in enumerate(body[:2], 1):
        if any(re.match(r"""\{["']ImportId["']""", str(cell)) for cell in row.cells[:3]):
            return headers, count, second if count == 2 else {}
    export = platforms.recognise(headers, second, {}, ())
    if export.platform == "SurveyMonkey" and is_blank(body[0].cell(export.id_column or 0)):
        return _joined(headers, second), 1, {}
    if _holds_questions(body[0], body[1:]):
        return headers, 1, second
    return headers, int(len(body) > 1 and _holds_units(body[0], body[1:], headers[0])), {}


def _holds_questions(row: Row, below: list[Row]) -> bool:
    """A row with no number, in which a question stands above numbers."""
    if any(map(is_number, row.cells)):
        return False
    asked = [i for i, cell in enumerate(row.cells) if questions.is_question(text_of(cell))]
    if not any(is_number(other.cell(i)) for i in asked for other in below[:20]):
        return any(text_of(cell).replace(" ", "") == "ResponseID" for cell in row.cells[:20])
    return not any(map(is_blank, row.cells[1:])) or len(asked) > 1


def _joined(first: list[str], second: Mapping[int, str]) -> list[str]:
    """SurveyMonkey writes a question above the first of its columns only, and their own titles in the second row."""
    headers, question = [], ""
    for i in range(max(len(first), len(second))):
        own, title = first[i] if i < len(first) else "", second.get(i, "")
        question = own or question
        is_titled = title not in ("", "Response", "Open-Ended Response")
        headers.append(f"{question} - {title}" if is_titled else own)
    return headers


def _numbered_repeats(headers: list[str], wordings: Mapping[int, str]) -> list[str]:
    """A form may ask one question several times. A product's name that stands twice is left as the fault it is."""
    seen: Counter[str] = Counter()
    numbered = []
    for i, header in enumerate(headers):
        seen[header] += 1
        is_repeat = header and seen[header] > 1 and (i in wordings or questions.is_question(header))
        numbered.append(f"{header} ({seen[header]})" if is_repeat else header)
    return numbered


def _header_position(sample: list[Row], known: set[str], notes: Notes) -> int:
    """The first row of names that best covers the columns in use."""
    is_older_qualtrics = [name_of(row.cells[0]) for row in sample[:2]] == ["V1", "ResponseID"]
    if is_older_qualtrics or _heads_answers(sample[0], sample[1:]):
        return 0
    in_use = {i for row in sample[len(sample) // 2 :] for i, cell in enumerate(row.cells) if not is_blank(cell)}
    if len(in_use) > 1:
        in_use.remove(min(in_use))  # it may be an unnamed index

    def fitness(at: int) -> tuple[int, bool, bool]:
        row = sample[at]
        firsts = list(islice((name_of(cell) for cell in row.cells if not is_missing(cell)), 20))
        is_text = not any(map(is_number, row.cells))
        has_role = any(vocabulary.names_a_role(name) or name.casefold() in known for name in firsts)
        is_first = all(all(map(is_blank, above.cells[1:])) for above in sample[:at])  # but for titles of one cell
        below = sample[at + 1 :]
        if not firsts or not (
            is_text or has_role or _numbers_columns(row, below) or is_first and _is_mostly_names(row, below)
        ):
            return -1, False, False
        named = {i for i, cell in enumerate(row.cells) if not is_missing(cell)}
        covered = len(in_use) if is_text and has_role and len(named) > len(in_use) else len(in_use & named)
        return covered, is_text and has_role, not (firsts[0].startswith("#") or firsts[0].endswith(":"))

    at = max(range(min(max(len(sample) - 1, 1), _TITLE_ROWS)), key=fitness)
    if fitness(at)[0] < 0 or (fitness(at)[0] == 0 and any(map(is_number, sample[0].cells))):
        cause = "this is no header. Put a row of names above the data, such as consumer,Pro,Basic."
        raise notes.error(cause, sample[0].line)
    return at


def _heads_answers(row: Row, below: list[Row]) -> bool:
    """A header of prices, such as $5,$10,$15, above yes and no."""
    prices = [i for i, cell in enumerate(row.cells[:20]) if is_number(cell) and not is_yes_or_no(cell)]
    answers = [cell for other in below[:20] for i in prices if not is_missing(cell := other.cell(i))]
    is_enough = len(answers) > 10 or not all(map(is_number, answers))  # A few 0s and 1s may be budgets.
    return len(prices) > 1 and is_enough and all(map(is_yes_or_no, answers))


def _numbers_columns(row: Row, below: list[Row]) -> bool:
    """A header such as ,0,1,2, which pandas writes, or Level,1001,1002 above a column for each respondent."""
    corner, *texts = map(text_of, row.cells)
    if corner.lower() not in ("", "level", "attribute", "term") or not texts or not all(map(str.isdecimal, texts)):
        return False
    numbers = list(map(float, texts))
    if len(numbers) > 1 and numbers == list(range(len(numbers))):
        return True
    has_names = all(text_of(other.cells[0]) and not is_number(other.cells[0]) for other in below[:20])
    is_signed = any(text_of(cell).startswith("-") for other in below[:20] for cell in other.cells)
    return has_names and is_signed and numbers == sorted(set(numbers))


def _is_mostly_names(row: Row, below: list[Row]) -> bool:
    """A header such as Mini,500,Panda: some product is named by a number, but a word stands above numbers."""
    words = [i for i, cell in enumerate(row.cells) if not is_number(cell) and not is_missing(cell)]
    full = len(below) > 0 and len(row.cells) >= len(below[0].cells) and not any(map(is_blank, row.cells[1:]))
    return full and any(
        all(is_number(other.cell(i)) or is_missing(other.cell(i)) for other in below[:5]) for i in words
    )


def _holds_units(row: Row, below: list[Row], first_header: str) -> bool:
    """A second header row, such as ,EUR,EUR under consumer,Pro,Basic."""
    units = [text_of(cell).strip("()[]") for cell in row.cells if not is_blank(cell)]
    has_ids = not is_missing(below[0].cells[0])
    if is_number(below[0].cells[0]):
        has_ids = vocabulary.likeness(first_header, "consumer") > 0 and not vocabulary.is_sellable(first_header)
    lacks_id = has_ids and text_of(row.cells[0]) in ("", "-")
    if len({currency_named(unit) for unit in units if is_currency(unit)}) > 1:
        return False  # to be refused with its line
    return lacks_id and all(is_currency(unit) or is_missing(unit) for unit in units)


def _has_row_names(headers: list[str], body: list[Row]) -> bool:
    """R's write.table gives every row a name, and the header no cell for it."""
    if any(len(row.cells) != len(headers) + 1 for row in body) or all(is_blank(row.cells[-1]) for row in body):
        return False
    if vocabulary.likeness(headers[0], "consumer") and all(is_number(row.cells[1]) for row in body):
        return all(row.cells[0] == row.cells[1] for row in body)  # else an unquoted decimal comma is as likely
    firsts = [text_of(row.cells[0]) for row in body]
    is_named = not any(map(is_number, firsts)) and len(set(firsts)) == len(firsts)
    return len(body) > 1 and (is_named or firsts == [str(i + 1) for i in range(len(body))])


def split_foot(rows: list[Row], key: int | None) -> tuple[list[Row], list[tuple[str, Row]]]:
    """The data, and the rows after it with the reason for each. `key` is the column that names a row, if any."""
    kinds: list[str] = []
    while len(kinds) < len(rows) - 1 and (kind := _foot_kind(rows, len(rows) - 1 - len(kinds), key)):
        kinds.append(kind)
    kinds.reverse()
    # Before the first sure sign of a foot, "Max" is a consumer and "zed,," is one with no budgets.
    first = next((i for i, kind in enumerate(kinds) if kind in ("total", "note")), len(kinds))
    end = len(rows) - len(kinds) + first
    reasons = ["total" if kind in ("total", "statistic") else "note" for kind in kinds[first:]]
    return rows[:end], list(zip(reasons, rows[end:], strict=True))


def _foot_kind(rows: list[Row], at: int, key: int | None) -> str | None:
    row = rows[at]
    filled = [i for i, cell in enumerate(row.cells) if not is_blank(cell)]
    words = [i for i in filled if not is_number(row.cells[i]) and not is_missing(row.cells[i])]
    if not words:
        return None
    column = key if key in filled and key is not None else words[0]
    label = name_of(row.cells[column])
    if any(name_of(other.cell(column)) == label for other in rows[max(at - 20, 0) : at]) and column != key:
        return None  # "Average" as one of the answers in a text column
    if vocabulary.is_summary(label):
        return "total"
    if vocabulary.is_footnote(name_of(row.cells[filled[0]])) and not any(map(is_number, row.cells)):
        return "note"
    if len(filled) == 1:
        return "note" if label.count(" ") > 1 and row.line > rows[at - 1].line + 1 else "text"
    return "statistic" if vocabulary.is_statistic(label) else None
