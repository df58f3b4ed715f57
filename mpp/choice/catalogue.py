"""Picks the choice rule that a request names."""

from dataclasses import replace

from mpp.choice.max import Allocated
from mpp.choice.mixture import Mixture
from mpp.choice.rule import ChoiceRule
from mpp.choice.simple_rules import SIMPLE_RULES
from mpp.errors import InputError
from mpp.market import BaseMarket, Study
from mpp.terms import Model, Terms
from mpp.wording import option

RULES: dict[str, type[ChoiceRule]] = {**SIMPLE_RULES, Mixture.name: Mixture}


def model_of(market: BaseMarket, terms: Terms) -> Model:
    default = "mix-pl" if terms.mix else "logit-npl" if isinstance(market, Study) else "rank-pl"
    model = Model.parse(terms.model or default)
    terms.require_ladder_fits(model)
    return model


def default_rules(market: BaseMarket) -> tuple[str, ...]:
    """The rules that are worth setting side by side where nothing is known of how people choose."""
    return ("logit", "first") if isinstance(market, Study) else ("rank", "gain", "min")


def choice_rule(market: BaseMarket, terms: Terms) -> ChoiceRule:
    model = model_of(market, terms)
    for keyword in idle_keywords(model, terms):
        users = " or ".join(name for name, rule in RULES.items() if keyword in rule.keywords)
        raise InputError(f"{option(keyword)} is for the {users} rule, not {model.name}. Drop it, or change the model.")
    rule = RULES[model.rule].for_market(market, terms)
    for _, part in rule.parts:
        if part.preference and not part.preference.is_supported:
            raise InputError(
                f"The {part.name} rule states {part.preference}, which mpp cannot work with. "
                "State a slope of -1 with at most one of by_rank and by_budget, or a slope of 1 with neither."
            )
    return Allocated(terms.objective) if rule.preference == Allocated.preference and market.has_stock else rule


def idle_keywords(model: Model, terms: Terms) -> list[str]:
    """The keywords that are given, and tune only rules that this model does not follow."""
    names = [model.rule, *(terms.mix if RULES[model.rule].is_mixture else ())]
    used = {keyword for name in names if name in RULES for keyword in RULES[name].keywords}
    used |= {"scale"} if terms.calibrate and "calibrate" in used else set()  # Calibration is under logit.
    known = dict.fromkeys(keyword for rule in RULES.values() for keyword in rule.keywords)
    return [keyword for keyword in known if keyword not in used and getattr(terms, keyword)]


def terms_for(model: Model, terms: Terms) -> Terms:
    """The same terms under another model, without the keywords that it has no use for."""
    defaults = Terms()
    return replace(terms, model=model.name, **{key: getattr(defaults, key) for key in idle_keywords(model, terms)})
