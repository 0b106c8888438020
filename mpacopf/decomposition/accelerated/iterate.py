"""All blocks and their coupling rows, as one iterate of an interior point method.

With K_t the KKT matrix of block t, A_t its rows, and C the rows' own inverse barrier Hessian,
the Newton system of the whole problem is

    [ K_1            A_1' ] [ d_1     ]     [ r_1 ]
    [      ...       ...  ] [ ...     ] = - [ ... ]
    [           K_T  A_T' ] [ d_T     ]     [ r_T ]
    [ A_1  ...  A_T  -C   ] [ dlambda ]     [ r   ]

Each block factorises its own K_t. Eliminating them leaves the Schur complement system

    (C + sum_t A_t inv(K_t) A_t') dlambda = r - sum_t A_t inv(K_t) r_t

and each block then solves for its own d_t. A block may have negative curvature in directions
that its rows hold. The whole problem has none if the Schur complement has one negative eigenvalue
for each of those, so the blocks are regularised only as far as makes that true.
"""

import math
from collections.abc import Iterator, Sequence
from typing import cast

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.decomposition.accelerated.progress import measure
from mpacopf.decomposition.accelerated.schur import Front, plus_diagonal, solve_fronts
from mpacopf.decomposition.accelerated.stars import Share, Star, fold_stars, least_barrier
from mpacopf.decomposition.accelerated.working_set import WorkingSet
from mpacopf.decomposition.block import Barrier, NewtonBlock, PricedRows, Response
from mpacopf.decomposition.coupling import peak
from mpacopf.decomposition.local_blocks import LocalBlocks
from mpacopf.nlp.regularisation import negligible_curvature

# A curvature for entries that have none but the barrier's. It falls with the barrier, or
# identical units would creep to their common centre for many iterations.
_DAMPING, _DAMPING_PER_MU = 1e-2, 30.0
# The regularisation, in units of the multipliers' scale, and Ipopt's factors for changing it.
_FIRST_REGULARISATION, _LARGEST_REGULARISATION, _RISE, _FALL = 1e-5, 1e3, 8.0, 3.0


