import shutil

import pytest

from tests.release_2.observe import STORED


@pytest.fixture(autouse=True)
def among_the_stored_files(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED, tmp_path / "stored"))
    monkeypatch.setenv("POLARS_MAX_THREADS", "2")  # --threads sets it, and this puts it back
