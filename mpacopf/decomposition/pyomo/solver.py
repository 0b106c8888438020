"""Solve a Pyomo model with Ipopt from PATH, or else with POUNCE, a port that pip installs."""

import math
import re
import shutil
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError, InfeasibleConstraintException
from pyomo.common.log import LoggingIntercept
from pyomo.common.tempfiles import TempfileManager

from mpacopf.decomposition.block import BlockStatus
from mpacopf.decomposition.pyomo.stopping import Stopped, raise_if_stopped, run_stoppable
from mpacopf.errors import InputError

FEASIBILITY_TOLERANCE = 1e-6

# Pyomo's writers, temporary files and output capture share global state.
PYOMO_LOCK = threading.RLock()

# Only options that every Ipopt takes on its command line.
_OPTIONS = {
    "tol": 1e-8,
    "constr_viol_tol": FEASIBILITY_TOLERANCE,
    # Moving the answer back inside relaxed bounds would break stiff equations, so relax little.
    "bound_relax_factor": 1e-10,
    "honor_original_bounds": "no",
}
_WARM_OPTIONS = {
    "warm_start_init_point": "yes",
    "warm_start_bound_push": 1e-8,
    "warm_start_mult_bound_push": 1e-8,
    "mu_init": 1e-6,
    "max_iter": 100,  # past this, a cold start is the better bet
}
_SUFFIXES = {
    "dual": pyo.Suffix.IMPORT_EXPORT,
    "ipopt_zL_out": pyo.Suffix.IMPORT,
    "ipopt_zU_out": pyo.Suffix.IMPORT,
    "ipopt_zL_in": pyo.Suffix.EXPORT,
    "ipopt_zU_in": pyo.Suffix.EXPORT,
}
# AMPL's result codes. Above 0 and below 200, the solver stopped short of its tolerance.
_CONVERGED, _NEARLY_CONVERGED = 0, range(1, 200)
_INFEASIBLE, _LIMIT_REACHED = range(200, 300), range(400, 500)
_DOMAIN_ERRORS = (ArithmeticError, TypeError, ValueError)


@dataclass(frozen=True)
class SolverRun:
    status: BlockStatus
    steps: int = 0
    out_of_time: bool = False


def solve_model(model: Any, *, warm: bool = False, time_limit: float | None = None) -> SolverRun:
    """Minimise from the variables' values, and load the last point and `model.dual`.

    `warm` also starts from the multipliers of the model's last solve. The time limit is in
    seconds of the solver's CPU time. A point that is not finite is never loaded.
    """
    options = _OPTIONS | (_WARM_OPTIONS if warm else {})
    if time_limit is not None:
        options["max_cpu_time"] = max(time_limit, 1e-6)
    with PYOMO_LOCK, LoggingIntercept(module="pyomo"):
        objective = minimised_objective(model)
        _refuse_discrete_variables(model)
        _prepare_multipliers(model, warm)
        run = _solve_and_load(model, options)
        if run.status is BlockStatus.SOLVED and not math.isfinite(objective_value(objective)):
            return SolverRun(BlockStatus.FAILED, run.steps)
        return run


def minimised_objective(model: Any) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise InputError(f"a model needs one active objective, and this has {len(objectives)}")
    if not objectives[0].is_minimizing():
        raise InputError(
            f"the objective {objectives[0].name} is maximised, and mpacopf only minimises. "
            "Minimise its negative."
        )
    return objectives[0]


def objective_value(objective: Any) -> float:
    """NaN outside the objective's domain."""
    try:
        return float(objective())
    except _DOMAIN_ERRORS:
        return math.nan


def _refuse_discrete_variables(model: Any) -> None:
    for variable in model.component_data_objects(pyo.Var, active=True):
        if not (variable.fixed or variable.is_continuous()):
            raise InputError(
                f"the variable {variable.name} is discrete, and the solver would ignore that. "
                "Fix its value or make it continuous."
            )


