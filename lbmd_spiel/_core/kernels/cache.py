"""Keeps compiled kernels in the user's cache, with a folder for each kernel and signature.

Numba ties its cache to the one source file of a function, and misses a change in any other. So each
kernel gets an empty source file of its own, in a folder that is named by all that shapes its code.
Numba's index there has one entry, so processes that compile at once need no lock.
"""

import contextlib
import shutil
import sys
import time
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from llvmlite import binding

from lbmd_spiel._core.kernels.fingerprint import fingerprint

KEPT_SECONDS = 30 * 24 * 3600
_SETTINGS: tuple[str, ...] = (
    "BOUNDSCHECK",
    "DEBUGINFO_DEFAULT",
    "OPT",
    "LOOP_VECTORIZE",
    "SLP_VECTORIZE",
)
_SETTINGS += ("CPU_NAME", "CPU_FEATURES")
_PROCESSOR = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
_VERSIONS = sys.version, numba.__version__, llvmlite.__version__, np.__version__
# These files add types and overloads to Numba, which a kernel uses without naming them.
_EXTENSIONS = [
    Path(__file__).with_name(f"{name}.py").read_bytes() for name in ("vectors", "integers")
]
_config: Any = numba.config


def cache_root() -> Path:
    _config.reload_config()
    if _config.CACHE_DIR:
        return Path(_config.CACHE_DIR, "lbmd-spiel")
    return platformdirs.user_cache_path("lbmd-spiel", appauthor=False)


def load_or_compile(
    function: Any, signature: Any, jit: Callable[..., Any], keeps: bool = True
) -> Any:
    """Returns a dispatcher with that one signature. A fault in the cache costs only time."""
    root = cache_root() / "kernels"
    settings = [getattr(_config, name) for name in _SETTINGS]
    name = fingerprint(jit(function), signature, _EXTENSIONS, _VERSIONS, _PROCESSOR, settings)
    if keeps:
        with contextlib.suppress(Exception):  # A damaged file can raise nearly anything.
            return _through_cache(function, signature, jit, root / name)
    kernel = jit(_renamed(function, name, function.__code__))
    kernel.compile(signature)
    return kernel


def _through_cache(function: Any, signature: Any, jit: Callable[..., Any], folder: Path) -> Any:
    source = folder / "kernel.py"
    if not source.exists():
        folder.mkdir(parents=True, exist_ok=True)
        source.touch()
        _prune(folder.parent)
    (folder / "used").touch()
    code = function.__code__.replace(co_filename=str(source), co_firstlineno=1)
    kernel = jit(_renamed(function, folder.name, code))
    kernel.enable_caching()
    try:
        kernel.compile(signature)
    except Exception:
        shutil.rmtree(kernel.stats.cache_path)  # The next process starts afresh.
        if not kernel.signatures:
            raise
    return kernel


def _renamed(function: Any, name: str, code: Any) -> FunctionType:
    """Copies a function under a name of its own, so that no two kernels share a symbol."""
    copy = FunctionType(code, function.__globals__, None, None, function.__closure__)
    copy.__qualname__ = f"{function.__name__}_{name}"
    return copy


def _prune(root: Path) -> None:
    for stamp in root.glob("*/used"):
        with contextlib.suppress(OSError):  # Another process may be pruning too.
            if stamp.stat().st_mtime < time.time() - KEPT_SECONDS:
                shutil.rmtree(stamp.parent)
