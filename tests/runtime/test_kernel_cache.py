import os
import shutil
import stat
import subprocess
import sys
import tempfile

import pytest
from numba.core import compiler

from mpp.runtime import cache_folders
from mpp.runtime.cache_folders import PACKAGE, places, store
from mpp.runtime.jit import lean_kernel

CALLEE = "from mpp.runtime.jit import subkernel\n@subkernel\ndef inner(x):\n    return x + {}\n"
CALLER = """
from mpp.callee import inner
from mpp.runtime.jit import lean_kernel
@lean_kernel
def outer(x):
    return inner(x)
print(outer(1), len(outer.stats.cache_hits))
"""


def double(x):
    return 2 * x


def comes_from_the_cache():
    """Calls a kernel as a new process would."""
    compiled = lean_kernel(double)
    assert compiled(21) == 42
    return bool(compiled.stats.cache_hits)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / "cache"


def test_an_upgrade_that_changes_only_a_callee_runs_the_new_code(tmp_path):
    package = tmp_path / "mpp"
    shutil.copytree(PACKAGE / "runtime", package / "runtime")
    (package / "__init__.py").touch()
    (package / "caller.py").write_text(CALLER)

    def run(step):
        (package / "callee.py").write_text(CALLEE.format(step))
        return subprocess.check_output([sys.executable, "-Bc", "import mpp.caller"], cwd=tmp_path, text=True).split()

    assert [run(1), run(1), run(2)] == [["2", "0"], ["2", "1"], ["3", "0"]]


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-9], lambda data: data.replace(b"\xc3", b"\xcc")]
)
def test_a_damaged_file_costs_one_compile(cache, damage):
    assert not comes_from_the_cache()
    (path,) = cache.rglob("*.kernel")
    path.write_bytes(damage(path.read_bytes()))
    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, True]


def test_a_place_that_cannot_be_written_gives_way_to_the_next_and_then_to_none(cache, tmp_path):
    cache.write_text("not a folder")
    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, True]
    (tmp_path / f"mpp-cache-{os.getuid()}").chmod(0o777)  # Anyone could have put code there.
    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, False]


def test_code_for_another_processor_is_not_loaded_and_not_lost(monkeypatch):
    assert not comes_from_the_cache()
    with monkeypatch.context() as elsewhere:
        codegen = type(lean_kernel(double).targetctx.codegen())
        elsewhere.setattr(codegen, "magic_tuple", lambda _: ("x86_64", "another", ""))
        assert not comes_from_the_cache()
    assert comes_from_the_cache()


@pytest.mark.parametrize("method", ["_rebuild", "_reduce"])
def test_a_numba_with_other_internals_costs_only_a_compile(monkeypatch, method):
    monkeypatch.delattr(compiler.CompileResult, method)
    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, False]


@pytest.mark.parametrize("umask", [0o077, 0o000])
def test_whatever_the_umask_others_can_read_the_cache_and_cannot_write_it(tmp_path, monkeypatch, umask):
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setattr(cache_folders, "PACKAGE", tmp_path)
    (tmp_path / "__pycache__").mkdir(0o700)
    before = os.umask(umask)
    try:
        assert not comes_from_the_cache()
    finally:
        os.umask(before)
    modes = {(path.is_dir(), stat.S_IMODE(path.stat().st_mode)) for path in tmp_path.rglob("*")}
    assert modes == {(True, 0o755), (False, 0o644)}


def test_a_new_version_keeps_the_two_before_it_and_all_that_is_not_a_kernel(cache):
    store(cache / "notes" / "a.kernel", b"")
    for version in range(5):
        store(cache / (str(version) * 16) / "a.kernel", b"")
        os.utime(cache / (str(version) * 16), (version, version))
    assert sorted(path.name[:5] for path in cache.iterdir()) == ["22222", "33333", "44444", "notes"]


def test_a_user_with_no_home_gets_no_cache_in_the_working_folder(monkeypatch):
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr(os.path, "expanduser", lambda path: path)
    assert all(place.is_absolute() for place in places())


@pytest.mark.parametrize("change", [0o020, 0o002, "owner"])
@pytest.mark.parametrize("height", range(4))  # the file, its version's folder, mpp, and NUMBA_CACHE_DIR
def test_a_kernel_that_another_user_could_have_changed_is_not_loaded(cache, height, change):
    assert not comes_from_the_cache()
    (path,) = cache.rglob("*.kernel")
    part = [path, *path.parents][height]
    if (height, change) == (3, 0o020) and os.getgid():
        pytest.skip("An ordinary user's own group may write to it.")
    if change != "owner":
        part.chmod(part.stat().st_mode | change)
    elif os.getuid() == 0:
        os.chown(part, 12345, -1)
    else:
        pytest.skip("Only root can give a file away.")
    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, True]  # the second from a safe place


def test_a_sticky_folder_may_be_above_the_cache_but_may_not_hold_its_kernels(cache):
    cache.mkdir()
    cache.chmod(0o1777)
    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, True]
    (path,) = cache.rglob("*.kernel")
    path.parent.chmod(0o1777)
    assert not comes_from_the_cache()


def test_a_link_is_judged_by_where_it_leads(cache, tmp_path):
    (target := tmp_path / "shared" / "kernels").mkdir(parents=True)
    target.chmod(0o755)
    cache.symlink_to(target)
    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, True]
    target.chmod(0o777)
    assert not comes_from_the_cache()


def test_a_link_in_place_of_a_kernel_is_not_followed(cache, tmp_path):
    assert not comes_from_the_cache()
    (path,) = cache.rglob("*.kernel")
    path.symlink_to(path.rename(tmp_path / "moved"))
    assert not comes_from_the_cache()


@pytest.mark.parametrize("mode", [0o775, 0o777])  # under a umask of 002, and on a container's empty volume
def test_the_folders_above_a_place_may_be_open(cache, tmp_path, monkeypatch, mode):
    monkeypatch.delenv("NUMBA_CACHE_DIR")
    monkeypatch.setattr(cache_folders, "PACKAGE", cache)
    (cache / "__pycache__").mkdir(parents=True)
    for folder in (tmp_path, cache, cache / "__pycache__"):
        folder.chmod(mode)
    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, True]
    assert list(cache.rglob("*.kernel"))


def test_an_ordinary_user_may_choose_a_folder_that_her_own_group_can_write(cache, monkeypatch):
    cache.mkdir()
    cache.chmod(0o775)
    if not os.getgid():
        os.chown(cache, -1, 12345)
        monkeypatch.setattr(os, "getgid", lambda: 12345)
    assert cache / "mpp" in places()
    monkeypatch.setattr(os, "getgid", lambda: 54321)
    assert cache / "mpp" not in places()


@pytest.mark.skipif(os.getuid() != 0, reason="It needs files that belong to root.")
def test_any_user_loads_the_kernels_of_root(monkeypatch):
    assert not comes_from_the_cache()
    monkeypatch.setattr(os, "getuid", lambda: 12345)
    assert comes_from_the_cache()


def test_a_system_without_owners_and_modes_keeps_its_cache(cache, monkeypatch):
    assert not comes_from_the_cache()
    cache.chmod(0o777)  # as Windows reports every folder
    monkeypatch.delattr(os, "getuid")
    assert comes_from_the_cache()
