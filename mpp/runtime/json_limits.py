"""The stated limits on JSON that mpp wrote and opens again. They are checked before the text is parsed."""

from typing import NamedTuple

from mpp.errors import TooLargeError

_MIB = 1 << 20
_NUMBER_BYTES = 32  # a number on a line of its own


class JsonLimit(NamedTuple):
    """Size alone would not do: three bytes of text can make a list, which takes twenty times as much memory."""

    size: int
    values: int = 3_000_000

    def with_numbers(self, count: int) -> "JsonLimit":
        return JsonLimit(self.size + _NUMBER_BYTES * count, self.values + count)

    def admits(self, text: bytes) -> bool:
        return len(text) <= self.size and sum(map(text.count, (b",", b"[", b"{"))) <= self.values

    def require(self, text: bytes, where: str, way_out: str) -> None:
        if not self.admits(text):
            passed = f"{self.size // _MIB:,} MiB in size" if len(text) > self.size else f"{self.values:,} values"
            raise TooLargeError(f"{where}: more than {passed}, which is the limit. {way_out}")


CERTIFICATE = JsonLimit(200 * _MIB)  # beside one multiplier for each consumer
BATCH_LINE = JsonLimit(64 * _MIB)
