"""Second-order steps on the working set.

Each block says where its next Newton step would take the priced rows, and how that depends on
their prices. One sparse solve finds the prices that close those rows, and every block then takes
its own step at them. Together that is a Newton step on the whole problem.

A block may curve downwards just where its rows hold it. Making it convex turns the last steps into
a crawl, so at the final barrier blocks are shifted only as far as makes the whole problem convex.
It is when the price system has one negative eigenvalue for each downward direction that is left.
"""

from typing import NamedTuple, cast

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.decomposition.accelerated.frontal import Front, solve_fronts
from mpacopf.decomposition.accelerated.working_set import WorkingSet
from mpacopf.decomposition.block import NewtonBlock, Penalty, Response
from mpacopf.decomposition.coupling import peak
from mpacopf.decomposition.local_blocks import LocalBlocks

COMPLEMENTARITY_TOLERANCE = 1e-7  # on a row's price times its room
_FINAL_BARRIER = 1e-9
_BARRIER_FALL, _BARRIER_RISE = 0.1, 3.0  # at most, in a step
_BARRIER_PER_DEBT = 0.1
# A proximal weight on priced entries, for those with no curvature but the barrier's. It falls
# with the barrier, or identical units would creep to their common centre for many iterations.
_DAMPING, _DAMPING_PER_MU = 3e-6, 30.0
_FIRST_SHIFT, _LAST_SHIFT = 1e-5, 1.0  # past the last, each block makes itself convex
_SHIFT_RISE, _SHIFT_FALL = 8.0, 3.0
_STALE_PRICE = 1e-7  # a solved block need not move for less than this


class Measures(NamedTuple):
    objective: float
    unsolved: float  # blocks
    lost: float  # blocks with no Newton step
    downward: float  # directions, over all blocks
    debt: float  # the mean over the working set of a row's error times its price
    excess: float  # the sum of the violations that the ceiling leaves
    violation: float
    unexplained: float
    complementarity: float
    block_violation: float
    dual_error: float


