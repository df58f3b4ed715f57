"""From a path or standard input to bytes."""

import gzip
import io
import os
import sys
import zlib
from typing import BinaryIO

from mpp.errors import InputError
from mpp.readers import limits
from mpp.readers.notes import Notes, printable

Path = str | os.PathLike[str]

_PIECE = 8 * limits.MIB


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
        return _drain(sys.stdin.buffer, name)
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}. Give the path of a readable file.") from None


def gunzip(data: bytes, notes: Notes) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            return _drain(stream, notes.where(), state="once decompressed")
    except (OSError, EOFError, zlib.error):
        raise notes.error("the gzip data is damaged or cut short. Fetch or compress the file again.") from None


def _drain(stream: BinaryIO | gzip.GzipFile, where: str, known_size: int = 0, state: str = "in size") -> bytes:
    """BytesIO shares the bytes that it starts from and those that it returns, so the content is never held twice."""
    limits.require_bytes(known_size, limits.FILE_BYTES, where, state)
    content = io.BytesIO(stream.read(known_size))
    content.seek(0, io.SEEK_END)
    while piece := stream.read(_PIECE):
        limits.require_bytes(content.tell() + len(piece), limits.FILE_BYTES, where, state)
        content.write(piece)
    return content.getvalue()
