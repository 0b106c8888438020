"""Power flows in which the units do only what the mode of a secure dispatch allows."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.grid.network import Network
from mpacopf.grid.outages import OutageState, Security
from mpacopf.results.devices.outage_violations import NEGLIGIBLE
from mpacopf.results.outage_check import OutageCheck, load_after_outage
from mpacopf.results.spec import Period
from mpacopf.security.findings import DIVERGED, KINDS, SECURE, Findings
from mpacopf.security.intact import Complexes, Intact
from mpacopf.security.points import operating_point
from mpacopf.security.screen import Screen

_AT_ONCE = 256
_NO_LIMIT = 1e9


class Failure(NamedTuple):
    """The limit that a power flow breaks most."""

    size: float  # relative to the limit, where it has a size, and else per unit
    kind: str
    element: int


class SecureFlows:
    """Threads may share it. A source is a state whose set points stand in for the period's own."""

    def __init__(self, network: Network, security: Security) -> None:
        self._security = security
        self._screen = Screen(network, security.outages, security.rating, NEGLIGIBLE)
        # The kernel does not watch these limits of the units, so its flows are checked for them.
        self._checks_units = security.is_preventive or len(network.generators.capability.unit) > 0

    def propose(
        self, period: Period, source: OutageState | None, outages: Ints
    ) -> tuple[Complexes, Floats]:
        found = self._screen.run(self._prepare(period, source), outages, keep=True)
        return found.voltage, found.pg

    def failures(
        self, period: Period, source: OutageState | None, outages: Ints
    ) -> dict[int, Failure]:
        intact = self._prepare(period, source)
        failures: dict[int, Failure] = {}
        for first in range(0, len(outages), _AT_ONCE):
            found = self._screen.run(intact, outages[first : first + _AT_ONCE], self._checks_units)
            failures |= _of_the_network(found)
            if self._checks_units and (found.outcome == SECURE).any():
                failures |= _of_the_units(period, found)
        return failures

    def _prepare(self, period: Period, source: OutageState | None) -> Intact:
        point = operating_point(period, load_after_outage(period))
        units = point.network.generators
        if self._security.is_preventive:
            return self._unlimited(self._screen.prepare(point))
        pmin = np.maximum(units.pmin, point.pg - self._security.reach_down)
        pmax = np.maximum(np.minimum(units.pmax, point.pg + self._security.reach_up), pmin)
        network = replace(point.network, generators=replace(units, pmin=pmin, pmax=pmax))
        point = replace(point, network=network)
        if source:
            pg = source.pg.clip(pmin, pmax)
            qg = np.where(np.isnan(units.q_per_p), point.qg, units.q_per_p * pg)
            point = replace(point, vm=source.vm, va=source.va, pg=pg, qg=qg)
        return self._screen.prepare(point)

    @staticmethod
    def _unlimited(intact: Intact) -> Intact:
        """No unit stops at a limit, and no bus lets its voltage go."""
        units, far = intact.units, np.full(len(intact.units.pg), _NO_LIMIT)
        can_move = units.qmin < units.qmax
        qmin, qmax = np.where(can_move, -far, units.qmin), np.where(can_move, far, units.qmax)
        return intact._replace(
            units=units._replace(room_up=far, room_down=far, qmin=qmin, qmax=qmax)
        )


def _of_the_network(found: Findings) -> dict[int, Failure]:
    broken = found.violations
    sizes = np.abs(broken.value - broken.limit) / np.where(broken.limit, broken.limit, 1.0)
    order = np.argsort(-sizes, kind="stable")
    worst = order[np.unique(broken.outage[order], return_index=True)[1]]
    failures = {
        int(broken.outage[k]): Failure(sizes[k], KINDS[broken.kind[k]], int(broken.element[k]))
        for k in worst
    }
    diverged = found.outage[found.outcome == DIVERGED].tolist()
    return failures | {outage: Failure(np.inf, "diverged", outage) for outage in diverged}


def _of_the_units(period: Period, found: Findings) -> dict[int, Failure]:
    passed = found.outcome == SECURE
    outages, failures = found.outage[passed], {}
    past = OutageCheck(period).of(outages, found.voltage[passed], found.pg[passed]).past
    for kind in ("q_balance", "output"):
        sizes = np.abs(past[kind])
        for row in np.flatnonzero(sizes.max(axis=1) > NEGLIGIBLE):
            failures[int(outages[row])] = Failure(sizes[row].max(), kind, int(sizes[row].argmax()))
    return failures
