"""What this installation has to work with."""

import platform
import shutil
from collections import Counter
from importlib import metadata
from typing import Any

from mpacopf import __version__
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.inputs.memory import format_bytes, machine_memory
from mpacopf.launch import default_threads, find_launcher, library_name, load_mpi, usable_core_ids
from mpacopf.ulimit import address_space_limit

FORMAT_VERSION = 1
_VECTORS = ("sse2", "avx", "avx2", "fma", "avx512f", "neon", "sve", "altivec", "vsx")


def examine(comm: Communicator) -> dict[str, Any]:
    """Collective. What is not about ranks describes rank 0's node."""
    places = comm.allgather((platform.node(), usable_core_ids()))
    ranks = Counter(host for host, _ in places)
    cores = Counter(host for host, _ in {(h, core) for h, own in places for core in own})
    launcher = find_launcher()
    found = {
        "format_version": FORMAT_VERSION,
        "mpacopf": __version__,
        "python": platform.python_version(),
        "launcher": launcher and launcher.name,
        "ranks": comm.size,
        "nodes": [{"name": host, "ranks": ranks[host], "cores": cores[host]} for host in ranks],
        "threads": default_threads(),
        **comm.on_root(_installation),
    }
    return found | {"warnings": _warnings(found)}


def _installation() -> dict[str, Any]:
    from llvmlite import binding

    from mpacopf.acopf.native.solver import is_compiled
    from mpacopf.nlp.jit import cache_folder

    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:  # LLVM cannot tell on every system
        features = {}
    return {
        "mpi_library": _mpi_library(),
        "memory_bytes": machine_memory(),
        "address_space_bytes": address_space_limit(),
        "cpu": f"{platform.machine()} {binding.get_host_cpu_name()}",
        "vector_instructions": [name for name in _VECTORS if features.get(name)],
        "solvers": {
            **{name: _version(name) for name in ("numba", "pyomo", "pyomo-pounce")},
            "ipopt": shutil.which("ipopt"),
        },
        "cache": cache_folder() and str(cache_folder()),
        "compiled": is_compiled(),
    }


def _mpi_library() -> str | None:
    try:
        return library_name(load_mpi().Get_library_version())
    except (ImportError, RuntimeError, OSError):
        return None


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _warnings(found: dict[str, Any]) -> list[str]:
    warnings = [
        f"{node['ranks']} ranks share {node['cores']} cores on {node['name']}; start fewer"
        for node in found["nodes"]
        if node["ranks"] > node["cores"]
    ]
    if found["cache"] is None:
        warnings.append("every run has to compile; set MPACOPF_CACHE to a folder of your own")
    return warnings


def _memory(found: dict[str, Any]) -> str:
    total, limit = found["memory_bytes"], found["address_space_bytes"]
    text = format_bytes(total) if total else "unknown"
    return f"{text}; `ulimit -v` allows a process {format_bytes(limit)}" if limit else text


def describe(found: dict[str, Any]) -> str:
    nodes = (f"{n['ranks']} on {n['name']} ({n['cores']} cores)" for n in found["nodes"])
    solvers = (f"{name} {version or 'absent'}" for name, version in found["solvers"].items())
    state = "compiled" if found["compiled"] else "empty: the first solve compiles"
    rows = {
        "mpacopf": f"{found['mpacopf']} on Python {found['python']}",
        "MPI library": found["mpi_library"] or "none, so one rank only",
        "launcher": found["launcher"] or "none",
        "ranks": ", ".join(nodes),
        "threads": f"up to {found['threads']} a rank by default",
        "memory": _memory(found),
        "processor": f"{found['cpu']}: {' '.join(found['vector_instructions']) or 'unknown'}",
        "solvers": ", ".join(solvers),
        "cache": found["cache"] and f"{found['cache']} ({state})",
    }
    lines = [f"{label:<13}{text or 'none'}" for label, text in rows.items()]
    return "\n".join([*lines, *(f"warning: {warning}" for warning in found["warnings"])])
