"""The limits that a point breaks, where the study lets them break at a price.

The quantity `imbalance` has an entry for every limit. Those of the buses' balances are the power
that the solver says is missing. The others are zero, because those amounts follow from the point.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.grid.network import Network
from mpacopf.grid.outages import outage_states
from mpacopf.grid.solution import PeriodSolution
from mpacopf.inputs.validation import counted
from mpacopf.results.charts import LISTED, PALETTE, Items, Listing, Trace, number
from mpacopf.results.devices import outage_violations, ramps
from mpacopf.results.digest import Digest, largest
from mpacopf.results.spec import (
    INTEGER,
    NUMBER,
    TEXT,
    WORD,
    Column,
    Device,
    Injection,
    Period,
    Table,
    TableSpec,
    Total,
)

_NEGLIGIBLE = (
    1e-6  # per unit or radians: an interior point leaves variables a hair off their bounds
)


def _past(values: Floats, lower: Floats, upper: Floats) -> Floats:
    """Above the upper limit, or, negative, below the lower one."""
    return np.asarray(values - np.clip(values, lower, upper))


def _voltage(period: Period) -> Floats:
    return _past(period.point.vm, period.network.buses.vmin, period.network.buses.vmax)


def _rating(period: Period) -> Floats:
    apparent = np.maximum(abs(period.flows[0]), abs(period.flows[1]))
    return np.asarray(np.maximum(apparent - period.branches.rating, 0.0))


def _angle(period: Period) -> Floats:
    branches, va = period.branches, period.point.va
    return _past(
        va[branches.from_bus] - va[branches.to_bus], branches.angle_min, branches.angle_max
    )


def _ramp(period: Period) -> Floats:
    down, up = ramps.limits(period)
    return np.where(np.isinf(down) & np.isinf(up), 0.0, _past(ramps.change(period), -down, up))


def _missing(network: Network, point: PeriodSolution) -> Floats:
    """P and Q by bus; no buses if the study has no soft limits."""
    return point.added.get("imbalance", np.zeros(0))[-2 * len(network.buses) :].reshape(2, -1)


class Kind(NamedTuple):
    name: str
    unit: str
    element: str
    sides: tuple[str, str]  # of a positive amount, and of a negative one
    checks: tuple[str, ...]  # the kinds of Excess that it makes allowance for
    signed: Callable[[Period], Floats]

    def labels(self, network: Network) -> Ints:
        rows = {"branch": network.branches.row, "gen": network.generators.row}
        return rows.get(self.element, network.buses.number)

    def scale(self, network: Network) -> float:
        return {"pu": 1.0, "degrees": 180 / np.pi}.get(self.unit, network.base_mva)

    def broken(self, period: Period) -> Floats:
        """Per unit, with a sign. A limit that holds, or that has to, has zero."""
        if not (soft := period.horizon.soft) or not soft.allows(self.name):
            return np.zeros(len(self.labels(period.network)))
        amounts, least = self.signed(period), soft.ramp_tolerance * (self.name == "ramp")
        return np.where(abs(amounts) > max(least, _NEGLIGIBLE), amounts, 0.0)

    def cost(self, period: Period) -> Floats:
        """Hourly."""
        price = getattr(period.horizon.soft, self.name)
        return abs(self.broken(period)) * (price if np.isfinite(price) else 0.0)


_LIMIT, _BALANCE = ("above", "below"), ("short", "surplus")
KINDS = (
    Kind("voltage", "pu", "bus", _LIMIT, ("voltage",), _voltage),
    Kind("rating", "MVA", "branch", _LIMIT, ("rating",), _rating),
    Kind("angle", "degrees", "branch", _LIMIT, ("angle difference",), _angle),
    Kind("ramp", "MW", "gen", ("up", "down"), ramps.RAMP_KINDS, _ramp),
    Kind("p_balance", "MW", "bus", _BALANCE, (), lambda p: _missing(p.network, p.point)[0]),
    Kind("q_balance", "Mvar", "bus", _BALANCE, (), lambda p: _missing(p.network, p.point)[1]),
)


def _of_all(values: Callable[[Kind, Period], np.ndarray]) -> Callable[[Period], np.ndarray]:
    def joined(period: Period) -> np.ndarray:
        if period.horizon.soft is None:
            return np.zeros(0)
        return np.concatenate([values(kind, period) for kind in KINDS])

    return joined


def _restore(rows: Table, network: Network) -> Floats:
    signs = (rows["direction"] == _BALANCE[0]) * 1.0 - (rows["direction"] == _BALANCE[1])
    return np.asarray(signs * rows["amount"] / network.base_mva)


def _tidy(period: Period) -> dict[str, Floats]:
    imbalance, given = period.point.imbalance.copy(), period.point.added
    by_bus = imbalance[-2 * len(period.network.buses) :].reshape(2, -1)
    for own, kind in zip(by_bus, ("p_balance", "q_balance"), strict=True):
        own += given.get(f"{kind}_short", 0.0) - given.get(f"{kind}_surplus", 0.0)
    return {"imbalance": np.where(abs(imbalance) <= _NEGLIGIBLE, 0.0, imbalance)}


def _injection(network: Network, point: PeriodSolution, pd: Floats, qd: Floats) -> Injection:
    p, q = _missing(network, point)
    buses = np.flatnonzero((p != 0) | (q != 0))
    return buses, p[buses] + 1j * q[buses]


def _penalty(period: Period) -> float:
    after = sum(outage_violations.penalty(period, s) for s in outage_states(period.point))
    return float(sum(kind.cost(period).sum() for kind in KINDS)) + after


def _warning(count: int) -> str:
    return (
        f"limits are broken: {counted(count, 'violation')}. The violations table says which, "
        "where and by how much"
    )


def _report(found: Digest) -> Items:
    if (table := found.tables.get("violations")) is None:
        return
    if not len(table["period"]):
        yield "Limits were allowed to break, and none does."
        return
    yield (
        f"Limits are broken in {counted(len(set(table['period'])), 'period')}. The cost includes "
        f"{number(table['cost'].sum())} of penalties for them."
    )
    traces = [
        Trace(kind.name, found.per_period(table["period"], table["cost"] * own), colour, "stacked")
        for kind, colour in zip(KINDS, PALETTE, strict=False)
        if (own := table["kind"] == kind.name).any()
    ]
    yield found.over_time("violations", "Penalties for broken limits", "cost", traces)
    limits = table | {"limit": np.char.add(table["kind"].astype(str), table["id"].astype(str))}
    rows = list(map(_listed, largest(limits, "limit", table["cost"], LISTED)))
    columns = ("limit", "where", "worst", "in period", "periods broken", "penalty")
    yield Listing("The limits that cost the most", columns, rows)


def _listed(rows: Table) -> tuple[str, ...]:
    kind, worst = next(k for k in KINDS if k.name == rows["kind"][0]), rows["amount"].argmax()
    outage = rows["contingency"][worst] if "contingency" in rows else ""
    return (
        kind.name,
        f"{kind.element} {rows['id'][0]}" + (f", without {outage}" if outage else ""),
        f"{number(rows['amount'][worst])} {kind.unit} {rows['direction'][worst]}",
        str(rows["period"][worst]),
        str(len(set(rows["period"]))),
        number(rows["cost"].sum()),
    )


_TABLE = TableSpec(
    "violations",
    "With `--soft-limits`. A row for each limit that is broken by more than 1e-6 per unit, or for "
    "a ramp by more than `solver.tol`.",
    (
        Column(
            "kind",
            WORD,
            _of_all(lambda kind, p: np.full(len(kind.labels(p.network)), kind.name)),
            "`voltage`, `rating`, `angle`, `ramp`, `p_balance` or `q_balance`",
        ),
        Column(
            "id",
            INTEGER,
            _of_all(lambda kind, p: kind.labels(p.network)),
            "the bus number, or the branch's or the generator's row in the case",
        ),
        Column(
            "amount",
            NUMBER,
            _of_all(lambda kind, p: abs(kind.broken(p)) * kind.scale(p.network)),
            "how far: per unit, MVA, degrees, MW, MW or Mvar, in the order of the kinds",
        ),
        Column(
            "cost",
            NUMBER,
            _of_all(lambda kind, p: kind.cost(p) * p.horizon.step_hours),
            "the amount times its price and the step",
        ),
        Column(
            "direction",
            WORD,
            _of_all(lambda kind, p: np.where(kind.broken(p) > 0, *kind.sides)),
            "`above` or `below` a limit, `up` or `down` for a ramp, `short` or `surplus` at a bus",
        ),
        Column(
            "contingency",
            TEXT,
            lambda p: None,
            "with `--secure`, the outage after which it breaks; empty for the intact network",
        ),
    ),
    with_outages=outage_violations.appended,
    key_count=2,
    applies=lambda network, horizon: horizon.soft is not None,
    select=lambda p: np.flatnonzero(_of_all(Kind.broken)(p)),
    why_no_row="is listed without being broken, or broken without being listed",
    restore={"imbalance": _restore},
)
SOFT_LIMITS = Device(
    "soft limits",
    _TABLE,
    injection=_injection,
    cost=_penalty,
    period_column=Column(
        "penalty_cost",
        NUMBER,
        lambda p: _penalty(p) * p.horizon.step_hours,
        "the part of `cost` that is for broken limits",
    ),
    totals=(
        Total(
            "violations",
            lambda tables, hours: len(tables["violations"]["cost"]),
            _warning,
            "the number of rows in the violations table",
            int,
        ),
        Total(
            "penalty_cost",
            lambda tables, hours: float(tables["violations"]["cost"].sum()),
            meaning="the part of `objective` that is for broken limits",
            shown=lambda summary: (
                {"penalties": f"{summary.penalty_cost:,.2f} of the cost"}
                if summary.penalty_cost
                else {}
            ),
        ),
    ),
    tidy=_tidy,
    report=_report,
    allowances=lambda p: {name: abs(kind.broken(p)) for kind in KINDS for name in kind.checks},
)
