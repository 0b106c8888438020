"""From the settings of controls to the network's `Controls`."""

import math
from dataclasses import replace

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.grid.controls import KINDS, Controls
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.inputs.controls.file import read_ranges
from mpacopf.inputs.controls.ranges import Range, Ranges, case_values, has_own_ranges, ids, movable
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.settings.schema import Settings
from mpacopf.inputs.validation import counted

# With every control a whole range from its target, the pull is about this share of the cost.
_PULL = 1e-4
_ROUNDING = 1e-6  # of a step


def with_controls(
    settings: Settings, case: Case, network: Network, horizon: Horizon
) -> tuple[Network, list[str]]:
    asked, notes = settings.controls, []
    ranges: Ranges = {}
    for kind, name in enumerate(KINDS):
        ranges |= movable(case, network, kind) if asked.moves(name) else {}
    if has_own_ranges(case) and any(map(asked.moves, KINDS)):
        notes.append("the case gives the ranges, and what it marks as fixed or locked stays")
    if asked.file:
        listed, on_file = read_ranges(asked.file, case, network, settings.profile.decimal)
        ranges, notes = ranges | listed, notes + on_file
    controls = _in_per_unit(dict(sorted(ranges.items())), network)
    span = np.where(controls.upper > controls.lower, controls.upper - controls.lower, np.inf)
    weight = _PULL * _low_cost(network, horizon) / max(len(controls), 1) / span**2
    return replace(network, controls=replace(controls, weight=weight)), [_census(controls), *notes]


def _in_per_unit(ranges: Ranges, network: Network) -> Controls:
    kind, labels = np.array(list(ranges), np.int64).reshape(-1, 2).T
    element, in_case = np.zeros(len(kind), np.int64), np.zeros(len(kind))
    for k in range(len(KINDS)):
        order = np.argsort(known := ids(network, k))
        element[kind == k] = order[np.searchsorted(known, labels[kind == k], sorter=order)]
        in_case[kind == k] = case_values(network, k)[element[kind == k]]
    controls = Controls(kind, element, labels)
    scale, reachable = controls.scale(network.base_mva), list(map(_reachable, ranges.values()))
    lower, upper, change = np.reshape([(r.min, r.max, r.max_change) for r in reachable], (-1, 3)).T
    return replace(
        controls,
        lower=lower / scale,
        upper=upper / scale,
        max_change=change / scale,
        target=np.clip(in_case, lower, upper) / scale,
        positions={
            k: np.array(r.positions) / scale[k] for k, r in enumerate(reachable) if r.positions
        },
    )


def _reachable(given: Range) -> Range:
    """With its positions listed, and its range and its largest change in whole steps."""
    if not given.step:
        return given
    count = math.floor((given.max - given.min) / given.step + _ROUNDING)
    positions: Floats = given.min + given.step * np.arange(count + 1)
    change = given.step * np.floor(given.max_change / given.step + _ROUNDING)
    return given._replace(max=positions[-1], positions=tuple(positions), max_change=change)


def _low_cost(network: Network, horizon: Horizon) -> float:
    """An hour of the first period's load, at the lower quartile of the units' mean slopes."""
    units, first = network.generators, horizon.periods.start
    load = max(float(abs(horizon.load.at(first)[0]).sum()), 1e-3)
    low, high = np.clip([units.pmin, units.pmax], -load, load)
    costs = horizon.p_cost(units, first)
    rise = abs(costs.at(high) - costs.at(low))
    slopes = rise[rise > 0] / (high - low)[rise > 0]
    return load * (float(np.quantile(slopes, 0.25, method="lower")) if len(slopes) else 1.0)


def _census(controls: Controls) -> str:
    counts = [counted(int(np.sum(controls.kind == k)), name) for k, name in enumerate(KINDS)]
    stepped = f", {len(controls.positions):,} of them in steps" if controls.positions else ""
    return f"{counts[0]}, {counts[1]} and {counts[2]} may move{stepped}"
