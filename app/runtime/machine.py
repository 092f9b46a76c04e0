"""The memory and the cores that a run may take, within the limits of a container or batch job."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import psutil
from mpi4py import MPI

from app.parallel import Comm, minimum

_CGROUP_FILES = (
    ("", "memory.max", "memory.current", "inactive_file"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
)
"""For cgroup versions 2 and 1: the controller, its limit, its use, and the cache it can drop."""


def usual_ranks() -> int:
    """`NP`, which `run.sh` sets, or else the real cores that this process may use, up to 8."""
    if (asked := os.environ.get("NP", "")).isdecimal() and int(asked):
        return int(asked)
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else 8
    return min(psutil.cpu_count(logical=False) or 1, allowed, 8)


def free_memory(root: Path = Path("/")) -> int:
    """The bytes that all processes on this machine may still take, together."""
    return min(psutil.virtual_memory().available, *_cgroup_room(root), 2**62)


def memory_per_rank(comm: Comm) -> float:
    """The bytes that each rank may still take, on the machine that is shortest. Collective."""
    machine = comm.Split_type(MPI.COMM_TYPE_SHARED)
    ranks = machine.Get_size()
    machine.Free()
    return minimum(comm, free_memory() / ranks)


def _cgroup_room(root: Path) -> Iterator[int]:
    """What is left under the limit of this process's group, and of each group above it."""
    try:
        lines = (root / "proc/self/cgroup").read_text(encoding="utf-8").splitlines()
    except OSError:
        return
    groups = {
        name: line.split(":", 2)[2] for line in lines for name in line.split(":")[1].split(",")
    }
    for controller, limit, use, cache in _CGROUP_FILES:
        own = Path(groups.get(controller, "").lstrip("/"))
        for group in (own, *own.parents):
            directory = root / "sys/fs/cgroup" / controller / group
            # A group with no limit has no such file, or holds the word "max".
            with contextlib.suppress(OSError, ValueError):
                room = int((directory / limit).read_text()) - int((directory / use).read_text())
                yield max(0, room + _statistic(directory, cache))


def _statistic(directory: Path, name: str) -> int:
    with contextlib.suppress(OSError):
        words = (directory / "memory.stat").read_text().split()
        return int(dict(zip(words[::2], words[1::2], strict=False)).get(name, 0))
    return 0
