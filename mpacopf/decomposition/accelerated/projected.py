"""The fast iteration: Newton steps with no line search, each block at a length of its own."""

import numpy as np

from mpacopf.arrays import Bools, Floats
from mpacopf.decomposition.accelerated.iterate import CoupledIterate
from mpacopf.decomposition.accelerated.progress import COMPLEMENTARITY_TOLERANCE, is_solved
from mpacopf.decomposition.block import Barrier
from mpacopf.decomposition.coupling import peak
from mpacopf.nlp.projected import VIOLATION_SHARE

_FASTEST_FALL, _SLOW_FALL, _FASTEST_RISE = 0.1, 0.3, 3.0  # of the barrier parameter, in one step
_RESIDUAL_SHARE = 0.1
_REGULARISATION_SHARE, _DUAL_SHARE = 1e-2, 1e-3
_FINAL_BARRIER = 1e-2 * COMPLEMENTARITY_TOLERANCE  # of the rows; a block may go below it
_STALE_MULTIPLIER = 1e-7  # a solved block need not move for less than this


def step_projected(iterate: CoupledIterate) -> float | None:
    """The mean of the blocks' step lengths; None if there is no Newton step."""
    change = iterate.multiplier_step()
    if change is None:
        return None
    lengths = _advance(iterate, change)
    deficit, count = iterate.comm.sum(np.sum(1 - lengths), len(lengths))
    length = 1 - deficit / max(count, 1)
    iterate.refresh(_next_barrier(iterate, length))
    return length


def _next_barrier(iterate: CoupledIterate, length: float) -> Barrier:
    """It falls after long steps, and rises while rows with large multipliers stay violated."""
    mu, progress, scale = iterate.barrier.mu, iterate.progress, iterate.errors.scale
    fallen = mu * max(_SLOW_FALL if iterate.coupling.has_stars else _FASTEST_FALL, 1 - length)
    waiting = min(mu, _held_barrier(iterate))
    rising = min(_RESIDUAL_SHARE * progress.weighted_residual, _FASTEST_RISE * mu)
    final = iterate.least_barrier or _FINAL_BARRIER * max(1, scale / 100)
    mu = max(fallen, waiting, min(rising, iterate.highest_barrier))
    return Barrier(max(mu, final), is_final=bool(mu <= 1.01 * final))


def _held_barrier(iterate: CoupledIterate) -> float:
    """Where blocks are not convex, only the barrier keeps their steps short.

    There it waits for the errors to fall, though never above what would make the blocks convex.
    """
    if iterate.regularisation <= iterate.negligible_curvature:
        return 0.0
    errors, violation = (
        iterate.errors,
        iterate.values.violation / max(iterate.progress.inequalities, 1),
    )
    by_errors = errors.scale * max(VIOLATION_SHARE * violation, _DUAL_SHARE * errors.dual)
    return min(by_errors, _REGULARISATION_SHARE * iterate.regularisation)


def _advance(iterate: CoupledIterate, change: Floats) -> Floats:
    """Step the blocks that have anything to do. Returns their step lengths."""
    local, coupling, rows = iterate.local, iterate.coupling, iterate.rows
    unseen = iterate.unseen(change)
    moving = iterate.moved = _has_work(iterate, unseen)

    def advance(index: int) -> float:
        x, length = iterate.blocks[index].advance(unseen[rows.of_block(index)])
        local.x[coupling.columns[index]] = x
        local.steps[index] += 1
        return length

    lengths = np.ones(len(moving))
    lengths[moving] = local.each(advance, np.flatnonzero(moving).tolist())
    # A row goes as far as its blocks did, by their geometric mean.
    logs = coupling.total(np.log(lengths)[coupling.block_of])[rows.rows]
    mu = iterate.barrier.mu
    rows.project(rows.step(change, mu), np.exp(logs / coupling.touches[rows.rows]), mu)
    return lengths[moving]


def _has_work(iterate: CoupledIterate, unseen: Floats) -> Bools:
    """A solved block rests unless its multipliers change, or a row counts on it to move."""
    rows = iterate.rows
    room = (rows.point.s[:2] * rows.exists[:2]).min(axis=0)
    # Both tests of the stop bound it, or all blocks could rest short of a solution.
    sizes = np.maximum(np.abs(rows.point.multiplier), _STALE_MULTIPLIER)
    unnoticed = 0.1 * np.minimum(iterate.tol, COMPLEMENTARITY_TOLERANCE / sizes)
    harmless = np.maximum(0.25 * room, unnoticed)[rows.row_of]
    has_work = np.zeros(len(iterate.blocks), bool)
    for index, own, response in iterate.answers():
        has_work[index] = (
            not is_solved(response, iterate.tol)
            or response.regularisation > 0
            or peak(unseen[own]) > _STALE_MULTIPLIER
            or np.any(np.abs(response.change - response.sensitivity @ unseen[own]) > harmless[own])
        )
    return has_work
