"""The decompressed size that a Parquet file declares. Polars does not tell it, so the footer is walked here."""

import io
from typing import Any

_TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY, _LIST, _SET = range(1, 11)
_STRUCT = 12
_ROW_GROUPS, _COLUMNS, _METADATA, _UNCOMPRESSED_SIZE = 4, 1, 3, 6  # field numbers in parquet.thrift


def footer_length(data: bytes) -> int:
    return int.from_bytes(data[-8:-4], "little")


def decompressed_size(data: bytes) -> int:
    """Raises ValueError if the footer is damaged."""
    try:
        footer = _struct(io.BytesIO(data[-8 - footer_length(data) : -8]))
        chunks = [chunk for group in footer.get(_ROW_GROUPS, []) for chunk in group[_COLUMNS]]
        return sum(abs(chunk[_METADATA][_UNCOMPRESSED_SIZE]) for chunk in chunks)
    except (LookupError, TypeError, RecursionError, OverflowError) as error:
        raise ValueError("damaged footer") from error


def _struct(stream: io.BytesIO) -> dict[int, Any]:
    """A struct in Thrift's compact protocol, by field number."""
    fields, number = {}, 0
    while header := stream.read(1)[0]:
        step, kind = divmod(header, 16)
        number = number + step if step else _value(stream, _I16)
        fields[number] = kind == _TRUE if kind in (_TRUE, _FALSE) else _value(stream, kind)
    return fields


def _value(stream: io.BytesIO, kind: int) -> Any:
    if kind in (_I16, _I32, _I64):
        zigzag = _varint(stream)
        return (zigzag >> 1) ^ -(zigzag & 1)
    if kind in (_TRUE, _FALSE, _BYTE):
        return stream.read(1)[0]
    if kind in (_DOUBLE, _BINARY):
        length = 8 if kind == _DOUBLE else _varint(stream)
        if len(stream.read(length)) < length:
            raise ValueError("cut short")
        return None
    if kind in (_LIST, _SET):
        count, element = divmod(stream.read(1)[0], 16)
        return [_value(stream, element) for _ in range(_varint(stream) if count == 15 else count)]
    if kind == _STRUCT:
        return _struct(stream)
    raise ValueError("unknown type")


def _varint(stream: io.BytesIO) -> int:
    number = 0
    for shift in range(0, 70, 7):
        byte = stream.read(1)[0]
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            return number
    raise ValueError("number too long")