def _prepare_multipliers(model: Any, warm: bool) -> None:
    for name, direction in _SUFFIXES.items():
        if model.component(name) is None:
            model.add_component(name, pyo.Suffix())
        model.component(name).direction = direction
        if not warm:
            model.component(name).clear()
    model.ipopt_zL_in.update(model.ipopt_zL_out)
    model.ipopt_zU_in.update(model.ipopt_zU_out)


def _new_solver() -> Any:
    if executable := shutil.which("ipopt"):
        return pyo.SolverFactory("ipopt", executable=executable)
    import pyomo_pounce  # slow to import; it finds its own executable, whatever PATH is

    return pyomo_pounce.POUNCE()


def _solve_and_load(model: Any, options: dict[str, Any]) -> SolverRun:
    try:
        results, log = _run_solver(model, options)
    except InfeasibleConstraintException:
        return SolverRun(BlockStatus.INFEASIBLE)
    except (ApplicationError, Stopped):  # the solver crashed, or was ended
        return SolverRun(BlockStatus.FAILED)
    except ValueError as error:
        if "No variables appear" not in str(error):
            raise
        return SolverRun(BlockStatus.SOLVED if _is_feasible(model) else BlockStatus.INFEASIBLE)
    code, message = results.solver.id, str(results.solver.message)
    return SolverRun(
        _status(model, code) if _load_point(model, results) else BlockStatus.FAILED,
        steps=sum(map(int, re.findall(r"Number of Iterations\.*: *(\d+)", log))),
        out_of_time=code in _LIMIT_REACHED and "time" in message.lower(),
    )


def _run_solver(model: Any, options: dict[str, Any]) -> tuple[Any, str]:
    raise_if_stopped()
    solver = _new_solver()
    solver._execute_command = partial(_execute, solver)
    with tempfile.TemporaryDirectory() as folder, _stoppable_writing(model):
        log = Path(folder, "solver.log")
        results = solver.solve(model, options=options, load_solutions=False, logfile=str(log))
        return results, log.read_text(errors="replace")


@contextmanager
def _stoppable_writing(model: Any) -> Iterator[None]:
    """Writing a large model for the solver takes minutes, so look for a stop at each constraint."""
    components = model.component_data_objects

    def checked(*arguments: Any, **keywords: Any) -> Iterator[Any]:
        for component in components(*arguments, **keywords):
            raise_if_stopped()
            yield component

    model.component_data_objects = checked
    try:
        yield
    except Stopped:
        TempfileManager.pop()  # the model's files, which Pyomo removes only after a whole solve
        raise
    finally:
        del model.component_data_objects


def _execute(solver: Any, command: Any) -> tuple[int, str]:
    """In place of Pyomo's own, which waits for the process whatever happens."""
    started = time.perf_counter()
    try:
        return run_stoppable(command.cmd, command.env)
    except OSError as error:
        raise ApplicationError(str(error)) from error
    finally:
        solver._last_solve_time = time.perf_counter() - started


def _load_point(model: Any, results: Any) -> bool:
    if not len(results.solution):
        return False
    if not all(math.isfinite(entry["Value"]) for entry in results.solution(0).variable.values()):
        return False
    results.solver.status = pyo.SolverStatus.ok  # or Pyomo withholds an unfinished point
    model.solutions.load_from(results)
    return True


def _status(model: Any, code: int) -> BlockStatus:
    if code == _CONVERGED or (code in _NEARLY_CONVERGED and _is_feasible(model)):
        return BlockStatus.SOLVED
    return BlockStatus.INFEASIBLE if code in _INFEASIBLE else BlockStatus.FAILED


def _is_feasible(model: Any) -> bool:
    """The solver keeps to the bounds, so only the constraints need a look."""
    try:
        return all(
            constraint.slack() >= -FEASIBILITY_TOLERANCE
            for constraint in model.component_data_objects(pyo.Constraint, active=True)
        )
    except _DOMAIN_ERRORS:
        return False
