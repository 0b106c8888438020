"""`storage.exclusive`: give each unit that charges and discharges at once one direction."""

from dataclasses import replace

import numpy as np

from mpacopf.decomposition.scheme import Status
from mpacopf.grid.horizon import Horizon, Series
from mpacopf.grid.network import Network
from mpacopf.inputs.validation import counted
from mpacopf.results.devices.storage import NEGLIGIBLE_CHARGE, is_simultaneous, netted
from mpacopf.results.spec import Period
from mpacopf.study.outer_loop import Context, Decisions, OuterLoop
from mpacopf.study.partition import Partition
from mpacopf.study.window import Solved

_UNPROVEN = (
    "There is a solution in which storage charges and discharges at once, but none with the "
    "directions that storage.exclusive chose. Other directions may have one."
)


def _apply(network: Network, horizon: Horizon, decisions: Decisions) -> tuple[Network, Horizon]:
    first, shape = horizon.periods.start, (len(horizon.periods), len(network.storage))
    fixed = {name: Series(np.full(shape, np.nan), first) for name in ("charge", "discharge")}
    for period, unit, name in decisions["forbidden"]:
        fixed[name].values[period - first, unit] = 0.0
    return network, replace(horizon, fixed={**horizon.fixed, **fixed})


def _revise(
    context: Context, partition: Partition, solved: Solved, decisions: Decisions
) -> Decisions | None:
    if solved.status is Status.INFEASIBLE:
        if decisions["forbidden"]:
            solved.status, solved.message = Status.FAILED, f"{_UNPROVEN}\n{solved.message}"
        return None
    own = [found for t in partition.periods for found in _to_forbid(partition, solved, t)]
    new = [found for part in context.comm.allgather(own) for found in part]
    if not new:
        return None
    context.say(f"storage: choosing a direction in {counted(len(new), 'unit-period')}")
    return {"forbidden": decisions["forbidden"] + new}


def _to_forbid(partition: Partition, solved: Solved, period: int) -> list[list[int | str]]:
    """The direction against the change in energy, so that the energy can keep its course.

    A unit whose energy stands still alternates, which lets it go on wasting energy in turns.
    """
    point = solved.solution(period)
    point = point.updated(**netted(Period(partition.network, partition.horizon, point)))
    gain = point.energy_end - point.energy_start
    is_filling = np.where(abs(gain) > NEGLIGIBLE_CHARGE, gain > 0, period % 2 == 1)
    units = np.flatnonzero(is_simultaneous(point)).tolist()
    return [[period, unit, "discharge" if is_filling[unit] else "charge"] for unit in units]


EXCLUSIVE = OuterLoop(
    "exclusive",
    is_asked_for=lambda settings: settings.storage.exclusive,
    start=lambda context, network, horizon, earlier: {"forbidden": []},
    apply=_apply,
    revise=_revise,
)
