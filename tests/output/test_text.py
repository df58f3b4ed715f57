import io
from types import SimpleNamespace

import pytest
from rich.console import Console

from mpp.output import text
from mpp.output.tables import figures
from mpp.runtime import escaping


def sentence(value, bound, objective="revenue"):
    gap = (bound - value) / max(abs(bound), abs(value))
    return text.proof_sentence(
        SimpleNamespace(
            designs=None, value=value, upper_bound=bound, gap=gap, objective=objective, prices={}, model="gain-pl"
        )
    )


def test_the_proof_rounds_the_bound_and_the_gap_up():
    assert sentence(2411.44, 2430.101) == (
        "No price list can earn more than 2,430.11 under the gain rule: "
        "these prices are within 0.8% of the best possible."
    )
    assert "within 0.01% of" in sentence(999_999, 1_000_000)


def test_a_gap_in_the_last_digits_is_not_called_none_nor_a_percentage():
    assert sentence(260, 260.0000000001).endswith("are within one part in a billion of the best possible.")


@pytest.mark.parametrize(("other", "said"), [(90, None), (120, None), (89.99, "10.1% less"), (-20, "120.0% less")])
def test_only_a_loss_of_over_a_tenth_under_another_rule_is_mentioned(other, said):
    risk = text.risk_sentence(SimpleNamespace(designs=None, value=100, other_models={"min-pl": other}))
    assert risk is None if said is None else f"They would earn {said} under the min rule; mpp compare" in risk


def test_the_proof_gives_no_percentage_of_a_loss():
    assert sentence(-5, 3, "profit") == "No price list can make a profit of more than 3.00 under the gain rule."


@pytest.mark.parametrize(("gap", "shown"), [(0.07, "7.0%"), (0.0701, "7.1%"), (0.00011, "0.02%"), (1, "100.0%")])
def test_a_gap_is_rounded_up_but_float_noise_is_not(gap, shown):
    assert text.gap_percent(gap) == shown


@pytest.mark.parametrize(("lift", "shown"), [(0.1299, "+12.9%"), (0.29, "+29.0%"), (-0.1201, "-12.1%"), (0, "0.0%")])
def test_a_lift_is_rounded_down(lift, shown):
    assert text.lift_percent(lift) == shown


def test_numbers_have_no_exponent_and_no_negative_zero():
    assert [text.plain_number(x) for x in (1e-6, 1e18, 100.0, -2.5)] == ["0.000001", "1" + "0" * 18, "100", "-2.5"]
    assert (text.amount(-0.001), text.quantity(1200), text.quantity(0.004)) == ("0.00", "1,200", "0.004")


@pytest.mark.parametrize("name", ["=A1", "+1", "-x", "@sum", " =A1"])
def test_a_formula_is_defused(name):
    assert escaping.csv_cell(name) == f"'{name}"


def test_controls_are_shown_and_other_scripts_are_kept():
    assert escaping.printable("a\x1b\x9b\r\u202eb") == r"a\x1b\x9b\r\u202eb"
    assert escaping.printable("Größe\u00a0大") == "Größe\u00a0大"


@pytest.mark.parametrize("width", [10, 30, 45, 80])
def test_a_narrow_terminal_loses_no_digit(width):
    row = ["A product with a rather long name", "1,234,567.89", "9,876,543,210.00"]
    screen = Console(file=io.StringIO(), width=width)
    screen.print(figures(["Product", "Price", "Revenue"], [row], notes=["at its upper limit"]), crop=False)
    assert all(word in screen.file.getvalue() for word in [*" ".join(row).split(), "upper"])


@pytest.mark.parametrize("bound", [857.6412, 857.64120000001])
def test_a_ceiling_that_the_value_attains_reads_as_the_value(bound):
    assert "a profit of more than about 857.64 under" in sentence(857.6412, bound, "profit")


def test_a_ceiling_in_whole_cents_is_stated_exactly():
    assert "earn more than 857.64 under" in sentence(857.64, 857.64)
    assert "earn more than 857.65 under" in sentence(857.64, 857.6412)
