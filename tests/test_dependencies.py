import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parents[1]


def normal(name):
    return re.sub(r"[-_.]+", "-", name).lower()


def imported_modules():
    for path in (ROOT / "mpp").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module


def test_every_third_party_module_that_mpp_imports_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [line for extra, lines in project["optional-dependencies"].items() if extra != "dev" for line in lines]
    # An extra of a requirement counts: dask[distributed] brings the package of that name.
    heads = (re.split("[<>=!~;]", line)[0] for line in project["dependencies"] + extras)
    declared = {normal(name) for head in heads for name in re.findall(r"[\w.-]+", head)}
    modules = {name.partition(".")[0] for name in imported_modules()} - sys.stdlib_module_names - {"mpp"}
    providers = packages_distributions()
    assert [name for name in sorted(modules) if not declared & set(map(normal, providers.get(name, [name])))] == []
