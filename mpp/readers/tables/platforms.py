"""The columns and rows that survey platforms add to an export."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from mpp.readers.cells.amounts import Cell, name_of, text_of
from mpp.readers.formats.grid import Row
from mpp.readers.tables.questions import asks_budget, is_question, money_scale


class _Platform(NamedTuple):
    """The patterns are for headers in lower case, with only their letters and digits."""

    name: str
    signs: str  # the columns that give it away
    enough: int  # how many of those it takes
    others: str  # its other columns
    id_column: str = ""
    wordings: str = "(?!)"  # found in the header or the question, as they are written, of yet others
    box: str = "(?!)"  # what the header of a write-in box adds to its question's


class Box(NamedTuple):
    """The column in which she types her own answer to a question of set choices."""

    question: int  # its own position, if no one column holds amounts that it could join
    position: int
    ticks: tuple[str, ...] = ()  # what stands under the question when she chose the box


class Export(NamedTuple):
    platform: str | None = None
    own: frozenset[int] = frozenset()
    id_column: int | None = None
    screens: Sequence[int] = ()  # the columns that mark previews and spam
    coded: frozenset[int] = frozenset()  # the columns that may hold the number of a choice, in place of its text
    boxes: Sequence[Box] = ()


_PLATFORMS = (
    _Platform(
        "Qualtrics",
        "startdate|enddate|responseid|responseset|recordeddate|duration(?:inseconds)?|distributionchannel|userlanguage"
        "|progress|finished",
        4,
        r"status|responsetype|ipaddress|recipient\w+|external(?:data)?reference|location(?:latitude|longitude|accuracy)"
        r"|name|emailaddress|q(?:recaptcha|relevantid|totalduration|ballotbox|datapolicy|url)\w*|sc\d+|(?:fl|bl)\d+do\w*"
        r"|\w*(?:firstclick|lastclick|pagesubmit|clickcount|displayorder)\w*|mturkcode|random(?:id)?",
        "responseid",
        r"^Timing\b|Meta Info ?-|- ?(?:Display Order\b|(?:First|Last) Click$|Page Submit$|Click Count$)|_DO(?:_|$)",
    ),
    _Platform(
        "SurveyMonkey",
        "respondentid|collectorid",
        2,
        r"startdate|enddate|datecreated|datemodified|ipaddress|emailaddress|firstname|lastname|custom(?:data)?\d*",
        "respondentid",
        box=" - (.+)",
    ),
    _Platform(
        "Microsoft Forms",
        "starttime|completiontime",
        2,
        r"id|email|name|lastmodifiedtime|language|totalpoints|quizfeedback|gradepostedtime",
        "id",
        r"^(?:Points|Feedback)\W{3}",
    ),
    _Platform(
        "LimeSurvey",
        r"submitdate|datesubmitted|lastpage|startlanguage|seed|interviewtime|(?:group|question)time\w*",
        3,
        r"id|responseid|token|accesscode|startdate|datestarted|datestamp|datelastaction|ipaddr(?:ess)?|ref(?:err\w+)?url"
        r"|totaltime\w*|\d+x[\dx]+time",
        "id|responseid",
        box=r" ?\[(.+)\]|_(other|comment)",
    ),
)
# Google Forms adds only a first column, which it names in the form's language.
_TIMESTAMP = re.compile(
    "timestamp|zeitstempel|horodateur|marcatemporal|carimbodedatahora|informazionicronologiche|tijdstempel"
)
_OTHER = re.compile(r"(?:(?:an)?other|sonstig\w*|ander\w*|autre|otr[oa]|outr[oa]|altro)s?\b|-oth-", re.IGNORECASE)
_LONE_BOX = re.compile(r"\[other\]| - Other \(please specify\)$")


def recognise(
    headers: Sequence[str], questions: Mapping[int, str], tags: Mapping[int, str], rows: Sequence[Row]
) -> Export:
    """`tags` holds the last of several header rows: Qualtrics' import ids, or SurveyMonkey's titles."""
    # Older exports of Qualtrics head its own columns V1 to V10, and name them in the row below.
    named = [questions.get(i, "") if re.fullmatch(r"V\d\d?", header) else header for i, header in enumerate(headers)]
    # LimeSurvey can write both the code and the text, as in "id. Response ID".
    keys = [re.sub(r"(?<=[\w\]])\. .*|[\W_]", "", name.casefold()) for name in named]
    wordings = [f"{header}\n{questions.get(i, '')}" for i, header in enumerate(headers)]

    def matching(pattern: str) -> list[int]:
        return [i for i, key in enumerate(keys) if key and re.fullmatch(pattern, key)]

    def holding(pattern: str, i: int) -> list[bool]:
        return [bool(re.fullmatch(pattern, text)) for text in {text_of(row.cell(i)) for row in rows} - {""}]

    has_import_ids = any("ImportId" in tag for tag in tags.values())
    found = _PLATFORMS if has_import_ids else [p for p in _PLATFORMS if len(matching(p.signs)) >= p.enough]
    if not found:
        if keys and _TIMESTAMP.fullmatch(keys[0]) and any(header.count(" ") > 2 for header in headers):
            quiz = [i for i, header in enumerate(headers) if header.endswith(("[Score]", "[Feedback]"))]
            return Export("Google Forms", frozenset([0, *matching("emailaddress|username|(?:total)?score"), *quiz]))
        return Export(boxes=_boxes(headers, questions, rows, "(?!)", False))
    platform, screens = found[0], []
    own = {*matching(platform.signs), *matching(platform.others)}
    own |= {i for i, text in enumerate(wordings) if re.search(platform.wordings, text, re.MULTILINE)}
    # A column that is known to hold choices shows whether the export has their numbers or their text.
    choices = [i for i, tag in tags.items() if tag == "Response"]
    if platform.name == "Qualtrics":
        status = [i for i in matching("status|responsetype") if not is_question(questions.get(i, ""))][:1]
        screens, choices = status + matching("distributionchannel")[:1], status or matching("finished")
    is_numeric = bool(choices) and all(all(holding(r"\d+", i)) for i in choices)
    if platform.name == "LimeSurvey":
        timers = {re.split(r"[\[_.]", header)[0] + "Time" for header in headers}
        own |= {i for i, header in enumerate(headers) if header.partition(".")[0] in timers}
        own |= {i for i in matching(r"\w+time") if i > min(matching("interviewtime"), default=i)}
        is_numeric = any(any(holding(r"-oth-|AO?\d+|[YN]", i)) for i in range(len(headers)) if i not in own)
    boxes = _boxes(headers, questions, rows, platform.box, is_numeric)
    coded = {i for i in range(len(headers)) if is_numeric and all(holding(r"(?:AO?)?\d+|-oth-", i))}
    typed = {
        i for i in coded if re.search("_TEXT|Open-Ended", headers[i] + tags.get(i, "")) or money_scale(wordings[i])
    }
    coded -= own | typed | {box.position for box in boxes}
    id_column = next(iter(matching(platform.id_column)), None)
    return Export(platform.name, frozenset(own), id_column, screens, frozenset(coded), boxes)


def _boxes(
    headers: Sequence[str], questions: Mapping[int, str], rows: Sequence[Row], ending: str, is_numeric: bool
) -> list[Box]:
    """A box follows its question, and its header is the question's with an ending."""
    boxes, asked = [], 0
    endings = re.compile(rf"(?:_(\d+))?_TEXT| - (.+) - Text|\[(other)\]|{ending}")
    for i, header in enumerate(headers[1:], 1):
        stem = headers[asked].removesuffix(" - Selected Choice")
        header = re.sub(r"^(\w+)\[\w+\]\. ", r"\1. ", header)
        if not (stem and header.startswith(stem) and (found := endings.fullmatch(header, len(stem)))):
            asked = i
            boxes += [Box(i, i)] * bool(_LONE_BOX.search(headers[i]))
            continue
        stem = questions.get(asked, "").removesuffix(" - Selected Choice")
        title = next(filter(None, found.groups()[1:]), questions.get(i, "").removeprefix(f"{stem} - "))
        if any(re.search(r"\d", text_of(row.cell(asked))) for row in rows):
            boxes.append(Box(asked, i, (title.removesuffix(" - Text"), *[found[1] or "0"] * is_numeric)))
        elif not asks_budget(questions.get(i, header)):  # Beside "Nothing" and "Up to:", it holds all the amounts.
            boxes.append(Box(i, i))
    return boxes


def written_in(row: Row, boxes: Sequence[Box]) -> Row:
    """The row with what she typed under the question, where she chose its box."""
    for question, position, ticks in boxes:
        tick, typed = name_of(row.cell(question)), row.cell(position)
        # Some exports leave the question blank then. A box with no digit beside a blank is only a comment.
        if (tick in ticks or _OTHER.match(tick)) if tick else re.search(r"\d", text_of(typed)):
            row = Row(row.line, [*row.cells[:question], typed, *row.cells[question + 1 :]])
    return row


def screened(cells: Iterable[Cell]) -> str | None:
    """Why a row with these statuses is no respondent's, if it is not."""
    for status in (text_of(cell).lower() for cell in cells):
        # As a number, Qualtrics' status is a sum of flags: 1 for a preview, 2 for a test and 8 for spam.
        flags = int(status) if status.isdecimal() and len(status) < 5 else 0
        if flags & 8 or "spam" in status:
            return "spam"
        if flags & 3 or re.search(r"\b(?:preview|test)\b", status):
            return "preview"
    return None
