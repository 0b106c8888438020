"""`--commit` as an outer loop. Rank 0 chooses the schedules, and all ranks try them."""

from collections import Counter
from copy import deepcopy
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mpacopf.commitment.fleet import Fleet, hours_in_state
from mpacopf.commitment.prices import elastic_prices, program_prices, unwanted_kinds
from mpacopf.commitment.relaxation import partly_on, without_ramps
from mpacopf.commitment.state import SearchState, as_rows
from mpacopf.decomposition.scheme import Status
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.schedule import with_schedule
from mpacopf.grid.soft_limits import SoftLimits
from mpacopf.inputs.settings.schema import Settings
from mpacopf.inputs.validation import counted
from mpacopf.results.spec import Period
from mpacopf.results.tables import ending, from_solver
from mpacopf.study.outer_loop import Context, Decisions, OuterLoop
from mpacopf.study.partition import Partition
from mpacopf.study.window import Solved

if TYPE_CHECKING:
    from mpacopf.commitment.observation import Observation
    from mpacopf.commitment.search import Search

_PROVEN = "No schedule can help, even if units could be partly on."
_SHORT_SIGHTED = "The schedule of an earlier window may be the cause: raise horizon.overlap."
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
    state.hard_kinds = unwanted_kinds(context.settings)
    state.initial_hours = list(map(str, hours.tolist()))
    fleet = Fleet.of(*context.window(), hours)
    state.schedule = as_rows(fleet.may_be_on)
    state.stage = "relaxation" if fleet.is_open.any() else "final"
    return asdict(state)


def _apply(network: Network, horizon: Horizon, decisions: Decisions) -> tuple[Network, Horizon]:
    state = SearchState(**decisions)
    if state.stage in ("relaxation", "trial"):
        horizon = replace(horizon, soft=_trial_prices(network, horizon, state.hard_kinds))
    if state.stage in ("relaxation", "proof"):
        return partly_on(network, horizon if state.stage == "proof" else without_ramps(horizon))
    on = np.vstack([state.hours_before > 0, state.on]) if state.first else state.on
    return network, with_schedule(horizon, on, max(state.first - 1, 0))


def _trial_prices(network: Network, horizon: Horizon, hard_kinds: list[str]) -> SoftLimits | None:
    if not hard_kinds:
        return elastic_prices(network, horizon)
    return horizon.soft and horizon.soft._replace(**dict.fromkeys(hard_kinds, np.inf))


def _revise(
    context: Context, partition: Partition, solved: Solved, decisions: Decisions
) -> Decisions | None:
    before, is_solved = SearchState(**deepcopy(decisions)), solved.status is Status.CONVERGED
    if before.stage == "proof" and solved.status is Status.INFEASIBLE:
        solved.message = _with_verdict(_PROVEN, solved, before)
        return None
    if before.stage == "proof":
        return decisions | {"stage": "final"}
    if before.stage == "final":
        return None if is_solved else _last_resort(context, solved, before)
    if before.hard_kinds and not is_solved:
        context.say("commitment: no solution within the limits; letting them break to see why")
        return decisions | {"hard_kinds": []}
    if before.stage == "trial" and is_solved and SECURED_TRIALS.is_asked_for(context.settings):
        return None  # SECURED_TRIALS judges it once its outages are screened
    return _judge(context, partition, solved, decisions)


def _judge(
    context: Context, partition: Partition, solved: Solved, decisions: Decisions
) -> Decisions | None:
    if decisions["stage"] not in ("relaxation", "trial"):
        return None
    before, is_solved = SearchState(**deepcopy(decisions)), solved.status is Status.CONVERGED
    seen = _observe(context, partition, solved) if is_solved else None
    state = context.comm.on_root(lambda: _next_step(context, seen, before))
    is_kept = is_solved and state.stage == "final" and state.schedule == decisions["schedule"]
    # Outages are screened at the study's own limits.
    if is_kept and (state.hard_kinds or not context.settings.security.contingencies):
        decisions.update(asdict(state))  # the trial is the answer
        return None
    return asdict(state)


