"""A secure dispatch: the outages that bind, and the states that show it to survive the others.

A period holds a state for each outage that the dispatch was chosen with, and for each that needs
outputs or voltages set anew. The rest are secure in a plain power flow, which `verify` repeats.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.outages import OutageState, outage_states
from mpacopf.inputs.validation import counted
from mpacopf.results.devices import outage_violations
from mpacopf.results.devices.security_report import report
from mpacopf.results.spec import (
    DEGREES,
    INTEGER,
    NUMBER,
    PRICE,
    TEXT,
    WORD,
    Column,
    Device,
    Excess,
    Figure,
    Period,
    Table,
    Tables,
    TableSpec,
    Total,
    Unit,
)

Cells = Callable[[Period, OutageState], Any]  # one value or more for a state


def _is_secured(network: Network, horizon: Horizon) -> bool:
    return horizon.security is not None


def _name(period: Period, outage: int) -> str:
    assert period.horizon.security
    return period.horizon.security.outages.names[outage]


def _column(name: str, unit: Unit, cells: Cells, meaning: str) -> Column:
    empty = np.zeros(0, str if unit in (TEXT, WORD) else float)

    def of_all(period: Period) -> Any:
        return np.hstack([empty, *(cells(period, state) for state in outage_states(period.point))])

    return Column(name, unit, of_all, meaning)


def _contingency(rows: Callable[[Period, OutageState], int]) -> Column:
    meaning = "`branch 7`, `gen 3`, or the name in the list"
    return _column(
        "contingency", TEXT, lambda p, s: np.full(rows(p, s), _name(p, s.outage)), meaning
    )


def _is_violated(period: Period, state: OutageState) -> bool:
    return outage_violations.penalty(period, state) > 0


def _listed(period: Period) -> Any:
    least = 100 * period.options.negligible_price * period.mean_price
    states = outage_states(period.point)
    return np.flatnonzero([s.price > least or _is_violated(period, s) for s in states])


_SECURITY = TableSpec(
    "security",
    "With `--secure`. A row for each outage that binds, which means that its price exceeds a "
    "ten-thousandth of the period's mean price, or that stays violated under soft limits.",
    (
        _contingency(lambda p, s: 1),
        _column(
            "price",
            PRICE,
            lambda p, s: s.price,
            "the most that it moves `lmp_p` at any bus; empty if it did not steer the dispatch",
        ),
        _column(
            "outcome",
            WORD,
            lambda p, s: "violated" if _is_violated(p, s) else "binding",
            "`binding` or `violated`",
        ),
        _column(
            "max_loading_percent",
            NUMBER,
            lambda p, s: round(100 * s.loading.max(initial=0.0), 6),
            "against the ratings after an outage",
        ),
        _column(
            "fullest_branch",
            INTEGER,
            lambda p, s: p.branches.row[s.loading.round(6).argmax()] if s.loading.any() else 0,
            "the row of the branch that has that loading; 0 if none has a rating",
        ),
        _column("min_vm_pu", NUMBER, lambda p, s: s.vm.min(), "the lowest and the highest voltage"),
        _column("max_vm_pu", NUMBER, lambda p, s: s.vm.max(), "the lowest and the highest voltage"),
    ),
    applies=_is_secured,
    select=_listed,
    why_no_row="is listed without a price or a violation, or violated without being listed",
)
_STATES = "With `--secure`. For each outage that has a state of its own, a row"
_VOLTAGES = TableSpec(
    "outage_voltages",
    f"{_STATES} a bus.",
    (
        _contingency(lambda p, s: len(s.vm)),
        _column("bus", INTEGER, lambda p, s: p.network.buses.number, "the case's bus number"),
        _column("vm_pu", NUMBER, lambda p, s: s.vm, "voltage magnitude"),
        _column("va_deg", DEGREES, lambda p, s: s.va, "voltage angle"),
    ),
    key_count=2,
    applies=_is_secured,
)
_DISPATCH = TableSpec(
    "outage_dispatch",
    f"{_STATES} a generator.",
    (
        _contingency(lambda p, s: len(s.pg)),
        _column("gen", INTEGER, lambda p, s: p.network.generators.row, "its row in the case"),
        _column("pg_mw", NUMBER, lambda p, s: s.pg * p.network.base_mva, "active output"),
    ),
    key_count=2,
    applies=_is_secured,
)
_CORRECTIONS = TableSpec(
    "corrections",
    "With `--secure`. A row for each outage that is secure with the set points of another's state.",
    (
        _column(
            "contingency",
            TEXT,
            lambda p, s: np.array([_name(p, k) for k in s.serves], str),
            "its name",
        ),
        _column(
            "set_points_of",
            TEXT,
            lambda p, s: np.full(len(s.serves), _name(p, s.outage)),
            "the outage whose outputs and generator voltages it takes",
        ),
    ),
    applies=_is_secured,
)


def _check(period: Period) -> Iterator[Excess]:
    for state in outage_states(period.point):
        past = outage_violations.unpriced(period, state)
        yield from outage_violations.excesses(period, [state.outage], past)


def _recover(tables: Tables, network: Network, horizon: Horizon) -> dict[str, Any]:
    assert horizon.security
    index = {name: k for k, name in enumerate(horizon.security.outages.names)}
    voltages, outputs = tables[_VOLTAGES.name], tables[_DISPATCH.name]
    listed, corrections = tables[_SECURITY.name], tables[_CORRECTIONS.name]
    names = voltages["contingency"][:: len(network.buses)].tolist()
    for name in {*names, *corrections["contingency"]} - set(index):
        raise ValueError(f"the list has no outage {name!r}")
    vm, va = _by_state(voltages, names, "bus", network.buses.number, ("vm_pu", "va_deg"))
    (pg,) = _by_state(outputs, names, "gen", network.generators.row, ("pg_mw",))
    prices = PRICE.from_cell(listed["price"], network.base_mva)
    price = dict(zip(listed["contingency"], prices, strict=True))
    served: dict[str, list[int]] = {name: [] for name in names}
    for name, source in zip(corrections["contingency"], corrections["set_points_of"], strict=True):
        served.get(source, []).append(index[name])
    states = zip(names, vm, np.radians(va), pg / network.base_mva, strict=True)
    found = [OutageState(index[n], v, a, p, price.get(n, 0.0), served[n]) for n, v, a, p in states]
    return {"outage_states": found}


def _by_state(
    rows: Table, names: list[str], key: str, labels: np.ndarray, columns: Sequence[str]
) -> list[Floats]:
    expected = np.repeat(np.array(names, object), len(labels)), np.tile(labels, len(names))
    if not all(map(np.array_equal, (rows["contingency"], rows[key]), expected)):
        raise ValueError(f"a state after an outage lacks a row for each {key}, in the case's order")
    return [rows[column].reshape(len(names), len(labels)) for column in columns]


def _shown(summary: Any) -> dict[str, str]:
    if summary.outages is None:
        return {}
    lines = {"outages": f"{summary.outages - summary.islanded_outages:,} in the optimisation"}
    if summary.islanded_outages:
        lines["outages"] += f"; {summary.islanded_outages:,} split the network and are not secured"
    if summary.security_cost is not None and summary.status == "converged":
        cost = round(summary.security_cost, 2) + 0.0
        binding = counted(summary.binding_outages, "binding outage-period")
        added = counted(summary.added_states, "state")
        lines["cost of security"] = f"{cost:,.2f}, {binding}, {added} added"
    return lines


def _counting(chosen: Callable[[Table], Any]) -> Callable[[Tables, float], int]:
    return lambda tables, hours: int(np.sum(chosen(tables[_SECURITY.name])))


_TOTALS = (
    Total(
        "binding_outages",
        _counting(lambda rows: rows["outcome"] == "binding"),
        meaning="the rows of the security table that are `binding`",
        kind=int,
    ),
    Total(
        "violated_outages",
        _counting(lambda rows: rows["outcome"] == "violated"),
        lambda count: (
            f"limits are broken after an outage: the dispatch does not survive "
            f"{counted(count, 'outage-period')}. The security table names them"
        ),
        "those that are `violated`",
        int,
    ),
    Total(
        "unoptimised_outages",
        _counting(lambda rows: np.isnan(rows["price"])),
        lambda count: (
            f"{count:,} of those were priced but did not steer the dispatch, so another may break "
            "less. Raise security.soft_rounds to take them in"
        ),
        "the violated ones that were left after `security.soft_rounds`",
        int,
    ),
)
_FIGURES = (
    Figure("outages", int, "with `--secure`, the number of outages in the list", shown=_shown),
    Figure("islanded_outages", int, "those that split the network, and are left out"),
    Figure("added_states", int, "the outage-periods that the dispatch was chosen with"),
    Figure(
        "security_cost",
        float,
        "how much more the intact network costs than in the same study without `--secure`",
    ),
)
SECURITY = [
    Device(
        "security",
        _SECURITY,
        _check,
        coupling_kinds=outage_violations.TIED_KINDS,
        totals=_TOTALS,
        figures=_FIGURES,
        recover=_recover,
        optimality_untested="the outages add to what each output is worth",
        report=report,
    ),
    Device("voltages after an outage", _VOLTAGES),
    Device("outputs after an outage", _DISPATCH),
    Device("corrections", _CORRECTIONS),
]
