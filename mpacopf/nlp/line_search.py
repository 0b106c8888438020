"""The safe iteration: a falling barrier and a filter line search with second-order correction.

It follows Waechter and Biegler, Mathematical Programming 106 (2006), with their constants.
"""

import math

import numpy as np

from mpacopf.nlp.iterate import Iterate
from mpacopf.nlp.kkt import Direction, Values
from mpacopf.nlp.measure import move

_MAX_STEPS = 1500
_SHORTEST_STEP = 1e-9
_CORRECTIONS = 4
_MARGIN = 1e-5  # of the violation, that a trial point has to gain in one of the two measures


def solve_with_filter(iterate: Iterate, mu: float) -> bool:
    """False where no acceptable step is left, which is the call for restoration."""
    scale = max(iterate.values.violation, 1.0)
    pairs = _Filter(scale)
    for _ in range(_MAX_STEPS):
        if iterate.is_solved:
            return True
        while mu > iterate.final_barrier and _barrier_error(iterate, mu) <= 10 * mu:
            mu, pairs = max(min(0.2 * mu, mu**1.5), iterate.final_barrier), _Filter(scale)
        if iterate.has_diverged or not (iterate.factorise() and _step(iterate, mu, pairs)):
            return False
        iterate.steps += 1
        iterate.refresh()
    return iterate.is_solved


def _barrier_error(iterate: Iterate, mu: float) -> float:
    centrality = iterate.errors.peak_complementarity - mu
    return max(iterate.values.worst_violation, 1e-2 * iterate.errors.dual, centrality)


class _Filter:
    """Pairs of violation and barrier objective that later points have to improve on."""

    def __init__(self, scale: float) -> None:
        self._pairs = [(1e4 * scale, -math.inf)]
        self._small_violation = 1e-4 * scale

    def accepts(self, now: Values, trial: Values, mu: float, length: float, slope: float) -> bool:
        before, after = now.barrier_objective(mu), trial.barrier_objective(mu)
        rounding = 1e-13 * abs(before)
        if not all(trial.violation < v or after < f + rounding for v, f in self._pairs):
            return False
        descends = slope < 0 and length * min(-slope, 1e50) ** 2.3 > now.violation**1.1
        if descends and now.violation <= self._small_violation:
            return after <= before + 1e-8 * length * slope + rounding
        pair = (1 - _MARGIN) * now.violation, before - _MARGIN * now.violation
        if trial.violation <= pair[0] or after <= pair[1] + rounding:
            self._pairs.append(pair)
            return True
        return False


def _step(iterate: Iterate, mu: float, pairs: _Filter) -> bool:
    search = _Search(iterate, mu, pairs)
    direction = iterate.direction(mu)
    length = search.longest(direction)
    slope = direction.cost_slope - mu * direction.log_slope
    if search.tries(direction, length, length, slope) or search.corrects(length, slope):
        return True
    direction = search.restart()
    while (length := length / 2) > _SHORTEST_STEP:
        if search.tries(direction, length, length, slope):
            return True
    return False


class _Search:
    """Trial points overwrite the workspace's constraint values, so it keeps the iterate's."""

    def __init__(self, iterate: Iterate, mu: float, pairs: _Filter) -> None:
        self._iterate, self._mu, self._filter = iterate, mu, pairs
        self._work, self._keep = iterate.system.work, min(0.01, max(mu, 1e-4))
        self._rows, self._h = self._work.rows.copy(), self._work.h.copy()
        self._violation = math.inf

    def longest(self, direction: Direction) -> float:
        return direction.lengths(self._keep)[0]

    def tries(self, direction: Direction, length: float, credit: float, slope: float) -> bool:
        """Move there if the filter accepts it as a step of length `credit`."""
        iterate, system = self._iterate, self._iterate.system
        dual = direction.lengths(self._keep)[1]
        move(iterate.point, system.step, length, dual, 1e-10 * self._mu, system.trial)
        trial = system.evaluate(iterate.program, system.trial)
        self._violation = trial.violation
        if not self._filter.accepts(iterate.values, trial, self._mu, credit, slope):
            return False
        for own, accepted in zip(iterate.point, system.trial, strict=True):
            np.copyto(own, accepted)
        return True

    def corrects(self, first_length: float, slope: float) -> bool:
        """Solve again with the violation that the rejected step met, on the same factors."""
        point, trial, work = self._iterate.point, self._iterate.system.trial, self._work
        rows, gap, length, last = self._rows, self._h - point.s, first_length, math.inf
        for _ in range(_CORRECTIONS):
            if not self._iterate.values.violation <= self._violation < 0.99 * last:
                return False
            last, rows, gap = (
                self._violation,
                length * rows + work.rows,
                length * gap + work.h - trial.s,
            )
            work.rows[:], work.h[:] = rows, point.s + gap
            direction = self._iterate.direction(self._mu)
            length = self.longest(direction)
            if self.tries(direction, length, first_length, slope):
                return True
        return False

    def restart(self) -> Direction:
        self._work.rows[:], self._work.h[:] = self._rows, self._h
        return self._iterate.direction(self._mu)
