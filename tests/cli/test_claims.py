"""What each form of output says about the bound, the gap and the paper's factor."""

from pathlib import Path

import pytest

# One consumer with a budget of 20 buys at 10 with a chance of 1 / (1 + exp(-1)), which earns 7.3106.
LOGIT = "one.csv --model logit-npl --noise 10 --price-points 10"


def words(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    "line",
    [
        f"exact {LOGIT} --report page.html",
        f"compare {LOGIT} --models logit-npl,rank-npl --gap 0 --report page.html",
        f"sensitivity {LOGIT} --vary max-products --gap 0",
    ],
)
def test_a_value_that_is_the_best_possible_stands_beside_no_higher_ceiling(mpp, line):
    mpp.write("one.csv", "consumer,A\nann,20\n")
    for text in [mpp(line).stdout, *(words(page.read_text()).split("<svg")[0] for page in Path().glob("*.html"))]:
        assert "7.31" in text and "7.32" not in text


def test_the_note_on_a_link_is_about_the_factor_alone(mpp):
    note = mpp.json('solve survey.csv --link "Pro >= Basic + 10"')["guarantee_note"]
    assert note == "The paper's factor does not cover link Pro >= Basic + 10. The upper bound still holds."


def test_one_algorithm_with_a_wide_gap_points_to_solve_in_every_form(mpp):
    # The best single price earns 180, and the optimum is 260.
    result, table = mpp.json("single-price survey.csv"), mpp("single-price survey.csv --report page.html")
    advice = result["gap_advice"]
    assert "use mpp solve" in advice and advice in result["warnings"]
    assert advice in words(table.stdout) and advice not in table.stderr
    assert advice in Path("page.html").read_text()
    assert advice in mpp("single-price survey.csv --format csv").stderr


def test_a_proven_result_has_no_advice(mpp):
    assert mpp.json("exact survey.csv")["gap_advice"] is None


def test_smoothing_that_misses_a_gap_is_not_sent_to_exact(mpp):
    mpp.write("spread.csv", "consumer,A\n" + "".join(f"c{n},{50 + 3.17 * n:.2f}\n" for n in range(12)))
    advice = mpp.json("solve spread.csv --smooth --gap 0")["gap_advice"]
    assert "drop --smooth" in advice and "exact" not in advice


def test_a_comparison_says_which_gaps_are_wide_in_every_form(mpp, monkeypatch):
    monkeypatch.setattr("mpp.analysis.comparison.open_gap", lambda run: 0.5)
    line = "compare survey.csv --models rank-pl,min-pl"
    found = mpp.json(line)
    assert "under rank-pl and under min-pl" in found["gap_advice"] and found["gap_advice"] in found["warnings"]
    assert "The gap is over 1% under rank-pl" in words(mpp(f"{line} --report page.html").stdout)
    assert "The gap is over 1% under rank-pl" in Path("page.html").read_text()


def test_validation_does_not_advise_options_that_it_refuses(mpp, monkeypatch):
    monkeypatch.setattr("mpp.solvers.conclusion.open_gap", lambda run: 0.5)
    assert "--time-limit" in mpp.json("solve survey.csv")["gap_advice"]
    assert "--time-limit" not in str(mpp.json("validate survey.csv --resamples 0")["warnings"])
