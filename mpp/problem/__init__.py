"""A request in the form that solvers work on."""

from mpp.problem.hedge import HedgedProblem, models_of, parts_of
from mpp.problem.problem import Part, Problem

__all__ = ["HedgedProblem", "Part", "Problem", "models_of", "parts_of"]
