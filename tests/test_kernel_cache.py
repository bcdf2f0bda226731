import contextlib
import importlib
import os
import shutil
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

import numba
import pytest
from numba.core import event

import lbmd_spiel
from lbmd_spiel._kernels.cache import OTHER_FOLDERS_KEPT

SOURCES = {
    "__init__": "",
    "constants": "SCALE = 2",
    "kernels": """
from lbmd_spiel._kernels.jit import compiled
from lbmd_spiel.constants import SCALE
def scaled(x):
    return x * SCALE + 123456789
""",
}
COLD, WARM = (2, "compiled"), (2, "loaded")


class Install:
    """A package of the real `_kernels` and one small kernel, whose source can be edited."""

    def __init__(self, site):
        self.folder = site / "lbmd_spiel"
        real = Path(lbmd_spiel.__file__).parent
        for name in ("_kernels", "_storage"):
            shutil.copytree(real / name, self.folder / name, ignore=lambda *_: ["__pycache__"])
        shutil.copy(real / "_errors.py", self.folder)
        for name, text in SOURCES.items():
            (self.folder / f"{name}.py").write_text(text)

    def set_scale(self, scale):
        (self.folder / "constants.py").write_text(f"SCALE = {scale}")

    def start(self):
        """Imports it afresh, as a new process would, and returns the kernel."""
        for name in [name for name in sys.modules if name.startswith("lbmd_spiel")]:
            del sys.modules[name]
        with mock.patch.object(sys, "path", [str(self.folder.parent), *sys.path]):
            module = importlib.import_module("lbmd_spiel.kernels")
        return module.compiled(module.scaled)

    def run(self, argument=1):
        return outcome(self.start(), argument)


def outcome(kernel, argument=1):
    with event.install_recorder("numba:compile") as compiles:
        result = kernel(argument) - 123456789
    return result, "compiled" if compiles.buffer else "loaded"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    return tmp_path / "cache" / "lbmd-spiel"


@pytest.fixture
def install(tmp_path, cache, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    real = {name: each for name, each in sys.modules.items() if name.startswith("lbmd_spiel")}
    made = Install(tmp_path / "site")
    files = set(made.folder.rglob("*.*"))
    yield made
    for name in [name for name in sys.modules if name.startswith("lbmd_spiel")]:
        del sys.modules[name]
    sys.modules.update(real)
    monkeypatch.undo()
    numba.config.reload_config()
    assert set(made.folder.rglob("*.*")) == files


def test_an_edit_to_any_file_is_seen(install):
    assert [install.run(), install.run()] == [COLD, WARM]
    install.set_scale(3)
    assert install.run() == (3, "compiled")
    install.set_scale(2)
    assert install.run() == WARM


def test_an_edit_under_a_running_process_does_not_spoil_the_cache(install):
    running = install.start()
    install.set_scale(3)
    assert outcome(running) == COLD
    assert install.run() == (3, "compiled")


def test_code_that_checks_bounds_is_kept_apart(install, monkeypatch):
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "0")
    install.run()
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    assert [install.run(), install.run()] == [COLD, WARM]


def test_signatures_share_no_file(install, cache):
    """So two processes that compile at once have no index to mix up."""
    install.run(1)
    before = {path: path.read_bytes() for path in cache.glob("*/*")}
    assert install.run(0.25) == (0.5, "compiled")
    assert before == {path: path.read_bytes() for path in before}
    kernel = install.start()
    assert [outcome(kernel, 0.25), outcome(kernel, 1)] == [(0.5, "loaded"), WARM]


def test_threads_compile_a_kernel_once(install):
    kernel = install.start()
    with event.install_recorder("numba:compile") as compiles, ThreadPoolExecutor(4) as pool:
        assert set(pool.map(kernel, [1] * 4)) == {123456791}
    assert sum(each.is_start for _, each in compiles.buffer) == 1


def test_numba_cache_dir_names_another_place(install, cache, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    assert [install.run(), install.run()] == [COLD, WARM]
    assert not cache.exists()
    users_own = numba.njit(cache=True)(lambda: 0)
    assert Path(users_own.stats.cache_path).parent == tmp_path / "chosen"


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: bytes(len(data)),
        lambda data: data[:100] + bytes(100) + data[200:],
        # One bit of the constant in the machine code, which would load and run.
        lambda data: data.replace(*(each.to_bytes(4, "little") for each in (123456789, 123456788))),
    ],
)
def test_a_damaged_file_is_replaced(install, cache, damage):
    install.run()
    (path,) = cache.glob("*/*")
    path.write_bytes(damage(path.read_bytes()))
    assert install.run()[0] == 2
    assert install.run() == WARM


@contextlib.contextmanager
def full_disk():
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    "fault",
    [
        full_disk,
        lambda: mock.patch.object(os, "fsync", side_effect=OSError(28, "No space left on device")),
        lambda: mock.patch.dict(os.environ, XDG_CACHE_HOME=__file__),
        lambda: mock.patch.object(tempfile, "tempdir", __file__),
    ],
    ids=["full disk", "full cache", "no cache folder", "no scratch folder"],
)
def test_a_cache_that_cannot_be_written_costs_only_time(install, fault):
    with fault():
        assert install.run() == COLD
    assert [install.run(), install.run()] == [COLD, WARM]
    with fault():
        assert install.run()[0] == 2


def test_numba_may_not_fall_back_on_the_package(install, monkeypatch):
    make_folders = os.makedirs

    def refuse_all_else(path, **options):
        if "__pycache__" not in path:
            raise PermissionError
        make_folders(path, **options)

    monkeypatch.setattr(os, "makedirs", refuse_all_else)
    assert install.run() == COLD


def test_a_running_process_outlives_its_folder(install, cache):
    kernel = install.start()
    outcome(kernel)
    shutil.rmtree(cache.parent)
    assert [outcome(kernel, 0.5), install.run(0.5)] == [(1, "compiled"), (1, "loaded")]


def test_old_versions_go_and_one_in_use_stays(install, cache, tmp_path):
    steady = Install(tmp_path / "other site")
    steady.run()
    for version in range(OTHER_FOLDERS_KEPT + 3):
        install.set_scale(version)
        install.run()
        assert steady.run() == WARM
    assert len(list(cache.iterdir())) == OTHER_FOLDERS_KEPT + 1


def test_pruning_takes_only_our_files(install, cache, tmp_path):
    name = "0" * 24
    foreign = [cache / "notes" / f"{name}.zip", cache / name / "a.zip", tmp_path / f"{name}.zip"]
    for path in foreign:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    (cache / ("f" * 24)).symlink_to(tmp_path)
    for number in range(1, 20):
        (cache / f"{number:024}").mkdir()
        os.utime(cache / f"{number:024}", (time.time() + 1000,) * 2)
    assert [install.run(), install.run()] == [COLD, WARM]
    assert all(path.exists() for path in foreign)