class CoupledIterate:
    """Methods are collective. `values`, `errors` and `progress` are as of `refresh`."""

    def __init__(self, local: LocalBlocks, rows: WorkingSet, tol: float) -> None:
        self.local, self.coupling, self.comm = local, local.coupling, local.comm
        self.rows, self.tol = rows, tol
        self.blocks = cast(list[NewtonBlock], local.blocks)
        self.least_barrier, self.negligible_curvature, self._scale = 0.0, 0.0, 1.0
        self.highest_barrier = math.inf  # that projected steps may rise to
        self.regularisations = np.zeros(len(self.blocks))  # what each takes if it is not convex
        self.responses: dict[int, Response | None] = {}  # of the blocks that were ever asked
        self.moved = np.zeros(len(self.blocks), bool)  # since their last response
        self._assumed = np.zeros(len(self.coupling.row_of))  # each response's multipliers

    def refresh(self, barrier: Barrier, first_multipliers: Floats | None = None) -> bool:
        """Bring the working set and the blocks' responses up to date. True if the set grew.

        Rows with one of the `first_multipliers` join it too.
        """
        rows, self.barrier = self.rows, barrier
        if self.coupling.has_stars:
            self.least_barrier = least_barrier(self._scale)
        totals = self.coupling.total(self.local.entries())
        grew = self._admit(totals, first_multipliers)
        self.totals = totals[rows.rows]
        rows.reset_slacks(self.totals, rows.point)
        self.residual = rows.residual(self.totals, rows.point)
        moved = np.flatnonzero(self.moved | barrier.is_shared).tolist()
        self.moved = np.zeros_like(self.moved)
        self._ask(moved)
        return grew

    def _admit(self, totals: Floats, multipliers: Floats | None) -> bool:
        """A block that gains its first row leaves its own solution for the common barrier."""
        entering = self.rows.entering(totals)
        if multipliers is not None:
            entering |= multipliers != 0
        if entering.any():
            before = np.diff(self.rows.cuts)
            self.rows.admit(entering, totals, self.barrier.mu, multipliers)
            gained = np.diff(self.rows.cuts) > before
            self.moved |= gained
            woken = np.flatnonzero(gained & (before == 0) & (not self.barrier.is_shared)).tolist()
            self.local.workers.map(lambda i: self.blocks[i].recentre(self.barrier.mu), woken)
        return bool(self.comm.max(entering.any())[0])

    def _ask(self, indices: Sequence[int]) -> None:
        self.local.each(self._respond, indices)
        responses = [self.responses[index] for index in sorted(self.responses)]
        self.values, self.errors, self.progress = measure(
            self.local, self.rows, self.totals, responses, self.tol
        )
        self._scale, cost = self.errors.scale, self.values.cost / self.local.count
        self.negligible_curvature = negligible_curvature(cost, self._scale)
        (self.regularisation,) = self.comm.max(peak(self.regularisations))

    def _priced_rows(self, index: int) -> PricedRows:
        own = self.rows.of_block(index)
        return PricedRows(
            self.coupling.matrices[index],
            self.rows.entries[own] - self.coupling.entries[index].start,
            self.rows.point.multiplier[self.rows.row_of[own]],
            min(_DAMPING * self._scale, _DAMPING_PER_MU * self.barrier.mu),
            self.least_barrier,
            index in self.coupling.satellites,
            bool(self.coupling.is_satellite[index]),
            self.negligible_curvature,
        )

    def _respond(self, index: int) -> None:
        priced, delta = self._priced_rows(index), float(self.regularisations[index])
        regularisation = delta if delta <= _LARGEST_REGULARISATION * self._scale else None
        self._assumed[self.rows.entries[self.rows.of_block(index)]] = priced.multipliers
        response = self.blocks[index].respond(priced, self.barrier, regularisation)
        self.responses[index] = response
        if response:
            self.local.costs[index] = response.values.cost

    def answers(self) -> Iterator[tuple[int, slice, Response]]:
        """Each block that has responded, with its share of an array over the set's entries."""
        for index in sorted(self.responses):
            if response := self.responses[index]:
                yield index, self.rows.of_block(index), response

    def unseen(self, change: Floats | float) -> Floats:
        """How far each entry's multiplier, after this step, is from what its block assumes."""
        rows = self.rows
        lag = rows.point.multiplier[rows.row_of] - self._assumed[rows.entries]
        return np.asarray(lag + np.broadcast_to(change, len(rows.rows))[rows.row_of])

    def multiplier_step(self) -> Floats | None:
        """Solve the Schur complement system, regularising until the whole problem is convex."""
        stars: dict[int, Star] = {}
        while not self.progress.stranded:
            step = self.solve_schur(self.residual, {}, stars)
            if step is not None:
                is_small = self.regularisations <= _FIRST_REGULARISATION / 100
                self.regularisations = np.where(is_small, 0.0, self.regularisations / _FALL)
                self.regularisation /= _FALL
                return step
            self._regularise(stars)
        return None

    def _regularise(self, stars: dict[int, Star]) -> None:
        """Periods share one regularisation. A star has its own, or the worst would slow all down.

        Drops the `stars` that change.
        """
        concave = [index for index, _, response in self.answers() if response.negatives]
        sure = [index for star in stars.values() for index in star.concave]
        suspects = [index for star in stars.values() for index in star.suspects]
        raised: list[int] | slice = slice(None)
        if any(found := self.comm.max(len(sure), len(suspects))):
            raised = concave = sure if found[0] else suspects
        least = _FIRST_REGULARISATION * self.errors.scale
        self.regularisations[raised] = np.maximum(_RISE * self.regularisations[raised], least)
        for hub, satellites in self.coupling.satellites.items():
            if {hub, *satellites}.intersection(concave):
                stars.pop(hub, None)
        self._ask(concave)

    def is_convex(self) -> bool:
        """Whether the whole problem has no direction of negative curvature here."""
        negligible = self.negligible_curvature
        if self.comm.max(len(doubtful := self._regularised_beyond(negligible)))[0]:
            self.regularisations[:] = negligible
            self._ask(doubtful)
            if self.comm.max(len(self._regularised_beyond(negligible)))[0]:
                return False
        if self.progress.stranded or not self.progress.negatives:
            return not self.progress.stranded
        return self.solve_schur(self.residual, {}, {}) is not None

    def _regularised_beyond(self, most: float) -> list[int]:
        return [index for index, _, response in self.answers() if response.regularisation > most]

    def solve_schur(
        self, residual: Floats, changes: dict[int, Floats], stars: dict[int, Star]
    ) -> Floats | None:
        """None if the rows do not hold all of the blocks' directions of negative curvature.

        `changes` replaces those of the responses. `stars` keeps the folded ones for another try.
        """
        rows, negatives, lag = self.rows, self.progress.negatives, self.unseen(0.0)
        ids, shares = self.coupling.ids[rows.rows], 1 / self.coupling.touches[rows.rows]
        diagonal, rhs = rows.condensed(residual, self.barrier.mu)
        parts = {
            index: Share(
                at,
                response.sensitivity,
                changes.get(index, response.change)
                - response.sensitivity @ lag[own]
                + (shares[at] * rhs[at]),
                response.negatives,
            )
            for index, own, response in self.answers()
            if len(at := rows.row_of[own])
        }
        fold_stars(self.local, parts, diagonal, stars)
        fronts = [
            Front(ids[at], shares[at], plus_diagonal(matrix, shares[at] * diagonal[at]), known)
            for _, (at, matrix, known, _) in sorted(parts.items())
            if len(at)
        ]
        solved, found = solve_fronts(self.comm, self.local.workers, fronts)
        found += sum(star.negatives for star in stars.values())
        if negatives and self.comm.sum(found)[0] != negatives:
            return None
        step = np.array([solved.get(row, 0.0) for row in ids.tolist()])
        for star in stars.values():
            star.substitute(step)
        return step
