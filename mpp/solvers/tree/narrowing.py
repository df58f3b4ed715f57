"""Takes from a box the prices that the rules exclude, before anything is bounded."""

import numpy as np

from mpp.market.money import WITHDRAWN
from mpp.problem import Problem
from mpp.rules.line.boxes import LeastStep
from mpp.solvers.tree.box import Box
from mpp.solvers.tree.cells import Cells

_ROUNDS = 12


def narrowed(box: Box, problem: Problem) -> Box | None:
    """None if no price list in the box keeps the ladder and its rules."""
    for _ in range(_ROUNDS):
        cells = box.cells
        lows, highs = cells.lows, cells.highs
        if problem.has_ladder:
            lows = np.maximum(lows, np.maximum.accumulate(cells.lowest[::-1])[::-1][cells.positions])
            highs = np.minimum(highs, np.minimum.accumulate(cells.highest)[cells.positions])
        for rule in box.rules:
            rule_lows, rule_highs = rule.narrow(cells)
            lows, highs = np.maximum(lows, rule_lows), np.minimum(highs, rule_highs)
        if (lows == cells.lows).all() and (highs == cells.highs).all():
            return box
        lows, highs = problem.allowed.ceil(cells.positions, lows), problem.allowed.floor(cells.positions, highs)
        if (kept := box._replace(cells=cells._replace(lows=lows, highs=highs)).keep(lows <= highs)) is None:
            return None
        box = kept
    return None if _steps_clash(box.cells, problem) else box


def _steps_clash(cells: Cells, problem: Problem) -> bool:
    """Whether the least steps between prices add up to more than 0 around some cycle (Bellman and Ford)."""
    steps = [step for rule in problem.line for step in rule.least_steps(cells)]
    rungs = np.flatnonzero(cells.highest < WITHDRAWN).tolist() if problem.keeps_order else []
    steps += [LeastStep(upper, lower, 0) for upper, lower in zip(rungs[-2::-1], rungs[:0:-1], strict=True)]
    heights = [0] * problem.size
    for _ in range(problem.size):
        before = heights.copy()
        for high, low, amount in steps:
            heights[high] = max(heights[high], heights[low] + amount)
        if heights == before:
            return False
    return True
