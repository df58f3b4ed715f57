import os
from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    common: int = 8
    blockers: int = 4
    blocker_mass: float = 0.05
    states: int = 12
    working: int = 200  # offers
    steps: int = 30  # in a round
    tracked: int = 2  # times the places in a line
    tracked_mass: float = 0.1
    temperature: float = 0.3
    rate: float = 0.7
    cap: float = 0.1
    shrink: float = 0.7
    prog: float = 0.1
    stall: float = 0.3
    rootstall: float = 0.03
    enum: float = 300
    ahead: float = 4
    part: int = 60
    lroom: int = 2
    bmass: float = 0.5
    cover: float = 1.0
    child: float = 0.5


TUNING = Tuning(**eval(os.environ.get("TUNE", "{}")))
