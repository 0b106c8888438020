"""Taps, phase shifts and shunts that move."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.grid.controls import KINDS, SHIFT, SHUNT, TAP
from mpacopf.grid.network import Network
from mpacopf.inputs.validation import counted
from mpacopf.results.charts import LISTED, PALETTE, Items, Listing, Trace
from mpacopf.results.digest import Digest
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
_TITLES = {TAP: "Tap ratios", SHIFT: "Phase shifts", SHUNT: "Shunts"}
_DRAWN = 6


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
        own, element = controls.kind == kind, _element(kind)
        for what, excess in found.items():
            yield Excess(f"{KINDS[kind]} {what}", excess[own], unit, element, controls.id[own])


def _values(period: Period) -> Floats:
    scale = period.network.controls.scale(period.network.base_mva)
    return np.round(period.point.control * scale, 13) + 0.0  # a step reads 1.0125; -0 becomes 0


def _restore(rows: Table, network: Network) -> Floats:
    return np.asarray(rows["value"] / network.controls.scale(network.base_mva))


def _report(found: Digest) -> Items:
    if (table := found.tables.get("controls")) is None:
        return
    for kind, name in enumerate(KINDS):
        own = table["kind"] == name
        labels, column = np.unique(table["id"][own], return_inverse=True)
        if len(labels):
            values = np.full((len(found.pg), len(labels)), np.nan)
            values[table["period"][own].clip(1, len(values)) - 1, column] = table["value"][own]
            yield from _report_kind(found, kind, labels, values)


def _report_kind(found: Digest, kind: int, labels: Ints, values: Floats) -> Items:
    """`values` has a row a period."""
    travel, element = abs(np.diff(values, axis=0)).sum(axis=0), _element(kind)
    order, title = np.argsort(-travel, kind="stable"), _TITLES[kind]
    traces = [
        Trace(f"{element} {labels[k]}", values[:, k], colour)
        for k, colour in zip(order[:_DRAWN], PALETTE, strict=False)
    ]
    yield f"{counted(len(labels), KINDS[kind])} may move. Those that move furthest are shown."
    yield found.over_time(f"{KINDS[kind]}s", title, _UNITS[kind], traces)
    figures = np.column_stack([values.min(axis=0), values.max(axis=0), travel])
    rows = [(str(labels[k]), *(f"{x:,.4f}" for x in figures[k])) for k in order[:LISTED]]
    columns = (element, "lowest", "highest", "sum of all moves")
    yield Listing(f"{title} that move furthest, in {_UNITS[kind]}", columns, rows)


def _element(kind: int) -> str:
    return "bus" if kind == SHUNT else "branch"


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
    report=_report,
    adjust=lambda p: replace(p, network=p.network.at_controls(p.point.control)),
)
