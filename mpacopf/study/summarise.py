"""The summary of a run."""

import platform
import sys
from typing import Any

from mpacopf import __version__
from mpacopf.decomposition.scheme import Status
from mpacopf.inputs.problem import Problem
from mpacopf.inputs.settings.schema import Settings
from mpacopf.results.summary import Summary
from mpacopf.study.run_state import RunState


def summarise(
    status: Status, problem: Problem, settings: Settings, state: RunState, **facts: Any
) -> Summary:
    solver, history = settings.solver, state.history
    last = history[-1] if history else {}
    return Summary(
        status=str(status),
        iterations=len(history),
        newton_steps=int(sum(row["newton_steps"] for row in history)),
        primal_residual=last.get("primal_residual"),
        dual_residual=last.get("dual_residual"),
        case=problem.network.name,
        periods=len(problem.horizon.periods),
        step_minutes=60 * problem.horizon.step_hours,
        load_scale=state.load_scale,
        scheme=solver.scheme,
        backend="pyomo" if solver.scheme == "monolithic" else solver.backend,
        tol=solver.tol,
        notes=problem.notes,
        versions=_versions(),
        input_hashes=problem.hashes,
        **facts,
        **(_figures(status, state) if state.done == len(problem.horizon.periods) else {}),
    )


def _figures(status: Status, state: RunState) -> dict[str, Any]:
    totals = dict(state.totals)
    objective = totals.pop("cost") + state.added_cost
    converged = status is Status.CONVERGED
    return {
        "objective": objective,
        "added_cost": state.added_cost if state.is_extended else None,
        "uncoupled_objective": state.uncoupled_objective,
        "ramping_cost": objective - state.uncoupled_objective if converged else None,
        "max_ramp_violation_mw": state.check.max_ramp_violation_mw,
        "max_balance_violation_mw": state.check.max_balance_violation_mw,
        **totals,
    }


def _versions() -> dict[str, str | None]:
    """Of what this run loaded."""
    names = ("numpy", "scipy", "numba", "pyarrow", "mpi4py", "pyomo")
    loaded = {n: getattr(sys.modules[n], "__version__", None) for n in names if n in sys.modules}
    return {"mpacopf": __version__, "python": platform.python_version(), **loaded}
