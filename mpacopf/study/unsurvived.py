"""The message for a window that has a solution without its outages, and none with them."""

from typing import NamedTuple

import numpy as np

from mpacopf.grid.outages import OutageState
from mpacopf.inputs.validation import listing
from mpacopf.results.devices.outage_violations import KINDS, NEGLIGIBLE
from mpacopf.results.spec import Period
from mpacopf.results.tables import from_solver
from mpacopf.security.correction import Corrector
from mpacopf.study.outer_loop import Context
from mpacopf.study.partition import Partition
from mpacopf.study.window import Solved

_EXPLAINED = 5
_SENTENCES = {
    "rating": "branch {} stays {:,.4g} MVA above its rating",
    "voltage": "bus {} stays {:.3g} pu past its voltage limit",
    "p_balance": "bus {} stays {:,.4g} MW out of balance",
    "q_balance": "bus {} stays {:,.4g} Mvar out of balance",
}


class _Finding(NamedTuple):
    size: float
    period: int
    outage: int
    sentence: str


def explain_outages(
    context: Context, partition: Partition, solved: Solved, added: list[list[int]]
) -> str:
    """Collective. Names the outages that fail on their own, and else those that fail together."""
    last = max(number for *_, number in added)
    latest = [(period, outage) for period, outage, number in added if number == last]
    if found := _findings(context, partition, solved, latest, any_dispatch=True):
        opening = "No dispatch survives the outage of {}."
    else:
        opening = (
            "No dispatch survives the outage of {} within the other outages' and periods' limits."
        )
        found = _findings(context, partition, solved, [(t, k) for t, k, _ in added], False)
    assert partition.horizon.security
    names = partition.horizon.security.outages.names
    worst = {f.outage: f for f in sorted(found)}  # of each outage
    periods = {k: sorted(f.period + 1 for f in found if f.outage == k) for k in worst}
    chosen = sorted(worst.values(), reverse=True)
    named = [names[f.outage] for f in chosen] or list(dict.fromkeys(names[k] for _, k in latest))
    lines = [
        f"without {names[f.outage]}, in period {listing(periods[f.outage])}: at best {f.sentence}"
        f"{f' in period {f.period + 1}' * (len(periods[f.outage]) > 1)}."
        for f in chosen[:_EXPLAINED]
    ]
    return "\n".join([opening.format(listing(named)), *lines, _advice(context)])


def _advice(context: Context) -> str:
    is_preventive = context.settings.security.mode == "preventive"
    slower = "set security.mode=corrective" if is_preventive else "raise security.minutes"
    return (
        "Others may fail too. Pass --soft-limits to price and list them all, or take these out of "
        f"the list, raise security.rating_factor, or {slower}."
    )


def _findings(
    context: Context,
    partition: Partition,
    solved: Solved,
    states: list[tuple[int, int]],
    any_dispatch: bool,
) -> list[_Finding]:
    corrector = Corrector(partition.network, partition.horizon)

    def examine(state: tuple[int, int]) -> _Finding | None:
        point = solved.solution(state[0])
        period = from_solver(Period(partition.network, partition.horizon, point))
        best = corrector.best(period, state[1], any_dispatch)
        return _worst(period, best) if best else None

    with context.comm.together():
        own = context.workers.map(examine, [s for s in states if s[0] in partition.periods])
    return [found for part in context.comm.allgather(own) for found in part if found]


def _worst(period: Period, state: OutageState) -> _Finding | None:
    size, name = max((float(abs(state.past[name]).max(initial=0)), name) for name in _SENTENCES)
    if not size > NEGLIGIBLE:
        return None
    kind, network = KINDS[name], period.network
    element = kind.labels(network)[np.argmax(abs(state.past[name]))]
    sentence = _SENTENCES[name].format(element, size * kind.scale(network))
    return _Finding(size, period.point.period, state.outage, sentence)
