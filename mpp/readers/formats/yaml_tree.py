"""YAML, from PyYAML's events: no tag ever makes an object, and the limits hold while parsing."""

from dataclasses import dataclass, replace

import yaml

from mpp.errors import InputError
from mpp.readers import limits
from mpp.readers.formats.tree import Node, is_null, repeated_key, require_depth, require_size
from mpp.readers.notes import Notes, Options, printable, quote

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_TAGS = {None, "!", *(f"tag:yaml.org,2002:{kind}" for kind in ("str", "int", "float", "null", "map", "seq"))}


@dataclass
class _Open:
    node: Node
    anchor: str | None
    key: Node | None = None
    merges: Node | None = None


def read(text: bytes, options: Options, notes: Notes) -> Node:
    require_size(text, notes)
    notes.format, notes.format_description = "yaml", "YAML"
    builder = _TreeBuilder(notes)
    try:
        for event in yaml.parse(text, _LOADER):
            builder.take(event)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        if mark and "nesting depth" in str(error.problem):  # libyaml looks ahead, and can meet its own limit first
            require_depth(limits.DOCUMENT_DEPTH + 1, mark.line + 1, notes)
        where = f"{notes.where(mark.line + 1)}, column {mark.column + 1}" if mark else notes.where()
        opened = f" {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
        cause = printable(f"{error.problem}{opened}")
        raise InputError(f"{where}: not valid YAML: {cause}. Check brackets and indents.") from None
    except (yaml.YAMLError, UnicodeError) as error:
        line = text.count(b"\n", 0, getattr(error, "position", 0)) + 1
        raise notes.error("a character that YAML does not allow. Remove it.", line) from None
    return builder.root or Node("", 1, is_plain=True)


class _TreeBuilder:
    def __init__(self, notes: Notes) -> None:
        self.notes = notes
        self.root: Node | None = None
        self.stack: list[_Open] = []
        self.anchors: dict[str, Node] = {}
        self.values = 0

    def take(self, event: yaml.Event) -> None:
        line = event.start_mark.line + 1 if event.start_mark else 0
        if (tag := getattr(event, "tag", None)) not in _TAGS:
            raise self.notes.error(f"the tag {quote(str(tag))} is not allowed. Give plain values.", line)
        if isinstance(event, yaml.ScalarEvent):
            self._count(1, line)
            self._add(Node(event.value, line, not event.style and event.tag is None), event.anchor)
        elif isinstance(event, yaml.CollectionStartEvent):
            self._count(1, line)
            self.stack.append(_Open(Node({} if isinstance(event, yaml.MappingStartEvent) else [], line), event.anchor))
            require_depth(len(self.stack), line, self.notes)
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
            raise repeated_key(key.value, key.line, self.notes)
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
