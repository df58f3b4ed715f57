"""Where compiled kernels are kept. Each place has a folder for each version of the package's source."""

import os
import re
import stat
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
VERSION_DIGITS = 16
_OTHER_VERSIONS_KEPT = 2  # so that installations that share a place do not evict each other


def places(creating: bool = False) -> Iterator[Path]:
    """In the order in which they are read. A new kernel goes to the first that can be written."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        if not _is_shared(chosen):
            yield Path(chosen, "mpp")
    else:
        yield PACKAGE / "__pycache__" / "kernels"
        home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "mpp")
        if home.is_absolute():  # A user may have no home.
            yield home
    if private := _private_temporary_folder(creating):
        yield private


def load(path: Path) -> bytes:
    """A kernel is code, so this raises if another user could change the file, its version's folder or its place.

    Each is checked once it is open, and the next is opened within it. Swapping a folder further up thus gains nothing.
    """
    if not hasattr(os, "getuid"):  # Windows has access lists, of which owners and modes say nothing.
        return path.read_bytes()
    with ExitStack() as stack:
        handle = None
        for name in (os.path.realpath(path.parents[1]), path.parent.name, path.name):
            handle = os.open(name, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=handle)
            stack.callback(os.close, handle)
            _require_guarded(os.fstat(handle))
        assert handle is not None
        with open(handle, "rb", closefd=False) as stream:
            return stream.read()


def _require_guarded(found: os.stat_result) -> None:
    if hasattr(os, "getuid") and (found.st_mode & 0o022 or found.st_uid not in (0, os.getuid())):
        raise PermissionError("Another user can change the cache.")


def _is_shared(folder: str) -> bool:
    """Whether other users may replace what is in it. Under a umask of 002, an ordinary user has a group of her own."""
    if not hasattr(os, "getuid") or not os.path.exists(folder):
        return False
    found = os.stat(folder)
    writers = 0o002 if found.st_gid == os.getgid() != 0 else 0o022
    is_open = found.st_mode & writers and not found.st_mode & stat.S_ISVTX
    return bool(is_open) or found.st_uid not in (0, os.getuid())


def store(path: Path, content: bytes) -> None:
    """Whole or not at all. Whatever the umask, others may read it, as an image's user must, but not write it."""
    for folder in filter(Path.exists, path.parents[:2]):  # `load` would refuse it
        _require_guarded(folder.stat())
    if not path.parent.is_dir():
        _make_folder(path.parent)
        _prune(path.parent)
    draft = path.with_name(f"{path.name}.{os.urandom(6).hex()}")
    try:
        draft.touch(0o600, exist_ok=False)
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
