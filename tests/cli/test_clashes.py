"""A clash of rules gives exit code 3, unless leaving a product out avoids it."""

from pathlib import Path

import pytest

from mpp.errors import NoPricesError

pytestmark = pytest.mark.usefixtures("cases")
# Within 5% of 54, no price ends in 9. B may stay at 29, which ann pays.
LEFT_OUT = "left-out.yaml --ending 9 --max-change 5% --max-products 1"
PRICES = {"A": None, "B": 29}


@pytest.mark.parametrize("model", ["rank-npl", "rank-pl"])
@pytest.mark.parametrize(
    "command",
    ["solve", "solve --smooth", "exact", "exact --backend highs", "sensitivity", "evaluate --prices A=null,B=29"],
)
def test_a_product_with_no_allowed_price_is_left_out(mpp, command, model):
    result = mpp.json(f"{command} {LEFT_OUT} --model {model}")
    assert (result["prices"], result["value"]) == (PRICES, 29)


def test_the_other_commands_leave_it_out_too(mpp):
    assert mpp.json(f"compare {LEFT_OUT}")["hedged"]["prices"] == PRICES
    assert '"value": 29' in mpp(f"batch {LEFT_OUT} --threads 1").stdout
    varied = mpp.json(f"sensitivity {LEFT_OUT.replace('--max-products 1', '--vary max-products')}")
    assert [each["prices"] for each in varied["settings"]] == [PRICES, PRICES]
    mpp(f"solve {LEFT_OUT} --certificate proof.json --report report.html")
    assert mpp.json("verify left-out.yaml proof.json")["value"] == 29
    assert "cannot be offered" in Path("report.html").read_text()
    mpp.write("left-out.yaml", Path("left-out.yaml").read_text() + "  - {id: bob, budgets: {A: 60, B: 30}}\n")
    assert mpp.json(f"validate {LEFT_OUT} --resamples 0")["prices"] == PRICES


def test_a_price_for_it_is_scored_with_a_warning(mpp):
    warnings = mpp.json(f"evaluate {LEFT_OUT} --prices A=54,B=null")["warnings"]
    assert 'The price rules do not allow 54 for "A".' in warnings


@pytest.mark.parametrize("command", ["solve", "solve --smooth", "solve --smooth --gap 1%", "validate --smooth"])
def test_rules_that_clash_are_named_with_or_without_smoothing(mpp, command):
    assert "No price list keeps link A = B" in mpp.error(f'{command} clash.yaml --link "A = B"', code=3)


def test_prices_that_smoothing_misses_are_still_found(mpp, monkeypatch):
    def find_none(run):
        raise NoPricesError

    monkeypatch.setattr("mpp.solvers.pipeline.smoothed_prices", find_none)
    result = mpp.json('solve clash.yaml --link "A >= B + 30" --smooth --gap 0')
    assert result["value"] == 2 * 55
    assert any("not smoothed" in warning for warning in result["warnings"])
