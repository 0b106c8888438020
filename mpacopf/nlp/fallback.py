"""Solve a program by ever safer means, until it is solved or shown to be locally infeasible."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.nlp.iterate import Iterate, LineSearch, centred_point, raise_barrier
from mpacopf.nlp.kkt import NewtonSystem
from mpacopf.nlp.line_search import FilterMethod
from mpacopf.nlp.program import Point, Program
from mpacopf.nlp.projected import ELASTIC, FROM_A_SOLUTION, FROM_AFAR, solve_projected
from mpacopf.nlp.regularisation import Regularisation
from mpacopf.nlp.restoration import ElasticModel, Infeasibility

COLD_BARRIER, COLD_ROOM = 0.1, 0.1
_RECENTRED_BARRIER = 1e-4
_ELASTIC_BARRIER = 1e-3  # of the elastic price: lower, the first limits to break stay broken
_RESTORED_BARRIER, _RESTORED_ROOM = 1e-2, 1e-3
_RESTORATION_COST_WEIGHTS = (1e-3, 1e-7)
_HEAVY_REGULARISATION = 1e-4
_INFEASIBLE = 1e-6
_MAX_FILTER_STEPS = 1500


@dataclass
class Fallback:
    """One solve. Afterwards `solved` is set, or `infeasibility` is, or it failed."""

    system: NewtonSystem
    program: Program
    cold_start: Callable[[], Floats]
    solved: Iterate | None = None
    infeasibility: Infeasibility | None = None
    steps: int = 0
    attempts: list[str] = field(default_factory=list)

    def solve(self, warm: Point | None = None) -> "Fallback":
        if warm is not None and (self._warm(warm) or self._recentred(warm)):
            return self
        if self._cold() or self._restore(self.cold_start()) or self._filtered(Regularisation()):
            return self
        self._filtered(Regularisation(least=_HEAVY_REGULARISATION))
        return self

    def _attempt(self, name: str, iterate: Iterate, method: Callable[[Iterate], bool]) -> bool:
        self.attempts.append(name)
        success = method(iterate)
        self.steps += iterate.steps
        if success and iterate.program is self.program:
            self.solved = iterate
        return success

    def _warm(self, point: Point) -> bool:
        iterate = Iterate(self.system, self.program, point.copy())
        return self._attempt("warm", iterate, lambda at: solve_projected(at, FROM_A_SOLUTION))

    def _recentred(self, point: Point) -> bool:
        if self.program.elastic_price and not self.program.least_barrier:
            return False  # from another period's solution, its voltages may collapse
        point = point.copy()
        raise_barrier(point, _RECENTRED_BARRIER)
        return self._attempt("recentred", Iterate(self.system, self.program, point), _from_afar)

    def _cold(self) -> bool:
        return self._attempt(
            "cold", _cold_iterate(self.system, self.program, self.cold_start()), _from_afar
        )

    def _filtered(self, regularisation: Regularisation) -> bool:
        iterate = _cold_iterate(self.system, self.program, self.cold_start())
        iterate.regularisation = regularisation
        return self._attempt("filter", iterate, solve_with_filter) or self._restore(iterate.point.v)

    def _restore(self, v: Floats) -> bool:
        """True once there is a verdict. The cost may buy a violation, so it is weighed twice."""
        elastic = ElasticModel(self.program.model)
        system = NewtonSystem(elastic)
        for weight in _RESTORATION_COST_WEIGHTS:
            point = self._relax(system, elastic.program(self.program, weight), elastic.widen(v))
            if point is None:
                return False
            infeasibility, v = elastic.infeasibility(point), elastic.narrow(point, weight)
            if infeasibility.worst < _INFEASIBLE and self._resume(v):
                return True
        if infeasibility.worst >= _INFEASIBLE:
            self.infeasibility = infeasibility
        return self.infeasibility is not None

    def _relax(self, system: NewtonSystem, program: Program, v: Floats) -> Point | None:
        for method in (_from_afar, solve_with_filter):
            iterate = _cold_iterate(system, program, v)
            if self._attempt("restoration", iterate, method):
                return iterate.point
        return None

    def _resume(self, v: Floats) -> bool:
        for method in (_from_afar, solve_with_filter):
            point = centred_point(self.system, self.program, v, _RESTORED_BARRIER, _RESTORED_ROOM)
            if self._attempt("restored", Iterate(self.system, self.program, point), method):
                return True
        return False


def _cold_iterate(system: NewtonSystem, program: Program, v: Floats) -> Iterate:
    mu = COLD_BARRIER * max(2 * np.abs(v[: 4 * system.nodes].reshape(-1, 4)[:, 2:]).mean(), 1.0)
    mu = max(mu, _ELASTIC_BARRIER * program.elastic_price)
    return Iterate(system, program, centred_point(system, program, v, mu, COLD_ROOM))


def _from_afar(iterate: Iterate) -> bool:
    return solve_projected(iterate, ELASTIC if iterate.program.elastic_price else FROM_AFAR)


def solve_with_filter(iterate: Iterate) -> bool:
    """False where no acceptable step is left, which is the call for restoration."""
    method = FilterMethod(LineSearch(iterate), iterate.errors.mean_complementarity)
    while not iterate.is_solved():
        if iterate.steps >= _MAX_FILTER_STEPS or not method.step():
            return False
    return True
