"""The section on load and generation."""

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.inputs.validation import counted
from mpacopf.results.catalogue import DEVICES
from mpacopf.results.charts import (
    INK,
    PALETTE,
    Items,
    Style,
    Trace,
    number,
)
from mpacopf.results.digest import Digest
from mpacopf.results.spec import Table

IDLE_MW = 1e-3
DUTIES = ("steady", "following", "cycling", "peaking")
# Under MATPOWER's names. Other fuels take the colours that are left.
_FUEL_COLOURS = {
    "coal": "#332288", "nuclear": "#aa4499", "ng": "#ee8866", "oil": "#cc6677", "hydro": "#77aadd",
    "wind": "#44aa99", "solar": "#ddcc77", "biomass": "#117733",
}  # fmt: skip


def dispatch(found: Digest) -> Items:
    periods, pg = found.tables["periods"], np.nan_to_num(found.pg, posinf=0, neginf=0)
    load, losses = (periods[name].sum() * found.hours for name in ("load_mw", "losses_mw"))
    yield (
        f"The load is {number(load)} MWh and peaks at {number(periods['load_mw'].max())} MW. "
        f"Losses are {number(losses)} MWh ({number(100 * losses / load)} % of the load). "
        "The stack, less anything below zero, is the load plus the losses."
    )
    running = np.flatnonzero(abs(pg).max(axis=0) > IDLE_MW)
    fuels = _fuels(found)[running]
    named = running[:0] if fuels.any() else _named_units(pg, running)
    stack, grouped = _unit_traces(found, pg, named, "stacked"), np.setdiff1d(running, named)
    if fuels.any():
        stack += _by_fuel(pg[:, running], fuels)
    elif len(grouped):
        stack += _by_duty(pg[:, grouped])
        yield (
            f"{'The other' if len(named) else 'The'} {len(grouped):,} running units are grouped by "
            "how far their output swings, as a share of its peak: steady under 5 %, following up "
            "to 50 %, cycling up to 95 %, and peaking beyond."
        )
    stack += _other_supplies(periods)
    stack.append(Trace("load", periods["load_mw"], INK))
    yield found.over_time("dispatch", "Generation and load", "MW", stack)
    if len(grouped) and len(pg) > 1:
        movers = running[np.argsort(-np.ptp(pg[:, running], axis=0))[:6]]
        traces = _unit_traces(found, pg, movers, "line")
        yield found.over_time("units", "The units that swing the most", "MW", traces)


def _named_units(pg: Floats, running: Ints) -> Ints:
    """Those with a layer of their own: all if colours allow, else any thick enough to see."""
    energy = abs(pg).sum(axis=0)
    largest = running[np.argsort(-energy[running], kind="stable")]
    if len(running) <= len(PALETTE):
        return largest
    return largest[energy[largest] >= 0.05 * energy.sum()][: len(PALETTE) - len(DUTIES)]


def _unit_traces(found: Digest, pg: Floats, units: Ints, style: Style) -> list[Trace]:
    labels = (found.unit_label(found.units["gen"][u], found.units["bus"][u]) for u in units)
    return [
        Trace(label, pg[:, unit], colour, style)
        for label, unit, colour in zip(labels, units, PALETTE, strict=False)
    ]


def _fuels(found: Digest) -> np.ndarray:
    """Of each unit; empty where the case does not say."""
    named = found.origin.problem.fuels if found.origin else ()
    fuels = [named[row - 1].strip().lower()[:40] if named else "" for row in found.units["gen"]]
    return np.array(["" if fuel in ("unknown", "other") else fuel for fuel in fuels], object)


def _by_fuel(pg: Floats, fuels: np.ndarray) -> list[Trace]:
    """The steadiest at the bottom. The smallest go together if there are too many to colour."""
    names = sorted(set(fuels) - {""}, key=lambda name: (-abs(pg[:, fuels == name]).sum(), name))
    names = names[: len(PALETTE) - 1]
    layers = {name: pg[:, fuels == name].sum(axis=1) for name in names}
    if (rest := ~np.isin(fuels, names)).any():
        layers["other"] = pg[:, rest].sum(axis=1)
    spare = (c for c in PALETTE if c not in map(_FUEL_COLOURS.get, layers))
    colours = {name: _FUEL_COLOURS.get(name) or next(spare) for name in layers}
    order = sorted(layers, key=lambda name: np.ptp(layers[name]) / abs(layers[name]).max())
    return [Trace(name, layers[name], colours[name], "stacked") for name in order]


def _by_duty(pg: Floats) -> list[Trace]:
    duty = np.digitize(np.ptp(pg, axis=0) / abs(pg).max(axis=0), (0.05, 0.5, 0.95))
    groups = (duty == index for index in range(len(DUTIES)))
    return [
        Trace(f"{name} ({counted(group.sum(), 'unit')})", pg[:, group].sum(axis=1), c, "stacked")
        for name, group, c in zip(DUTIES, groups, PALETTE[-len(DUTIES) :], strict=True)
        if group.any()
    ]


def _other_supplies(periods: Table) -> list[Trace]:
    supplies = (d for d in DEVICES if d.injection and not d.is_transmission)
    columns = ((d, d.period_column.name) for d in supplies if d.period_column)
    return [
        Trace(device.title, periods[column], device.colour, "stacked")
        for device, column in columns
        if column in periods and periods[column].any()
    ]