class NewtonSteps:
    """Alternate `measure` and `advance`. A solved block sleeps until a row of its is priced."""

    def __init__(
        self, local: LocalBlocks, tol: float, rows: WorkingSet, mu: float, margin: float
    ) -> None:
        self.local, self.coupling, self.comm = local, local.coupling, local.comm
        self.rows, self.mu, self._margin = rows, mu, margin
        self._blocks = cast(list[NewtonBlock], local.blocks)
        self._block_tol = min(max(1e-2 * tol, 1e-8), 1e-6)
        self._tol = tol
        self._shift = 0.0  # for blocks that curve downwards at the final barrier
        self._responses: dict[int, Response | None] = {}
        self._moved = np.ones(len(self._blocks), bool)
        self._seen = rows.prices[self.coupling.row_of]  # the prices that each response assumes

    def trust_blocks(self) -> None:
        """Skip the first look at every block: each has just been solved without a penalty."""
        self._moved[:] = False

    def admit(self, entering: Bools, prices: Floats | None = None) -> None:
        totals = self.coupling.total(self.local.entries())
        awake = self.local.touched_by(self.rows.members[self.coupling.row_of])
        self.rows.admit(np.flatnonzero(entering), totals, self.mu, prices)
        touched = self.local.touched_by(entering[self.coupling.row_of])
        for index in np.flatnonzero(touched & ~awake):
            self._blocks[index].loosen(self.mu)
        self._moved |= touched

    def measure(self) -> Measures:
        """Bring the working set and the blocks' responses up to date with x."""
        coupling, rows = self.coupling, self.rows
        self._centre = self.local.entries()
        self._totals = coupling.total(self._centre)
        self.admit(rows.pressed(self._totals, self._margin) & ~rows.members)
        self._priced = rows.members[coupling.row_of]
        self._weight = np.where(self._priced, min(_DAMPING, _DAMPING_PER_MU * self.mu), 0.0)
        np.copyto(self._seen, rows.prices[coupling.row_of], where=self._moved[coupling.block_of])
        moved, self._moved = np.flatnonzero(self._moved).tolist(), np.zeros_like(self._moved)
        return self._ask(moved, self._shift if self.mu <= _FINAL_BARRIER else None)

    def _ask(self, indices: list[int], shift: float | None) -> Measures:
        self.local.each(lambda index: self._respond(index, shift), indices)
        return self._reduce([response for response in self._responses.values() if response])

    def _reduce(self, responses: list[Response]) -> Measures:
        standing = self.rows.settle(self._totals)
        owned = self.coupling.owned[standing.rows]
        objective, unsolved, lost, downward, debt, members, excess = self.comm.sum(
            self.local.costs.sum(),
            sum(not self._is_solved(response) for response in responses),
            len(self._responses) - len(responses),
            sum(response.downward for response in responses),
            standing.debts[owned].sum(),
            owned.sum(),
            standing.excess[owned].sum(),
        )
        peaks = self.comm.max(
            peak(self.coupling.excess(self._totals)),
            standing.unexplained,
            standing.complementarity,
            max((response.violation for response in responses), default=0.0),
            max((response.dual_error for response in responses), default=0.0),
        )
        return Measures(objective, unsolved, lost, downward, debt / max(members, 1), excess, *peaks)

    @property
    def _block_barrier(self) -> float:
        """At the end each block goes to its own final barrier, which may be below the rows'."""
        return self.mu if self.mu > _FINAL_BARRIER else 0.0

    def _is_solved(self, response: Response) -> bool:
        return response.is_optimal and response.violation <= self._block_tol

    def _penalty(self, index: int, prices: Floats) -> Penalty:
        return self.local.penalty(index, prices, self._weight, self._centre)

    def _respond(self, index: int, shift: float | None) -> None:
        entries = np.flatnonzero(self._priced[self.coupling.entries[index]])
        penalty = self._penalty(index, self._seen)
        response = self._blocks[index].respond(penalty, self._block_barrier, entries, shift)
        self._responses[index] = response
        if response:
            self.local.costs[index] = response.cost

    def advance(self, measures: Measures) -> None:
        coupling, rows = self.coupling, self.rows
        members = np.flatnonzero(rows.members)
        model = rows.linearise(members, self._totals, self.mu)
        price_step = self._price_step(members, *model.condensed(), measures.downward)
        if price_step is None:
            shifted = self._shift_further()
            return None if shifted.lost else self.advance(shifted)
        self._shift = self._shift / _SHIFT_FALL if self._shift > _FIRST_SHIFT / 100 else 0.0
        target = rows.prices
        target[members] += price_step
        lengths = self._move_blocks(target[coupling.row_of])
        # A row goes as far as its blocks did, by their geometric mean.
        row_lengths = np.exp(coupling.total(np.log(lengths)[coupling.block_of]) / coupling.touches)
        rows.advance(members, rows.z_step(model, price_step), row_lengths[members], self.mu)
        self._update_barrier(measures, lengths[self._moved])

    def _shift_further(self) -> Measures:
        bent = [index for index, _, response in self._awake() if response.downward]
        raised = max(_SHIFT_RISE * self._shift, _FIRST_SHIFT)
        self._shift = min(raised, _LAST_SHIFT)
        return self._ask(bent, raised if raised <= _LAST_SHIFT else None)

    def _update_barrier(self, measures: Measures, lengths: Floats) -> None:
        """It falls as fast as steps are long, but follows the rows' debt, upwards too."""
        shortfall, count = self.comm.sum(np.sum(1 - lengths), len(lengths))
        fallen = self.mu * max(_BARRIER_FALL, shortfall / max(count, 1))
        following = min(_BARRIER_PER_DEBT * measures.debt, _BARRIER_RISE * self.mu)
        self.mu = max(fallen, following, _FINAL_BARRIER)

    def _price_step(
        self, members: Ints, compliance: Floats, rhs: Floats, downward: float
    ) -> Floats | None:
        """None if the rows do not hold all of the blocks' downward directions."""
        coupling = self.coupling
        rows = coupling.row_of[self._priced]
        position, shares = np.searchsorted(members, rows), 1 / coupling.touches[rows]
        ids = coupling.ids[rows]
        diagonal, rhs = shares * compliance[position], shares * rhs[position]
        lag = self.rows.prices[rows] - self._seen[self._priced]
        fronts = [
            Front(
                ids[own],
                shares[own],
                response.sensitivity + np.diag(diagonal[own]),
                response.change - response.sensitivity @ lag[own] + rhs[own],
            )
            for _, own, response in self._awake()
            if own.stop > own.start
        ]
        step, negatives = solve_fronts(self.comm, self.local.workers, fronts, downward > 0)
        if downward and self.comm.sum(negatives)[0] != downward:
            return None
        return np.array([step[row] for row in coupling.ids[members].tolist()])

    def _awake(self) -> list[tuple[int, slice, Response]]:
        """Each block that has responded, with its share of an array over the priced entries."""
        blocks = np.arange(len(self._blocks) + 1)
        cuts = np.searchsorted(self.coupling.block_of[self._priced], blocks).tolist()
        responses = ((index, self._responses[index]) for index in sorted(self._responses))
        return [(i, slice(cuts[i], cuts[i + 1]), response) for i, response in responses if response]

    def _has_work(self, prices: Floats) -> Bools:
        """A solved block rests unless its prices change, or a row is counting on it to move."""
        news = (prices - self._seen)[self._priced]
        room = self.rows.slack.min(axis=0)[self.coupling.row_of[self._priced]]
        # Both tests of the stop bound it, or all blocks could rest short of a solution.
        unpaid = COMPLEMENTARITY_TOLERANCE / np.maximum(np.abs(prices[self._priced]), _STALE_PRICE)
        harmless = np.maximum(0.25 * room, 0.1 * np.minimum(self._tol, unpaid))
        has_work = np.zeros(len(self._blocks), bool)
        for index, own, response in self._awake():
            move = np.abs(response.change - response.sensitivity @ news[own])
            is_needed = peak(news[own]) > _STALE_PRICE or np.any(move > harmless[own])
            has_work[index] = is_needed or not self._is_solved(response)
        return has_work

    def _move_blocks(self, prices: Floats) -> Floats:
        """Step the blocks that have anything to do. Returns every block's step length."""
        self._moved = self._has_work(prices)

        def advance(index: int) -> float:
            penalty = self._penalty(index, prices)
            x, length = self._blocks[index].advance(penalty, self._block_barrier)
            self.local.x[self.coupling.columns[index]] = x
            self.local.steps[index] += 1
            return length

        lengths = np.ones(len(self._blocks))
        lengths[self._moved] = self.local.each(advance, np.flatnonzero(self._moved).tolist())
        return lengths
