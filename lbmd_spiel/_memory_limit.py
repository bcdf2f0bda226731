"""Refuses work that would not fit in memory, before the system kills it."""

import contextlib
from pathlib import Path

import psutil

from lbmd_spiel._errors import NotEnoughMemoryError

# Asking the system costs more than smaller requests do.
_SMALLEST_CHECKED = 20_000_000
_CGROUPS = Path("/sys/fs/cgroup")


def require_memory(needed: float, purpose: str, cure: str) -> None:
    if needed >= _SMALLEST_CHECKED and needed > (available := available_bytes()):
        raise NotEnoughMemoryError(
            f"{purpose} needs about {needed / 1e9:.2g} GB of memory, and "
            f"{available / 1e9:.2g} GB are available. {cure}"
        )


def available_bytes() -> int:
    """The least that the machine, a container or scheduler, and `ulimit -v` leave free."""
    limits = [psutil.virtual_memory().available]
    process = psutil.Process()
    if hasattr(psutil, "RLIMIT_AS"):
        address_space = process.rlimit(psutil.RLIMIT_AS)[0]
        if address_space != psutil.RLIM_INFINITY:
            limits.append(address_space - process.memory_info().vms)
    limits += [limit - process.memory_info().rss for limit in _cgroup_limits()]
    return max(min(limits), 0)


def _cgroup_limits() -> list[int]:
    limits = []
    with contextlib.suppress(OSError, ValueError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers not in ("", "memory"):
                continue
            own = Path(name.lstrip("/"))
            file = "memory.limit_in_bytes" if controllers else "memory.max"
            for group in (own, *own.parents):
                with contextlib.suppress(OSError, ValueError):  # No limit is written "max".
                    limits.append(int((_CGROUPS / controllers / group / file).read_text()))
    return limits
