"""Write-in boxes, timers, statuses and codes in the exports of survey platforms."""

import pytest

from mpp.readers.formats.grid import Row
from mpp.readers.tables import platforms, questions
from tests.readers.layouts.test_surveys import ASK, rows
from tests.readers.reading import budgets, parse, refusal
from tests.readers.tables.test_paths import outcome

OTHER = "Other (please specify)"
LIME, LIME_TEXT = "id|submitdate|lastpage|startlanguage", "Response ID|Date submitted|Last page|Start language"
LIME_BOTH = "id. Response ID|submitdate. Date submitted|lastpage. Last page|startlanguage. Start language"


def qualtrics(names, wordings, *answers, status="IP Address", tags=None):
    tags = "|".join(f'{{"ImportId":"{tag}"}}' for tag in f"a|b|c|d|e|{tags or names}".split("|"))
    head = (f"StartDate|EndDate|Status|Progress|ResponseId|{names}", f"a|b|Response Type|d|e|{wordings}", tags)
    return rows(*head, *(f"d|d|{status}|100|R_{i}|{answer}" for i, answer in enumerate(answers)))


def monkey(names, titles, *answers):
    head = (f"Respondent ID|Collector ID|{names}", f"||{titles}")
    return rows(*head, *(f"{100 + i}|42|{answer}" for i, answer in enumerate(answers)))


def lime(names, *answers, own=LIME):
    return rows(f"{own}|{names}", *(f"{i + 1}|d|2|en|{answer}" for i, answer in enumerate(answers)))


def choices(title):
    return f"{ASK} - Selected Choice|{ASK} - {title} - Text"


def answers(tick):
    """A ticked amount, a typed one, a box left empty, and a box that she filled before she ticked an amount."""
    return "20|", f"{tick}|43.5", f"{tick}|", "30|99"


BOXES = {
    "Qualtrics": qualtrics("Q2|Q2_5_TEXT", choices(OTHER), *answers(OTHER)),
    "Qualtrics, own words": qualtrics(
        "Q2|Q2_5_TEXT", choices("My own - fair - sum:"), *answers("My own - fair - sum:")
    ),
    "Qualtrics, numeric": qualtrics("Q2|Q2_5_TEXT", choices(OTHER), *answers(5), status=0),
    "Qualtrics, older": qualtrics("Q2|Q2_TEXT", f"{ASK}|{ASK}-TEXT", *answers("Other")),
    "Qualtrics, questions alone": rows(f"id|{choices(OTHER)}", *(f"{i}|{a}" for i, a in enumerate(answers(OTHER)))),
    "SurveyMonkey": monkey(f"{ASK}|", "Response|A different sum", *answers("A different sum")),
    "SurveyMonkey, no tick": monkey(f"{ASK}|", f"Response|{OTHER}", *answers("")),
    "SurveyMonkey, numeric": monkey(f"{ASK}|", f"Response|{OTHER}", *answers(0)),
    "LimeSurvey": lime("wtp|wtp[other]", *answers("-oth-")),
    "LimeSurvey, underscores": lime("wtp|wtp_other", *answers("Other")),
    "LimeSurvey, text": lime(f"{ASK}|{ASK} [Other]", *answers("Other"), own=LIME_TEXT),
    "LimeSurvey, both": lime(f"q. {ASK}|q[other]. {ASK} [Other]", *answers("Other"), own=LIME_BOTH),
}


@pytest.mark.parametrize("content", BOXES.values(), ids=BOXES)
def test_a_write_in_box_belongs_to_its_question(content):
    market = parse(content)
    assert len(market.names) == 1
    assert [list(row.values()) for row in budgets(market)] == [[20], [43.5], [], [30]]


@pytest.mark.parametrize(
    "content",
    [
        lime("wtp|wtp[comment]", "20|", "|I have 2 already", "0|fine"),
        monkey(f"{ASK}|", "Response|Comments", "$20|", "|I have 2 already", "$0|fine"),
        qualtrics("Q2_2|Q2_2_TEXT", f"{ASK} - Other|{ASK} - Other - Text", "20|", "|Mini 3", "0|Maxi", status=0),
    ],
)
def test_a_comment_is_not_taken_for_her_answer(content):
    assert [list(row.values()) for row in budgets(parse(content))] == [[20], [], []]


def test_an_amount_in_words_is_not_dropped_where_other_leaves_no_tick():
    assert "about 25" in refusal(monkey(f"{ASK}|", f"Response|{OTHER}", "$20|", "|about 25", "$30|"))


def test_products_with_brackets_in_their_names_are_no_boxes():
    assert len(parse(lime(f"{ASK}|{ASK} [Pro]", "10|20", "|15", own=LIME_TEXT)).names) == 2
    assert parse("consumer,Tea,Drinks [other]\na,10,20\n").names == ("Tea", "Drinks [other]")


def test_a_box_may_be_all_that_shows_the_decimal_mark():
    assert budgets(parse(lime("wtp|wtp[other]", "20|", "Other|12,5"))) == [{"wtp": 20}, {"wtp": 12.5}]


def test_a_large_file_is_read_as_a_small_one():
    content = monkey(f"{ASK}|", f"Response|{OTHER}", *["20|"] * 30, "|43", *["20|"] * 30)
    assert outcome(content, large=True) == outcome(content, large=False)
    assert budgets(parse(content))[30] == {ASK: 43}


