"""Van Westendorp's answers: out of order, or repeated."""

import json
import shlex
import subprocess
import sys

from tests.readers.reading import parse, refusal

HEADER = "too_cheap,cheap,expensive,too_expensive\n"


def test_the_command_that_mends_swapped_columns_works_when_pasted(tmp_path):
    (tmp_path / "s.csv").write_text(HEADER + "2,4,10,7\n3,5,12,8\n1,2,11,6\n1,2,3,3\n")

    def run(command):
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    refused = run([sys.executable, "-m", "mpp", "solve", "s.csv", "--json", "--tick", "1"])
    assert refused.returncode == 2
    mended = run(shlex.split(refused.stderr.rpartition(": ")[2]))
    assert json.loads(mended.stdout)["value"] == 27  # three buy at 9, just below the least of 10, 12 and 11


def test_columns_in_reverse_are_mended_too():
    message = refusal(HEADER + "9,7,4,2\n8,6,5,3\n,1,1,1\n,1,1,1\n,1,1,1\n")
    assert '--column too_cheap="too_expensive" --column cheap="expensive" --column expensive="cheap"' in message


def test_the_few_rows_in_order_are_not_priced_when_nothing_mends_the_rest():
    message = refusal(HEADER + "1,2,3,4\n2,1,3,4\n1,3,2,4\n1,2,4,3\n4,3,2,1\n")
    assert "only 1 row of 5" in message
    assert "--column" not in message


def test_half_of_the_rows_in_order_are_enough():
    assert len(parse(HEADER + "1,2,3,4\n2,1,3,4\n").price_answers) == 1


def test_an_id_with_the_same_range_but_other_inner_answers_is_no_repeat():
    content = "id,too cheap,cheap,expensive,too expensive\na,1,2,3,4\na,1,{},3,4\nb,2,3,4,5\n"
    assert len(parse(content.format(2)).weights) == 2
    assert '"a" is also on line 2, with other values' in refusal(content.format(3))
