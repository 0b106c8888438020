"""A problem in figures, as `mpacopf inspect` shows it."""

import os
from typing import Any

import numpy as np

from mpacopf.inputs.memory import machine_memory, memory_needed
from mpacopf.inputs.problem import Problem
from mpacopf.inputs.series.load import total_load
from mpacopf.inputs.settings.schema import Settings

FORMAT_VERSION = 1
# The keys that count equipment, and the parts of a Network that they count.
EQUIPMENT = {
    **{part: part for part in ("buses", "branches", "generators", "dc_lines")},
    "storage_units": "storage",
}


def overview(problem: Problem, settings: Settings) -> dict[str, Any]:
    """Plain values that JSON can hold."""
    network, horizon = problem.network, problem.horizon
    periods, times = len(horizon.periods), horizon.times or (None,)
    load = total_load(horizon.load) * network.base_mva
    capacity = network.generators.pmax.clip(min=0).sum() * network.base_mva
    held = min(periods, settings.horizon.window or periods)
    threads = min(held, settings.solver.threads or _usable_cores())
    return {
        "format_version": FORMAT_VERSION,
        "case": network.name,
        "base_mva": float(network.base_mva),
        **{key: len(getattr(network, part)) for key, part in EQUIPMENT.items()},
        "periods": periods,
        "step_minutes": round(60 * horizon.step_hours, 9),
        "first_time": times[0],
        "last_time": times[-1],
        "load_mw": {"min": load.min(), "mean": load.mean(), "max": load.max()},
        "capacity_mw": capacity if np.isfinite(capacity) else None,
        **_size(problem),
        "threads": threads,
        "memory_bytes": memory_needed(network, held, threads),
        "machine_memory_bytes": machine_memory(),
        "columns": [column._asdict() for column in problem.columns],
        "notes": problem.notes,
        "hashes": problem.hashes,
    }


def _size(problem: Problem) -> dict[str, int]:
    """Counted as in the paper, where each ramp row is an equality with a slack."""
    network, horizon, branches = problem.network, problem.horizon, problem.network.branches
    periods, stores, links = len(horizon.periods), len(network.storage), len(network.dc_lines)
    ramped = np.isfinite(horizon.ramp_up) | np.isfinite(horizon.ramp_down)
    ramp_rows = int(ramped.sum()) * (periods - 1)
    variables = 2 * len(network.buses) + 2 * len(network.generators) + 3 * links + 5 * stores
    limits = np.isfinite([branches.rating, branches.rating, branches.angle_min, branches.angle_max])
    return {
        "variables": periods * variables + ramp_rows,
        "constraints": periods * (2 * len(network.buses) + 3 * stores) + ramp_rows,
        "line_limits": periods * int(limits.sum()),
    }


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
