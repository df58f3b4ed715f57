"""The search for budgets under any mixture of their rules, with rules on single prices and a ladder."""

from mpp.solvers.search.shifts.search import ShiftSearch

__all__ = ["ShiftSearch"]
