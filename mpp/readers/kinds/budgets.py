"""A table of budgets: a ranked list, a row for each consumer and product, or a column for each product."""

from mpp.readers import limits
from mpp.readers.kinds import ratings, unknown
from mpp.readers.kinds.product_columns import choose_products, named_as_budgets
from mpp.readers.kinds.verdict import Priced, Refused
from mpp.readers.layouts.long import LONG
from mpp.readers.layouts.ranked import RANKED
from mpp.readers.layouts.wide import WIDE
from mpp.readers.notes import quote, quote_all
from mpp.readers.tables import vocabulary
from mpp.readers.tables.planner import Planner
from mpp.wording import option

LONG_ROLES = ("product", "budget", "min_budget", "rank")


def weigh_ranked(planner: Planner) -> Priced | None:
    if "ranking" not in planner.roles and not _has_ranking(planner):
        return None
    planner.claim("ranking")
    planner.claim("consumer")
    planner.require("budget", RANKED.name)
    planner.claim_respondent()
    planner.leave_out_rest(RANKED.name)
    return Priced("budgets", _roles(planner), RANKED, planner.plan())


def weigh_long(planner: Planner) -> Priced | Refused | None:
    has_range = bool(planner.candidates("min_budget") and planner.candidates("budget"))
    if not (has_range or planner.roles.keys() & LONG_ROLES or _has_product_column(planner)):
        return None
    planner.claim("consumer")
    planner.claim("min_budget")
    has_products = planner.claim("product")
    if not has_products and ("rank" in planner.roles or not planner.roles.keys() & ("budget", "min_budget")):
        planner.require("product", LONG.name)
    planner.require("budget", LONG.name)
    if doubt := unknown.weigh_price_list(planner):
        return doubt
    for role in ("weight", "currency", *["rank"] * has_products):
        planner.claim(role)
    if "consumer" not in planner.roles and has_products:
        if planner.offered or "rank" in planner.roles:
            planner.require("consumer", LONG.name)
        planner.notes.warn("no column names the consumer, so each row is one of its own.")
    planner.leave_out_rest(LONG.name)
    return Priced("budgets", _roles(planner), LONG, planner.plan(ids_repeat=True))


def weigh_wide(planner: Planner) -> Priced | Refused:
    """The products are the columns that the user chose, or else those headed as budgets, or else all that could be."""
    planner.claim_respondent(guess=False)
    named = [] if planner.chosen else named_as_budgets(planner.free)
    products, left_out = choose_products(named, planner)
    headers, why = quote_all([column.header for column in products]), "not like a product"
    if planner.chosen:
        reason = f"{option('only')} names {headers}"
    elif named:
        reason = f"the wording of {headers} asks what she would pay"
        why = "not named as a willingness to pay, as others are"
        ratings.warn_of_codes(named, planner)
    elif doubt := unknown.weigh(products, left_out, planner):
        return doubt
    else:
        reason = f"the amounts under {headers} are like budgets, and too little speaks for another kind of table"
    limits.require_products(len(products), planner.notes.where())
    is_plain = set(left_out.values()) <= {"text", "empty"}
    why, choose = ("text, not budgets", "") if is_plain else (why, f", or choose the products with {option('only')}")
    planner.leave_out(left_out, f"{why}. Confirm with {option('ignore')}{choose}")
    positions = [column.position for column in products]
    plan = planner.plan(dict.fromkeys(products, "budget"), budgets=positions, is_wide=True)
    return Priced("budgets", [reason], WIDE, plan)


def _roles(planner: Planner) -> list[str]:
    return [f"{quote(column.header)} is the {role}" for role, column in planner.roles.items()]


def _has_ranking(planner: Planner) -> bool:
    found = [column for column in planner.candidates("ranking") if not column.is_numeric]
    if not found or len(planner.chosen) > 1:
        return False
    if (planner.chosen or planner.candidates("product")) and not any(">" in text for text in found[0].texts):
        return False
    is_sure = vocabulary.likeness(found[0].header, "ranking") == 2
    return is_sure or "budget" in planner.roles or bool(planner.candidates("budget"))


def _has_product_column(planner: Planner) -> bool:
    product, budget = planner.candidates("product"), planner.candidates("budget")
    if not product:
        return False
    ids_repeat = any(not column.is_unique for column in planner.candidates("consumer"))
    is_sure = vocabulary.likeness(product[0].header, "product") == 2
    if planner.chosen or planner.export.platform:
        return len(planner.amounts) == 1 and (ids_repeat or is_sure and bool(budget))
    if is_sure:
        # "Item 1" never matches; a column "Item" of prices among others is a product, though.
        is_survey = not budget and not ids_repeat and sum(column.asks_budget for column in planner.amounts) > 1
        return (product[0].is_text or product[0].is_whole or bool(budget)) and not is_survey
    # With a row a consumer, "Plan,Premium,Value" is an attribute and two products.
    return bool(budget) and (ids_repeat or product[0].is_text and len(planner.amounts) == 1)
