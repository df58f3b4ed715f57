"""JSON, through the json module."""

import json
import re
from collections.abc import Iterator

from mpp.errors import InputError, TooLargeError
from mpp.readers import limits
from mpp.readers.formats.tree import Node, repeated_key, require_depth, require_size
from mpp.readers.notes import Notes, Options, quote

# Where each key and value of valid JSON begins. The json module keeps no positions, and messages need the line.
_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"|[\[{\n]|[^\s,:\]}]+')
_SURROGATE = re.compile("[\ud800-\udfff]")


class _Number(str):
    """A number as it is written."""


def read(text: bytes, options: Options, notes: Notes) -> Node:
    require_size(text, notes)
    source = text.decode()
    try:
        numbers = dict.fromkeys(("parse_float", "parse_int", "parse_constant"), _Number)
        value = json.loads(source, object_pairs_hook=tuple, **numbers)  # type: ignore[arg-type]
    except RecursionError:
        require_depth(limits.DOCUMENT_DEPTH + 1, None, notes)
        raise
    except json.JSONDecodeError as error:
        return _as_yaml(text, error, options, notes)
    return _node(value, _lines(source), 1, notes)


def _as_yaml(text: bytes, error: json.JSONDecodeError, options: Options, notes: Notes) -> Node:
    """YAML may begin with a bracket too, and allows the comments and bare names that people write into JSON."""
    from mpp.readers.formats import yaml_tree

    try:
        return yaml_tree.read(text, options, notes)
    except InputError as fault:
        if isinstance(fault, TooLargeError) or notes.name.lower().endswith((".yaml", ".yml")):
            raise
    where = f"{notes.where(error.lineno)}, column {error.colno}"
    raise InputError(f"{where}: not valid JSON: {error.msg.removesuffix(' at')}. Check brackets, commas and quotes.")


def _lines(source: str) -> Iterator[int]:
    line = 1
    for token in _TOKEN.finditer(source):
        if token[0] == "\n":
            line += 1
        else:
            yield line


def _node(value: object, lines: Iterator[int], depth: int, notes: Notes) -> Node:
    line = next(lines)
    if isinstance(value, str):
        return Node(_whole(value, line, notes), line, isinstance(value, _Number))
    if not isinstance(value, list | tuple):
        return Node(json.dumps(value), line, is_plain=True)
    require_depth(depth, line, notes)
    if isinstance(value, list):
        return Node([_node(item, lines, depth + 1, notes) for item in value], line)
    entries = {}
    for key, item in value:
        key_line = next(lines)
        if key in entries:
            raise repeated_key(key, key_line, notes)
        entries[_whole(key, key_line, notes)] = child = _node(item, lines, depth + 1, notes)
        child.line = key_line
    return Node(entries, line)


def _whole(text: str, line: int, notes: Notes) -> str:
    if not text.isascii() and _SURROGATE.search(text):
        raise notes.error(f"{quote(text)} holds half of a character. Correct its escape.", line)
    return str(text)
