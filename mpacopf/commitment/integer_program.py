"""The integer program that proposes a schedule."""

import logging
import math
import time
from typing import NamedTuple

import numpy as np

from mpacopf.acopf.scale import typical_price
from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.commitment.cuts import Cut
from mpacopf.commitment.dive import dive
from mpacopf.commitment.fleet import Fleet
from mpacopf.commitment.highs import ABSENT, Point, Program
from mpacopf.commitment.injections import add_injections
from mpacopf.commitment.linear_network import LinearNetwork, Reference
from mpacopf.commitment.transmission import Transmission
from mpacopf.commitment.units import add_units
from mpacopf.grid.soft_limits import SoftLimits

logger = logging.getLogger(__name__)

_NEIGHBOURHOOD = 250  # binaries that branch and bound may change, unless it is given a time
_WORK = 150_000  # its rounds of cuts and its nodes, times the rows of the program
_LEAST_STEPS = 10
_CORRECTIONS = 12  # of the flow limits and the losses, in one linear program
_LOSS_CORRECTIONS = 3  # of those; more can cycle
_SEARCHES = 3


class Proposal(NamedTuple):
    on: Bools
    value: float
    gap: float | None
    imbalance: Floats  # that no losses explain, by period; positive where power is missing


class IntegerProgram:
    """Elastic at the given prices, so that it has a solution even where the network has none."""

    def __init__(self, fleet: Fleet, prices: SoftLimits, reference: Reference | None) -> None:
        network, horizon, hours = fleet.network, fleet.horizon, fleet.horizon.step_hours
        self._fleet, self._price = fleet, typical_price(network, horizon) * hours
        program = self._program = Program(self._price)
        units = add_units(program, fleet, 2 * prices.p_balance * hours)
        self._on, self._binaries = units.on, units.on[fleet.is_open]
        # Shedding behind a full branch relieves it by about as much.
        shed = horizon.shed_price and horizon.shed_price * hours
        overload = min(prices.rating * hours, shed or math.inf)
        injections, linear = add_injections(program, fleet, units), LinearNetwork(network)
        self._grid = Transmission(program, linear, injections, reference, overload)
        self._grid.add_balances(prices.p_balance * hours, shed)

    def add_cuts(self, cuts: list[Cut]) -> None:
        width = max((len(cut.units) for cut in cuts), default=0) + 1
        values, columns = np.zeros((len(cuts), width)), np.full((len(cuts), width), ABSENT)
        values[:, -1], columns[:, -1] = (
            1,
            self._program.add_columns(0, np.inf, [cut.price for cut in cuts]),
        )
        for row, (period, units, shares, _) in enumerate(cuts):
            values[row, : len(units)], columns[row, : len(units)] = shares, self._on[period, units]
        self._program.add_rows(1 + values.clip(max=0).sum(axis=1), values, columns, np.inf)

    def charge_changes(self, on: Bools, prices: Floats) -> None:
        """For each unit and period in which the schedule differs from `on`."""
        charged = self._fleet.is_open & (prices > 0)
        self._program.add_distance_cost(self._on[charged], on[charged], prices[charged])

    def ignore_flows(self) -> None:
        self._grid.ignore_flows()

    def at(self, on: Bools) -> Point | None:
        """The cheapest dispatch of a schedule."""
        return self._dispatch(on[self._fleet.is_open])

    def solve(
        self, gap: float, seconds: float | None = None, known: Point | None = None
    ) -> Proposal | None:
        """With `seconds`, branch and bound has the whole program for that long at most."""
        deadline = seconds and time.perf_counter() + seconds
        if (relaxation := self._corrected(_LOSS_CORRECTIONS)) is None:
            return None
        best, bound = _cheaper(self._dive(relaxation, gap), known), relaxation.value
        for _ in range(_SEARCHES):
            logger.info("integer program: %s, bound %.8g", best and best.value, bound)
            if best and _gap(best.value, bound) <= gap:
                break
            fixed = self._binaries[:0] if deadline or not best else self._settled(relaxation, best)
            if (found := self._branch_and_bound(best, fixed, gap, deadline)) is None:
                break
            bound = bound if len(fixed) else max(bound, found.bound)
            # The schedule may overload branches that the program had no reason to limit.
            checked = self._dispatch(found.x[self._binaries].round()) or found
            best = _cheaper(best, checked)
            if _gap(checked.value, found.value) <= max(gap, 1e-6):
                break
        return best and self._proposal(best, bound)

    def _proposal(self, point: Point, bound: float) -> Proposal:
        imbalance, losses = self._grid.imbalance(point.x), abs(self._grid.losses)
        unexplained = (imbalance - imbalance.clip(-losses, losses)).sum(axis=1)
        return Proposal(point.x[self._on] > 0.5, point.value, _gap(point.value, bound), unexplained)

    def _dive(self, relaxation: Point, gap: float) -> Point | None:
        fleet, negligible = self._fleet, gap * abs(relaxation.value) / 4
        weights = np.maximum(abs(fleet.cost(fleet.pmin)), fleet.pmin * self._price)
        point = dive(self._program, self._on, weights, negligible, relaxation, self._corrected)
        self._program.set_bounds(self._binaries, 0.0, 1.0)
        return point

    def _settled(self, relaxation: Point, best: Point) -> Ints:
        """All but the binaries on which the two differ most, or that are the cheapest to change."""
        difference = abs(relaxation.x[self._binaries] - best.x[self._binaries])
        price = abs(relaxation.reduced_costs[self._binaries])
        order = np.argsort(np.where(difference > 1e-6, -difference, price), kind="stable")
        return self._binaries[order[_NEIGHBOURHOOD:]]

    def _branch_and_bound(
        self, start: Point | None, fixed: Ints, gap: float, deadline: float | None
    ) -> Point | None:
        program, steps = self._program, max(_WORK // self._program.rows, _LEAST_STEPS)
        limits = (deadline - time.perf_counter(), math.inf) if deadline else (math.inf, steps)
        if start:
            program.set_bounds(fixed, start.x[fixed].round(), start.x[fixed].round())
        found = program.solve_integer(self._binaries, start and start.x, gap, *limits)
        program.set_bounds(fixed, 0.0, 1.0)
        return found

    def _dispatch(self, binaries: Floats | Bools) -> Point | None:
        self._program.set_bounds(self._binaries, binaries, binaries)
        point = self._corrected()
        self._program.set_bounds(self._binaries, 0.0, 1.0)
        return point

    def _corrected(self, of_losses: int = 0) -> Point | None:
        """The linear program, with the flow limits that bind.

        Losses are corrected for the relaxation only, so that it bounds what follows.
        """
        point = self._program.solve_linear()
        for count in range(_CORRECTIONS):
            if not (point and self._grid.correct(point.x, with_losses=count < of_losses)):
                break
            point = self._program.solve_linear()
        return point


def _cheaper(*points: Point | None) -> Point | None:
    return min(filter(None, points), key=lambda point: point.value, default=None)


def _gap(value: float, bound: float) -> float:
    return max(value - bound, 0.0) / max(abs(value), 1e-6)
