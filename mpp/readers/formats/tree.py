"""A YAML or JSON document as a tree of texts that know their lines, so a product named `No` or `007` keeps its name."""

from dataclasses import dataclass

from mpp.errors import InputError
from mpp.readers import limits
from mpp.readers.notes import Notes, quote

_NULLS = ("", "~", "null", "Null", "NULL")


@dataclass(slots=True)
class Node:
    value: "str | list[Node] | dict[str, Node]"
    line: int
    is_plain: bool = False  # a scalar without quotes
    size: int = 1  # with every alias written out


def is_null(node: Node) -> bool:
    return node.is_plain and node.value in _NULLS


def repeated_key(key: str, line: int, notes: Notes) -> InputError:
    return notes.error(f"the key {quote(key)} stands twice. Keep one.", line)


def require_size(text: bytes, notes: Notes) -> None:
    limits.require_bytes(len(text), limits.DOCUMENT_BYTES, notes.where(), "of YAML or JSON", limits.AS_CSV)
    # Each comma and each bracket stands for a value. Their sum is not taken, as markets within the size can exceed it.
    values = max(text.count(b","), text.count(b"[") + text.count(b"{"))
    limits.require_at_most(values, limits.DOCUMENT_VALUES, notes.where(), "values", limits.AS_CSV)


def require_depth(depth: int, line: int | None, notes: Notes) -> None:
    if depth > limits.DOCUMENT_DEPTH:
        way_out = "A market needs 5."
        limits.require_at_most(depth, limits.DOCUMENT_DEPTH, notes.where(line), "levels of nesting", way_out)
