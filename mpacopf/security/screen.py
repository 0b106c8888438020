"""Screen solved periods against a list of outages. Nothing here knows of files."""

import threading
from collections.abc import Sequence

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.grid.islanding import islanding
from mpacopf.grid.network import Network
from mpacopf.grid.outages import Outages
from mpacopf.nlp.pattern import indices
from mpacopf.security.findings import (
    DIVERGED,
    ISLANDED,
    P_BALANCE,
    Findings,
    PowerFlow,
    Violations,
)
from mpacopf.security.intact import Intact, OperatingPoint, intact_state, unit_limits
from mpacopf.security.lanes import Tasks, new_lanes
from mpacopf.security.limits import Limits, Record
from mpacopf.security.power_flow import Method, solve_outages
from mpacopf.security.structure import analyse_network

LIMIT_TOLERANCE = 1e-4  # per unit: how far past a limit an element must be to count
_FIRST_CAPACITY = 2**14  # violations
# Switching every bus at every step is quick, but it can overshoot or cycle. The second attempt
# takes the outages that the first left unsolved.
_ATTEMPTS = (
    Method(precise=False, max_steps=15, settled=np.inf),
    Method(precise=True, max_steps=80, settled=1e-3),
)


class Screen:
    """Analyses a network once, for any number of periods. Threads may share it.

    screen = Screen(network, outages, rating)
    findings = screen.run(screen.prepare(point))
    """

    def __init__(
        self,
        network: Network,
        outages: Outages,
        rating: Floats,
        tolerance: float = LIMIT_TOLERANCE,
    ) -> None:
        """`rating` is each branch's after an outage: per unit, and infinite if it has none."""
        self.network, self.outages = network, outages
        self.islanded = islanding(network, outages)
        self._structure = analyse_network(network)
        rated = indices(np.flatnonzero(np.isfinite(rating)))
        self._limits = Limits(rated, np.array(rating, float), float(tolerance))
        self._thread = threading.local()
        self._capacity = _FIRST_CAPACITY

    def prepare(self, point: OperatingPoint) -> Intact:
        """The work that all outages of a period share."""
        return intact_state(self._structure, point)

    def run(
        self, intact: Intact, which: Sequence[int] | Ints | None = None, keep: bool = False
    ) -> Findings:
        """The outages at these indices, or all, on the calling thread and without the GIL.

        With `keep`, the findings hold each outage's voltages and outputs too.
        """
        asked = np.arange(len(self.outages)) if which is None else np.array(which, np.int64)
        outcome = np.where(self.islanded[asked], ISLANDED, DIVERGED)
        steps, extremes = np.zeros(len(asked), np.int64), np.full((3, len(asked)), np.nan)
        voltage = np.full((len(asked) * keep, len(self.network.buses)), np.nan, complex)
        pg = np.full((len(asked) * keep, len(self.network.generators)), np.nan)
        places: list[Ints] = [np.zeros((0, 3), np.int64)]
        sizes: list[Floats] = [np.zeros((0, 2))]
        for method in _ATTEMPTS:
            if not len(left := np.flatnonzero(outcome == DIVERGED)):
                break
            record = self._solve(intact, asked[left], method, len(left) * keep)
            outcome[left], extremes[:, left] = record.outcome, record.extremes.T
            steps[left] += record.steps
            places.append(record.places[: record.found[0]])
            sizes.append(record.sizes[: record.found[0]])
            places[-1][:, 0] = left[places[-1][:, 0]]
            if keep:
                solved = record.outcome != DIVERGED
                voltage[left[solved]] = record.voltage[solved][:, self._structure.place]
                pg[np.ix_(left[solved], self._structure.unit)] = record.pg[solved]
        violations = self._violations(asked, np.concatenate(places), np.concatenate(sizes))
        loading, lowest, highest = extremes
        return Findings(asked, outcome, loading, lowest, highest, steps, violations, voltage, pg)

    def state(self, point: OperatingPoint, outage: int) -> PowerFlow | None:
        """The power flow after one outage. None if it islands or diverges."""
        intact, chosen = self.prepare(point), np.array([outage], np.int64)
        for method in () if self.islanded[outage] else _ATTEMPTS:
            record = self._solve(intact, chosen, method, states=1)
            if record.outcome[0] != DIVERGED:
                return self._state(point, outage, record)
        return None

    def _state(self, point: OperatingPoint, outage: int, record: Record) -> PowerFlow:
        buses, place = self.network.buses, self._structure.place
        voltage = record.voltage[0, place]
        turn = voltage * np.exp(-1j * point.va)
        va = point.va + np.angle(turn / turn[buses.references][buses.island])
        pg = record.pg[0, np.argsort(self._structure.unit)]
        reactive = (record.power[0, place] + point.load).imag
        qg = _split_reactive(point, self.outages[outage].generators, reactive)
        return PowerFlow(np.abs(voltage), va, pg, qg)

    def _solve(self, intact: Intact, chosen: Ints, method: Method, states: int = 0) -> Record:
        if not hasattr(self._thread, "lanes"):
            self._thread.lanes = new_lanes(self._structure)
        lanes, lost = self._thread.lanes, self.outages
        tasks = Tasks(
            chosen, lost.branch_start, lost.branches, lost.generator_start, lost.generators
        )
        while True:  # a kernel cannot allocate, so it says how much room it lacked
            record = self._new_record(len(chosen), states)
            solve_outages(self._structure, intact, self._limits, method, tasks, lanes, record)
            if record.found[0] <= len(record.places):
                return record
            self._capacity = max(self._capacity, 4 * int(record.found[0]))

    def _new_record(self, tasks: int, states: int) -> Record:
        capacity = self._capacity
        return Record(
            outcome=np.full(tasks, DIVERGED),
            steps=np.zeros(tasks, np.int64),
            extremes=np.full((tasks, 3), np.nan),
            found=np.zeros(1, np.int64),
            places=np.empty((capacity, 3), np.int64),
            sizes=np.empty((capacity, 2)),
            voltage=np.empty((states, len(self.network.buses)), complex),
            power=np.empty((states, len(self.network.buses)), complex),
            pg=np.empty((states, len(self.network.generators))),
        )

    def _violations(self, asked: Ints, places: Ints, sizes: Floats) -> Violations:
        buses = self.network.buses
        task, kind, element = places.T
        unbalanced = kind == P_BALANCE
        element[unbalanced] = buses.references[buses.island[element[unbalanced]]]
        order = np.lexsort((element, kind, task))
        value, limit = sizes[order].T
        return Violations(asked[task[order]], kind[order], element[order], value, limit)


def _split_reactive(point: OperatingPoint, lost: Sequence[int], total: Floats) -> Floats:
    """A bus's units share its change in proportion to the room that each has for it."""
    bus, limits = point.network.generators.bus, unit_limits(point)
    running = np.ones(len(bus), bool)
    running[list(lost)] = False
    qg = np.where(running, point.qg.clip(limits.qmin, limits.qmax), 0.0)
    change = (total - np.bincount(bus, qg, len(total)))[bus]
    room = np.where(change > 0, limits.qmax - qg, qg - limits.qmin)
    room = running * np.minimum(room, np.abs(change))
    together = np.bincount(bus, room, len(total))[bus]
    return qg + room * np.divide(change, together, out=np.zeros(len(bus)), where=together > 0)
