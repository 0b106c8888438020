"""`--commit` as an outer loop. Rank 0 chooses the schedules, and all ranks try them."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mpacopf.commitment.fleet import Fleet, hours_in_state
from mpacopf.commitment.prices import program_prices, trial_prices, unwanted_kinds
from mpacopf.commitment.state import SearchState, as_rows
from mpacopf.decomposition.scheme import Status
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.schedule import relaxed, with_schedule
from mpacopf.inputs.validation import counted
from mpacopf.results.spec import Period
from mpacopf.results.tables import ending, from_solver
from mpacopf.study.outer_loop import Context, Decisions, OuterLoop
from mpacopf.study.partition import Partition
from mpacopf.study.window import Solved

if TYPE_CHECKING:
    from mpacopf.commitment.observation import Observation
    from mpacopf.commitment.search import Search

_UNPROVEN = (
    "No schedule was found that keeps every limit, though one may exist. Raise commitment.trials, "
    "mark units as must_run, or pass --soft-limits to see what breaks. With the best one tried:"
)


def _start(
    context: Context, network: Network, horizon: Horizon, earlier: Decisions | None
) -> Decisions:
    assert horizon.commitment
    state = SearchState(horizon.periods.start, [], [])
    hours = horizon.commitment.initial_hours
    if earlier:
        before = SearchState(**earlier)
        kept = before.on[: state.first - before.first]
        hours = hours_in_state(before.hours_before, kept, horizon.step_hours)
        state.earlier_gaps, state.trials = [*before.earlier_gaps, before.gap], before.trials
    state.initial_hours = list(map(str, hours.tolist()))
    fleet = Fleet.of(network, horizon, hours)
    if fleet.is_open.any():
        context.say("commitment: solving the integer program")
        _search(context, fleet, state).begin()
    else:
        state.schedule, state.stage = as_rows(fleet.may_be_on), "final"
    return asdict(state)


def _search(context: Context, fleet: Fleet, state: SearchState) -> "Search":
    from mpacopf.commitment.search import Search

    prices = program_prices(context.settings, fleet.network, fleet.horizon)
    return Search(fleet, prices, context.settings.commitment, state)


def _apply(network: Network, horizon: Horizon, decisions: Decisions) -> tuple[Network, Horizon]:
    state = SearchState(**decisions)
    if state.stage == "relaxation":
        return relaxed(network, horizon)
    if state.stage == "trial":
        horizon = replace(horizon, soft=trial_prices(network, horizon))
    if state.first == 0:
        return network, with_schedule(horizon, state.on, 0)
    return network, with_schedule(
        horizon, np.vstack([state.hours_before > 0, state.on]), state.first - 1
    )


def _revise(
    context: Context, partition: Partition, solved: Solved, decisions: Decisions
) -> Decisions | None:
    state, is_infeasible = SearchState(**decisions), solved.status is Status.INFEASIBLE
    if state.stage == "trial" and not is_infeasible:
        return _after_trial(context, partition, solved, decisions)
    if state.stage == "trial":
        return decisions | {"stage": "relaxation"}
    if state.stage == "relaxation" and not is_infeasible:
        return decisions | {"stage": "final"}
    if state.stage == "relaxation":
        solved.message = f"No schedule can help, even with no minimum outputs.\n{solved.message}"
    elif is_infeasible and state.impossible:
        solved.message = (
            f"No schedule balances the power: at best {state.impossible}.\n{solved.message}"
        )
    elif is_infeasible and state.tried:
        solved.status, solved.message = Status.FAILED, f"{_UNPROVEN}\n{solved.message}"
    return None


def _after_trial(
    context: Context, partition: Partition, solved: Solved, decisions: Decisions
) -> Decisions | None:
    seen = _observe(context, partition, solved)
    state = context.comm.on_root(lambda: _next_step(context, seen, SearchState(**decisions)))
    assert state.best
    keeps_limits = all(map(context.problem.horizon.may_break, state.best["broken"]))
    if state.stage == "final" and keeps_limits and state.schedule == decisions["schedule"]:
        decisions.update(asdict(state))  # the trial is the answer
        return None
    if state.stage == "final" and not keeps_limits:
        state.stage = "relaxation"
    return asdict(state)


def _next_step(context: Context, seen: "list[Observation]", state: SearchState) -> SearchState:
    cost, broken = sum(period.cost for period in seen), sum(bool(p.broken) for p in seen)
    limits = f"breaks limits in {counted(broken, 'period')}" if broken else "keeps every limit"
    context.say(f"commitment: schedule {len(state.tried) + 1} costs {cost:,.2f} and {limits}")
    fleet = Fleet.of(*context.window(), state.hours_before)
    if not _search(context, fleet, state).go_on(seen):
        assert state.best
        state.schedule, state.gap, state.stage = state.best["schedule"], state.best["gap"], "final"
    return state


def _observe(context: Context, partition: Partition, solved: Solved) -> "list[Observation]":
    """Collective. Rank 0 gets those of all periods."""
    from mpacopf.commitment.observation import observe

    comm, unwanted, seen = context.comm, unwanted_kinds(context.settings), []
    own_last = {t: ending(solved.solution(t)) for t in partition.periods[-1:]}
    lasts = {t: last for part in comm.allgather(own_last) for t, last in part.items()}
    before = lasts.get(partition.periods.start - 1, lasts[max(lasts)])
    with comm.together():
        for point in map(solved.solution, partition.periods):
            period = from_solver(Period(partition.network, partition.horizon, point, before))
            seen.append(observe(period, unwanted))
            before = ending(point)
    if comm.rank:
        comm.send(seen, 0)
        return []
    return seen + [period for rank in range(1, comm.size) for period in comm.receive(rank)]


def _figures(decisions: Decisions) -> dict[str, Any]:
    gaps = [*decisions["earlier_gaps"], decisions["gap"]]
    return {
        "schedule": "heuristic",
        "commitment_gap": None if None in gaps else max(gaps),
        "commitment_trials": decisions["trials"],
    }


COMMIT = OuterLoop(
    "commit",
    is_asked_for=lambda settings: settings.commitment.enabled,
    start=_start,
    apply=_apply,
    revise=_revise,
    figures=_figures,
)
