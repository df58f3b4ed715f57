"""Spells the options that a message suggests, so that they work when pasted into a shell or a script."""

import json
import os
import re
import shlex
import shutil
import sys
from collections.abc import Mapping, Sequence

from mpp.wording import on_command_line, option

Value = str | Sequence[str] | Mapping[str, str]


def spelled(**options: Value) -> str:
    """`--only A --only "B 2"` on the command line, and `only=["A", "B 2"]` in Python. Nothing is cut short."""
    if not on_command_line():
        return ", ".join(f"{key}={_shown(json.dumps(value, ensure_ascii=False))}" for key, value in options.items())
    words = []
    for key, value in options.items():
        if isinstance(value, Mapping):
            words += [f"{option(key)} {role}={_shell_word(header)}" for role, header in value.items()]
        else:
            words += [f"{option(key)} {_shell_word(item)}" for item in ([value] if isinstance(value, str) else value)]
    return " ".join(words)


def rerun(name: str, **options: Value) -> str:
    """The user's command for the file `name`, with these options added; or else just the options."""
    arguments = sys.argv[1:]
    is_ours = on_command_line() and re.search(r"(?:^|[/\\])mpp(?:\.exe|[/\\]__main__\.py)?$", sys.argv[0])
    if not is_ours or ("-" if name == "standard input" else name) not in arguments:
        return spelled(**options)
    if "only" in options:  # The suggestion narrows what the user chose, so it replaces that choice.
        arguments = _without(option("only"), "", arguments)
    for role in options.get("columns", ()):
        arguments = _without(option("columns"), f"{role}=", arguments)
    end = arguments.index("--") if "--" in arguments else len(arguments)
    return f"{shlex.join([*_program(), *arguments[:end]])} {spelled(**options)} {shlex.join(arguments[end:])}".strip()


def _program() -> list[str]:
    if os.path.basename(sys.argv[0]) == "__main__.py":
        return [sys.executable, "-m", "mpp"]
    return ["mpp" if shutil.which("mpp") == sys.argv[0] else sys.argv[0]]


def _without(flag: str, start: str, arguments: list[str]) -> list[str]:
    """Drops each use of the flag whose value begins with `start`."""
    uses = {at for at, word in enumerate(arguments[1:]) if arguments[at] == flag and word.startswith(start)}
    kept = (word for at, word in enumerate(arguments) if not uses & {at, at - 1})
    return [word for word in kept if not word.startswith(f"{flag}={start}")]


def _shell_word(text: str) -> str:
    """Double quotes suit every shell, unless the text holds something that they would expand."""
    text = _shown(text)
    return shlex.quote(text) if re.search(r'[$`\\!"]', text) else f'"{text}"'


def _shown(text: str) -> str:
    """A character that a terminal cannot show becomes the wildcard, which still finds the column."""
    return "".join(char if char.isprintable() else "*" for char in text)
