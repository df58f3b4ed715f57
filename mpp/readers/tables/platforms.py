"""The columns and rows that survey platforms add to an export."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from mpp.readers.cells.amounts import Cell, is_number, name_of, text_of
from mpp.readers.formats.grid import Row
from mpp.readers.tables.questions import asks_budget, is_question, money_scale


class _Platform(NamedTuple):
    """The patterns are for headers in lower case, with only their letters and digits."""

    name: str
    signs: str  # the columns that give it away
    enough: int  # how many of those it takes
    others: str  # its other columns
    id_column: str = ""
    wordings: str = "(?!)"  # marks more of its columns, but in the header or the question as they are written


class Box(NamedTuple):
    """The column in which she types her own answer to a question of set choices."""

    question: int  # the column that it joins, or its own position if there is none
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
    ),
)
# Google Forms adds only a first column, which it names in the form's language.
_TIMESTAMP = re.compile(
    "timestamp|zeitstempel|horodateur|marcatemporal|carimbodedatahora|informazionicronologiche|tijdstempel"
)
_OTHER = re.compile(r"(?i:(?:an)?other|sonstig\w*|ander\w*|autre|otr[oa]|outr[oa]|altro)s?\b|-oth-")
# What the header of a write-in box adds to its question's. Qualtrics' endings outlive the removal of its own columns.
_BOX_ENDING = r"(?:_(?P<code>\d+))?_TEXT| - (.+) - Text|\[(other)\]"
_OWN_BOX_ENDINGS = {"SurveyMonkey": "| - (.+)", "LimeSurvey": rf"| ?\[({_OTHER.pattern})\]|_(other)"}
_LONE_BOX = re.compile(r"\w\[other\]| - Other \(please specify\)$")


class _Sample:
    """`tags` holds the last of several header rows: Qualtrics' import ids, or SurveyMonkey's titles."""

    def __init__(
        self, headers: Sequence[str], questions: Mapping[int, str], tags: Mapping[int, str], rows: Sequence[Row]
    ) -> None:
        self.headers, self.questions, self.tags, self.rows = headers, questions, tags, rows
        self.wordings = [f"{header}\n{questions.get(i, '')}" for i, header in enumerate(headers)]
        # Older exports of Qualtrics head its own columns V1 to V10, and name them in the row below.
        names = (questions.get(i, "") if re.fullmatch(r"V\d\d?", name) else name for i, name in enumerate(headers))
        # LimeSurvey can write both the code and the text, as in "id. Response ID".
        self.keys = [re.sub(r"(?<=[\w\]])\. .*|[\W_]", "", name.casefold()) for name in names]

    def matching(self, pattern: str) -> list[int]:
        return [i for i, key in enumerate(self.keys) if key and re.fullmatch(pattern, key)]

    def texts(self, position: int) -> set[str]:
        return {text_of(row.cell(position)) for row in self.rows} - {""}

    def holds_only(self, pattern: str, position: int) -> bool:
        return all(re.fullmatch(pattern, text) for text in self.texts(position))


def recognise(
    headers: Sequence[str], questions: Mapping[int, str], tags: Mapping[int, str], rows: Sequence[Row]
) -> Export:
    sample = _Sample(headers, questions, tags, rows)
    if any("ImportId" in tag for tag in tags.values()):
        return _export(_PLATFORMS[0], sample)
    for platform in _PLATFORMS:
        if len(sample.matching(platform.signs)) >= platform.enough:
            return _export(platform, sample)
    if headers and _TIMESTAMP.fullmatch(sample.keys[0]) and any(header.count(" ") > 2 for header in headers):
        quiz = [i for i, header in enumerate(headers) if header.endswith(("[Score]", "[Feedback]"))]
        return Export("Google Forms", frozenset([0, *sample.matching("emailaddress|username|(?:total)?score"), *quiz]))
    return Export(boxes=_boxes(sample, "", False))


def _export(platform: _Platform, sample: _Sample) -> Export:
    own = {*sample.matching(platform.signs), *sample.matching(platform.others)}
    own |= {i for i, text in enumerate(sample.wordings) if re.search(platform.wordings, text, re.MULTILINE)}
    screens: list[int] = []
    # Columns that are known to hold choices show whether the export has the choices' numbers or their text.
    choices = [i for i, tag in sample.tags.items() if tag == "Response"]
    if platform.name == "Qualtrics":
        status = [i for i in sample.matching("status|responsetype") if not is_question(sample.questions.get(i, ""))][:1]
        screens, choices = status + sample.matching("distributionchannel")[:1], status or sample.matching("finished")
    is_numeric = bool(choices) and all(sample.holds_only(r"\d+", i) for i in choices)
    if platform.name == "LimeSurvey":
        own |= _lime_timers(sample)
        answers = (text for i in range(len(sample.headers)) if i not in own for text in sample.texts(i))
        is_numeric = any(re.fullmatch(r"-oth-|AO?\d+|[YN]", text) for text in answers)
    boxes = _boxes(sample, platform.name, is_numeric)
    asked = set(range(len(sample.headers))) - own - {box.position for box in boxes}
    coded = frozenset(i for i in asked if is_numeric and _may_hold_codes(sample, i))
    id_column = next(iter(sample.matching(platform.id_column)), None)
    return Export(platform.name, frozenset(own), id_column, screens, coded, boxes)


def _lime_timers(sample: _Sample) -> set[int]:
    """A timer is named by its question's code, and follows the time of the whole interview."""
    names = {re.split(r"[\[_.]", header)[0] + "Time" for header in sample.headers}
    first = min(sample.matching("interviewtime"), default=len(sample.headers))
    timers = {i for i, header in enumerate(sample.headers) if header.partition(".")[0] in names}
    return timers | {i for i in sample.matching(r"\w+time") if i > first}


