"""How much memory a run needs, and whether the machine has it."""

import math
import os
from pathlib import Path

import numpy as np

from mpacopf.errors import InputError
from mpacopf.grid.network import Network
from mpacopf.ulimit import address_space_limit

MAPPED_BYTES = 550_000_000  # address space that the libraries take and never fill
PROGRAM_BYTES = 250_000_000  # Python, the libraries and the compiled solver
PERIOD_OVERHEAD_BYTES = 12_000
THREAD_BYTES_PER_BUS = 2_500  # a thread's factorisation workspace
WORKING_COPIES = 1.5
# Periods keep their factors within an allowance, and those beyond it factorise twice an iteration.
_FACTOR_BYTES_PER_BUS, _LEAST_ALLOWANCE = 300, 450_000_000
_FACTORS_SHARE = 0.4  # at most, of the memory


def memory_needed(network: Network, periods: int, threads: int, processes: int = 1) -> int:
    """An estimate, in bytes, for one process that holds `periods` periods."""
    branches = network.branches
    limits = np.isfinite([branches.rating, branches.rating, branches.angle_min, branches.angle_max])
    numbers = 14 * len(network.buses) + 14 * len(network.generators) + 4 * int(limits.sum())
    period = 8 * numbers * WORKING_COPIES + PERIOD_OVERHEAD_BYTES
    thread = THREAD_BYTES_PER_BUS * len(network.buses)
    factors = min(
        2 * _FACTOR_BYTES_PER_BUS * len(network.buses) * periods,
        factor_allowance(network, periods, processes),
    )
    return int(PROGRAM_BYTES + periods * period + threads * thread + factors)


def factor_allowance(network: Network, periods: int, processes: int) -> float:
    """The bytes in which each of the processes on this machine may keep its periods' factors."""
    available, limit = machine_memory() or math.inf, address_space_limit() or math.inf
    room = max(min(available / processes, limit - MAPPED_BYTES) - PROGRAM_BYTES, 0)
    wanted = max(_FACTOR_BYTES_PER_BUS * len(network.buses) * periods, _LEAST_ALLOWANCE)
    return min(wanted, _FACTORS_SHARE * room)


def require_memory(needed: int, processes: int = 1) -> None:
    """Each of the processes on this machine needs that much."""
    available, limit = machine_memory(), address_space_limit()
    advice = "use fewer periods, a rolling horizon (horizon.window), or"
    if available is not None and processes * needed > available:
        raise InputError(
            f"this needs about {format_bytes(processes * needed)} of memory and the machine has "
            f"{format_bytes(available)}; {advice} ranks on more nodes"
        )
    if limit is not None and needed + MAPPED_BYTES > limit:
        raise InputError(
            f"this needs about {format_bytes(needed + MAPPED_BYTES)} of address space and "
            f"`ulimit -v` allows {format_bytes(limit)}; raise that limit, {advice} more ranks"
        )


def machine_memory() -> int | None:
    """Physical memory, or the control group's limit if that is lower. None where unknown."""
    limits = cgroup_limits(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup"))
    if hasattr(os, "sysconf"):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    return min(limits, default=None)


def cgroup_limits(membership: Path, root: Path) -> list[int]:
    """The limits of a process's groups and their ancestors: a batch job's is on an ancestor."""
    files = []
    for line in _text_or_nothing(membership).splitlines():
        _, controllers, name = line.split(":", 2)
        group = Path(name.lstrip("/"))
        for folder in (group, *group.parents):
            if not controllers:
                files.append(root / folder / "memory.max")
            elif "memory" in controllers.split(","):
                files.append(root / "memory" / folder / "memory.limit_in_bytes")
    return [int(text) for text in map(_text_or_nothing, files) if text.isdigit()]


def format_bytes(size: int) -> str:
    return f"{size / 2**30:,.1f} GiB" if size >= 2**30 else f"{size / 2**20:.0f} MiB"


def _text_or_nothing(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""
