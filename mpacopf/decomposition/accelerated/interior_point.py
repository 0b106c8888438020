"""Projected steps while they make progress, and the filter method when they do not."""

import logging
import math
from dataclasses import asdict

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.decomposition.accelerated.iterate import CoupledIterate
from mpacopf.decomposition.accelerated.line_search import CoupledLineSearch
from mpacopf.decomposition.accelerated.progress import COMPLEMENTARITY_TOLERANCE
from mpacopf.decomposition.accelerated.projected import step_projected
from mpacopf.decomposition.accelerated.watchdog import Plateau, Watchdog
from mpacopf.decomposition.accelerated.working_set import WorkingSet
from mpacopf.decomposition.block import Barrier
from mpacopf.decomposition.local_blocks import LocalBlocks
from mpacopf.decomposition.scheme import Record, State, Status
from mpacopf.nlp.line_search import FilterMethod

logger = logging.getLogger(__name__)

_RESTORED_BARRIER = 0.1  # Ipopt's first one, in units of the multipliers' scale
_BARRIER_RISE = 1e4  # from where the steps stalled, up to that
_RESTORATIONS = 5
_CALM_BARRIER, _SHORT_STEP = 1e-3, 0.3


class InteriorPoint:
    """Methods are collective. `start` or `restore` comes first."""

    def __init__(self, local: LocalBlocks, rows: WorkingSet, tol: float) -> None:
        self._local, self._rows, self._tol = local, rows, tol
        self._iterate = CoupledIterate(local, rows, tol)
        self._watchdog, self._restorations, self._length = Watchdog(), 0, 1.0
        self._plateau = Plateau()
        self._search = CoupledLineSearch(self._iterate)
        self._filter: FilterMethod | None = None
        self.status: Status | None = None

    @property
    def multipliers(self) -> Floats:
        return self._rows.multipliers

    def start(self, mu: float, multipliers: Floats | None) -> None:
        """With no multipliers the blocks are at their own solutions, and may rest."""
        self._iterate.moved[:] = multipliers is not None
        self._iterate.refresh(Barrier(mu), multipliers)
        self._plateau = Plateau(self._iterate.progress.total_row_violation)
        if multipliers is None and self._iterate.errors.scale > 2:
            self._restart(mu * self._iterate.errors.scale)

    def _restart(self, mu: float) -> None:
        """A large multiplier spreads to the neighbouring blocks and moves them far."""
        local, iterate = self._local, self._iterate
        self._rows.recentre(local.coupling.total(local.entries()), mu, self.multipliers)
        local.each(lambda index: iterate.blocks[index].recentre(mu), list(iterate.responses))
        iterate.moved[list(iterate.responses)] = True
        iterate.refresh(Barrier(mu))

    def start_centred(self) -> bool:
        """From each block's own barrier problem near the present x. False if one has no point."""
        if has_points := self._centre_blocks(_RESTORED_BARRIER, 1.0, self.multipliers):
            self.start(_RESTORED_BARRIER, self.multipliers)
        return has_points

    def step(self) -> Record | None:
        """None once there is no way on by Newton steps."""
        has_stepped = self._filter_step() if self._filter else self._projected_step()
        if not has_stepped and not self._restore_feasibility():
            return None
        iterate, progress = self._iterate, self._iterate.progress
        logger.debug(
            "%s step %.1e: cost %.9g, barrier %.0e, violation %.0e (rows %.0e), dual error %.0e, "
            "multipliers %.0e, regularisation %.0e, %d unsolved, "
            "%d rows, elastic slack %.4g",
            "filter" if self._filter else "projected", self._length, progress.objective,
            iterate.barrier.mu, iterate.values.violation, progress.row_violation,
            iterate.errors.dual, iterate.errors.scale, iterate.regularisation, progress.unsolved,
            len(self._rows.rows), progress.elastic,
        )  # fmt: skip
        self.status = self._verdict()
        return Record(progress.objective, progress.row_violation, iterate.errors.dual)

    def _projected_step(self) -> bool:
        if self._watchdog.barks(self._iterate, self._length):
            return False
        length = step_projected(self._iterate)
        self._length = length or 0.0
        return length is not None

    def _filter_step(self) -> bool:
        assert self._filter
        if not self._filter.step():
            return False
        self._length = self._filter.length
        if self._search.has_new_rows:
            self._filter.reset()
        is_calm = self._filter.mu < _CALM_BARRIER * self._iterate.errors.scale
        if self._restorations == 1 and is_calm and self._length < _SHORT_STEP:
            self._resume_projected()
        return True

    def _resume_projected(self) -> None:
        """Once only. With one length for all blocks, every new active constraint costs a step."""
        self._filter, self._watchdog = None, Watchdog()
        self._iterate.highest_barrier = self._iterate.barrier.mu
        self._iterate.moved[:] = True
        self._iterate.refresh(Barrier(self._iterate.barrier.mu))

    def _restore_feasibility(self) -> bool:
        """Each block solves its own barrier problem near the present point.

        The rows are elastic, so that is all that feasibility takes.
        """
        self._restorations += 1
        if self._restorations > _RESTORATIONS:
            return False
        local, iterate, rows = self._local, self._iterate, self._rows
        scale = float(np.clip(np.nan_to_num(iterate.errors.scale), 1.0, 0.1 * rows.hard_penalty))
        mu = min(_BARRIER_RISE * iterate.barrier.mu, _RESTORED_BARRIER * scale)
        is_near = mu < _RESTORED_BARRIER * scale  # else the multipliers are not worth keeping
        multipliers = np.nan_to_num(rows.multipliers) * is_near
        logger.info("restoring feasibility at barrier parameter %.0e", mu)
        if not self._centre_blocks(mu, scale, multipliers):
            return False
        rows.recentre(local.coupling.total(local.entries()), mu, multipliers)
        iterate.regularisations[:] = 0.0
        self._begin_filter(mu)
        return True

    def _centre_blocks(self, mu: float, weight: float, multipliers: Floats) -> bool:
        local, blocks = self._local, self._iterate.blocks
        local.x = np.clip(np.nan_to_num(local.x), -1e6, 1e6)
        centre = local.entries()
        terms = multipliers[local.coupling.row_of], np.full(len(centre), weight), centre
        local.each(
            lambda i: local.keep(i, blocks[i].restore(local.penalty(i, *terms), mu)),
            range(len(blocks)),
        )
        local.require_solved()
        return not local.comm.max(not all(block.has_point for block in blocks))[0]

    def _begin_filter(self, mu: float) -> None:
        self._iterate.refresh(Barrier(mu, is_shared=True))
        self._filter = FilterMethod(self._search, mu)

    def _verdict(self) -> Status | None:
        errors, progress = self._iterate.errors, self._iterate.progress
        if progress.stranded:
            return None
        if progress.row_violation <= self._tol:
            is_complementary = (
                progress.row_complementarity <= COMPLEMENTARITY_TOLERANCE * errors.scale
            )
            is_stationary = is_complementary and not progress.unsolved
            return Status.CONVERGED if is_stationary and self._iterate.is_convex() else None
        # The duality gap, in units of violation, bounds what further steps could still cure.
        curable = progress.inequalities * errors.mean_complementarity / self._rows.hard_penalty
        curable += self._iterate.values.violation
        if progress.elastic <= self._tol:
            return None
        is_stationary = curable < 0.1 * progress.elastic and errors.dual < 1e-2
        if self._plateau.is_reached(self._iterate) or (is_stationary and self._iterate.is_convex()):
            return Status.INFEASIBLE
        return None

    def state(self) -> State:
        scalars = asdict(self._watchdog) | asdict(self._plateau) | self._iterate.barrier._asdict()
        scalars |= {"restorations": self._restorations, "ceiling": self._iterate.highest_barrier}
        return State(scalars, self._rows.arrays())

    def restore(self, state: State) -> None:
        scalars = state.scalars
        self._watchdog = Watchdog(*(scalars[name] for name in asdict(Watchdog())))
        self._plateau = Plateau(*(scalars[name] for name in asdict(Plateau())))
        self._restorations = int(scalars["restorations"])
        self._iterate.highest_barrier = scalars.get("ceiling", math.inf)
        self._rows.load(state.rows["prices"], state.rows)
        self._iterate.moved[:] = True
        if scalars["is_shared"]:
            self._begin_filter(scalars["mu"])
        else:
            self._iterate.refresh(Barrier(scalars["mu"], is_final=bool(scalars["is_final"])))
