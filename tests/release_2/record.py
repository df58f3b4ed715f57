"""How the expected values in `stored` were made: `python -m tests.release_2.record`, with release 2 as `mpp`.

They must hold for ever. Never run this with a later release.
"""

import itertools
import json
import os
import shutil
import tempfile
from pathlib import Path

from tests.release_1.observe import main, run
from tests.release_2.observe import STORED, answer, flags, outcome, python_interface

POINTS = (10, 20, 30, 40, 50)
LISTED = f"--price-points {','.join(map(str, POINTS))}"
RULED = '--mix rank=0.6,gain=0.4 --tax 25% --link "Pro >= Basic + 10" --max-products 2 --max-prices 2 --min-buyers 50%'
STORED_FILES = {
    "result.json": f"exact study.yaml {LISTED} --objective profit --json -o",
    "comparison.json": f"compare market.yaml {LISTED} --gap 0 --json -o",
    "simple.json": f"exact linked.yaml {LISTED} {RULED} --objective profit --certificate",
    "ranges.json": f"exact ranges.csv {LISTED} --certificate",
    "tree.json": f"exact market.yaml {LISTED} --model gain-npl --tax 25% --objective profit --certificate",
    "tree_for_max.json": f"exact coded.csv {LISTED} --only Pro --only Basic --missing -1 --model max-npl --certificate",
    "generated.yaml": "generate study --respondents 3 --products 2 --draws 2 --seed 1 -o",
}
STORED_BATCHES = {
    "batch.jsonl": f"batch market.yaml linked.yaml ranges.csv {LISTED} {RULED}",
    "batch_of_studies.jsonl": f"batch study.yaml slopes.yaml {LISTED} --scale 2",
}
# Each has one best price list, as `_is_the_only_best` confirms.
OPTIMA = [
    f"exact {line} {LISTED}"
    for line in (
        'market.yaml --link "Pro <= Basic + 10"',
        "market.yaml --max-products 1",
        "market.yaml --max-products 2",
        "market.yaml --max-prices 1 --min-buyers 85%",
        "market.yaml --min-buyers 90%",
        "market.yaml --mix rank=0.6,gain=0.4",
        "market.yaml --tax 25% --objective profit",
        "market.yaml --model logit-npl --noise 5",
        "linked.yaml --model gain-pl",
        "ranges.csv",
        "coded.csv --only Pro --only Basic --missing -1",
        "study.yaml --model first-npl",
        "study.yaml --model logit-pl --scale 2 --objective profit",
        "study.yaml --tested-prices",
        "study.yaml --calibrate",
        "slopes.yaml",
    )
]
ANSWERS = [
    *OPTIMA,
    "exact four_questions.csv",
    "exact yes_or_no.csv",
    f"compare market.yaml {LISTED} --gap 0",
    f"sensitivity market.yaml {LISTED} --gap 0 --vary max-products",
    "evaluate study.yaml --prices result.json --objective profit",
    "evaluate study.yaml --prices Pro=35,Basic=null --mix logit=0.5,first=0.5 --model mix-npl",
    "evaluate generated.yaml --prices p1=39,p2=29",
    f"evaluate linked.yaml --prices Pro=30,Basic=30 {RULED}",
    "verify linked.yaml simple.json",
    "verify ranges.csv ranges.json",
    "verify market.yaml tree.json",
    "verify coded.csv tree_for_max.json",
]
LINES = [
    *(f"{line} --json" for line in ANSWERS),
    *(f"inspect {name} --json" for name in ("study.yaml", "ranges.csv", "four_questions.csv", "yes_or_no.csv")),
    f"solve study.yaml {LISTED} --gap 0 --json -o new.json --assignments new.csv --report new.html",
    f"solve linked.yaml {LISTED} {RULED} --gap 0 --json --certificate new.proof.json",
    "solve market.yaml --gap 0 --json --certificate new.proof.json",
    f"compare study.yaml {LISTED} --models logit-npl,first-npl --json -o new.json --report new.html",
    f"compare market.yaml {LISTED} --format csv",
    "sensitivity study.yaml --prices result.json --step 5% --points 3 --json",
    f"sensitivity market.yaml {LISTED} --vary min-buyers --at 50%,90% --format csv",
    f"validate study.yaml {LISTED} --folds 2 --resamples 0 --json",
    "verify market.yaml tree.json --format csv",
    "generate study --respondents 2 --products 2 --draws 2 -o new.yaml",
    "compile --model no-such-model",
    "ptas study.yaml",
    "solve market.yaml --model first-npl",
    "solve market.yaml --link Pro",
    "solve study.yaml --certificate new.proof",
    'solve market.yaml --fix Pro=30 --fix Basic=20 --link "Pro = Basic"',
    'compare market.yaml --fix Pro=30 --fix Basic=20 --link "Pro = Basic"',
    "verify linked.yaml tree.json",
]


def record():
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(shutil.copytree(STORED, folder, dirs_exist_ok=True))
        for name, line in (STORED_FILES | {name: f"{line} -o" for name, line in STORED_BATCHES.items()}).items():
            assert run(f"{line} {name}").exit_code == 0, line
        shutil.copytree(folder, STORED, dirs_exist_ok=True, copy_function=shutil.copyfile)
        answers, outcomes = {line: answer(line) for line in ANSWERS}, {}
        for line in LINES:
            outcomes[line] = outcome(line)
            for path in Path().glob("new*"):
                path.unlink()
        tied = [line for line in OPTIMA if not _is_the_only_best(line, answers[line]["prices"])]
        assert not tied, tied
    parts = {
        "flags": {command: flags(command) for command in main.commands},
        "python": python_interface(),
        "batches": STORED_BATCHES,
        "answers": answers,
        "outcomes": outcomes,
    }
    for name, part in parts.items():
        entries = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in part.items())
        (STORED / f"expected_{name}.json").write_text(f"{{\n{entries}\n}}\n")


def _is_the_only_best(line, prices):
    values = {}
    for pro, basic in itertools.product([*POINTS, None], repeat=2):
        given = f"Pro={json.dumps(pro)},Basic={json.dumps(basic)}"
        scored = json.loads(run(f"{line.replace('exact', 'evaluate')} --prices {given} --json").stdout)
        if not any(warning.startswith(("These prices break", "The price rules")) for warning in scored["warnings"]):
            values[pro, basic] = scored["value"]
    return values.pop((prices["Pro"], prices["Basic"])) > max(values.values())


if __name__ == "__main__":
    record()
