"""The message for a window that did not converge, gathered from all ranks."""

import numpy as np

from mpacopf.acopf.rows import PeriodRows
from mpacopf.decomposition.block import BlockStatus
from mpacopf.decomposition.scheme import Run, Status
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.schedule import has_reserve, output_beside_reserve
from mpacopf.inputs.settings.solver import SolverSettings
from mpacopf.inputs.validation import listing
from mpacopf.study.partition import BlockPlan, Partition
from mpacopf.study.remedies import Cause, causes_of, remedies

_EXPLAINED = 3
_STOPPED_THERE = "The run stopped there, so other periods may be infeasible too."
_STALLED = "The paper's tuning stalls on some networks; a new run with --config jacobi may not."
_STOPS = {
    Status.ITERATION_LIMIT: ("", "Raise --max-iterations and pass --resume to go on."),
    Status.TIME_LIMIT: ("The time limit was reached.", "Pass --resume to go on."),
    Status.INTERRUPTED: ("Stopped by a signal.", "Pass --resume to go on from the checkpoint."),
}


def explain(
    status: Status,
    partition: Partition,
    plans: list[BlockPlan],
    rows: PeriodRows,
    run: Run,
    solver: SolverSettings,
    is_extended: bool,
) -> tuple[Status, str]:
    """A verdict of infeasible stands only if it can say what is short."""
    if status is Status.ITERATION_LIMIT and solver.has_papers_tuning:
        return status, f"{stop_message(status)} {_STALLED}"
    if status is Status.CONVERGED or status in _STOPS:
        return status, stop_message(status) if status in _STOPS else ""
    local = run.scheme.local
    wanted = BlockStatus.INFEASIBLE if status is Status.INFEASIBLE else BlockStatus.FAILED
    own = sorted(index for index, found in local.unsolved.items() if found is wanted)
    periods = [plans[index].period + 1 for index in own]
    periods = [period for part in local.comm.allgather(periods) for period in part]
    if status is Status.INFEASIBLE and not periods:
        advice = remedies(["coupling"], partition.network, partition.horizon)
        return status, "\n".join([*_explain_coupling(rows, run), *advice])
    with local.comm.together():
        chosen = own[:_EXPLAINED] if status is Status.INFEASIBLE else []
        mine = [_explain_block(partition, plans[k], local.blocks[k], is_extended) for k in chosen]
    found = [block for part in local.comm.allgather(mine) for block in part if block][:_EXPLAINED]
    where = f"in period {listing(np.array(periods))}" if periods else "on the coupling"
    if not found:
        message = f"The solver failed {where}, without showing that there is no solution."
        return Status.FAILED, message
    causes = {cause for _, own_causes in found for cause in own_causes}
    advice = remedies(causes, partition.network, partition.horizon)
    lines = [f"No solution {where}.", *(line for line, _ in found), _STOPPED_THERE, *advice]
    return status, "\n".join(lines)


def stop_message(status: Status, has_checkpoint: bool = True) -> str:
    cause, advice = _STOPS[status]
    return f"{cause} {advice if has_checkpoint else 'Nothing was saved to go on from.'}".strip()


def _explain_block(
    partition: Partition, plan: BlockPlan, block: object, is_extended: bool
) -> tuple[str, set[Cause]] | None:
    """Only the native solver measures what is short, so it takes a second look after Pyomo."""
    from mpacopf.acopf.diagnosis import explain_period
    from mpacopf.acopf.native.block import NativeBlock

    period, name = plan.period, f"period {plan.period + 1}"
    if lacking := _lacking_reserve(partition.network, plan.horizon, period):
        return f"{name}: {lacking}", {"reserve"}
    if not isinstance(block, NativeBlock):
        solver = partition.native_solver(partition.layout("accelerated"))
        block = NativeBlock(solver, plan.horizon, period, 1.0)
        if block.solve().status is BlockStatus.SOLVED and is_extended:
            return f"{name}: the native back end solves it; check any added constraints.", set()
    if block.infeasibility is None:
        return None
    return explain_period(block), causes_of(block.infeasibility)


def _lacking_reserve(network: Network, horizon: Horizon, period: int) -> str:
    if horizon.commitment is None or not has_reserve(horizon):
        return ""
    least = horizon.pg_bounds(network.generators, period)[0][horizon.commitment.holds_reserve].sum()
    mw = network.base_mva * (least - output_beside_reserve(network.generators, horizon, period))
    return f"{mw:,.1f} MW of reserve is missing even with every unit at its minimum." * bool(mw > 0)


def _explain_coupling(rows: PeriodRows, run: Run) -> list[str]:
    local, coupling = run.scheme.local, run.scheme.coupling
    excess = coupling.excess(coupling.total(local.entries()))
    broken = coupling.owned & (np.abs(excess) > run.scheme.tol)
    parts = local.comm.allgather((coupling.ids[broken], excess[broken]))
    ids, amounts = (np.concatenate(column) for column in zip(*parts, strict=True))
    return rows.explain(ids, amounts)
