"""`--secure`: solve, screen every outage, add the states that bind, and solve again."""

import logging
import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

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
from mpacopf.security.survival import Examiner
from mpacopf.study.outer_loop import Context, Decisions, OuterLoop
from mpacopf.study.partition import Partition
from mpacopf.study.secure_blocks import StateBlocks
from mpacopf.study.unsurvived import explain_outages
from mpacopf.study.window import Solved

logger = logging.getLogger(__name__)


class _Examined(NamedTuple):
    point: PeriodSolution  # with its states, and with their share of the prices
    penalty: float
    to_add: list[int]


def secure_loop(settings: Settings) -> OuterLoop:
    """Its decisions are `added`, as [period, outage, round], and by period the hourly costs of
    the intact network, `before` any state was added and `after`, and the number of `states`.
    """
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
        "before": {},
        "after": {},
        "states": {},
        **(earlier or {}),
        "added": [],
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
        self.blocks, self._max_violated = StateBlocks(settings), settings.security.max_violated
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
        examiner = self._examiner(context, partition)
        with comm.together():
            examine = partial(self._examine, examiner, partition, solved)
            found = dict(
                zip(partition.periods, context.workers.map(examine, partition.periods), strict=True)
            )
        number = 1 + max((latest for *_, latest in added), default=0)
        own = [[t, outage, number] for t, period in found.items() for outage in period.to_add]
        if new := [entry for part in comm.allgather(own) for entry in part]:
            context.say(
                f"security: adding {counted(len(new), 'state')} to the {len(added):,} so far"
            )
            return decisions | {"added": sorted(added + new)}
        context.say(f"security: every outage is checked, with {counted(len(added), 'state')} added")
        solved.solution = lambda period: found[period].point
        solved.costs = np.add(solved.costs, [period.penalty for period in found.values()])
        if added:
            solved.uncoupled_objective = math.nan
        return None

    def _examiner(self, context: Context, partition: Partition) -> Examiner:
        network, horizon = partition.network, partition.horizon
        assert horizon.security
        self._flows = self._flows or SecureFlows(network, horizon.security)
        return Examiner(self._flows, Corrector(network, horizon), self._max_violated)

    def _examine(
        self, examiner: Examiner, partition: Partition, solved: Solved, t: int
    ) -> _Examined:
        point, states = solved.solution(t), self.blocks.solutions(solved, t)
        added = (OutageState(k, s.vm, s.va, s.pg, float(abs(s.lmp_p).max())) for k, s in states)
        period = from_solver(
            Period(partition.network, partition.horizon, with_outage_states(point, added))
        )
        survival = examiner.examine(period, outage_states(period.point))
        logger.debug(
            "period %d: %d states, and %s to add", t + 1, len(survival.states), survival.to_add
        )
        # A load is there in every state, so its price is the sum of theirs.
        prices = {
            name: getattr(point, name) + sum(getattr(state, name) for _, state in states)
            for name in ("lmp_p", "lmp_q")
        }
        kept = (replace(state, past={}, loading=np.zeros(0)) for state in survival.states)
        charged = sum(penalty(period, state) for state in survival.states)
        return _Examined(
            with_outage_states(point.updated(**prices), kept), charged, survival.to_add
        )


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
    if not decisions["added"]:
        decisions["before"] |= costs
