"""The columns and rows that survey platforms add to an export."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mpp.readers.cells.amounts import text_of
from mpp.readers.formats.grid import Row

Screens = Mapping[int, Mapping[str, str]]


class _Platform(NamedTuple):
    """The patterns are for headers in lower case, with only their letters and digits."""

    name: str
    signs: str  # the columns that give it away
    enough: int  # how many of those it takes
    others: str  # its other columns
    id_column: str = ""
    screens: Mapping[str, Mapping[str, str]] = {}


class Export(NamedTuple):
    platform: str | None = None
    own: frozenset[int] = frozenset()
    id_column: int | None = None
    screens: Screens = {}
    coded: frozenset[int] = frozenset()  # the columns that may hold the number of a choice, in place of its text


# Qualtrics writes a response's type as a label or as a number, at the user's choice.
_RESPONSE_TYPES = dict.fromkeys(
    ["survey preview", "survey test", "offline survey preview", "1", "2", "17"], "preview"
) | dict.fromkeys(["spam", "survey preview spam", "imported spam", "8", "9", "12"], "spam")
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
        {"status|responsetype": _RESPONSE_TYPES, "distributionchannel": {"preview": "preview", "test": "preview"}},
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
        r"id|email|name|lastmodifiedtime|language|totalpoints|quizfeedback|gradepostedtime|(?:points|feedback)\w{12,}",
        "id",
    ),
    _Platform(
        "LimeSurvey",
        "submitdate|datesubmitted|lastpage|startlanguage",
        3,
        r"id|responseid|seed|token|startdate|datestarted|datestamp|datelastaction|ipaddr(?:ess)?|refurl|interviewtime"
        r"|(?:total|group|question)time\w*",
        "id|responseid",
    ),
)
# Google Forms adds only a first column, which it names in the form's language.
_TIMESTAMP = re.compile(
    "timestamp|zeitstempel|horodateur|marcatemporal|carimbodedatahora|informazionicronologiche|tijdstempel"
)


def recognise(headers: Sequence[str], questions: Mapping[int, str]) -> Export:
    # Older exports of Qualtrics head its own columns V1 to V10, and name them in the row below.
    named = [questions.get(i, "") if re.fullmatch(r"V\d\d?", header) else header for i, header in enumerate(headers)]
    keys = [re.sub(r"[\W_]+", "", name.casefold()) for name in named]

    def matching(pattern: str) -> list[int]:
        return [i for i, key in enumerate(keys) if key and re.fullmatch(pattern, key)]

    for platform in _PLATFORMS:
        if len(signs := matching(platform.signs)) >= platform.enough:
            timers = [i for i, question in questions.items() if re.match(r"Timing\b|.* - Display Order\b", question)]
            screens = {i: cells for pattern, cells in platform.screens.items() for i in matching(pattern)[:1]}
            own = frozenset([*signs, *matching(platform.others), *timers])
            return Export(platform.name, own, next(iter(matching(platform.id_column)), None), screens)
    if keys and _TIMESTAMP.fullmatch(keys[0]) and any(header.count(" ") > 2 for header in headers):
        quiz = [i for i, header in enumerate(headers) if header.endswith(("[Score]", "[Feedback]"))]
        return Export("Google Forms", frozenset([0, *matching("emailaddress|username|totalscore"), *quiz]))
    return Export()


def screened(row: Row, screens: Screens) -> str | None:
    """Why the row is no respondent's, if it is not."""
    reasons = (cells.get(text_of(row.cell(position)).lower()) for position, cells in screens.items())
    return next(filter(None, reasons), None)
