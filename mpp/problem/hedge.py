"""The problem of finding prices that hold under several models."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from functools import cached_property

from mpp.problem.problem import Part, Problem
from mpp.rules.line import LineRule
from mpp.runtime.arrays import Ints


@dataclass(frozen=True, eq=False)
class HedgedProblem(Problem):
    """The value is the *least* of `weight x value` over the models, and the rules must hold under each of them.

    Positions, units, costs and allowed prices are common to the models. For anything that depends on the choice rule,
    a solver turns to `models`.
    """

    models: tuple[Part, ...]
    full_share: Fraction  # the value of prices that earn the best known under every model
    others: tuple[Problem, ...]  # models that have no part in the value, but under which the rules must hold too

    @classmethod
    def of(cls, problems: Sequence[Problem], best_values: Sequence[Fraction]) -> "HedgedProblem":
        """A model's weight brings its best value up to the highest of them. One whose best is 0 or less has none."""
        full, pairs = max(best_values), list(zip(problems, best_values, strict=True))
        models = tuple(Part(full / best, problem) for problem, best in pairs if best > 0)
        return cls._joining(models, full, tuple(problem for problem, best in pairs if best <= 0))

    @classmethod
    def _joining(cls, models: tuple[Part, ...], full: Fraction, others: tuple[Problem, ...]) -> "HedgedProblem":
        problems = [*(problem for _, problem in models), *others]
        shared = {key.name: getattr(problems[0], key.name) for key in fields(Problem)}
        shared["line"] = tuple({rule.label: rule for problem in problems for rule in problem.line}.values())
        return cls(**shared, models=models, full_share=full, others=others)

    def with_designs(self, codes: tuple[int, ...]) -> Problem:
        return self._each(lambda problem: problem.with_designs(codes))

    def among(self, positions: Ints) -> Problem:
        return self._each(lambda problem: problem.among(positions))

    def _each(self, change: Callable[[Problem], Problem]) -> "HedgedProblem":
        models = tuple(Part(weight, change(problem)) for weight, problem in self.models)
        return self._joining(models, self.full_share, tuple(map(change, self.others)))

    @cached_property
    def value_step(self) -> Fraction:
        return Fraction()

    def exact_value(self, prices: Ints) -> Fraction:
        return min(weight * problem.exact_value(prices) for weight, problem in self.models)

    def broken_rules(self, prices: Ints) -> list[LineRule]:
        problems = [*(problem for _, problem in self.models), *self.others]
        return list({rule.label: rule for problem in problems for rule in problem.broken_rules(prices)}.values())


def models_of(problem: Problem) -> tuple[Part, ...]:
    """The models whose least weighted value is the problem's. All but a hedged problem have one."""
    return problem.models if isinstance(problem, HedgedProblem) else (Part(Fraction(1), problem),)


def parts_of(problem: Problem) -> list[Problem]:
    """The problems under one choice rule whose sales count, for the value or for a rule."""
    others = problem.others if isinstance(problem, HedgedProblem) else ()
    return [part.problem for model in (*(each.problem for each in models_of(problem)), *others) for part in model.parts]
