"""The manual names everything that the command has, and its examples run."""

import re
import shlex
import subprocess
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from mpp.cli import main

ROOT = Path(__file__).parents[1]
PAGES = {
    str(page.relative_to(ROOT)): page.read_text(encoding="utf-8")
    for page in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
}
MANUAL = "\n".join(PAGES.values())
RUN = [
    "README.md",
    *(
        f"docs/{name}.md"
        for name in ("tutorial", "output", "price-rules", "analysis", "surveys", "studies", "compare", "fit", "design")
    ),
]
SETUP = re.compile(r"(make|git|cd|source|\.|pipx?|uv|\S*/pip|\S*python3? -m (pip|venv)) ")


def commands(group=main, path="mpp"):
    for name, command in group.commands.items():
        yield f"{path} {name}", command
        if isinstance(command, click.Group):
            yield from commands(command, f"{path} {name}")


def examples(page):
    """Each command of the sh and console blocks, with the lines that the page shows under it."""
    for kind, block in re.findall(r"^```(sh|console)\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        block = block.replace("\\\n", "")
        steps = block.splitlines() if kind == "sh" else re.split(r"^\$ ", block, flags=re.MULTILINE)
        for line, *shown in (step.splitlines() for step in steps if step.strip()):
            if not line.startswith("#") and not SETUP.match(line):
                yield line, shown


def run(line):
    """A pipeline, with mpp in this process, so that it loads once."""
    piped, errors = b"", ""
    for stage in line.split(" | "):
        program, *arguments = shlex.split(stage, comments=True)
        if Path(program).name != "mpp":
            piped = subprocess.run(stage, shell=True, input=piped, capture_output=True, check=True).stdout
            continue
        target = arguments.pop() if arguments[-2:-1] == [">"] else None
        outcome = CliRunner().invoke(main, arguments[:-1] if target else arguments, input=piped)
        assert outcome.exit_code == 0, f"{line}\n{outcome.output}"
        piped, errors = outcome.stdout_bytes, errors + outcome.stderr
        if target:
            Path(target).write_bytes(piped)
    return piped.decode() + errors


@pytest.mark.parametrize(
    ("path", "command"), list(commands()), ids=lambda value: value if isinstance(value, str) else ""
)
def test_the_manual_names_every_command_and_option(path, command):
    flags = [flag for parameter in command.params for flag in parameter.opts if flag.startswith("-")]
    name = path if path.count(" ") == 1 else command.name
    assert [word for word in [name, *flags] if not re.search(rf"(?<![\w-]){word}(?![\w-])", MANUAL)] == []


@pytest.mark.parametrize("page", PAGES)
def test_every_example_uses_options_that_exist(page):
    for line, _ in examples(PAGES[page]):
        for stage in re.findall(r"(?:^|[|&] )(?:\S*/)?mpp ([^|&]*)", re.sub(r'"[^"]*"|#.*', "", line)):
            words, command = stage.split(), main
            while words and words[0] in getattr(command, "commands", ()):
                command = command.commands[words.pop(0)]
            known = {"--help", *(flag for parameter in command.params for flag in parameter.opts)}
            assert {word.partition("=")[0] for word in words if word.startswith("--")} <= known, line


@pytest.mark.parametrize("page", PAGES)
def test_every_link_leads_somewhere(page):
    prose = re.sub(r"^```.*?^```", "", PAGES[page], flags=re.DOTALL | re.MULTILINE)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = (ROOT / page).parent / path if path else ROOT / page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles], path


@pytest.fixture
def beside_samples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sample_instances").symlink_to(ROOT / "sample_instances")


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_python_examples_run(page, beside_samples, capsys):
    blocks = re.findall(r"^```python\n(.*?)^```", PAGES[page], re.DOTALL | re.MULTILINE)
    for block in blocks:
        exec(block, {})
    assert len(capsys.readouterr().out.splitlines()) == "".join(blocks).count("print(") > 0


@pytest.mark.parametrize("page", RUN)
def test_the_examples_run_and_print_what_the_page_shows(page, beside_samples):
    steps = list(examples(PAGES[page]))
    assert steps
    for line, shown in steps:
        printed = _untimed(run(line))
        assert [row for row in shown if row.strip() != "..." and _untimed(row) not in printed] == [], line


def _untimed(text):
    return re.sub(r"\d+\.\d s\b", "", " ".join(text.split()))
