"""Add a reserve requirement and a carbon price to case9, through the Pyomo back end.

Run it as `python examples/custom_constraint.py [FOLDER]`.
"""

import sys

import pyomo.environ as pyo

import mpacopf

BASE_MVA = 100  # the model is per unit
RESERVE_MW = 340  # the headroom to keep on the generators of rows 1 and 2
CARBON_PRICE = 4  # per MWh from generator 1, from period 3 on


def extend(m, period):
    """mpacopf calls this with each period's Pyomo model. Periods count from 1."""
    headroom = sum(m.pg[row].ub - m.pg[row] for row in (1, 2))
    m.reserve = pyo.Constraint(expr=headroom >= RESERVE_MW / BASE_MVA)
    if period >= 3:
        m.cost += CARBON_PRICE * BASE_MVA * m.pg[1]


if __name__ == "__main__":
    folder = sys.argv[1] if len(sys.argv) > 1 else None
    result = mpacopf.solve(
        "case9",
        periods=4,
        ramp=0.05,
        settings={"profile.start": 16, "profile.scale": 1.1},
        backend="pyomo",
        extend=extend,
        out=folder,
    )
    print(result)
    print(result.dispatch.pivot(index="period", columns="gen", values="pg_mw").round(1))
