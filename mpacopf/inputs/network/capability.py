"""PQ capability curves: a unit's Q stays between two lines, each given at Pc1 and Pc2."""

import numpy as np

from mpacopf.arrays import Bools, Floats
from mpacopf.grid.network import Capability
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.validation import MAX_MAGNITUDE, TableChecks

_TOLERANCE = 1e-9  # Mvar
# For the upper and the lower side: Q at Pc1, Q at Pc2, and the plain limit beside it.
_SIDES = np.array([[c.QC1MAX, c.QC1MIN], [c.QC2MAX, c.QC2MIN], [c.QMAX, c.QMIN]])
_OUTWARD = np.array([1.0, -1.0])


def capability_rows(gen: Floats, base_mva: float) -> Capability:
    """A row for each side that cuts into the unit's box of P and Q limits, as in MATPOWER."""
    slope, bound, cuts = _sides(gen)
    unit, side = np.nonzero(cuts.T)
    length = np.hypot(slope[side, unit], 1)
    return Capability(
        unit=unit,
        p=slope[side, unit] / length,
        q=_OUTWARD[side] / length,
        limit=bound[side, unit] / length / base_mva,
    )


def check_capability(gen: Floats, checks: TableChecks) -> None:
    has_curve = gen[:, c.PC1] != gen[:, c.PC2]
    unreadable = has_curve & np.isnan(gen[:, c.QC1MIN : c.QC2MAX + 1]).any(axis=1)
    slope, bound, cuts = _sides(gen)
    is_line = (gen[:, [c.QC1MAX, c.QC2MAX]] <= gen[:, [c.QC1MIN, c.QC2MIN]]).all(axis=1)
    advice = "correct Pc1 to Qc2max, or set Pc1 and Pc2 to 0 to keep Qmin and Qmax alone"
    checks.refuse(unreadable, f"its PQ capability curve holds NaN; {advice}")
    checks.refuse(
        cuts.any(axis=0) & (is_line | _is_empty(gen, slope, bound)),
        f"its PQ capability curve leaves no room within its P and Q limits; {advice}",
    )


def _sides(gen: Floats) -> tuple[Floats, Floats, Bools]:
    """Sides by units: slope * P + outward * Q <= bound, and whether that cuts into the box."""
    first, second, plain = gen.T[_SIDES]
    outward = _OUTWARD[:, None]
    given = (gen[:, c.PC1] != gen[:, c.PC2]) & (np.abs([first, second]) < MAX_MAGNITUDE).all(axis=0)
    slope = np.where(given, outward * (first - second) / (gen[:, c.PC2] - gen[:, c.PC1]), 0.0)
    bound = np.where(given, outward * first + slope * gen[:, c.PC1], np.inf)
    tightest_p = np.select([slope > 0, slope < 0], [gen[:, c.PMAX], gen[:, c.PMIN]], 0.0)
    return slope, bound, given & (bound - slope * tightest_p < outward * plain - _TOLERANCE)


def _is_empty(gen: Floats, slope: Floats, bound: Floats) -> Bools:
    """Some Q exists where each upper limit on it is above each lower one: three bounds on P."""
    factor = np.vstack([slope, slope.sum(axis=0)])
    room = np.vstack([bound[0] - gen[:, c.QMIN], bound[1] + gen[:, c.QMAX], bound.sum(axis=0)])
    edge = (room + _TOLERANCE) / factor
    low = np.maximum(gen[:, c.PMIN], np.where(factor < 0, edge, -np.inf).max(axis=0))
    high = np.minimum(gen[:, c.PMAX], np.where(factor > 0, edge, np.inf).min(axis=0))
    return np.asarray((low > high) | ((factor == 0) & (room < -_TOLERANCE)).any(axis=0))
