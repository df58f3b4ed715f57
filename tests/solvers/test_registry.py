import runpy
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def test_the_manuals_table_of_methods_is_the_registrys():
    """After a change to a method's scope, run `python docs/method_table.py`."""
    updated_page = runpy.run_path(str(DOCS / "method_table.py"))["updated_page"]
    assert (DOCS / "method.md").read_text(encoding="utf-8") == updated_page()
