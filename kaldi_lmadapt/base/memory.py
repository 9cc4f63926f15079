"""How much memory the process has, and may have. Figures are in bytes."""

from __future__ import annotations

import ctypes
import math
import mmap
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

_CGROUPS = Path("/sys/fs/cgroup")


class Room(NamedTuple):
    """The `most` that the process could ever get, and what is `free` for it now."""

    most: float
    free: float


def room() -> Room:
    """What the machine and the limits of a container or a cluster's job leave."""
    limit = min(_limits(), default=math.inf)
    try:
        lines = (line.split() for line in Path("/proc/meminfo").read_text().splitlines())
        info = {name: int(value) << 10 for name, value, *_ in lines}
        swap = info["SwapTotal:"]
        return Room(min(info["MemTotal:"], limit) + swap, min(info["MemAvailable:"], limit))
    except (OSError, KeyError, ValueError):  # Other systems swap without a fixed limit.
        return Room(limit, min(_installed(), limit))


def _installed() -> float:
    with suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PHYS_PAGES") * mmap.PAGESIZE
    return math.inf


def _limits() -> Iterator[int]:
    """Those of the process's control groups, of either version, and of ``ulimit -v``."""
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            name = "memory.limit_in_bytes" if controllers else "memory.max"
            own = Path(group.lstrip("/"))
            for folder in (own, *own.parents) if controllers in ("", "memory") else ():
                with suppress(OSError, ValueError):
                    yield int((_CGROUPS / controllers / folder / name).read_text())
    if (addresses := address_limit()) is not None:
        yield addresses


def address_limit() -> int | None:
    """That of ``ulimit -v``. It counts mapped files too, so ``--memory`` cannot work under it."""
    if sys.platform == "linux":
        import resource

        if (soft := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            return soft
    return None


def release_freed() -> None:
    """Give the system back what glibc keeps of freed arrays, which can be hundreds of megabytes."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def resident_peak() -> int:
    """The most that the process has held. On Linux, getrusage would include its parent."""
    with suppress(OSError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) << 10
    if sys.platform == "win32":
        return 0
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak << 10


def is_in_memory(folder: str) -> bool:
    """Whether a folder is on a RAM disk, as ``/tmp`` is in several distributions of Linux."""
    with suppress(OSError):
        mounts = [line.split() for line in Path("/proc/mounts").read_text().splitlines()]
        above = [each for each in mounts if Path(folder).resolve().is_relative_to(each[1])]
        if above:
            return max(reversed(above), key=lambda each: len(each[1]))[2] in ("tmpfs", "ramfs")
    return False


def in_units(size: float) -> str:
    """A size as ``--memory`` takes it, rounded up."""
    megabytes = size / (1 << 20)
    if megabytes < 1000:
        return f"{math.ceil(megabytes / 10) * 10}M"
    return f"{math.ceil(megabytes / 102.4) / 10:g}G"
