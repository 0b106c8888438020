"""What the launcher says about this process, and the MPI world that has to agree with it."""

import os
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from mpacopf.errors import InputError

if TYPE_CHECKING:
    from mpacopf.decomposition.world import World

# The innermost launcher first: mpiexec inside a Slurm job starts its own proxies with srun.
_VARIABLES = (
    ("Open MPI", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("mpiexec", "PMI_SIZE", "PMI_RANK"),
    ("jsrun", "JSM_NAMESPACE_SIZE", "JSM_NAMESPACE_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
    ("a PMIx launcher", "PMIX_SIZE", "PMIX_RANK"),
    ("PALS", "PALS_SIZE", "PALS_RANKID"),
)


class Launcher(NamedTuple):
    name: str
    tasks: int | None  # None where it does not say
    task: int


def find_launcher(environment: Mapping[str, str] = os.environ) -> Launcher | None:
    for name, size, rank in _VARIABLES:
        tasks, task = environment.get(size, ""), environment.get(rank, "")
        # A batch script has SLURM_PROCID too, though no srun started it.
        if task.isdigit() and (tasks.isdigit() or name != "srun"):
            return Launcher(name, int(tasks) if tasks.isdigit() else None, int(task))
    return None


def is_first_task() -> bool:
    """Only this task speaks, so that a message appears once."""
    launcher = find_launcher()
    return launcher is None or launcher.task == 0


def connect() -> "World":
    """MPI is loaded only under a launcher, or where the caller has loaded it already."""
    from mpacopf.decomposition.world import MpiWorld, World

    launcher = find_launcher()
    if (launcher is None or launcher.tasks == 1) and "mpi4py.MPI" not in sys.modules:
        return World()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError) as error:
        raise InputError(
            f"started by a launcher, but mpi4py cannot load an MPI library ({error}). Load your "
            "site's MPI module, or on a laptop install mpacopf's `mpi` extra."
        ) from error
    size = MPI.COMM_WORLD.Get_size()
    if launcher and launcher.tasks not in (None, size):
        library = MPI.Get_library_version().strip("\0").splitlines()[0].strip()
        raise InputError(
            f"{launcher.name} started {launcher.tasks} tasks, but MPI sees {size}, so each task "
            f"would solve everything. mpi4py loaded '{library}', which is not the launcher's MPI. "
            "Use that library's own mpiexec, or uninstall the `mpich` wheel and build mpi4py "
            "against the site's MPI: MPICC=mpicc pip install --force-reinstall --no-binary mpi4py "
            "mpi4py. With srun, also try --mpi=pmi2 or --mpi=pmix."
        )
    return MpiWorld(MPI.COMM_WORLD) if size > 1 else World()


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def default_threads() -> int:
    return 1 if find_launcher() else usable_cores()
