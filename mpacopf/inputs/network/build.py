"""Turn a case into the per-unit network of its equipment in service."""

from dataclasses import replace
from typing import Literal

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.grid.network import Branches, Buses, Costs, DcLines, Generators, Network
from mpacopf.inputs.network.capability import capability_rows
from mpacopf.inputs.network.case_checks import CaseProblems, check_case, table_checks
from mpacopf.inputs.network.costs import dc_line_costs, generator_costs, linear_costs
from mpacopf.inputs.network.limits import with_infinite_limits
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.storage import (
    StorageTable,
    check_storage,
    convert_storage,
    drop_reactive_losses,
    with_defaults,
    with_infinite_storage_limits,
)
from mpacopf.inputs.network.topology import (
    Topology,
    dc_flow_limits,
    dc_line_table,
    find_topology,
    positions,
)
from mpacopf.inputs.validation import Problems, listing

LoadRule = Literal["auto", "constant_power_factor", "ordinary"]
Objective = Literal["cost", "losses"]


@np.errstate(all="ignore")  # the checks meet NaN and Inf on purpose
def build_network(
    case: Case,
    *,
    line_limits: bool = True,
    dispatchable_loads: LoadRule = "auto",
    objective: Objective = "cost",
    storage: StorageTable | None = None,
) -> tuple[Network, list[str]]:
    """The network, and notes on what was assumed or left out. One error lists all bad data.

    `storage` replaces the case's own.
    """
    case = with_infinite_limits(case)
    stores, stores_on = storage.in_service() if storage else _storage_table(case)
    stores = with_infinite_storage_limits(stores, case.base_mva)
    topology = find_topology(case, stores["storage_bus"][stores_on])
    problems = CaseProblems(case)
    check_case(case, topology, line_limits, problems)
    if storage is None:
        check_storage(stores, stores_on, case.bus[:, c.BUS_I], problems)
    elif topology.live.any():
        storage.check(case.bus[topology.live, c.BUS_I])
    p_cost, q_cost, dc_cost = _costs(case, topology, objective, problems)
    notes = [*case.notes, *_notes_on_left_out(case, topology), *_notes_on_oddities(case, topology)]
    q_per_p = _power_factors(case, topology.gens.on, dispatchable_loads, problems, notes)
    problems.raise_if_any()

    buses = _buses(case, topology, notes)
    index = np.cumsum(topology.supplied) - 1  # row of the bus table -> position in `buses`
    if objective == "losses":
        notes.append("minimising losses: every MWh generated costs 1")
    if storage and _storage_table(case)[1].any():
        notes.append("the storage file replaces the case's own storage")
    notes += drop_reactive_losses(stores, stores_on)
    network = Network(
        name=case.name,
        base_mva=case.base_mva,
        buses=buses,
        branches=_branches(case, topology, index, line_limits),
        generators=_generators(case, topology, index, q_per_p, p_cost, q_cost),
        dc_lines=_dc_lines(case, topology, index, dc_cost),
        storage=convert_storage(stores, stores_on, buses, case.base_mva),
    )
    identifiers = _identifiers(case, network, own_storage=storage is None)
    return replace(network, identifiers=identifiers), notes


def _identifiers(
    case: Case, network: Network, own_storage: bool
) -> dict[str, dict[str, np.ndarray]]:
    tables = {"bus": "buses", "gen": "generators", "branch": "branches", "dcline": "dc_lines"}
    if own_storage:
        tables["storage"] = "storage"
    return {
        kind: {name: values[getattr(network, kind).row - 1] for name, values in columns.items()}
        for table, kind in tables.items()
        if (columns := case.identifiers.get(table))
    }


def _storage_table(case: Case) -> tuple[dict[str, Floats], Bools]:
    names = c.HEADINGS["storage"]
    matrix = np.zeros((0, len(names))) if case.storage is None else case.storage
    columns = with_defaults(dict(zip(names, matrix.T, strict=False)))
    isolated = case.bus[case.bus[:, c.BUS_TYPE] == c.NONE, c.BUS_I]
    return columns, (columns["status"] > 0) & ~np.isin(columns["storage_bus"], isolated)