def test_the_box_of_another_question_is_no_product():
    content = lime("Mug|pet|pet[other]|own[other]", "20|Cat||", "25|Other|3|4", "30|Cat||")
    assert parse(content).names == ("Mug",)


def test_a_box_that_holds_the_only_amounts_is_the_product():
    content = qualtrics("Q2|Q2_1_TEXT", choices(OTHER), f"{OTHER}|12", "Nothing|", f"{OTHER}|15")
    assert budgets(parse(content)) == [{"Q2_1_TEXT": 12}, {}, {"Q2_1_TEXT": 15}]


def test_a_box_is_not_priced_without_the_choices_beside_it():
    assert "A1" in refusal(lime("wtp|wtp[other]", "A1|", "-oth-|43", "A2|"))


def test_a_column_for_each_choice_is_refused():
    assert "one column" in refusal(monkey(f"{ASK}||", f"$10|$20|{OTHER}", "$10||", "|$20|", "||43"))


@pytest.mark.parametrize(
    "own, timers",
    [
        (LIME, "interviewtime|groupTime7|wtpTime"),
        (LIME, "wtpTime|wtpFullTimeTime|12X3X4time"),
        (LIME_TEXT, "Total time|Group time: WTP|Question time: wtp"),
        (LIME_BOTH, "interviewtime. Total time|groupTime7. Group time: WTP|wtpTime. Question time: wtp"),
    ],
)
def test_limesurveys_timings_are_no_products(own, timers):
    market = parse(lime(f"wtp[A]|wtpFullTime|{timers}", "20|30|61.5|40.2|13.1", own=own))
    assert (budgets(market), market.warnings) == ([{"wtp[A]": 20, "wtpFullTime": 30}], ())


def test_qualtrics_timers_and_orders_are_no_products():
    wordings = f"{ASK}|{ASK} - Page Submit|Browser Meta Info - Version|{ASK} - Display Order - Pro"
    market = parse(qualtrics("wtp|wtp_3|m_Version|wtp_DO_1", wordings, "20|3.5|120|1"))
    assert (market.names, market.warnings) == (("wtp",), ())


def test_the_score_of_a_google_quiz_is_no_product():
    assert parse(rows(f"Timestamp|Score|{ASK}", "d|7|20")).warnings == ()


@pytest.mark.parametrize("status", ["EX Spam", "40", "Imported Spam", "12", "Offline Survey Preview", "17", "2", "24"])
def test_every_spam_or_preview_is_left_out(status):
    content = qualtrics("Q2", ASK, *["20"] * 20, "900", *["20"] * 20).replace(
        "IP Address,100,R_20", f"{status},100,R_20"
    )
    assert budgets(parse(content)) == [{"Q2": 20}] * 40
    assert outcome(content, large=True) == outcome(content, large=False)


@pytest.mark.parametrize("status", ["EX", "32", "Imported", "4", "EX Offline", "48"])
def test_other_statuses_are_kept(status):
    assert budgets(parse(qualtrics("Q2", ASK, "20", status=status))) == [{"Q2": 20}]


@pytest.mark.parametrize("scale", ["from $0 to $100", "of 1 to 5 euros", "of 0-1,000 €", "from DKK 0 (free) to DKK 50"])
def test_a_scale_of_money_asks_for_an_amount(scale):
    assert questions.asks_budget(f"On a scale {scale}, what is the most you would pay?")
    assert questions.asks_budget(f"On a scale {scale} how much would you pay?")
    assert not questions.asks_budget(f"On a scale {scale}, how much do you currently pay?")


def test_a_scale_of_points_asks_for_no_amount():
    assert not questions.asks_budget("On a scale from 0 to 10, how much would you want to pay $20?")


def coded(headers, cells, wordings=(), tags=()):
    body = [Row(1, list(cells.split("|")))]
    return platforms.recognise(headers.split("|"), dict(enumerate(wordings)), dict(enumerate(tags)), body).coded


def test_only_a_numeric_export_holds_codes_and_not_where_they_were_typed_or_slid():
    headers = "StartDate|EndDate|Progress|Status|Finished|Q1|Q2|Q3"
    wordings = [""] * 5 + [ASK, ASK, f"On a scale from $0 to $9: {ASK}"]
    tags = [""] * 5 + ['{"ImportId":"QID1"}', '{"ImportId":"QID2_TEXT"}', '{"ImportId":"QID3_1"}']
    assert coded(headers, "d|d|100|0|1|3|3|3", wordings, tags) == {5}
    assert coded(headers, "d|d|100|IP Address|True|3|3|3", wordings, tags) == set()
    tags = ["", "", "Response", "Response", "Open-Ended Response"]
    assert coded("Respondent ID|Collector ID|A|B|C", "1|2|3|1|3", tags=tags) == {2, 3}
    assert coded("Respondent ID|Collector ID|A|B|C", "1|2|3|Male|3", tags=tags) == set()
    assert coded(f"{LIME}|a|b|c", "1|d|2|en|3|AO02|3.0000000000") == {4, 5}
    assert coded(f"{LIME}|a|b", "1|d|2|en|3|Male") == set()
