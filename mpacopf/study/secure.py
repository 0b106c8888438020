"""`--secure`: solve, screen every outage, add the states that bind, and solve again."""

import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mpacopf.decomposition.scheme import Status
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.outages import OutageState, outage_states, with_outage_states
from mpacopf.grid.solution import PeriodSolution
from mpacopf.inputs.settings.schema import Settings
from mpacopf.inputs.validation import counted
from mpacopf.results.devices.outage_violations import penalty
from mpacopf.results.spec import Period
from mpacopf.results.tables import from_solver
from mpacopf.security.correction import Corrector
from mpacopf.security.flows import SecureFlows
from mpacopf.security.survival import Examiner, Survival
from mpacopf.study.outer_loop import Context, Decisions, OuterLoop
from mpacopf.study.partition import Partition
from mpacopf.study.secure_blocks import StateBlocks
from mpacopf.study.unsurvived import explain_outages
from mpacopf.study.window import Solved

logger = logging.getLogger(__name__)


def secure_loop(settings: Settings) -> OuterLoop:
    rounds = _Rounds(settings)
    return OuterLoop(
        "security",
        is_asked_for=lambda settings: True,
        start=_start,
        apply=lambda network, horizon, decisions: (network, horizon),
        revise=rounds.revise,
        blocks=rounds.blocks.plans,
        figures=_figures,
        amend=rounds.blocks.amend,
    )


def _start(
    context: Context, network: Network, horizon: Horizon, earlier: Decisions | None
) -> Decisions:
    assert horizon.security
    return {
        # By period, over all windows: the intact network's hourly cost before any state was
        # added and after, and the number of those.
        "before": {},
        "after": {},
        "states": {},
        **(earlier or {}),
        "added": [],  # [period, outage, round]
        "soft_rounds": 0,  # in which some were added though others stayed violated
        "hours": horizon.step_hours,
        "outages": len(horizon.security.outages),
        "islanded": int(horizon.security.is_islanded.sum()),
    }


def _figures(decisions: Decisions) -> dict[str, Any]:
    before, after = decisions["before"], decisions["after"]
    rise = sum(cost - before[period] for period, cost in after.items())
    return {
        "outages": decisions["outages"],
        "islanded_outages": decisions["islanded"],
        "added_states": sum(decisions["states"].values()),
        "security_cost": rise * decisions["hours"] if after else None,
    }


class _Rounds:
    def __init__(self, settings: Settings) -> None:
        self.blocks, self._soft_rounds = StateBlocks(settings), settings.security.soft_rounds
        self._flows: SecureFlows | None = None

    def revise(
        self, context: Context, partition: Partition, solved: Solved, decisions: Decisions
    ) -> Decisions | None:
        added, comm = decisions["added"], context.comm
        if solved.status is Status.INFEASIBLE:
            if added:
                solved.message = explain_outages(context, partition, solved, added)
            return None
        _note_costs(context, partition, solved, decisions)
        with comm.together():
            periods = [self._period(partition, solved, t) for t in partition.periods]
        (is_violated,) = comm.max(any(_penalties(p, outage_states(p.point)) for p in periods))
        is_last = is_violated and decisions["soft_rounds"] >= self._soft_rounds
        with comm.together():
            found = context.workers.map(self._examiner(partition, bool(is_last)).examine, periods)
        if new := _to_add(context, partition, found, added):
            context.say(
                f"security: adding {counted(len(new), 'state')}, for {len(added + new):,} in all"
            )
            soft_rounds = decisions["soft_rounds"] + int(is_violated)
            return decisions | {"added": sorted(added + new), "soft_rounds": soft_rounds}
        context.say("security: every outage is checked in every period")
        self._accept(solved, periods, found)
        return None

    def _period(self, partition: Partition, solved: Solved, t: int) -> Period:
        states = self.blocks.solutions(solved, t)
        added = (OutageState(k, s.vm, s.va, s.pg, float(abs(s.lmp_p).max())) for k, s in states)
        point = with_outage_states(solved.solution(t), added)
        return from_solver(Period(partition.network, partition.horizon, point))

    def _examiner(self, partition: Partition, may_break: bool) -> Examiner:
        network, horizon = partition.network, partition.horizon
        assert horizon.security
        self._flows = self._flows or SecureFlows(network, horizon.security)
        return Examiner(self._flows, Corrector(network, horizon), may_break)

    def _accept(self, solved: Solved, periods: list[Period], found: list[Survival]) -> None:
        """A load is there in every state, so its price is the sum of theirs."""
        points: dict[int, PeriodSolution] = {}
        for period, survival in zip(periods, found, strict=True):
            t = period.point.period
            point, states = solved.solution(t), [s for _, s in self.blocks.solutions(solved, t)]
            prices = {
                name: np.sum([getattr(s, name) for s in (point, *states)], axis=0)
                for name in ("lmp_p", "lmp_q")
            }
            kept = (replace(state, past={}, loading=np.zeros(0)) for state in survival.states)
            points[t] = with_outage_states(point.updated(**prices), kept)
        charged = [
            _penalties(p, survival.states) for p, survival in zip(periods, found, strict=True)
        ]
        solved.solution, solved.costs = points.__getitem__, np.add(solved.costs, charged)


def _penalties(period: Period, states: Sequence[OutageState]) -> float:
    return sum(penalty(period, state) for state in states)


def _to_add(
    context: Context, partition: Partition, found: list[Survival], added: list[list[int]]
) -> list[list[int]]:
    number, own = 1 + max((latest for *_, latest in added), default=0), []
    for t, survival in zip(partition.periods, found, strict=True):
        logger.debug(
            "period %d: %d states; to add: %s", t + 1, len(survival.states), survival.to_add
        )
        own += [[t, outage, number] for outage in survival.to_add]
    return [entry for part in context.comm.allgather(own) for entry in part]


def _note_costs(
    context: Context, partition: Partition, solved: Solved, decisions: Decisions
) -> None:
    """In place, because the decisions of the solve that is accepted are not replaced."""
    own = dict(zip(map(str, partition.periods), map(float, solved.costs), strict=True))
    costs = {t: cost for part in context.comm.allgather(own) for t, cost in part.items()}
    decisions["after"] |= costs
    decisions["states"] |= dict.fromkeys(costs, 0)
    for period, *_ in decisions["added"]:
        decisions["states"][str(period)] += 1
    if decisions["added"]:
        solved.uncoupled_objective = math.nan  # the rest would not be the cost of ramping alone
    else:
        decisions["before"] |= costs
