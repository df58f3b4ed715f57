import json
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from mpp.cli import main

# Under rank-pl the optimum is Pro 90, Basic 40: ann pays 2 x 90, bob and cy 40 each, and dee nothing: 260.
SURVEY = "consumer,weight,Pro,Basic\nann,2,90,50\nbob,1,60,45\ncy,1,,40\ndee,1,,10\n"


class Shell:
    """Runs mpp in this process, in an empty folder that holds survey.csv."""

    def __call__(self, line, code=0, **options):
        outcome = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False, **options)
        assert outcome.exit_code in (code if isinstance(code, tuple) else (code,)), outcome.output
        return outcome

    def json(self, line):
        return json.loads(self(f"{line} --json").stdout)

    def error(self, line, code=2):
        """The one line of a refusal."""
        outcome = self(line, code)
        assert outcome.stdout == ""
        (message,) = outcome.stderr.splitlines()
        return message

    def write(self, name, text):
        Path(name).write_text(text, encoding="utf-8")


@pytest.fixture
def mpp(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("POLARS_MAX_THREADS", "2")  # --threads sets it, and this puts it back
    shell = Shell()
    shell.write("survey.csv", SURVEY)
    return shell


@pytest.fixture
def cases(mpp):
    """Puts the files that once drew a fault in the working folder."""
    shutil.copytree(Path(__file__).parent / "cases", Path(), dirs_exist_ok=True)
