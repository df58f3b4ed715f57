"""What a script can see of the things that release 2 added, beyond what the observer of release 1 gathers."""

import dataclasses
import json
from pathlib import Path

import mpp
from tests.release_1 import observe as first

STORED = Path(__file__).parent / "stored"
# Under these keys lie figures that follow from the data, or from a unique optimum.
_FIXED = ("value", "prices", "buyers", "rules", "tax", "mix", "scale", "noise", "calibration", "other_models")
_FIXED_IN_ANALYSES = ("models", "fitted", "hedged", "share_error", "vary", "settings", "step", "terms", "product_rules")
_DIGITS = 9  # The last digits of a sum under logit depend on the processor.


def flags(command):
    """A line of help can begin with the end of a word, as in "-npl", which is no flag."""
    return [flag for flag in first.flags(command) if flag.startswith("--") or len(flag) == 2]


def outcome(line):
    return rounded(first.outcome(line))


def answer(line):
    """The figures of a command line that has only one right answer."""
    return figures(json.loads(first.run(f"{line} --json").stdout))


def figures(record):
    """The label of a rule is free to change, and so is a comparison's choice among equally good prices."""
    kept = {key: record[key] for key in (*_FIXED, *_FIXED_IN_ANALYSES) if key in record}
    if "rules" in kept:
        kept["rules"] = [_only(rule, "kind", "holds", "binds") for rule in kept["rules"]]
    if "fitted" in kept:
        kept["fitted"] = [_only(own, "model", "value", "upper_bound") for own in kept["fitted"]]
        kept["hedged"] = _only(kept["hedged"], "worst_share", "upper_bound")
    return rounded(kept)


def _only(record, *keys):
    return {key: record[key] for key in keys}


def rounded(data):
    if isinstance(data, dict):
        return {key: rounded(value) for key, value in data.items()}
    if isinstance(data, list):
        return [rounded(item) for item in data]
    return float(f"{data:.{_DIGITS}g}") if isinstance(data, float) else data


def python_interface():
    seen = first.python_interface()
    functions = {"compare": mpp.compare, "Study.from_arrays": mpp.Study.from_arrays}
    seen["parameters"] |= {name: first._parameters(function) for name, function in functions.items()}
    seen["attributes"]["Comparison"] = dict.fromkeys((key.name for key in dataclasses.fields(mpp.Comparison)), True)
    return seen
