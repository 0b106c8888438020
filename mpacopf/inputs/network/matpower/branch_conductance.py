"""pandapower's `branch_g`, a transformer's iron losses, as the bus shunts that it amounts to."""

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.matpower.values import Matrix, Refusal, Value

NOTE = "branch_g was added to the bus shunts, so branch flows and ratings leave its losses out"


@np.errstate(all="ignore")  # the data checks report bad taps and shunts
def with_branch_conductance(bus: Floats, branch: Floats, given: Value, base_mva: float) -> Floats:
    """As with charging, half stands at each end, and the tap acts on the half at the from end."""
    if not isinstance(given, Matrix) or given.array.size != len(branch):
        raise Refusal("branch_g must hold one number for each branch")
    on = branch[:, c.BR_STATUS] != 0
    half, tap = given.array.ravel()[on] * base_mva / 2, branch[on, c.TAP]
    ends = branch[on][:, [c.F_BUS, c.T_BUS]]
    shunts = np.column_stack([half / np.where(tap == 0, 1, tap) ** 2, half])
    live = np.isin(ends, bus[bus[:, c.BUS_TYPE] != c.NONE, c.BUS_I]).all(axis=1)
    order = np.argsort(bus[:, c.BUS_I])
    bus = bus.copy()
    rows = order[np.searchsorted(bus[order, c.BUS_I], ends[live])]
    np.add.at(bus[:, c.GS], rows, shunts[live])
    return bus
