"""What a period and its states after an outage show each other, besides the units' outputs."""

from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.state import INTACT

FAR = 1e3  # per unit: stands for no bound, where a variable has to have one
SCHEDULED = "scheduled_pg"  # in preventive mode, a unit's output less its share of the imbalance


class Linked(NamedTuple):
    """A part of x, which copies some elements of a quantity. Its bounds never bind."""

    quantity: str
    elements: Ints
    lower: Floats
    upper: Floats


def linked_parts(network: Network, horizon: Horizon) -> dict[str, Linked]:
    """By their names in the Layout. Each stays after an outage as it was before."""
    if horizon.security is None:
        return {}
    lines, stores, buses = network.dc_lines, network.storage, network.buses
    ranges = {
        "dc_pf": (lines.pmin, lines.pmax),
        "dc_qf": (lines.qf_min, lines.qf_max),
        "dc_qt": (lines.qt_min, lines.qt_max),
        "ps": (-stores.charge_rating, stores.discharge_rating),
        "qs": (stores.qmin, stores.qmax),
    }
    if horizon.shed_price is not None:
        ranges["shed"] = np.zeros(len(buses)), np.zeros(len(buses)) + FAR
    parts = [Linked(name, np.arange(len(both[0])), *wide(*both)) for name, both in ranges.items()]
    if horizon.security.is_preventive:
        at = np.unique(network.generators.bus)
        parts.append(Linked("vm", at, np.zeros(len(at)), np.full(len(at), 2.0)))
    named = {f"linked_{part.quantity}": part for part in parts if len(part.elements)}
    if picks_up(horizon):
        units = network.generators
        bounds = wide(np.minimum(units.pmin, 0), np.maximum(units.pmax, 0))
        named[SCHEDULED] = Linked(SCHEDULED, np.arange(len(units)), *bounds)
    return named


def picks_up(horizon: Horizon) -> bool:
    """Whether this is a state after an outage in which all units move together."""
    return bool(horizon.security and horizon.security.is_preventive and horizon.state is not INTACT)


def wide(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Finite bounds, well outside the given ones."""
    lower, upper = np.clip([lower, upper], -FAR, FAR)
    margin = 1.0 + (upper - lower) / 2
    return lower - margin, upper + margin
