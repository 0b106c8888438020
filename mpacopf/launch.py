"""What the launcher says about this process, and the MPI world that has to agree with it."""

import os
import re
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from mpacopf.errors import InputError

if TYPE_CHECKING:
    from mpacopf.decomposition.parallel.communicator import Communicator

# The innermost launcher first: mpiexec inside a Slurm job starts its own proxies with srun.
_VARIABLES = (
    ("Open MPI", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("mpiexec or srun", "PMI_SIZE", "PMI_RANK"),
    ("jsrun", "JSM_NAMESPACE_SIZE", "JSM_NAMESPACE_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
    ("a PMIx launcher", "PMIX_SIZE", "PMIX_RANK"),
    ("PALS", "PALS_SIZE", "PALS_RANKID"),
)
_OVERRIDE, _CHOICES = "MPACOPF_MPI", ("auto", "on", "off")
_ALONE = f"If this process is meant to run alone, set {_OVERRIDE}=off."
_REMEDY = (
    "Use that library's own mpiexec, or uninstall the `mpich` wheel and build mpi4py against the "
    "site's MPI: MPICC=mpicc pip install --force-reinstall --no-binary mpi4py mpi4py. With srun, "
    f"also try --mpi=pmi2 or --mpi=pmix. {_ALONE}"
)


class Launcher(NamedTuple):
    name: str
    tasks: int | None  # None where it does not say
    task: int


def find_launcher(environment: Mapping[str, str] = os.environ) -> Launcher | None:
    choice = _choice(environment)
    if choice == "off":
        return None
    if choice == "on":
        return _named_launcher(environment) or Launcher(f"{_OVERRIDE}=on", None, 0)
    return _named_launcher(_without_step(environment) if _in_shell(environment) else environment)


def _choice(environment: Mapping[str, str]) -> str:
    return environment.get(_OVERRIDE, "").strip().lower() or "auto"


def _in_shell(environment: Mapping[str, str]) -> bool:
    """Whether this process was started from the shell of `srun --pty`, and not by a further srun.

    That shell is task 0, and the step's other tasks have exited. A further srun inherits
    SLURM_PTY_PORT, but its task is this very process, or else a script without a terminal.
    """
    if "SLURM_PTY_PORT" not in environment or environment.get("SLURM_PROCID", "0") != "0":
        return False
    task = environment.get("SLURM_TASK_PID", "")
    return task != str(os.getpid()) and not _lacks_terminal(task)


def _lacks_terminal(process: str) -> bool:
    try:
        status = Path("/proc", str(int(process)), "stat").read_bytes()
    except (OSError, ValueError):
        return False
    _state, _parent, _group, _session, terminal, *_ = status.rpartition(b")")[2].split()
    return terminal == b"0"


def _without_step(environment: Mapping[str, str]) -> Mapping[str, str]:
    """Without what describes the shell's own step. An mpiexec started in the shell still shows."""
    is_hydra = "MPI_LOCALNRANKS" in environment  # it sets the same PMI variables as Slurm
    of_step = ("SLURM_", "PMIX_") if is_hydra else ("SLURM_", "PMIX_", "PMI_")
    return {name: value for name, value in environment.items() if not name.startswith(of_step)}


def _named_launcher(environment: Mapping[str, str]) -> Launcher | None:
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


def library_name(version: str) -> str:
    """From MPI_Get_library_version, which may run to many lines."""
    return " ".join(version.strip("\0").splitlines()[0].split(", ")[0].split())


def connect() -> "Communicator":
    """MPI is loaded only under a launcher, or where the caller has loaded it already."""
    from mpacopf.decomposition.parallel.communicator import Communicator, MpiCommunicator

    if (choice := _choice(os.environ)) not in _CHOICES:
        raise InputError(f"{_OVERRIDE} must be auto, on or off; it is {choice!r}")
    launcher = find_launcher()
    is_alone = launcher is None or launcher.tasks == 1
    if choice == "off" or (is_alone and "mpi4py.MPI" not in sys.modules):
        return Communicator()
    try:
        mpi = load_mpi()
    except (ImportError, RuntimeError, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"started by a launcher, but mpi4py cannot load an MPI library ({cause}). Load your "
            "site's MPI module, or on a laptop install mpacopf's `mpi` extra. " + _ALONE
        ) from error
    version = mpi.Get_library_version()
    mismatch = (
        f"mpi4py loaded '{library_name(version)}', which is not the launcher's MPI. {_REMEDY}"
    )
    if not mpi.Is_initialized():
        if _would_abort(version):
            raise InputError(mismatch)
        with _without_launcher_warning():
            mpi.Init_thread(mpi.THREAD_FUNNELED)
    size = mpi.COMM_WORLD.Get_size()
    if launcher and launcher.tasks not in (None, size):
        raise InputError(
            f"{launcher.name} started {launcher.tasks} tasks, but MPI sees {size}, so each task "
            f"would solve everything. {mismatch}"
        )
    return MpiCommunicator(mpi.COMM_WORLD) if size > 1 else Communicator()


def load_mpi() -> Any:
    """mpi4py's MPI module, without starting MPI."""
    import mpi4py

    if "mpi4py.MPI" not in sys.modules:
        mpi4py.rc(initialize=False, finalize=True)
    with _without_launcher_warning():
        from mpi4py import MPI
    return MPI


@contextmanager
def _without_launcher_warning() -> Iterator[None]:
    """Every task would give it, and `connect` says the same once."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "suspicious MPI execution environment")
        yield


def _would_abort(version: str) -> bool:
    """MPICH aborts under a PMIx launcher, unless the build options in its version name a PMI."""
    is_pmix = "PMIX_RANK" in os.environ and "PMI_RANK" not in os.environ
    return is_pmix and version.startswith("MPICH") and not re.search("--with-pmi(x|lib|=)", version)


def usable_core_ids() -> set[int]:
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def usable_cores() -> int:
    return len(usable_core_ids())


def default_threads() -> int:
    return 1 if find_launcher() else usable_cores()
