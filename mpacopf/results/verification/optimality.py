"""A test of optimality from the written prices.

A unit is paid its bus price, and the multipliers of whatever else constrains its output, such as
ramps. At an optimum no unit gains by moving its output. The sum of what all units could gain is
their part of the duality gap.
"""

from dataclasses import dataclass

import numpy as np

from mpacopf.arrays import Bools, Floats
from mpacopf.grid.network import Costs
from mpacopf.results.catalogue import devices_of
from mpacopf.results.devices.network import PRICE_PARTS
from mpacopf.results.devices.ramps import RAMPS
from mpacopf.results.spec import Period
from mpacopf.results.summary import Summary

_STEPS = 4.0 ** np.arange(-6, 1)[:, None]  # the shares of its room by which a unit tries to move
_NUDGE = 1e-6  # per unit
_ON_CURVE = 1e-3  # per unit
_GAP_TOL = 1e-4  # of the cost
_PRIMAL_RULE_TOL = 1e-2  # for the schemes that stop on the primal residual alone
_STOP_ON_PRICES = ("accelerated", "monolithic")


@dataclass(frozen=True)
class Optimality:
    gap: float | None = None  # as a share of the cost; None where the test does not apply
    tolerance: float = _GAP_TOL
    where: str = ""  # the unit that would gain most
    why_not: str = ""

    @property
    def holds(self) -> bool:
        return self.gap is None or self.gap <= self.tolerance

    def __str__(self) -> str:
        return (
            f"optimality: at the written prices the generators could save {self.gap:.2g} of the "
            f"cost, most of it {self.where}; the tolerance is {self.tolerance:g}"
        )


class OptimalityTest:
    """Takes the periods in order. `window_step` is the number that each rolling window keeps."""

    def __init__(self, window_step: int | None = None) -> None:
        self._window_step = window_step
        self._gain, self._cost, self._largest, self._where = 0.0, 0.0, 0.0, ""
        self._reasons: dict[str, bool] = {}  # why the test does not apply

    def add(self, period: Period, following: Period | None) -> None:
        number, units = period.point.period + 1, period.network.generators
        devices = devices_of(period.network, period.horizon)
        self._reasons |= {d.optimality_untested: True for d in devices if d.optimality_untested}
        if following and self._window_step and number % self._window_step == 0:
            return  # the price of its ramp out was in an overlap, which is not written
        costs = period.horizon.p_cost(units, period.point.period)
        with np.errstate(all="ignore"):  # the check reports what is not a number
            gains = np.nan_to_num(_gains(period, following, costs)) * _is_free(period)
            # The load stands in where costs are near zero, at 1 for each MWh.
            load = abs(period.load[0]).sum() * period.network.base_mva
            self._cost += max(abs(costs.at(period.point.pg)).sum(), load)
        self._gain += gains.sum()
        if gains.max(initial=0.0) > self._largest:
            self._largest = gains.max()
            self._where = f"gen {units.row[gains.argmax()]} in period {number}"

    def result(self, summary: Summary, left_out: tuple[str, ...], tol: float) -> Optimality:
        reasons = {
            "the run did not converge": summary.status != "converged",
            "the run had constraints or costs of its own": summary.added_cost is not None,
            "the run wrote no ramps table": RAMPS.table.name in left_out and summary.binding_ramps,
            "release 1.0.0 did not record whether a Pyomo model had been extended": (
                PRICE_PARTS in left_out and summary.backend == "pyomo"
            ),
            **self._reasons,
        }
        if why_not := next((reason for reason, applies in reasons.items() if applies), ""):
            return Optimality(why_not=why_not)
        least = _GAP_TOL if summary.scheme in _STOP_ON_PRICES else _PRIMAL_RULE_TOL
        return Optimality(float(self._gain / (self._cost or 1.0)), max(least, tol), self._where)


def _is_free(period: Period) -> Bools:
    """Not where a power factor or a capability curve ties P to Q, whose price is not written."""
    units, point = period.network.generators, period.point
    curve, free = units.capability, np.isnan(units.q_per_p)
    room = curve.limit - curve.p * point.pg[curve.unit] - curve.q * point.qg[curve.unit]
    free[curve.unit[room < _ON_CURVE]] = False
    return free


def _gains(period: Period, following: Period | None, costs: Costs) -> Floats:
    """Hourly. A unit moves only while it keeps gaining, so that a local optimum passes."""
    units, point = period.network.generators, period.point
    pmin, pmax = period.horizon.pg_bounds(units, point.period)
    paid, fall, rise = point.lmp_p[units.bus], point.pg - pmin, pmax - point.pg
    for device in devices_of(period.network, period.horizon):
        if device.output_terms:
            terms = device.output_terms(period, following)
            paid = paid + terms.paid
            fall, rise = np.minimum(fall, terms.fall), np.minimum(rise, terms.rise)
    best, reach = np.zeros(len(units)), abs(period.load[0]).sum()
    for sign, room in ((-1, fall), (1, rise)):
        moves = sign * _STEPS * np.clip(room, 0, reach)
        gains = paid * moves - (costs.at(point.pg + moves) - costs.at(point.pg))
        # A concave unit that sets the price would gain either way, but the balance holds it. So
        # no gain counts beyond that of its first slope.
        gains = np.minimum(gains, _first_slope(costs, point.pg, sign, paid) * moves)
        keeps_gaining = np.logical_and.accumulate(np.diff(gains, axis=0, prepend=0.0) > 0)
        best = np.maximum(best, np.where(keeps_gaining, gains, 0.0).max(axis=0))
    return best


def _first_slope(costs: Costs, output: Floats, sign: int, paid: Floats) -> Floats:
    """Of a unit's profit, as its output starts to move that way."""
    return np.asarray(
        paid - (costs.at(output + sign * _NUDGE) - costs.at(output)) / (sign * _NUDGE)
    )
