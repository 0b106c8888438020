"""What is settled before the first period is solved."""

from collections.abc import Callable
from dataclasses import replace

from mpacopf.decomposition.paper.registry import PAPER_SCHEMES
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.errors import InputError
from mpacopf.grid.schedule import relaxed
from mpacopf.inputs.memory import memory_needed, require_memory
from mpacopf.inputs.problem import Problem
from mpacopf.inputs.settings.schema import Settings
from mpacopf.launch import default_threads, usable_cores
from mpacopf.study.options import Options
from mpacopf.study.partition import Partition, compiled_solver

# On a smaller network the threads spend longer on the interpreter's lock than in the kernels.
_LEAST_BUSES_FOR_THREADS = 250


def require_compatible(comm: Communicator, settings: Settings, options: Options) -> None:
    solver = settings.solver
    if solver.scheme == "monolithic" and comm.size > 1:
        raise InputError("--scheme monolithic runs in one process. Start it without a launcher.")
    if settings.commitment.enabled and solver.scheme in PAPER_SCHEMES:
        raise InputError(
            f"--commit needs accurate prices, which the scheme {solver.scheme} does not give. Find "
            "a schedule with the default scheme, and give its commitment.csv as generators.status."
        )
    if options.extend and solver.backend != "pyomo" and solver.scheme != "monolithic":
        raise InputError("added constraints need backend='pyomo' or scheme='monolithic'")


def threads(comm: Communicator, settings: Settings, problem: Problem) -> int:
    """Never more than this rank's cores. Also refuses a run that the node's memory cannot hold."""
    neighbours = comm.count_on_node()
    is_large = len(problem.network.buses) >= _LEAST_BUSES_FOR_THREADS
    count = min(settings.solver.threads or (default_threads() if is_large else 1), usable_cores())
    periods = len(comm.share(len(problem.horizon.periods[: settings.horizon.window])))
    with comm.together():
        require_memory(memory_needed(problem.network, periods, count, neighbours), neighbours)
    return count


def find_load_scale(comm: Communicator, problem: Problem, say: Callable[[str], None]) -> float:
    """1 if no scale will do, so that the run itself explains why."""
    from mpacopf.acopf.feasible_scale import STEPS, largest_feasible_step

    network, horizon = relaxed(problem.network, problem.horizon)
    partition = Partition.scatter(comm, network, replace(horizon, soft=None))
    solver = compiled_solver(comm, partition, partition.layout("accelerated"), say)
    step, tried = STEPS, None
    while step and step != tried:  # a lower scale has to suit the periods that passed before, too
        with comm.together():
            tried, own = (
                step,
                largest_feasible_step(solver, partition.horizon, partition.periods, step),
            )
        step = int(comm.table([own]).min())
    return step / STEPS or 1.0
