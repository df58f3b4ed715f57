"""What came of one case."""

from collections import Counter
from dataclasses import dataclass, field

ALONE = " alone"  # after the name of a bound, in the count of the runs in which it had no rival


@dataclass
class Findings:
    name: str
    faults: list[str] = field(default_factory=list)
    solves: Counter[tuple[str, str]] = field(default_factory=Counter)  # by model and method
    refusals: Counter[str] = field(default_factory=Counter)
    log: list[str] = field(default_factory=list)
    seconds: float = 0.0  # of CPU time
