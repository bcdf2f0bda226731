"""Keeps compiled kernels in the user's cache, as one zip file for each signature.

Numba would load damaged code, and two processes can mix up its index. So it only sees a scratch
folder, which is filled from a zip file and saved as one: whole, and with checksums.
"""

import contextlib
import hashlib
import os
import shutil
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np

from lbmd_spiel._errors import InputError
from lbmd_spiel._kernels.source import source_hash, was_edited
from lbmd_spiel._storage.files import atomic_writer, remove_partial_files

OTHER_FOLDERS_KEPT = 7
_SETTINGS = ("BOUNDSCHECK", "DEBUGINFO_DEFAULT", "OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE")
_HASH_PATTERN = "[0-9a-f]" * 24
_config: Any = numba.config


def load_or_compile(kernel: Any, signature: Any) -> None:
    """Gives a new dispatcher its one signature. A fault in the cache may leave it with none."""
    with (
        contextlib.suppress(OSError, InputError, RuntimeError),  # The last: no folder, or no home.
        tempfile.TemporaryDirectory() as scratch,
    ):
        name = _hashed(kernel.__module__, kernel.__qualname__, signature)
        stored = _folder() / f"{name}.zip"
        if was_edited() or not _caches_in(scratch, kernel):
            return
        if _is_whole(stored):
            shutil.unpack_archive(stored, scratch)
        kernel.compile(signature)
        if kernel.stats.cache_misses:
            _write(stored, scratch)
        os.utime(stored.parent)  # Pruning goes by this.


def _hashed(*things: Any) -> str:
    return hashlib.sha256(repr(things).encode()).hexdigest()[:24]


def cache_root() -> Path:
    """Raises RuntimeError if there is no home."""
    _config.reload_config()
    home = _config.CACHE_DIR or os.getenv("XDG_CACHE_HOME") or os.getenv("LOCALAPPDATA")
    return Path(home or Path.home() / ".cache", "lbmd-spiel")


def _folder() -> Path:
    """Is named by all that shapes the code, but for the processor, which Numba's index holds."""
    root = cache_root()
    versions = sys.version, numba.__version__, llvmlite.__version__, np.__version__
    settings = [getattr(_config, name, None) for name in _SETTINGS]
    return root / _hashed(source_hash(), versions, settings)


def _caches_in(scratch: str, kernel: Any) -> bool:
    """Says False if Numba has fallen back on another folder, such as the package's."""
    users_choice, _config.CACHE_DIR = _config.CACHE_DIR, scratch
    try:
        kernel.enable_caching()
    finally:
        _config.CACHE_DIR = users_choice
    return Path(kernel.stats.cache_path).is_relative_to(scratch)


def _is_whole(stored: Path) -> bool:
    try:
        with zipfile.ZipFile(stored) as archive:
            return archive.testzip() is None
    except Exception:  # A damaged file can raise nearly anything.
        return False


def _write(stored: Path, scratch: str) -> None:
    stored.parent.mkdir(parents=True, exist_ok=True)
    _prune_beside(stored.parent)
    with atomic_writer(stored) as file, zipfile.ZipFile(file, "w") as archive:
        for path in Path(scratch).glob("*/*"):
            archive.write(path, path.relative_to(scratch))


def _prune_beside(current: Path) -> None:
    """Keeps the folders that were used last. Of the others it removes only what we wrote."""
    others = [path for path in current.parent.glob(_HASH_PATTERN) if path != current]
    others = [path for path in others if not path.is_symlink()]
    for folder in sorted(others, key=os.path.getmtime)[:-OTHER_FOLDERS_KEPT]:
        with contextlib.suppress(OSError):
            for path in folder.glob(f"{_HASH_PATTERN}.zip"):
                path.unlink()
            remove_partial_files(folder)
            folder.rmdir()
