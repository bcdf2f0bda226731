"""What a job of a user's method shares with the caller, and is put back after it."""

import contextlib
import os
import random
import sys
from collections.abc import Iterator, Mapping

import numpy as np
import threadpoolctl


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Libraries read OMP_NUM_THREADS only as they load, and their sums depend on their threads."""
    with contextlib.ExitStack() as afterwards:
        if (torch := sys.modules.get("torch")) and hasattr(torch, "get_num_threads"):
            afterwards.callback(torch.set_num_threads, torch.get_num_threads())
            torch.set_num_threads(1)
        afterwards.enter_context(threadpoolctl.threadpool_limits(1))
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
