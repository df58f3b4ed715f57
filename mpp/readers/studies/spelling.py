"""Names and sums of levels, as a study file writes them."""

import json
import re
from collections.abc import Sequence


def scalar(name: str) -> str:
    """As a YAML scalar that is read back as this text."""
    is_plain = re.fullmatch(r"[A-Za-z_][\w.-]*", name, re.ASCII)
    is_word = name.lower() in ("null", "false", "true", "no", "yes", "on", "off", "y", "n")
    return name if is_plain and not is_word else json.dumps(name, ensure_ascii=not name.isprintable())


def minus(levels: Sequence[str]) -> str:
    """Under effects coding, the level that the table omits."""
    return f"{{{', '.join(f'{scalar(level)}: -1' for level in levels)}}}"
