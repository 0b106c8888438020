"""Taps, phase shifts and shunts that move."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.grid.controls import KINDS, SHIFT, SHUNT, TAP
from mpacopf.grid.network import Network
from mpacopf.results.spec import (
    INTEGER,
    NUMBER,
    WORD,
    Column,
    Device,
    Excess,
    Period,
    Table,
    TableSpec,
    outside,
)

_UNITS = {TAP: "pu", SHIFT: "degrees", SHUNT: "Mvar"}


def _check(period: Period) -> Iterator[Excess]:
    controls, values = period.network.controls, period.point.control
    found = {"range": outside(values, controls.lower, controls.upper)}
    if controls.positions:
        found["step"] = np.zeros(len(controls))
        for k, positions in controls.positions.items():
            found["step"][k] = abs(positions - values[k]).min()
    if np.isfinite(controls.max_change).any():
        before = controls.before if period.is_first else period.previous("control")
        found["change"] = abs(values - (values if before is None else before)) - controls.max_change
    for kind, unit in _UNITS.items():
        own, element = controls.kind == kind, "bus" if kind == SHUNT else "branch"
        for what, excess in found.items():
            yield Excess(f"{KINDS[kind]} {what}", excess[own], unit, element, controls.id[own])


def _values(period: Period) -> Floats:
    scale = period.network.controls.scale(period.network.base_mva)
    return np.round(period.point.control * scale, 13) + 0.0  # a step reads 1.0125; -0 becomes 0


def _restore(rows: Table, network: Network) -> Floats:
    return np.asarray(rows["value"] / network.controls.scale(network.base_mva))


_TABLE = TableSpec(
    "controls",
    "With `--controls` or `controls.file`. A row for each tap, shift and shunt that may move.",
    (
        Column(
            "kind",
            WORD,
            lambda p: np.array(KINDS)[p.network.controls.kind],
            "`tap`, `shift` or `shunt`",
        ),
        Column(
            "id",
            INTEGER,
            lambda p: p.network.controls.id,
            "the branch's row in the case, or a shunt's bus number",
        ),
        Column("value", NUMBER, _values, "a ratio, degrees, or Mvar injected at 1 per unit"),
    ),
    key_count=2,
    applies=lambda network, horizon: len(network.controls) > 0,
    restore={"control": _restore},
)
CONTROLS = Device(
    "controls",
    _TABLE,
    _check,
    coupling_kinds=tuple(f"{kind} change" for kind in KINDS),
    carried=("control",),
    adjust=lambda p: replace(p, network=p.network.at_controls(p.point.control)),
)
