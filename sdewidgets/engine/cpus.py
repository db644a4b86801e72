"""How many CPUs this process may really use."""

from __future__ import annotations

import contextlib
import math
import os
from functools import cache
from pathlib import Path


def usable_cpus() -> int:
    """The least of the CPUs that it may run on and its container's quota."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(1, int(min(allowed or 1, cpu_quota())))


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """The tightest limit of any Linux control group above this process, in CPUs."""
    groups = {Path("/")}
    with contextlib.suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text(encoding="utf-8").splitlines():
            group = Path(line.split(":", 2)[-1])
            groups |= {group, *group.parents}
    quota = math.inf
    for group in groups:
        inside = group.as_posix().lstrip("/")
        version_2 = [root / "sys/fs/cgroup" / inside / "cpu.max"]
        folder = root / "sys/fs/cgroup/cpu" / inside
        for files in (version_2, [folder / "cpu.cfs_quota_us", folder / "cpu.cfs_period_us"]):
            # No limit reads "max" in version 2, and -1 in version 1.
            with contextlib.suppress(OSError, ValueError, ZeroDivisionError):
                text = " ".join(file.read_text(encoding="utf-8") for file in files)
                allowance, period = map(int, text.split())
                quota = min(quota, allowance / period) if allowance > 0 else quota
    return quota
