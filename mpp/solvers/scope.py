"""Which problems a method accepts, and why it refuses the others."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

from mpp.choice import ChoiceRule
from mpp.choice.budget_rule import BudgetRule
from mpp.choice.utility_rule import UtilityRule
from mpp.problem import HedgedProblem, Problem, models_of
from mpp.terms import Model


class Feature(Enum):
    """What a problem can have beyond the paper's, as the manual's table heads it."""

    UTILITIES = "Logit and first choice"
    MIXTURE = "Mixtures"
    STOCK = "Stock under max"
    PRICE_RULES = "Price rules"
    LINE_RULES = "Rules for the line"
    RANGES = "Budget ranges"
    HEDGE = "Hedging"
    DESIGN = "Designs"
    OTHER_CHOICE = "Other choice rules"  # No method claims it, as nothing is known of such a rule.


def features(problem: Problem) -> dict[Feature, str]:
    """Those that the problem has, each as a message names it."""
    models = [part.problem for part in models_of(problem)]
    rules = [rule for model in models for _, rule in model.choice.parts]
    named = {
        Feature.OTHER_CHOICE: " or ".join(f"the {rule.name} rule" for rule in rules if not is_understood(rule)),
        Feature.UTILITIES: " or ".join(f"the {rule.name} rule" for rule in rules if rule.is_logit_family),
        Feature.MIXTURE: "a mixture of rules" * any(model.choice.is_mixture for model in models),
        Feature.STOCK: "stock" * any(rule.allocates_stock for rule in rules),
        Feature.PRICE_RULES: " or ".join(problem.rules.restricting),
        Feature.LINE_RULES: " or ".join(rule.label for rule in problem.line[:3]),
        Feature.RANGES: "min_budget" * problem.has_ranges,
        Feature.HEDGE: "several models at once" * isinstance(problem, HedgedProblem),
        Feature.DESIGN: "a design" * (problem.market.open_design is not None),
    }
    return {feature: name for feature, name in named.items() if name}


def is_understood(rule: ChoiceRule) -> bool:
    """Whether a simple rule says what it does in a form that solvers take."""
    if isinstance(rule, BudgetRule):
        return rule.preference is not None
    return isinstance(rule, UtilityRule) and rule.is_logit_family


class Behaviour(NamedTuple):
    """The models in which consumers choose as they do under this rule, whatever their own rule is called."""

    like: type[ChoiceRule]
    has_ladder: bool

    @property
    def name(self) -> str:
        return Model(self.like.name, self.has_ladder).name

    def describes(self, problem: Problem) -> bool:
        rule, like = problem.choice, self.like
        return (
            problem.model.has_ladder == self.has_ladder
            and rule.preference == like.preference
            and (rule.is_logit_family, rule.is_random) == (like.is_logit_family, like.is_random)
        )


@dataclass(frozen=True)
class Scope:
    """A method has no feature that it does not claim, so a new feature is refused until a method is taught it."""

    models: tuple[Behaviour, ...] = ()  # none: any model that its features allow
    honours: frozenset[Feature] = frozenset()
    condition: Callable[[Problem], str | None] = field(default=lambda problem: None)  # why it does not apply
    needs: str = ""  # the condition in words, for the manual

    def refusal(self, problem: Problem) -> str | None:
        """The end of a sentence that begins with the method's name; None if it accepts the problem."""
        if self.models and not any(model.describes(problem) for model in self.models):
            return f"covers {' and '.join(model.name for model in self.models)}, not {problem.model.name}"
        for feature, name in features(problem).items():
            if feature not in self.honours:
                return f"cannot honour {name}"
        return self.condition(problem)

    def accepts(self, problem: Problem) -> bool:
        return self.refusal(problem) is None


def honouring(*claimed: Feature) -> frozenset[Feature]:
    return frozenset(claimed)
