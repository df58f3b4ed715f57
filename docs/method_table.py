"""Writes the tables of what works with what in method.md from the code: python docs/method_table.py"""

import re
from pathlib import Path

from mpp.solvers.plugins import BOUNDS, SEARCHES
from mpp.solvers.registry import PAPER
from mpp.solvers.scope import Feature, Scope

PAGE = Path(__file__).with_name("method.md")
_COLUMNS = [feature for feature in Feature if feature is not Feature.OTHER_CHOICE]
_MARKED = re.compile(r"(?<=<!-- from the registry -->\n).*?(?=<!-- end -->)", re.DOTALL)


def _table(header: list[str], rows: list[list[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *rows))


def _scope_row(name: str, scope: Scope) -> list[str]:
    every = "Any" if Feature.UTILITIES in scope.honours else "Any on budgets"
    models = ", ".join(f"`{model.name}`" for model in scope.models) or every
    return [name, models, *("yes" if feature in scope.honours else "no" for feature in _COLUMNS), scope.needs]


def updated_page() -> str:
    plugins = {f"Search `{each.name}`": each for each in SEARCHES} | {f"Bound `{each.name}`": each for each in BOUNDS}
    summaries = [[name, each.summary] for name, each in plugins.items()]
    scopes = [_scope_row(name, each.scope) for name, each in plugins.items()]
    scopes += [_scope_row(f"`mpp {name}`", entry.scope) for name, entry in PAPER.items()]
    header = ["Method", "Models", *(feature.value for feature in _COLUMNS), "Also needs"]
    tables = f"{_table(['Method', 'What it is'], summaries)}\n{_table(header, scopes)}"
    return _MARKED.sub(lambda _: tables, PAGE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    PAGE.write_text(updated_page(), encoding="utf-8")
