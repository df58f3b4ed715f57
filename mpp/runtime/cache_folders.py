"""Where compiled kernels are kept. Each place has a folder for each version of the package's source."""

import os
import re
import stat
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
VERSION_DIGITS = 16
_OTHER_VERSIONS_KEPT = 2  # so that installations that share a place do not evict each other


def places(creating: bool = False) -> Iterator[Path]:
    """In the order in which they are read. A new kernel goes to the first that can be written."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "mpp")
    else:
        yield PACKAGE / "__pycache__" / "kernels"
        home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "mpp")
        if home.is_absolute():  # A user may have no home.
            yield home
    if private := _private_temporary_folder(creating):
        yield private


def _guarded(folder: Path, creating: bool = False) -> Path:
    """The folder without links, which could be turned elsewhere. Raises if another user could change or swap it.

    A kernel is code. Checking from the root down leaves no moment at which a checked part can be replaced.
    """
    folder = Path(os.path.realpath(folder))
    for part in (*reversed(folder.parents), folder):
        if creating and not os.path.lexists(part):
            break
        _require_guarded(part, is_parent=part != folder)
    return folder


def load(path: Path) -> bytes:
    path = _guarded(path.parent) / path.name
    _require_guarded(path)
    return path.read_bytes()


def _require_guarded(path: Path, is_parent: bool = False) -> None:
    if not hasattr(os, "getuid"):  # Windows has access lists, of which owners and modes say nothing.
        return
    found = path.lstat()
    # In a sticky folder, such as /tmp, others may add entries but cannot replace ours.
    is_open = found.st_mode & 0o022 and not (is_parent and found.st_mode & stat.S_ISVTX)
    if is_open or found.st_uid not in (0, os.getuid()) or stat.S_ISLNK(found.st_mode):
        raise PermissionError(f"Another user can change {path}.")


def store(path: Path, content: bytes) -> None:
    """Whole or not at all. Whatever the umask, others may read it, as an image's user must, but not write it."""
    if not _guarded(path.parent, creating=True).is_dir():
        _make_folder(path.parent)
        _prune(_guarded(path.parent))
    path = _guarded(path.parent) / path.name
    draft = path.with_name(f"{path.name}.{os.urandom(6).hex()}")
    try:
        draft.write_bytes(content)
        _set_mode(draft, 0o644)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def _make_folder(folder: Path) -> None:
    if not folder.parent.is_dir():
        _make_folder(folder.parent)
    elif folder.parent == PACKAGE / "__pycache__":  # Python made it, under the umask.
        _set_mode(folder.parent, stat.S_IMODE(folder.parent.stat().st_mode) | 0o055)
    folder.mkdir(mode=0o755, exist_ok=True)
    _set_mode(folder, 0o755)


def _set_mode(path: Path, mode: int) -> None:
    with suppress(OSError):  # Some file systems have no modes.
        path.chmod(mode)


def _prune(current: Path) -> None:
    """Removes the kernels of all but the versions last written, and nothing else."""
    with suppress(OSError):
        versions = [path for path in current.parent.iterdir() if re.fullmatch("[0-9a-f]" * VERSION_DIGITS, path.name)]
        others = sorted(set(versions) - {current}, key=lambda path: path.stat().st_mtime, reverse=True)
        for old in others[_OTHER_VERSIONS_KEPT:]:
            with suppress(OSError):
                for kernel in old.glob("*.kernel*"):
                    kernel.unlink()
                old.rmdir()


def _private_temporary_folder(creating: bool) -> Path | None:
    """The cache holds code, so in a folder that all may write to it must have one that no other user can."""
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir(), f"mpp-cache-{os.getuid()}")
        if creating:
            folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
    except OSError:
        return None
    private = stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077
    return folder if private else None
