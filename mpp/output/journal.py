"""A batch's output file, which is also its record of what is done.

Lines are only ever appended, so a kill can at worst tear the last one. A failed market is tried again on resuming;
its new line then stands out of order until the file is rewritten, atomically, as the run ends.
"""

import json
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

from mpp.errors import InputError, MppError, TooLargeError
from mpp.runtime.files import is_stdout, is_stream, writing
from mpp.runtime.json_limits import BATCH_LINE

_OPENING = b'{"market": '
_MOST_RETRIES = 500_000  # lines beyond one for each market, which only killed runs leave behind
_START_AGAIN = "Drop --resume to start again, or choose another -o file."


def json_line(line: Mapping[str, Any]) -> str:
    return json.dumps(line, allow_nan=False) + "\n"


def is_resumable(path: str | None) -> bool:
    """Whether it is, or will be, a plain file."""
    return path is not None and not is_stdout(path) and not is_stream(path)


class Journal:
    """Markets go by their place in the input, since one file may be given twice."""

    def __init__(self, path: str, file: BinaryIO, names: Sequence[str]) -> None:
        self.solved: dict[int, str] = {}  # the fingerprints of the results already there
        self._path, self._file, self._names = path, file, names
        self._lines: list[tuple[int, int]] = []  # each line's place and offset, as the file has them
        self._end = 0  # Whatever lies beyond is dropped by the first `append`, and no sooner.

    def load(self) -> None:
        places: dict[str, list[int]] = {}
        for place in reversed(range(len(self._names))):
            places.setdefault(self._names[place], []).append(place)
        self._file.seek(0)
        most = len(self._names) + _MOST_RETRIES
        for number, text in enumerate(iter(lambda: self._file.readline(BATCH_LINE.size + 1), b""), 1):
            BATCH_LINE.require(text, f"{self._path}, line {number}", _START_AGAIN)
            if number > most:
                raise TooLargeError(f"{self._path}: more than {most:,} lines, which is the limit. {_START_AGAIN}")
            torn = text.rstrip(b"\0")  # A power cut can leave zeros where the data had not reached the disk.
            if not text.endswith(b"\n") and (torn.startswith(_OPENING) or _OPENING.startswith(torn)):
                break
            line = self._parse(text, number)
            if not (free := places.get(line["market"])):
                fault = "once too often" if line["market"] in places else "which is not in this batch"
                raise InputError(f'{self._path}, line {number} has market "{line["market"]}", {fault}. {_START_AGAIN}')
            self._lines.append((free[-1], self._end))
            self._end += len(text)
            if "error" not in line:
                self.solved[free.pop()] = line["fingerprint"]

    def require_unchanged(self, fingerprint_now: Callable[[int], str]) -> None:
        for place, recorded in self.solved.items():
            if (now := fingerprint_now(place)) != recorded:
                same_options = now.partition("-")[0] == recorded.partition("-")[0]
                cause = "from other data" if same_options else "with other options"
                raise InputError(f'{self._path} has "{self._names[place]}" solved {cause}. {_START_AGAIN}')

    def append(self, place: int, line: Mapping[str, Any]) -> None:
        text = json_line(line).encode()
        self._file.truncate(self._end)
        self._file.write(text)
        self._file.flush()
        self._lines.append((place, self._end))
        self._end += len(text)

    def settle(self) -> None:
        """Leaves each market's latest line, in input order, on the disk."""
        ordered = sorted(dict(self._lines).items())
        if ordered == self._lines:
            self._file.truncate(self._end)
            os.fsync(self._file.fileno())
            return
        with writing(self._path) as stream:
            for _, offset in ordered:
                self._file.seek(offset)
                stream.buffer.write(self._file.readline())

    @property
    def empty(self) -> bool:
        return not self._lines

    def _parse(self, text: bytes, number: int) -> dict[str, Any]:
        with suppress(ValueError, RecursionError):
            line = json.loads(text)
            kind = "error" if isinstance(line, dict) and "error" in line else "fingerprint"
            if isinstance(line, dict) and isinstance(line.get("market"), str) and isinstance(line.get(kind), str):
                return line
        raise InputError(f"{self._path}, line {number} is not a line of mpp batch. {_START_AGAIN}")


@contextmanager
def journal(path: str, names: Sequence[str]) -> Iterator[Journal]:
    """A run that fails before its first line leaves the file, or its absence, as it was."""
    existed = os.path.lexists(path)
    try:
        with open(path, "a+b") as file:
            _lock(file, path)
            opened = Journal(path, file, names)
            try:
                yield opened
            except BaseException:
                if opened.empty and not existed:
                    os.unlink(path)
                raise
            opened.settle()
    except OSError as error:
        raise MppError(f"{path} could not be written: {error.strerror or error}. --resume goes on from here.") from None


def _lock(file: BinaryIO, path: str) -> None:
    """The system drops the lock when its process dies, so a killed run leaves nothing to clean up."""
    import portalocker  # late, so that `mpp --help` does not wait for it

    try:
        portalocker.lock(file, portalocker.LockFlags.EXCLUSIVE | portalocker.LockFlags.NON_BLOCKING)
    except portalocker.AlreadyLocked:
        raise InputError(f"Another mpp batch is writing {path}. Wait for it, or choose another -o file.") from None
    except portalocker.LockException:  # Some network file systems have no locks.
        pass
