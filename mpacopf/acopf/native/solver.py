"""What the native blocks of one network share."""

import hashlib
import itertools
import threading
from copy import copy

import numpy as np
from scipy.sparse import csr_array

from mpacopf.acopf.layout import Layout
from mpacopf.acopf.native.model import AcopfModel
from mpacopf.arrays import Floats
from mpacopf.decomposition.block import Penalty, PricedRows
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.state import INTACT, NetworkState
from mpacopf.nlp import jit
from mpacopf.nlp.dense import DenseSystem
from mpacopf.nlp.iterate import Iterate, centred_point
from mpacopf.nlp.kkt import NewtonSystem
from mpacopf.nlp.pending import PendingStep
from mpacopf.nlp.program import Terms


class NativeSolver:
    """The model, and a workspace for each thread."""

    def __init__(self, network: Network, horizon: Horizon, layout: Layout, price: float) -> None:
        self.model = AcopfModel(network, horizon, layout, price)
        self._local, self._lent = threading.local(), itertools.count(1)
        self.factor_allowance = 0.0  # bytes
        self._shapes: dict[int, tuple[csr_array, Terms]] = {}

    @property
    def system(self) -> NewtonSystem:
        if not hasattr(self._local, "system"):
            self._local.system = NewtonSystem(self.model)
        system: NewtonSystem = self._local.system
        if system.model is not self.model:
            system = copy(system)
            system.model = self.model
        return system

    def in_state(self, state: NetworkState) -> "NativeSolver":
        """For another state of the network, in the same workspaces."""
        if state is INTACT:
            return self
        other = copy(self)
        other.model = self.model.in_state(state)
        return other

    def pending_step(self) -> PendingStep | None:
        """Room for one block to keep its factors in, while the allowance lasts."""
        fits = next(self._lent) * PendingStep.size(self.system) <= self.factor_allowance
        return PendingStep(self.system) if fits else None

    @property
    def signature(self) -> str:
        """Equal for two solvers only if the entries of their points mean the same."""
        model, digest = self.model, hashlib.sha256(b"point format 1")
        for array in (model.assembly.place, *model.structure[:5], *model.limits[:2]):
            digest.update(array.tobytes())
        return digest.hexdigest()

    def terms(self, penalty: Penalty, scale: float) -> Terms:
        shape = self._known_shape(penalty.matrix)
        return Terms(*shape[:3], scale * penalty.price, scale * penalty.weight, penalty.centre)

    def priced_terms(self, rows: PricedRows, x: Floats) -> Terms:
        """Centred at x, so that the damping adds curvature and no slope."""
        shape, at = self._known_shape(rows.matrix), rows.entries
        eliminated, partners, coefficients = (
            shape.eliminated[at],
            shape.partners[at],
            shape.coefficients[at],
        )
        weight, centre = np.full(len(eliminated), rows.damping), coefficients[:, 0] * x[eliminated]
        return Terms(eliminated, partners, coefficients, rows.multipliers, weight, centre)

    def _known_shape(self, matrix: csr_array) -> Terms:
        if id(matrix) not in self._shapes:
            self._shapes[id(matrix)] = matrix, self._shape(matrix)
        return self._shapes[id(matrix)][1]

    def _shape(self, matrix: csr_array) -> Terms:
        first, last = matrix.indptr[:-1], matrix.indptr[1:] - 1
        partners = np.where(last > first, matrix.indices[last], -1).astype(np.int64)
        is_slack = partners >= self.model.layout.first_slack
        if np.any(last - first > 1) or np.any((partners >= 0) & ~is_slack):
            raise ValueError("a native block takes one variable, and its slack, in each row")
        coefficients = np.column_stack([matrix.data[first], matrix.data[last]]).astype(float)
        return Terms(
            matrix.indices[first].astype(np.int64), partners, coefficients, *np.zeros((3, 0))
        )

    def load_kernels(self, horizon: Horizon, period: int) -> None:
        """Compile the kernels, or load them from the cache, by taking one step."""
        program, v = self.model.program(horizon, period), self.model.cold_start(horizon, period)
        iterate = Iterate(self.system, program, centred_point(self.system, program, v, 1.0, 0.1))
        iterate.factorise()
        iterate.project(iterate.direction(1.0), 1.0)
        if not self.model.layout.with_slacks:
            _take_coupled_step(iterate)
        jit.mark_compiled(__file__)


def _take_coupled_step(iterate: Iterate) -> None:
    """For the kernels that the paper's schemes do without."""
    system, variable = iterate.system, np.zeros(1, np.int64)
    pending, schur = PendingStep(system), DenseSystem(1, 1)
    pending.keep(system, iterate.point)
    system.response(iterate.program, system.columns(variable))
    schur.eliminate()
    schur.substitute(np.zeros(0))
    with np.errstate(all="ignore"):
        pending.finish(system, iterate.program, iterate.point, (variable, np.zeros(1)), 1.0, 0.0)


def is_compiled() -> bool:
    return jit.is_compiled(__file__)