def _may_hold_codes(sample: _Sample, i: int) -> bool:
    is_typed = re.search("_TEXT|Open-Ended", sample.headers[i] + sample.tags.get(i, ""))
    return not is_typed and not money_scale(sample.wordings[i]) and sample.holds_only(r"(?:AO?)?\d+|-oth-", i)


def _boxes(sample: _Sample, platform: str, is_numeric: bool) -> list[Box]:
    """A box follows its question, and its header is the question's with an ending."""
    endings, boxes, asked = re.compile(_BOX_ENDING + _OWN_BOX_ENDINGS.get(platform, "")), [], 0
    for i, written in enumerate(sample.headers[1:], 1):
        stem = sample.headers[asked].removesuffix(" - Selected Choice")
        header = re.sub(r"^(\w+)\[\w+\]\. ", r"\1. ", written)  # LimeSurvey's code and text: "q[other]. Why? [Other]"
        if not (stem and header.startswith(stem) and (ending := endings.fullmatch(header, len(stem)))):
            asked = i
            if _LONE_BOX.search(written):
                boxes.append(Box(i, i))
        elif any(re.search(r"\d", text) for text in sample.texts(asked)):
            stem = sample.questions.get(asked, "").removesuffix(" - Selected Choice")
            title = next(filter(None, ending.groups()[1:]), sample.questions.get(i, "").removeprefix(f"{stem} - "))
            ticks = [title.removesuffix(" - Text")] if title else []
            if is_numeric and (ending["code"] or platform == "SurveyMonkey"):
                ticks.append(ending["code"] or "0")
            if platform == "SurveyMonkey" and _OTHER.match(title):  # It may leave the question blank.
                ticks.append("")
            boxes.append(Box(asked, i, tuple(ticks)))
        elif not asks_budget(sample.questions.get(i, header)):  # Beside "Nothing" and "Up to:", it is the product.
            boxes.append(Box(i, i))
    return boxes


def written_in(row: Row, boxes: Sequence[Box]) -> Row:
    """The row with what she typed under the question, where she chose its box."""
    for question, position, ticks in boxes:
        typed = row.cell(position)
        if tick := name_of(row.cell(question)):
            is_chosen = tick in ticks or bool(_OTHER.match(tick))
        else:  # Words beside a blank are a comment, unless a blank is a tick and they may hold an amount.
            is_chosen = is_number(typed) or ("" in ticks and bool(re.search(r"\d", text_of(typed))))
        if is_chosen:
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
