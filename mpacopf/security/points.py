"""From a solved period to the point that power flows start from."""

from dataclasses import replace

from mpacopf.results.spec import Period
from mpacopf.security.intact import Complexes, OperatingPoint


def operating_point(period: Period, load: Complexes) -> OperatingPoint:
    point, units = period.point, period.network.generators
    pmin, pmax = period.horizon.pg_bounds(units, point.period)
    qmin, qmax = period.horizon.qg_bounds(units, point.period)
    units = replace(units, pmin=pmin, pmax=pmax, qmin=qmin, qmax=qmax)
    network = replace(period.network, generators=units)
    return OperatingPoint(network, load, point.vm, point.va, point.pg, point.qg)
