"""YAML or JSON as a tree of texts that know their lines.

The tree is built from PyYAML's events, so no tag ever makes an object, the limits hold while parsing, and a product
named `No`, `007` or `1.10` keeps its name.
"""

import json
import re
from dataclasses import dataclass, replace

import yaml

from mpp.errors import InputError
from mpp.readers import limits
from mpp.readers.notes import Notes, printable, quote

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAGS = {None, "!", *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "null", "map", "seq"))}
_NULLS = ("", "~", "null", "Null", "NULL")
_JSON_PAIR = re.compile(rb"\\\\|\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2}", re.IGNORECASE)


@dataclass(slots=True)
class Node:
    value: "str | list[Node] | dict[str, Node]"
    line: int
    is_plain: bool = False  # a scalar without quotes
    size: int = 1  # with every alias written out


@dataclass
class _Open:
    node: Node
    anchor: str | None
    key: Node | None = None
    merges: Node | None = None


def parse_tree(text: bytes, notes: Notes) -> Node:
    limits.require_bytes(len(text), limits.DOCUMENT_BYTES, notes.where(), "of YAML or JSON", limits.AS_CSV)
    if notes.format == "json":
        # JSON writes an emoji as a pair of escapes, which YAML does not accept.
        text = _JSON_PAIR.sub(lambda found: found[0] if len(found[0]) == 2 else _joined(found[0]), text).strip(b"\t ")
    limits.require_at_most(text.count(b","), limits.DOCUMENT_VALUES, notes.where(), "values", limits.AS_CSV)
    builder = _Builder(notes)
    try:
        for event in yaml.parse(text, _LOADER):
            builder.take(event)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        if mark and "nesting depth" in str(error.problem):  # libyaml looks ahead, and can meet its own limit first
            _require_depth(limits.DOCUMENT_DEPTH + 1, mark.line + 1, notes)
        where = f"{notes.where(mark.line + 1)}, column {mark.column + 1}" if mark else notes.where()
        opened = f" {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
        cause = printable(f"{error.problem}{opened}")
        raise InputError(f"{where}: not valid {notes.format.upper()}: {cause}. Check brackets and indents.") from None
    except (yaml.YAMLError, UnicodeError) as error:
        line = text.count(b"\n", 0, getattr(error, "position", 0)) + 1
        raise notes.error("a character that YAML and JSON do not allow. Remove it.", line) from None
    return builder.root or Node("", 1, is_plain=True)


def _require_depth(depth: int, line: int, notes: Notes) -> None:
    if depth > limits.DOCUMENT_DEPTH:
        limits.require_at_most(
            depth, limits.DOCUMENT_DEPTH, notes.where(line), "levels of nesting", "A market needs 5."
        )


def _joined(pair: bytes) -> bytes:
    return str(json.loads(b'"' + pair.lower() + b'"')).encode()


class _Builder:
    def __init__(self, notes: Notes) -> None:
        self.notes = notes
        self.root: Node | None = None
        self.stack: list[_Open] = []
        self.anchors: dict[str, Node] = {}
        self.values = 0

    def take(self, event: yaml.Event) -> None:
        line = event.start_mark.line + 1 if event.start_mark else 0
        if getattr(event, "tag", None) not in _TAGS:
            raise self.notes.error(f"the tag {quote(event.tag)} is not allowed. Give plain values.", line)  # type: ignore[attr-defined]
        if isinstance(event, yaml.ScalarEvent):
            self._count(1, line)
            self._add(Node(event.value, line, not event.style and event.tag is None), event.anchor)
        elif isinstance(event, yaml.CollectionStartEvent):
            self._count(1, line)
            self.stack.append(_Open(Node({} if isinstance(event, yaml.MappingStartEvent) else [], line), event.anchor))
            _require_depth(len(self.stack), line, self.notes)
        elif isinstance(event, yaml.CollectionEndEvent):
            closed = self.stack.pop()
            self._merge(closed)
            self._add(closed.node, closed.anchor)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.notes.error(f"the alias *{event.anchor} has no finished anchor before it. Add one.", line)
            self._count(self.anchors[event.anchor].size, line)
            self._add(self.anchors[event.anchor], None)

    def _count(self, size: int, line: int) -> None:
        self.values += size
        if self.values > limits.DOCUMENT_VALUES:
            things = "values once aliases are expanded"
            limits.require_at_most(self.values, limits.DOCUMENT_VALUES, self.notes.where(line), things, limits.AS_CSV)

    def _add(self, node: Node, anchor: str | None) -> None:
        if anchor is not None:
            self.anchors[anchor] = node
        if not self.stack:
            if self.root is not None and not is_null(node):
                raise self.notes.error("a second document starts here. Give one market a file.", node.line)
            self.root = self.root or node
            return
        parent = self.stack[-1]
        parent.node.size += node.size
        if isinstance(parent.node.value, list):
            parent.node.value.append(node)
        elif parent.key is None:
            parent.key = node
        else:
            self._set(parent, parent.key, node)
            parent.key = None

    def _set(self, parent: _Open, key: Node, node: Node) -> None:
        assert isinstance(parent.node.value, dict)
        if not isinstance(key.value, str):
            raise self.notes.error("a key must be a name, not a list or a mapping.", key.line)
        if key.value in parent.node.value:
            raise self.notes.error(f"the key {quote(key.value)} stands twice. Keep one.", key.line)
        if key.value == "<<" and key.is_plain:
            parent.merges = node
        else:
            # A fault in a block is looked for at its key, not at its first entry on the next line.
            parent.node.value[key.value] = node if node.line == key.line else replace(node, line=key.line)

    def _merge(self, closed: _Open) -> None:
        if closed.merges is None or not isinstance(closed.node.value, dict):
            return
        for source in closed.merges.value if isinstance(closed.merges.value, list) else [closed.merges]:
            if not isinstance(source.value, dict):
                raise self.notes.error("<< merges mappings only.", source.line)
            inherited = {key: node for key, node in source.value.items() if key not in closed.node.value}
            closed.node.value = inherited | closed.node.value


def is_null(node: Node) -> bool:
    return node.is_plain and node.value in _NULLS
