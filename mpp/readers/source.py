"""From a path or standard input to bytes, and from bytes to the kind of file that they hold."""

import gzip
import io
import os
import re
import sys
import zlib
from typing import BinaryIO

from mpp.errors import InputError
from mpp.readers import limits
from mpp.readers.delimited import DelimitedGrid
from mpp.readers.encoding import to_utf8
from mpp.readers.grid import Grid
from mpp.readers.notes import Notes, Options, printable

Path = str | os.PathLike[str]

_PIECE = 8 * limits.MIB
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old (.xls) or password-protected Excel file. Save it as .xlsx or CSV",
    b"%PDF-": "a PDF. Export the data as CSV",
    b"BZh91AY": "bzip2 data. Decompress it first",
    b"\xfd7zXZ": "xz data. Decompress it first",
    b"\x28\xb5\x2f\xfd": "zstd data. Decompress it first",
    b"$FL2": "an SPSS file. Export the data as CSV",
}
_DOCUMENT_START = re.compile(
    rb"""(?:[ \t]*(?:\#[^\n]*)?\n)*+\s*+
    (?:\{|\[\s*[{\[\]]|---(?:\s|$)|%YAML|-\ +[{\w]+.*:|["']?(?:consumers|products|ladder)["']?\ *:(?:\s|$))""",
    re.VERBOSE,
)


def name_of(path: Path) -> str:
    return "standard input" if os.fspath(path) == "-" else os.fspath(path)


def load(path: Path) -> bytes:
    name = printable(name_of(path))
    try:
        if os.fspath(path) != "-":
            with open(path, "rb") as stream:
                return _drain(stream, name, os.fstat(stream.fileno()).st_size)
        if sys.stdin is None:
            raise InputError("Standard input is closed. Pipe the data in, or name a file.")
        return _drain(sys.stdin.buffer, name, 0)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}. Give the path of a readable file.") from None


def open_source(data: bytes, options: Options, notes: Notes) -> Grid | bytes:
    """A table, or the UTF-8 text of a YAML or JSON document. The content decides, and then the file's name."""
    limits.require_bytes(len(data), limits.FILE_BYTES, notes.where())
    if data.startswith(b"\x1f\x8b"):
        data, notes.compressed = _gunzip(data, notes), True
    if data.startswith(b"PK\x03\x04"):
        from mpp.readers.workbook import open_sheet

        options.refuse(("delimiter", "encoding"), notes.where(), "a workbook")
        return open_sheet(data, options.sheet, notes)
    if data.startswith(b"PAR1") and b"\0" in data:
        from mpp.readers.parquet import ParquetGrid

        options.refuse(("delimiter", "encoding", "sheet"), notes.where(), "Parquet")
        return ParquetGrid(data, notes)
    for magic, kind in _UNSUPPORTED.items():
        if data.startswith(magic):
            raise notes.error(f"this is {kind}.")
    text = to_utf8(data, options.encoding, notes)
    if not text or text.isspace():
        raise notes.error("it is empty. Give a header and at least one row.")
    if _is_document(text, notes.name.lower().removesuffix(".gz")):
        options.refuse(("delimiter", "sheet", "columns", "ignore"), notes.where(), "YAML or JSON")
        notes.format = "json" if text[:100].lstrip().startswith(b"{") else "yaml"
        return text
    options.refuse(("sheet",), notes.where(), "a text file")
    return DelimitedGrid(text, options.delimiter, notes)


def _is_document(text: bytes, name: str) -> bool:
    head = text[: 1 << 16]
    if name.endswith((".yaml", ".yml", ".json")) or re.search(rb"^consumers:\s*(?:\n *- |\[)", head, re.MULTILINE):
        return True
    return bool(_DOCUMENT_START.match(head))


def _drain(stream: BinaryIO, name: str, size: int) -> bytes:
    limits.require_bytes(size, limits.FILE_BYTES, name)
    pieces, total = [], 0
    while piece := stream.read(max(size - total, _PIECE)):
        pieces.append(piece)
        total += len(piece)
        limits.require_bytes(total, limits.FILE_BYTES, name)
    return b"".join(pieces)


def _gunzip(data: bytes, notes: Notes) -> bytes:
    plain = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            while piece := stream.read(_PIECE):
                limits.require_bytes(plain.tell() + len(piece), limits.FILE_BYTES, notes.where(), "once decompressed")
                plain.write(piece)
    except (OSError, EOFError, zlib.error):
        raise notes.error("the gzip data is damaged or cut short. Fetch or compress the file again.") from None
    return plain.getvalue()
