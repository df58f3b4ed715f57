import pytest

from mpp import InputError
from mpp.readers.formats import delimited
from mpp.readers.notes import Options
from mpp.readers.studies.table import read_part_worths


@pytest.mark.parametrize("large_bytes", [0, 10**9])
def test_named_columns_may_be_negative_and_ids_may_repeat(tmp_path, monkeypatch, large_bytes):
    monkeypatch.setattr(delimited, "LARGE_BYTES", large_bytes)
    path = tmp_path / "u.csv"
    path.write_text("id;weight;note;Brand;Gap\n" + "".join(f"r{i // 2};2;x;-{i},5;{i or ''}\n" for i in range(80)))
    table = read_part_worths(path, ["brand"], Options())
    assert table.columns["brand"].tolist() == [-i - 0.5 for i in range(80)]
    assert (table.ids[:3], table.weights.sum()) == (["r0", "r0", "r1"], 160)
    with pytest.raises(InputError, match='line 2, column "Gap": the number is missing'):
        read_part_worths(path, ["Gap"], Options())
