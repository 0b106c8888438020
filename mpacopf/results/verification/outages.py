"""Check every listed outage of a secure result that has no state of its own in the tables.

A power flow proposes the voltages and the outputs, and is not trusted: they are put into the
equations and the limits here. So a fault in it can fail a good result, but cannot pass a bad one.
"""

from collections.abc import Callable, Iterator

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.grid.network import Network
from mpacopf.grid.outages import OutageState, Security, outage_states
from mpacopf.results.branch_model import Complexes
from mpacopf.results.devices.outage_violations import excesses
from mpacopf.results.outage_check import OutageCheck
from mpacopf.results.spec import Excess, Period

# The complex voltages and the outputs after each outage, from the set points of the period or of
# one of its states. NaN where there is no solution.
PowerFlows = Callable[[Period, OutageState | None, Ints], tuple[Complexes, Floats]]
PowerFlowsOf = Callable[[Network, Security], PowerFlows]

_AT_ONCE = 128


def outage_excesses(period: Period, power_flows: PowerFlows) -> Iterator[Excess]:
    assert period.horizon.security
    check, states = OutageCheck(period), outage_states(period.point)
    is_left = ~period.horizon.security.is_islanded
    is_left[[outage for state in states for outage in (state.outage, *state.serves)]] = False
    groups = [(None, np.flatnonzero(is_left)), *((s, np.array(s.serves, int)) for s in states)]
    for source, group in groups:
        for first in range(0, len(group), _AT_ONCE):
            outages = group[first : first + _AT_ONCE]
            found = check.of(outages, *power_flows(period, source, outages))
            yield from excesses(period, outages, found.past)
