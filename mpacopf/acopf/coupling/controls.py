"""How far a tap, a phase shift or a shunt may move from one period to the next."""

from dataclasses import replace

import numpy as np

from mpacopf.acopf.coupling.family import Bounds, BrokenRows, Family
from mpacopf.arrays import Floats
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.inputs.validation import listing

_NAMED = 5


def _limits(network: Network, horizon: Horizon, period: int) -> Bounds:
    """The first period of a study is free. A control that cannot move has no row."""
    controls = network.controls
    change = np.where(controls.lower < controls.upper, controls.max_change, np.inf)
    if "control" in horizon.fixed:
        change = np.where(np.isnan(horizon.fixed["control"].at(period)), change, np.inf)
    if period != horizon.periods.start:
        return -change, change
    if controls.before is None:
        return np.full(len(controls), -np.inf), np.full(len(controls), np.inf)
    return controls.before - change, controls.before + change


def _explain(rows: BrokenRows) -> str:
    moves = (
        f"{rows.network.controls.name(label - 1)} into period {period}"
        for period, label in zip(rows.periods, rows.labels, strict=True)
    )
    return (
        f"the controls cannot move fast enough, above all {listing(moves, _NAMED)}. Raise "
        "max_change in controls.file, or use --soft-limits."
    )


def _continued(network: Network, horizon: Horizon, values: Floats) -> tuple[Network, Horizon]:
    return replace(network, controls=replace(network.controls, before=values)), horizon


CONTROL_MOVES = Family(
    "control_move",
    entering="control",
    leaving="control",
    labels=lambda network, horizon: np.arange(1, len(network.controls) + 1),
    bounds=lambda network, horizon, t: {
        "control": (network.controls.lower, network.controls.upper)
    },
    limits=_limits,
    explain=_explain,
    continued=_continued,
    slack_limits=_limits,
)
