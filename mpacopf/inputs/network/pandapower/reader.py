"""Make a Case of a pandapower network: convert, pass over or refuse each table."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from mpacopf.inputs.files import decode
from mpacopf.inputs.network.assembly import Assembly
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.matpower.values import Refusal
from mpacopf.inputs.network.pandapower.branches import Branches
from mpacopf.inputs.network.pandapower.buses import Buses
from mpacopf.inputs.network.pandapower.costs import cost_tables
from mpacopf.inputs.network.pandapower.injections import Injections
from mpacopf.inputs.network.pandapower.tables import Element, Net
from mpacopf.inputs.network.pandapower.transformers import add_three_windings, add_transformer
from mpacopf.inputs.network.topology import components, positions

FORMAT = "pandapower"
# Flags that make an element take its data from a table of characteristics.
_CHARACTERISTICS = (
    "tap_dependency_table", "tap_dependent_impedance", "step_dependency_table",
    "reactive_capability_curve",
)  # fmt: skip
_NOT_MODELLED = (
    "svc", "ssc", "tcsc", "vsc", "vsc_stacked", "vsc_bipolar", "b2b_vsc", "bi_vsc",
    "asymmetric_load", "asymmetric_sgen",
)  # fmt: skip


def parse_network(content: bytes, path: Path) -> Case:
    net = Net(decode(content, path))
    _refuse_what_is_not_modelled(net)
    case = Assembly(net.number("sn_mva", 1))
    branches = Branches(case, Buses(case, net))
    for table, add in _converters(case, branches, net.number("f_hz", 50)).items():
        for element in net[table]:
            for flag in _CHARACTERISTICS:
                if element.in_service and element.flag(flag):
                    raise element.error(f"{flag} is not modelled; set it to False to do without")
            add(element)
    for switch in branches.buses.switches_with_impedance:
        branches.add_switch(switch)
    if any(controller.in_service for controller in net["controller"]):
        case.note("net.controller is not run, as in pandapower's runopp")
    _switch_off_unsupplied(case)
    return case.case(path, FORMAT, **cost_tables(case, net))


def _converters(
    case: Assembly, branches: Branches, hertz: float
) -> dict[str, Callable[[Element], None]]:
    """In the order of the rows that they add."""
    injections = Injections(case, branches)
    return {
        "line": partial(branches.add_line, hertz=hertz),
        "trafo": partial(add_transformer, branches),
        "trafo3w": partial(add_three_windings, branches),
        "impedance": branches.add_impedance,
        "ext_grid": injections.add_external_grid,
        "gen": injections.add_generator,
        **dict.fromkeys(("sgen", "load", "storage"), injections.add_static),
        **dict.fromkeys(("ward", "xward"), injections.add_ward),
        "motor": injections.add_motor,
        "shunt": injections.add_shunt,
        "dcline": injections.add_dc_line,
    }


def _refuse_what_is_not_modelled(net: Net) -> None:
    used = [table for table in _NOT_MODELLED if any(each.in_service for each in net[table])]
    if used:
        raise Refusal(
            f"the network has what mpacopf does not model: {', '.join(f'net.{t}' for t in used)}; "
            "to solve without it, take it out of service"
        )


def _switch_off_unsupplied(case: Assembly) -> None:
    """As in pandapower, an island lives only if it has an external grid or a slack generator."""
    bus, branch = case.bus.table(), case.branch.table()
    if not (bus[:, c.BUS_TYPE] == c.REF).any():
        raise Refusal("the network needs an ext_grid, or a gen with slack=True, in service")
    live = bus[:, c.BUS_TYPE] != c.NONE
    ends = positions(bus[:, c.BUS_I], branch[:, [c.F_BUS, c.T_BUS]].T)
    island = components(len(bus), ends[:, (branch[:, c.BR_STATUS] != 0) & live[ends].all(axis=0)])
    supplied = np.isin(island, island[bus[:, c.BUS_TYPE] == c.REF])
    for row in np.flatnonzero(live & ~supplied).tolist():
        case.bus[row, "type"] = c.NONE
        case.note("left out with their load, as no slack reaches them", f"bus {bus[row, 0]:.0f}")
