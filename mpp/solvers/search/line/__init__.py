"""The search for any problem: every choice rule, every rule on the whole line, every mixture, and hedging."""

from mpp.solvers.search.line.search import LineSearch

__all__ = ["LineSearch"]
