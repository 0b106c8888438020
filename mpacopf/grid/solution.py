"""One solved period, in the units and the order of the Network.

Prices are currency per unit and hour. A limit's price is what one more unit of it would save.
"""

from dataclasses import dataclass

from mpacopf.arrays import Floats


@dataclass(frozen=True)
class PeriodSolution:
    period: int
    vm: Floats
    va: Floats
    pg: Floats
    qg: Floats
    shed: Floats  # active load lost at each bus
    dc_pf: Floats
    dc_qf: Floats
    dc_qt: Floats
    ps: Floats
    qs: Floats
    charge: Floats
    discharge: Floats
    energy_start: Floats
    energy_end: Floats
    lmp_p: Floats
    lmp_q: Floats
    mu_sf: Floats  # of each branch's rating, at the from end
    mu_st: Floats
    mu_angle_min: Floats  # per radian
    mu_angle_max: Floats


@dataclass(frozen=True)
class RampState:
    """How each generator entered a period."""

    change: Floats  # pg less that of the period before; NaN where there is none
    price: Floats  # positive where the upward limit binds, negative for the downward one
