import pytest

import mpp

WARNING = "Prices move in steps of"


def said(market, **options):
    return " ".join(mpp.solve(market, **options).warnings)


def test_one_stray_answer_keeps_its_tick_and_is_named(tmp_path):
    path = tmp_path / "survey.csv"
    path.write_text("too cheap,cheap,expensive,too expensive\n" + "1,3,7,9.99\n" * 9 + "0.099,3,7,9.99\n")
    result = mpp.solve(mpp.read(path))
    assert list(result.prices.values()) == [9.989]  # one tick below "too expensive"
    assert "0.001 because of 1 of the 40 amounts, such as 0.099. Check for a slip, or give tick=0.01" in " ".join(
        result.warnings
    )
    assert WARNING not in said(mpp.read(path), tick=0.01)


@pytest.mark.parametrize(("last", "warned"), [(1.579, False), (1.57901, True)])
def test_amounts_that_all_have_three_decimals_are_no_strays(last, warned):
    market = mpp.Market.from_arrays([[1.499], [1.519], [1.539], [1.559], [last]])
    assert (WARNING in said(market)) == warned