def _last_resort(context: Context, solved: Solved, state: SearchState) -> Decisions | None:
    """That one schedule has no solution does not show that the study has none.

    After a trial that kept the limits, it is what another loop has added that needs more units.
    """
    if state.best and not state.best["broken"]:
        plans = solved.window.plans if solved.window else []
        blocks = Counter(plan.period - state.first for plan in plans)
        own = {period for period, count in blocks.items() if count > 1}
        periods = set().union(*context.comm.allgather(own))
        filled = context.comm.on_root(lambda: _filled(_search(context, state), periods))
        if filled:
            context.say("commitment: that schedule has no solution; trying one with more units on")
            return filled
    if solved.status is Status.INFEASIBLE and state.impossible:
        verdict = f"No schedule balances the power: at best {state.impossible}."
        solved.message = _with_verdict(verdict, solved, state)
    elif solved.status is Status.INFEASIBLE and state.tried:
        solved.status, solved.message = Status.FAILED, _with_verdict(_UNPROVEN, solved, state)
    return None


def _with_verdict(verdict: str, solved: Solved, state: SearchState) -> str:
    return "\n".join([verdict, solved.message, *[_SHORT_SIGHTED] * bool(state.first)])


def _filled(search: "Search", with_outages: set[int]) -> Decisions | None:
    """First in the periods in which an outage binds, and then in all."""
    is_new = (with_outages and search.fill_up(sorted(with_outages))) or search.fill_up()
    return asdict(search.state) if is_new else None


def _search(context: Context, state: SearchState) -> "Search":
    from mpacopf.commitment.search import Search

    fleet, settings = Fleet.of(*context.window(), state.hours_before), context.settings
    prices = program_prices(settings, fleet.network, fleet.horizon)
    return Search(fleet, prices, settings.commitment, state)


def _next_step(
    context: Context, seen: "list[Observation] | None", state: SearchState
) -> SearchState:
    """After the relaxation or a trial, which has not converged if nothing is `seen`."""
    search, may_break = _search(context, state), context.problem.horizon.may_break
    context.say(f"commitment: {_outcome(seen, state)}")
    if state.stage == "relaxation":
        search.begin(seen)
        has_hope = all(may_break(kind) for period in seen or () for kind in period.broken)
        state.stage = "trial" if has_hope else "proof"
        return state
    if seen and search.go_on(seen):
        return state
    if not (state.best and all(map(may_break, state.best["broken"]))):
        state.stage = "trial" if search.fill_up() else "proof"
    else:
        state.stage = "final"
    if state.best and state.stage != "trial":
        state.schedule, state.gap = state.best["schedule"], state.best["gap"]
    return state


def _outcome(seen: "list[Observation] | None", state: SearchState) -> str:
    what = f"schedule {len(state.tried)}" if state.tried else "with units partly on, the window"
    if seen is None:
        return f"{what} could not be solved"
    cost, broken = sum(period.cost for period in seen), sum(bool(p.broken) for p in seen)
    limits = f"breaks limits in {counted(broken, 'period')}" if broken else "keeps every limit"
    return f"{what} costs {cost:,.2f} and {limits}"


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


def _secures_trials(settings: Settings) -> bool:
    """Elastic states after outages are slow to solve, so only a study that has them anyway does."""
    is_secure = bool(settings.security.contingencies)
    return settings.commitment.enabled and settings.soft_limits.enabled and is_secure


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
    revises=(Status.CONVERGED, Status.INFEASIBLE, Status.FAILED),
)
# It follows the loop that screens, and shares the decisions of COMMIT.
SECURED_TRIALS = OuterLoop(
    COMMIT.name,
    is_asked_for=_secures_trials,
    start=_start,
    apply=lambda network, horizon, decisions: (network, horizon),
    revise=_judge,
    revises=(Status.CONVERGED,),
)
