import csv
import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from mpp.cli import main

FOLDER = Path(__file__).parent / "cases"
CASES = list(csv.DictReader((FOLDER / "cases.csv").read_text(encoding="utf-8").splitlines()))


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['file']} {case['options']}".strip())
def test_a_file_gives_its_listed_value_or_is_refused_for_what_it_is(case, monkeypatch):
    monkeypatch.chdir(FOLDER)
    result = CliRunner().invoke(main, ["solve", case["file"], *case["options"].split(), "--json", "--threads", "1"])
    if case["value"].startswith("refused"):
        assert result.exit_code == 2
        assert case["value"].split()[1] in result.stderr.replace(case["file"], "").lower()
    else:
        assert result.exit_code == 0, result.output
        assert json.loads(result.stdout)["value"] == pytest.approx(float(case["value"]), rel=1e-9)
