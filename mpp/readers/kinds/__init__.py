"""The one step that decides what kind of table a file holds. Each kind weighs its own evidence, in its own module."""

from mpp.readers.kinds import budgets, choices, gabor_granger, part_worths, ratings, sales, van_westendorp
from mpp.readers.kinds.verdict import NotBudgetsError, Priced, Refused
from mpp.readers.notes import require_known_roles
from mpp.readers.tables.planner import COMMON_ROLES, Planner
from mpp.wording import option

# The first to claim a table has it. One that is priced comes with the roles that the options may give its columns.
_KINDS = (
    (part_worths.weigh, None),
    (van_westendorp.weigh, van_westendorp.ROLES),
    (choices.weigh, None),
    (gabor_granger.weigh, gabor_granger.ROLES),
    (sales.weigh, None),
    (ratings.weigh, None),
    (budgets.weigh_ranked, ("budget", "ranking")),
    (budgets.weigh_long, budgets.LONG_ROLES),
    (budgets.weigh_wide, ()),
)
ROLES = tuple(dict.fromkeys([*COMMON_ROLES, *(role for _, roles in reversed(_KINDS) for role in roles or ())]))


def decide(planner: Planner) -> Priced:
    """Raises for a table that is not to be priced, unless the options say which columns hold the budgets."""
    notes, given = planner.notes, [role for role in planner.roles if role not in COMMON_ROLES]
    require_known_roles(given, ROLES)
    is_told = bool(planner.chosen or set(given) - {"product", "rank"})
    is_told |= any(column.header in planner.listed for column in planner.free)
    for weigh, roles in _KINDS:
        verdict = weigh(planner) if roles is None or set(given) <= set(roles) else None
        if isinstance(verdict, Refused):
            cause = f"{verdict.finding}: {'; '.join(verdict.reasons)}."
            if roles is not None or not is_told:
                raise NotBudgetsError(f"{notes.where()}: {cause} {verdict.way_forward}", verdict)
            notes.warn(f"read as the options ask, but {cause} The prices mean nothing unless the columns are budgets.")
        elif verdict:
            notes.kind, notes.reasons = verdict.kind, verdict.reasons
            notes.layout, notes.layout_description = verdict.layout.name, verdict.layout.description
            return verdict
    raise notes.error(f"no layout has just the roles {', '.join(given)}. Correct {option('columns')}.")
