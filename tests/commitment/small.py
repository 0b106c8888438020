"""Small systems with invented units, and their best schedules by enumeration."""

import functools
import itertools
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

import mpacopf
from tests.study.studies import Study, column


class Unit(NamedTuple):
    bus: int
    pmin: float
    pmax: float
    no_load: float
    price: float
    startup: float = 0.0
    shutdown: float = 0.0
    mvar: float = 60.0
    curvature: float = 0.01


UNITS = (
    Unit(1, 50, 140, 300, 15, 900, 100),
    Unit(2, 30, 90, 220, 21, 350),
    Unit(3, 10, 60, 90, 34, 60, 25),
)
DAY = (0.45, 0.8, 1.15, 0.6, 1.0, 0.4)
BATTERY = "bus,energy,energy_rating,charge_rating,discharge_rating\n3,5,40,30,30\n"


@dataclass(frozen=True)
class System:
    """A triangle, with 150 MW of load at bus 3 and 50 MW at bus 2."""

    units: tuple = UNITS
    load: tuple = DAY
    rating: float = 0.0  # of the line from bus 1 to bus 3
    reactance: float = 0.06
    mvar: float = 30.0  # of load at bus 3
    settings: dict = field(default_factory=dict)

    def text(self):
        def table(name, rows):
            return f"mpc.{name} = [\n" + "".join(f"{row};\n" for row in rows) + "];\n"

        loads = (1, 3, 0, 0), (2, 2, 50, 10), (3, 2, 150, self.mvar)
        lines = (1, 2, 0), (2, 3, 0), (1, 3, self.rating)
        return "function mpc = triangle\nmpc.version = '2';\nmpc.baseMVA = 100;\n" + "".join(
            [
                table("bus", ("{} {} {} {} 0 0 1 1 0 230 1 1.05 0.95".format(*b) for b in loads)),
                table(
                    "gen",
                    (
                        f"{u.bus} 0 0 {u.mvar} {-u.mvar} 1 100 1 {u.pmax} {u.pmin}"
                        for u in self.units
                    ),
                ),
                table(
                    "branch",
                    (
                        f"{f} {t} 0.01 {self.reactance} 0.02 {r} 0 0 0 0 1 -360 360"
                        for f, t, r in lines
                    ),
                ),
                table(
                    "gencost",
                    (
                        f"2 {u.startup} {u.shutdown} 3 {u.curvature} {u.price} {u.no_load}"
                        for u in self.units
                    ),
                ),
            ]
        )

    def write(self, folder, **more):
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "triangle.m").write_text(self.text())
        own = {
            "case": "triangle.m",
            "profile.file": column("multiplier", self.load),
            "ramp.percent_per_minute": 100,
        }
        return Study(own | self.settings | more).write(folder)

    def solve(self, folder, **arguments):
        arguments = {"commit": True, "out": folder / "out"} | arguments
        return mpacopf.solve(config=self.write(folder), **arguments)

    def having(self, **settings):
        """Double underscores stand for the dots of the keys."""
        named = {key.replace("__", "."): value for key, value in settings.items()}
        return replace(self, settings=self.settings | named)


def schedule(result):
    """Periods by units."""
    return result.commitment.pivot(index="period", columns="gen", values="on").to_numpy()


def status_file(on):
    heading = ",".join(str(gen + 1) for gen in range(len(on[0])))
    return column(heading, [",".join(str(int(value)) for value in row) for row in on])


def hourly_costs(system, reserve=0.0):
    """For each period, the cost of each set of running units that can serve it."""
    states = list(itertools.product((0, 1), repeat=len(system.units)))
    grid = Grid(system.units, system.rating, system.reactance, system.mvar)
    found = [{on: _opf(grid, on, factor) for on in states} for factor in system.load]
    return [
        {on: best[0] for on, best in period.items() if best and best[1] >= reserve}
        for period in found
    ]


class Grid(NamedTuple):
    units: tuple
    rating: float
    reactance: float
    mvar: float


@functools.cache
def _opf(system, on, factor):
    """The cost, and the headroom as a share of the load.

    By SciPy's SLSQP, over three voltages, two angles and the running units' P and Q.
    """
    units = list(itertools.compress(system.units, on))
    load = factor * np.array([0, 50 + 10j, 150 + 1j * system.mvar]) / 100
    least, most = (sum(getattr(unit, end) for unit in units) / 100 for end in ("pmin", "pmax"))
    if not 0.97 * least <= load.real.sum() <= most:
        return None
    series, shunt = 1 / (0.01 + 1j * system.reactance), 0.01j
    admittance = np.eye(3) * (3 * series + 2 * shunt) - series
    at_bus = np.array([[unit.bus == bus for unit in units] for bus in (1, 2, 3)])

    def parts(x):
        return x[:3] * np.exp(1j * np.append(0, x[3:5])), x[5::2] + 1j * x[6::2]

    def balance(x):
        v, output = parts(x)
        return (at_bus @ output - load - v * np.conj(admittance @ v)).view(float)

    def room(x):
        v = parts(x)[0]
        flows = [v[f] * np.conj(series * (v[f] - v[t]) + shunt * v[f]) for f, t in ((0, 2), (2, 0))]
        return (system.rating or 1e3) / 100 - np.abs(flows)

    def cost(x):
        outputs = zip(units, 100 * x[5::2], strict=True)
        return sum(u.no_load + u.price * p + u.curvature * p**2 for u, p in outputs) / 1e3

    bounds = [(0.95, 1.05)] * 3 + [(-1, 1)] * 2
    for unit in units:
        bounds += [(unit.pmin / 100, unit.pmax / 100), (-unit.mvar / 100, unit.mvar / 100)]
    rules = [{"type": "eq", "fun": balance}, {"type": "ineq", "fun": room}]
    start, options = np.mean(bounds, axis=1), {"ftol": 1e-9, "maxiter": 60}
    solved = minimize(
        cost, start, method="SLSQP", bounds=bounds, constraints=rules, options=options
    )
    holds = abs(balance(solved.x)).max() < 1e-6 and min(room(solved.x)) > -1e-6
    return (1e3 * solved.fun, (most - solved.x[5::2].sum()) / load.real.sum()) if holds else None


def keeps_minimum_times(on, up, down, initial=0):
    """For one unit. A run that begins with the horizon has an unknown past, unless `initial`."""
    states = [initial > 0] * abs(initial) + [bool(state) for state in on]
    runs = [(state, len(list(run))) for state, run in itertools.groupby(states)]
    return all(length >= (up if state else down) for state, length in runs[not initial : -1])


def switching_cost(units, on, initial=None):
    rows = np.array(
        [[h > 0 if h else now for h, now in zip(initial, on[0], strict=True)], *on]
        if initial
        else on,
        int,
    )
    change = np.diff(rows, axis=0)
    return sum(
        unit.startup * (own > 0).sum() + unit.shutdown * (own < 0).sum()
        for unit, own in zip(units, change.T, strict=True)
    )


def least_cost(system, costs, times=None):
    """Over every schedule. `times` has each unit's minimum up, minimum down and initial hours."""
    times, best = times or [(0, 0, 0)] * len(system.units), np.inf
    for on in itertools.product(*costs):
        running = sum(hour[state] for hour, state in zip(costs, on, strict=True))
        by_unit = zip(zip(*on, strict=True), times, strict=True)
        if running < best and all(keeps_minimum_times(own, *rule) for own, rule in by_unit):
            best = min(best, running + switching_cost(system.units, on, [t[2] for t in times]))
    return best
