"""How many cores this process can keep busy."""

import math
import os

from lbmd_spiel._machine.cgroups import MOUNT, group_folders, numbers_in


def available_cores() -> int:
    """The least that the CPU affinity and a container's quota allow."""
    has_affinity = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1]
    for folder in group_folders(MOUNT, "cpu"):
        files = ("cpu.max", "cpu.cfs_quota_us", "cpu.cfs_period_us")
        match [number for name in files for number in numbers_in(folder / name)]:
            case [quota, period] if quota and period:
                limits.append(math.ceil(quota / period))
    return min(limits)
