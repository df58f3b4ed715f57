"""What the wording of a header, or of the question behind it, says that a column holds."""

import re
from functools import lru_cache

from mpp.readers.cells.amounts import is_currency
from mpp.readers.tables.vocabulary import words_of

_WTP = r"(?:\b(?:m|max|my)?wtp\w*|\b\w+wtp\b|\bwilling(?:ness)? ?(?:to|2) ?pay\b|\breservation (?:price|value)\b)"
_PAY = r"\b(?:pay|spend|bid|offer|give up|shell out|invest)\b"
_WOULD = r"\b(?:would|d|will|willing|willingness|prepared|ready|happy|could|can|might|should|want|comfortable)\b"
_AMOUNT = r"\b(?:how much|most|max|maximum|highest|largest|greatest|top|upper limit|up to|amount|price|fee)\b"
_ASKS_AMOUNT = re.compile(
    rf"(?=.*(?:{_AMOUNT}|\bwhat (?:would|are|will|d)\b|\bhow many (?:dollars|euros|pounds|cents|rupees)\b))"
    rf"(?=.*{_WOULD}(?: \w+){{0,6}} {_PAY}(?:ing)?|.*\bcomfortable (?:paying|spending)\b)"
    r"|.*\b(?:max|maximum|highest)(?: \w+)? price\b(?: \w+)*? (?:buy|purchase|accept|consider|subscribe)\b"
    r"|.*\bhow much (?:is|would)(?: \w+){1,8} worth to you\b"
    r"|(?:(?:what s|what is) your )?(?:max|maximum|highest)(?: acceptable)? (?:price|pay|payment)\b"
    r"|.*\b(?:zahlungsbereitschaft|disposici[oó]n a pagar|consentement [aà] payer)\b"
    r"|.*\b(?:wie ?viel|cu[aá]nto|quanto|combien)\b.*\b(?:zahlen|bezahlen|ausgeben|pagar|pagar[ií]as?|payer)\b"
)
# A header with one of these may speak of paying, but its answers are no amount that she would pay.
_ASKS_OTHER = re.compile(
    r"\bhow (?:many(?! (?:dollars|euros|pounds|cents|rupees))|often|likely|sure|certain|confident|willing|important"
    r"|satisfied|long|far|strongly|much (?:time|do you (?:agree|like)))\b"
    r"|\b(?:why|explain|reasons?|on a scale|scale of|to what extent|agree|percent|percentage|pct|certainty|confidence"
    r"|likelihood|rating|rank|qty|quantity|dummy|binary|log|ln|zscore|diff|difference|ratio|timer|timing|rt"
    r"|conf|click|submit|(?:log|ln) ?wtp|wtp ?(?:log|ln))\b"
    r"|\b(?:wtp|pay) (?:time|group|category|cat|band|order|sure|flag|score|mean|avg|total|sum|sd|yn|z)$"
    r"|^(?:mean|avg|average|total|sum|median|sd|has|any)(?: of)? wtp|\b(?:others|other people|friends?) would\b"
    r"|\b(?:least|lowest|minimum|min)\b(?! \d)(?<!at least)(?<!\d min)"
    r"|\b(?:currently|usually|typically) (?:pay|spend)\b"
)
# The word after the range may be its currency or the question's first, so it is captured but not matched.
_SCALE = re.compile(r"(?i)(?:on an? )?\bscale\b[^?\d]{0,30}\d[\d.,]*[^?\d]{1,30}\d+(?:[.,]\d+)*(?= ?([^\s,?]*))")
_YES_OR_NO = re.compile(r"(?:q ?)?[\d ]*(?:would|will|are|do|did|have|is) (?:you|it|your)\b|i (?:am|would|will)\b")
_QUESTION_CODE = re.compile(r"(?:q|qid|question|v|var)[ _.]?\d+[a-z]?(?:[_.#r]\w+)*", re.IGNORECASE)
_PERSONAL = re.compile(r"\b(?:you|your|i|my|please)\b")
_MEASURE = re.compile(
    r"(?<!\d )\b(?:age|gender|sex|income|salary|zip|birth|education|educ|rating|ratings|satisfaction|satisfied"
    r"|likelihood|likely|likert|liking|importance|agree|agreement|interest|appeal|nps|recommend|intent|intention"
    r"|frequency|freq|qty|quantity|quantities|count|num|number of|duration|seconds|minutes|hours|years|distance|score"
    r"|attitude|awareness|familiarity|knowledge|percent|pct|household size|spend|spending|spent|paid|treatment"
    r"|response time|condition|buyers|respondents|demand|revenue|sales|units)\b(?! \d+ \d)"
)
ANSWER_WORDS = re.compile(
    r"\b(?:(?:would)?buys?|bought|purchased?|purchasing|accept(?:s|ed|ance)?|answers?|ans"
    r"|response(?! (?:id|time))|resp(?! id)|yes|vote|subscribe|intent|intention|wtb|willing|willingness"
    r"|decision|converted|take)\b|^[ry](?= \d+$|$)"
)
_MONEY = re.compile(
    r"\b(?:pay|price|prices|cost|spend|worth|budget|amount|value|dollars?|euros?|usd|eur|gbp|fee|bid)\b"
)


