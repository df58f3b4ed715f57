"""Part-worths: what each level of each attribute adds to a person's utility."""

import re

import numpy as np

from mpp.readers.kinds.product_columns import named_as_budgets
from mpp.readers.kinds.verdict import Refused
from mpp.readers.notes import quote, quote_all
from mpp.readers.studies import attributes
from mpp.readers.studies.attributes import PartWorthTable
from mpp.readers.studies.shapes import Sample, sample_of
from mpp.readers.tables.choice_words import ALTERNATIVE, TASK
from mpp.readers.tables.planner import Planner

_TITLE = re.compile(r"(?i)part.?worths?|zero.?cent(?:er|re)|(?:raw|individual|average) utilities")
_COEFFICIENT = re.compile(r"(?i)(?:pw|beta|coef|util(?:ity)?)[_.:\[]|part.?worth")
_OF_A_TRIAL = r"(?:.* )?(?:diff|rt|z ?score|resid(?:ual)?|return|growth|lat(?:itude)?|lon(?:gitude)?)(?: .*)?"
_NUMBERS_A_ROW = f"{TASK}|{ALTERNATIVE}|year|month|week|day|period"
_MOST_FACTS = 3  # such as an id, a segment and a weight, beside however few levels
_LEAST_NEGATIVE = 0.1  # of the fractional numbers
_ENOUGH_ROWS = 8  # for a pattern of zeros to be no accident


def weigh(planner: Planner) -> Refused | None:
    if any(min(column.values, default=0) >= 0 for column in named_as_budgets(planner.free)):
        return None
    sample = sample_of(planner)
    if len(sample.names) < (1 if sample.is_headed else 2):
        return None
    table = attributes.guess(sample)
    levels = [level for attribute in table.attributes for level in attribute.levels]
    reasons = _of_words(sample, table, planner) + _of_structure(sample, table) if levels else []
    if len(levels) > 1 and not _has_observations(planner, table, len(levels)):
        reasons += _of_signs(sample, table, levels)
    if not reasons:
        return None
    way = "Give a study file that names it; mpp inspect on this table prints one to fill in."
    return Refused("part-worths", reasons[:2], "this is a table of part-worths, not of budgets", way, table)


def _has_observations(planner: Planner, table: PartWorthTable, levels: int) -> bool:
    """Signs alone are weak evidence, since experiments and statistics have them too."""
    is_numbered = any(column.is_named(_NUMBERS_A_ROW) and column.is_whole for column in planner.free)
    facts = len(table.others) + sum(column.is_text or column.is_binary for column in planner.free)
    measured = {column.header for column in planner.free if column.is_named(_OF_A_TRIAL)}
    has_price = any(attribute.is_price and measured.isdisjoint(attribute.levels) for attribute in table.attributes)
    return is_numbered or facts > max(levels, _MOST_FACTS) or (bool(measured) and not has_price)


def _of_words(sample: Sample, table: PartWorthTable, planner: Planner) -> list[str]:
    reasons = [f"{quote(name)} is the fit of a choice model" for name in filter(attributes.FIT.fullmatch, sample.names)]
    if table.scale:
        reasons.append(f"{quote(table.scale)} is the scale of utilities in units of money")
    if _TITLE.search(f"{planner.title} {planner.notes.sheet}"):
        reasons.append("its title says so")
    if sample.is_headed or 2 * len(list(filter(_COEFFICIENT.match, sample.names))) > len(sample.names):
        reasons.append("its headers name levels and their utilities")
    return reasons


def _of_structure(sample: Sample, table: PartWorthTable) -> list[str]:
    grouped = [attribute for attribute in table.attributes if attribute.levels[1:]]
    if len(sample.values) > 2 and (centred := [a for a in grouped if attributes.is_centred(sample.of(a.levels))]):
        return [f"{quote_all(centred[0].levels)} add up to 0 in every row"]
    # Some software moves each attribute's worst level to 0. Among budgets, zeros keep no such pattern.
    zeros = [np.count_nonzero(sample.of(attribute.levels) == 0, axis=1) for attribute in grouped]
    is_floored = all(counts.all() and np.mean(counts == 1) > 0.8 for counts in zeros)
    if len(sample.values) >= _ENOUGH_ROWS and len(table.attributes) == len(grouped) > 2 and is_floored:
        return [f"in every row, one level of each of {len(grouped)} attributes is 0"]
    for price in (attribute for attribute in grouped if attribute.is_price and attribute.amounts):
        worths = sample.of(price.levels)[:, np.argsort(list(map(float, price.amounts)))]
        is_answer = set(worths.flat) <= set(range(12))  # such as yes and no, or a rating, at each price
        if grouped[1:] and not is_answer and worths[:, 0].mean() > worths[:, -1].mean():
            return [f"{quote_all(price.levels)} are levels of price, and fall as it rises"]
    return []


def _of_signs(sample: Sample, table: PartWorthTable, levels: list[str]) -> list[str]:
    values = sample.of(levels)
    fractional = values[values != np.rint(values)]
    negative = fractional[fractional < 0]
    is_common = len(negative) >= _LEAST_NEGATIVE * len(fractional) and 2 * len(fractional) >= values.size
    is_spread = np.count_nonzero((values < 0).any(axis=0)) > 1  # One signed column may be a fact about the person.
    if is_common and is_spread and len(np.unique(negative)) > 2:
        return ["many of its numbers are negative fractions"]
    if table.none and len(np.unique(values[values < 0])) > 2:
        return [f"it has negative numbers, and {quote(table.none)} for buying nothing"]
    for attribute in (attribute for attribute in table.attributes if attribute.is_price):
        if np.mean(sample.of(attribute.levels).min(axis=1) < 0) > 0.5 and (len(negative) or len(values) == 1):
            return [f"{quote(attribute.levels[-1])} is negative, as the utility of a price is"]
    return []
