"""Soft limits at their default prices: a window is first solved with all of its limits hard.

So a feasible study keeps its answer and its speed, even where a limit is worth more than its
price, or where the elastic problem would lead to another local optimum.
"""

from dataclasses import replace

from mpacopf.acopf.screening import screen
from mpacopf.decomposition.scheme import Status
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.soft_limits import SoftLimits
from mpacopf.study.outer_loop import Context, Decisions, OuterLoop
from mpacopf.study.partition import Partition
from mpacopf.study.window import Solved


def _hardened(horizon: Horizon) -> Horizon:
    return replace(horizon, soft=SoftLimits())


def _start(
    context: Context, network: Network, horizon: Horizon, earlier: Decisions | None
) -> Decisions:
    return {"is_elastic": bool(screen(network, _hardened(horizon)))}


def _apply(network: Network, horizon: Horizon, decisions: Decisions) -> tuple[Network, Horizon]:
    return network, horizon if decisions["is_elastic"] else _hardened(horizon)


def _revise(
    context: Context, partition: Partition, solved: Solved, decisions: Decisions
) -> Decisions | None:
    if decisions["is_elastic"] or solved.status is Status.CONVERGED:
        return None
    context.say("soft limits: found no solution within the limits; letting them break")
    return {"is_elastic": True}


HARD_LIMITS_FIRST = OuterLoop(
    "soft_limits",
    # The trials of --commit are elastic, and prefer a schedule that keeps the limits.
    is_asked_for=lambda s: s.soft_limits.is_last_resort and not s.commitment.enabled,
    start=_start,
    apply=_apply,
    revise=_revise,
    revises=(Status.CONVERGED, Status.INFEASIBLE, Status.FAILED),
)
