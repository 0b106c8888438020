"""Any Pyomo model as a block of the decomposition."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name
from scipy.sparse import csr_array

from mpacopf.arrays import Floats
from mpacopf.decomposition.block import BlockOutcome, BlockStatus, Penalty
from mpacopf.decomposition.pyomo.solver import (
    PYOMO_LOCK,
    SolverRun,
    minimised_objective,
    objective_value,
    solve_model,
)
from mpacopf.errors import InputError


class PyomoBlock:
    """f_t is the model's one active objective, X_t its constraints, and x is `variables`.

    An indexed Var stands for all its members, in order. The variables' values are the start;
    after a solve they hold the solution, and `model.dual` the multipliers.
    """

    def __init__(self, model: Any, variables: Iterable[Any]) -> None:
        self.model = model
        self._objective = minimised_objective(model)
        self._x = _members(variables)
        for variable in self._x:
            if variable.value is None:
                variable.set_value(_nearest_zero(variable), skip_validation=True)
        self._start = self._values()
        self._first_point = [(v, v.value) for v in model.component_data_objects(pyo.Var)]
        self._name = unique_component_name(model, "penalised")
        self._matrix: csr_array | None = None
        self._warm = False

    def start(self) -> Floats:
        return self._start.copy()

    def solve(self, penalty: Penalty) -> BlockOutcome:
        with PYOMO_LOCK:
            penalised = self._penalised(penalty)
            self._objective.deactivate()
            penalised.activate()
            try:
                run = self._solve_warm_then_cold()
            finally:
                penalised.deactivate()
                self._objective.activate()
            self._warm = run.status is BlockStatus.SOLVED
            cost = objective_value(self._objective)
            return BlockOutcome(run.status, self._values(), cost, run.steps)

    def _values(self) -> Floats:
        return np.array([variable.value for variable in self._x], dtype=float)

    def _penalised(self, penalty: Penalty) -> Any:
        if penalty.matrix is not self._matrix:
            penalised = _penalised_objective(self._objective, self._x, penalty.matrix)
            self.model.del_component(self._name)
            self.model.add_component(self._name, penalised)
            self._matrix = penalty.matrix
        penalised = self.model.component(self._name)
        for name in ("price", "weight", "centre"):
            penalised.component(name).store_values(dict(enumerate(getattr(penalty, name).tolist())))
        return penalised

    def _solve_warm_then_cold(self) -> SolverRun:
        wasted_steps = 0
        if self._warm:
            run = solve_model(self.model, warm=True)
            if run.status is BlockStatus.SOLVED:
                return run
            wasted_steps = run.steps
        for variable, value in self._first_point:
            if not variable.fixed:
                variable.set_value(value, skip_validation=True)
        run = solve_model(self.model)
        return replace(run, steps=run.steps + wasted_steps)


def _members(variables: Any) -> list[Any]:
    if getattr(variables, "ctype", None) is pyo.Var:
        return list(variables.values()) if variables.is_indexed() else [variables]
    if isinstance(variables, str) or hasattr(variables, "ctype") or not np.iterable(variables):
        raise InputError(f"x must consist of Pyomo variables, and {variables} is not one")
    return [member for variable in variables for member in _members(variable)]


def _nearest_zero(variable: Any) -> float:
    lower, upper = variable.bounds
    return float(min(max(0, lower or 0), math.inf if upper is None else upper))


def _penalised_objective(objective: Any, x: list[Any], matrix: csr_array) -> Any:
    if matrix.shape[1] != len(x):
        raise InputError(f"the coupling has {matrix.shape[1]} columns for {len(x)} variables")
    rows = range(matrix.shape[0])
    entries = [a * x[j] for a, j in zip(matrix.data.tolist(), matrix.indices, strict=True)]
    u = [sum(entries[matrix.indptr[i] : matrix.indptr[i + 1]]) for i in rows]
    b = pyo.Block(concrete=True)
    b.price, b.weight, b.centre = (pyo.Param(rows, mutable=True, initialize=0.0) for _ in range(3))
    b.objective = pyo.Objective(
        expr=objective.expr
        + sum(b.price[i] * u[i] + b.weight[i] / 2 * (u[i] - b.centre[i]) ** 2 for i in rows)
    )
    return b