@lru_cache(maxsize=1 << 15)
def plain(wording: str) -> str:
    """Words in lower case, with digits set apart: "wtpA_2" and "WTP-a 2" are the same."""
    spaced = re.sub(r"(?<=[A-Z]{2})(?=[A-Z][a-z]{2})|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])", " ", wording[:2000])
    return words_of(spaced)


def mentions_paying(wording: str) -> bool:
    return bool(re.search(_WTP, plain(wording)) or _ASKS_AMOUNT.match(plain(wording)))


def money_scale(wording: str) -> str:
    """The words that give a slider's range in money, such as "on a scale from $0 to $100", if there are any."""
    found = _SCALE.search(wording[:2000])
    return found[0] if found and any(map(is_currency, re.findall(r"[^\W\d]+|\W", f"{found[0]} {found[1]}"))) else ""


def asks_budget(wording: str) -> bool:
    """Whether the answer is the most that she would pay. Of several sentences, those that ask decide."""
    wording = wording[:2000].replace(money_scale(wording), "")
    sentences = re.split(r"(?<=[.?!]) +", wording)
    asking = [sentence for sentence in sentences if "?" in sentence] or [wording]
    if " - " in wording and _ASKS_OTHER.search(plain(wording.rpartition(" - ")[2])):  # one part of a question
        return False
    return any(map(_asks_budget, asking)) and not re.search(r"\(\s*(?:in )?%|\b1 ?(?:=|-|to) ?(?:5|7)\b(?!\d)", wording)


def _asks_budget(sentence: str) -> bool:
    words = plain(sentence)
    if _ASKS_OTHER.search(words) or (_YES_OR_NO.match(words) and not re.search(r"\b(?:how much|up to|most)\b", words)):
        return False
    return mentions_paying(sentence)


def is_question(wording: str) -> bool:
    """A sentence put to a respondent, as no product is named."""
    words = plain(wording)
    if "?" in wording and re.match(r"(?:q ?)?[\d ]*(?:how|what|which|where|when|who|why)\b", words):
        return True
    return words.count(" ") > 2 and ("?" in wording or (words.count(" ") > 4 and bool(_PERSONAL.search(words))))


def is_question_code(header: str) -> bool:
    return bool(_QUESTION_CODE.fullmatch(header))


def names_measure(wording: str) -> bool:
    """A rating, a quantity or a fact about the respondent. "60 minutes" and "Age 6-12" are products."""
    return bool(_MEASURE.search(plain(re.sub(r"^(?i:q)\d+[\d_. ]*", "", wording))))


def mentions_money(wording: str) -> bool:
    return bool(_MONEY.search(plain(wording)) or re.search("[$€£₹¥]", wording))


def names_bid(header: str) -> bool:
    return bool(re.search(r"\bbids?\b", plain(header))) and not _ASKS_OTHER.search(plain(header))


def names_answer(wording: str) -> bool:
    """Such as "buy_2" or "Would you buy it?": the answer to an offer, if the cells are yes and no."""
    return bool(ANSWER_WORDS.search(plain(wording)))


def asks_other_than_amount(wording: str) -> bool:
    """Such as how likely she would be to buy at the price that she called cheap."""
    return bool(re.search(r"\b(?:likely|likelihood|intent|pi|nms|agree|why|rank|timer|timing)\b", plain(wording)))
