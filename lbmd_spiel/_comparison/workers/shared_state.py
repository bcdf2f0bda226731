"""What a job of a user's method shares with the caller, and is put back after it."""

import contextlib
import ctypes
import os
import random
import re
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np

_THREADED_LIBRARY = re.compile(rb"/.*/lib(?:scipy_)?(?:openblas|[gi]?omp)[^/\n]*")
# The functions that read and set a library's number of threads.
_THREAD_COUNTS = {
    "get_num_threads": "set_num_threads",
    "omp_get_max_threads": "omp_set_num_threads",
    **{
        f"{prefix}openblas_get_num_threads{suffix}": f"{prefix}openblas_set_num_threads{suffix}"
        for prefix in ("", "scipy_")
        for suffix in ("", "64_")
    },
}


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Libraries read OMP_NUM_THREADS only as they load, and their sums depend on their threads."""
    libraries: list[object] = [sys.modules.get("torch")]
    with contextlib.suppress(OSError):  # Only Linux lists them there.
        paths = set(_THREADED_LIBRARY.findall(Path("/proc/self/maps").read_bytes()))
        libraries += [ctypes.CDLL(os.fsdecode(path)) for path in paths]
    with contextlib.ExitStack() as afterwards:
        for library in libraries:
            for getter, setter in _THREAD_COUNTS.items():
                if hasattr(library, getter):
                    afterwards.callback(getattr(library, setter), getattr(library, getter)())
                    getattr(library, setter)(1)
        yield


@contextlib.contextmanager
def as_if_apart() -> Iterator[None]:
    """Makes a job in the caller's own process as like one in a fork as is cheap."""
    with contextlib.ExitStack() as afterwards, one_thread(), contextlib.redirect_stdout(sys.stderr):
        afterwards.callback(os.chdir, os.getcwd())
        afterwards.callback(_set_environment, dict(os.environ))
        afterwards.callback(random.setstate, random.getstate())
        afterwards.callback(np.random.set_state, np.random.get_state(legacy=False))
        if (torch := sys.modules.get("torch")) and hasattr(torch, "get_rng_state"):
            afterwards.callback(torch.set_rng_state, torch.get_rng_state())
        yield


def _set_environment(variables: Mapping[str, str]) -> None:
    for name in os.environ.keys() - variables.keys():
        del os.environ[name]
    os.environ.update(variables.items() - os.environ.items())