def _costs(
    case: Case, topology: Topology, objective: Objective, problems: Problems
) -> tuple[Costs, Costs, Costs]:
    gens, dc_lines = topology.gens.on, topology.dc_lines.on
    if objective == "cost":
        return *generator_costs(case, gens, problems), dc_line_costs(case, dc_lines, problems)
    units = int(gens.sum())
    return (
        linear_costs(units, case.base_mva),
        linear_costs(units),
        linear_costs(int(dc_lines.sum())),
    )


def _notes_on_left_out(case: Case, topology: Topology) -> list[str]:
    numbers = case.bus[:, c.BUS_I]
    left_out = {
        "of type 4, with all that is attached: bus": numbers[~topology.live],
        "as an island with neither load nor generation: bus": numbers[
            topology.live & ~topology.supplied
        ],
        "as out of service: gen row": np.flatnonzero(~topology.gens.on) + 1,
        "as out of service: branch row": np.flatnonzero(~topology.branches.on) + 1,
        "as out of service: dcline row": np.flatnonzero(~topology.dc_lines.on) + 1,
    }
    return [f"left out {why} {listing(which)}" for why, which in left_out.items() if len(which)]


def _notes_on_oddities(case: Case, topology: Topology) -> list[str]:
    dcline = dc_line_table(case)
    least_flow = dc_flow_limits(dcline)[0]
    gains = (least_flow < 0) & (dcline[:, c.DC_LOSS0] + dcline[:, c.DC_LOSS1] * least_flow < 0)
    oddities = {
        "type 0 taken as an ordinary bus in service: bus": case.bus[
            case.bus[:, c.BUS_TYPE] == 0, c.BUS_I
        ],
        "a negative status taken as in service, as in MATPOWER: branch row": np.flatnonzero(
            case.branch[:, c.BR_STATUS] < 0
        )
        + 1,
        "warning: run backwards, a DC line with loss1 delivers more power than it takes; enter "
        "it as two one-way lines: dcline row": np.flatnonzero(gains & topology.dc_lines.on) + 1,
    }
    return [f"{what} {listing(which)}" for what, which in oddities.items() if len(which)]


def _power_factors(
    case: Case, on: Bools, rule: LoadRule, problems: Problems, notes: list[str]
) -> Floats:
    """Q over P of each row that is a constant-power-factor load; NaN for the others."""
    pmin, pmax, qmin, qmax = case.gen[:, [c.PMIN, c.PMAX, c.QMIN, c.QMAX]].T
    loads = on & (pmin < 0) & (pmax == 0)
    ratio = np.where(qmin == 0, qmax, qmin) / pmin + 0.0
    defined = ((qmin == 0) | (qmax == 0)) & np.isfinite(ratio)
    if rule == "constant_power_factor":
        table_checks(problems, "gen", case.gen, loads).refuse(
            ~defined,
            "a load of constant power factor needs one of Qmin and Qmax to be 0 and the other "
            "finite; correct them, or use --set network.dispatchable_loads=auto",
        )
    ordinary = rule == "ordinary" or (rule == "auto" and (case.pglib or case.format != "MATPOWER"))
    constant = loads & defined & (not ordinary)
    for rows, kind in ((constant, "constant-power-factor load"), (loads & ~constant, "plain unit")):
        if rows.any():
            notes.append(
                f"Pmin < 0 = Pmax taken as a {kind} (see network.dispatchable_loads): "
                f"gen row {listing(np.flatnonzero(rows) + 1)}"
            )
    return np.where(constant, ratio, np.nan)


def _buses(case: Case, topology: Topology, notes: list[str]) -> Buses:
    bus = case.bus[topology.supplied]
    island = np.unique(topology.island[topology.supplied], return_inverse=True)[1]
    references = _references(bus, island, case.gen[topology.gens.on], notes)
    pd, qd, gs, bs = _columns(bus, c.PD, c.QD, c.GS, c.BS) / case.base_mva
    return Buses(
        number=bus[:, c.BUS_I].astype(np.int64),
        row=np.flatnonzero(topology.supplied) + 1,
        area=bus[:, c.BUS_AREA].astype(np.int64),
        zone=bus[:, c.ZONE].astype(np.int64),
        island=island,
        pd=pd,
        qd=qd,
        gs=gs,
        bs=bs,
        vmin=bus[:, c.VMIN].clip(min=0),
        vmax=bus[:, c.VMAX].copy(),
        references=references,
        reference_angles=np.radians(bus[references, c.VA]),
    )


def _references(bus: Floats, island: Ints, gen: Floats, notes: list[str]) -> Ints:
    """Each island's first bus of type 3, or else the bus of its largest generator."""
    marked = bus[:, c.BUS_TYPE] == c.REF
    largest = np.full(len(bus), -np.inf)
    np.maximum.at(largest, positions(bus[:, c.BUS_I], gen[:, c.GEN_BUS]), gen[:, c.PMAX])
    order = np.lexsort((np.where(marked, 0, -largest), ~marked, island))
    references = order[np.unique(island[order], return_index=True)[1]]
    count = np.bincount(island[marked], minlength=len(references))
    if len(references) > 1:
        notes.append(f"{len(references)} islands, each with its own angle reference")
    for chosen, why in ((count == 0, "no bus"), (count > 1, "several buses")):
        if chosen.any():
            numbers = listing(bus[references[chosen], c.BUS_I])
            notes.append(f"angle reference of an island with {why} of type 3: bus {numbers}")
    return references


def _branches(case: Case, topology: Topology, index: Ints, line_limits: bool) -> Branches:
    on = topology.branches.on & topology.supplied[topology.branches.ends[0]]
    from_bus, to_bus = np.ascontiguousarray(index[topology.branches.ends[:, on]])
    r, x, b, tap, shift, rating, low, high = _columns(
        case.branch[on], c.BR_R, c.BR_X, c.BR_B, c.TAP, c.SHIFT, c.RATE_A, c.ANGMIN, c.ANGMAX
    )
    angle_limited = line_limits & ((low != 0) | (high != 0))
    return Branches(
        row=np.flatnonzero(on) + 1,
        from_bus=from_bus,
        to_bus=to_bus,
        r=r,
        x=x,
        b=b,
        tap=np.where(tap == 0, 1.0, tap),
        shift=np.radians(shift),
        rating=np.where(line_limits & (rating != 0), rating / case.base_mva, np.inf),
        angle_min=np.where(angle_limited & (low > -360), np.radians(low), -np.inf),
        angle_max=np.where(angle_limited & (high < 360), np.radians(high), np.inf),
    )


def _generators(
    case: Case, topology: Topology, index: Ints, q_per_p: Floats, p_cost: Costs, q_cost: Costs
) -> Generators:
    rows = np.flatnonzero(topology.gens.on)
    gen = case.gen[rows]
    pg, pmin, pmax, qmin, qmax = _columns(gen, c.PG, c.PMIN, c.PMAX, c.QMIN, c.QMAX) / case.base_mva
    ramps = [gen[:, c.RAMP_30] / 30, gen[:, c.RAMP_10] / 10, gen[:, c.RAMP_AGC]]
    return Generators(
        row=rows + 1,
        bus=index[topology.gens.ends[0, rows]],
        name=tuple(case.gen_names[row] if case.gen_names else "" for row in rows),
        pg=pg,
        pmin=pmin,
        pmax=pmax,
        qmin=qmin,
        qmax=qmax,
        q_per_p=q_per_p[rows],
        case_ramp=np.select([ramp > 0 for ramp in ramps], ramps, np.inf) / case.base_mva,
        p_cost=p_cost,
        q_cost=q_cost,
        capability=capability_rows(gen, case.base_mva),
    )


def _dc_lines(case: Case, topology: Topology, index: Ints, cost: Costs) -> DcLines:
    on = topology.dc_lines.on
    dcline = dc_line_table(case)[on]
    from_bus, to_bus = np.ascontiguousarray(index[topology.dc_lines.ends[:, on]])
    pmin, pmax = np.ascontiguousarray(dc_flow_limits(dcline)) / case.base_mva
    qf_min, qf_max, qt_min, qt_max, loss0 = (
        _columns(dcline, *range(c.DC_QMINF, c.DC_LOSS1)) / case.base_mva
    )
    return DcLines(
        row=np.flatnonzero(on) + 1,
        from_bus=from_bus,
        to_bus=to_bus,
        pmin=pmin,
        pmax=pmax,
        qf_min=qf_min,
        qf_max=qf_max,
        qt_min=qt_min,
        qt_max=qt_max,
        loss0=loss0,
        loss1=dcline[:, c.DC_LOSS1].copy(),
        cost=cost,
    )


def _columns(table: Floats, *columns: int) -> Floats:
    """One contiguous row for each column asked for."""
    return np.ascontiguousarray(table[:, columns].T)
