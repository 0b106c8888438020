"""The data checks on buses, generators, branches, DC lines and islands."""

import numpy as np

from mpacopf.arrays import Bools, Floats
from mpacopf.inputs.network.capability import check_capability
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.topology import Attached, Topology, dc_flow_limits, dc_line_table
from mpacopf.inputs.validation import Problems, TableChecks, is_whole, listing

_LABELS = {
    "bus": "bus {bus_i}",
    "gen": "at bus {bus}",
    "branch": "bus {fbus} to {tbus}",
    "dcline": "bus {fbus} to {tbus}",
}


class CaseProblems(Problems):
    """Names a row by its line in the file or, failing that, as its own format does."""

    def __init__(self, case: Case) -> None:
        super().__init__(case.path, case.lines)
        self._identifiers = case.identifiers

    def add_row(self, table: str, row: int, message: str) -> None:
        names = self._identifiers.get(table.removesuffix("cost"), {})
        if "element" in names and row < len(names["element"]):
            self.add(f"net.{names['element'][row]}, index {names['index'][row]}: {message}")
        else:
            super().add_row(table, row, message)


def check_case(case: Case, topology: Topology, line_limits: bool, problems: Problems) -> None:
    """Values that cannot affect the answer, such as those of rows out of service, are let be."""
    _check_buses(case.bus, topology.live, problems)
    _check_generators(case.gen, topology.gens, problems)
    _check_branches(case.branch, topology.branches, line_limits, problems)
    _check_dc_lines(dc_line_table(case), topology.dc_lines, problems)
    _check_islands(case.bus, topology, problems)


def table_checks(problems: Problems, table: str, matrix: Floats, used: Bools) -> TableChecks:
    columns = dict(zip(c.HEADINGS[table], matrix.T, strict=False))
    return TableChecks(problems, table, columns, used, _LABELS[table])


def _check_buses(bus: Floats, live: Bools, problems: Problems) -> None:
    numbers = bus[:, c.BUS_I]
    repeated = np.ones(len(bus), dtype=bool)
    repeated[np.unique(numbers, return_index=True)[1]] = False
    every = table_checks(problems, "bus", bus, np.ones_like(live))
    every.refuse(~is_whole(numbers) | (numbers < 0), "a bus number must be whole and not negative")
    every.refuse(repeated, "an earlier row has the same bus number")
    known_type = np.isin(bus[:, c.BUS_TYPE], (0, c.PQ, c.PV, c.REF, c.NONE))
    every.refuse(~known_type, "type is {type}; it must be 1, 2, 3 or 4")

    checks = table_checks(problems, "bus", bus, live)
    checks.finite("Pd", "Qd", "Gs", "Bs", "Va")
    checks.whole("area", "zone")
    checks.limits("Vmin", "Vmax")
    checks.refuse(bus[:, c.VMAX] <= 0, "Vmax is {Vmax}; it must be above 0")


def _check_attachment(
    problems: Problems, table: str, matrix: Floats, attached: Attached
) -> TableChecks:
    """Check status and terminals; return the checks for the rest of the rows in service."""
    every = table_checks(problems, table, matrix, np.ones(len(matrix), dtype=bool))
    every.finite("status")
    for terminal, ends in zip(c.HEADINGS[table], attached.ends, strict=False):
        unknown = attached.switched_on & (ends < 0)
        every.refuse(unknown, f"bus {{{terminal}}} is not in the bus table")
    checks = table_checks(problems, table, matrix, attached.on)
    if len(attached.ends) == 2:
        checks.refuse(attached.ends[0] == attached.ends[1], "both ends are at the same bus")
    return checks


def _check_generators(gen: Floats, attached: Attached, problems: Problems) -> None:
    checks = _check_attachment(problems, "gen", gen, attached)
    checks.finite("Pg", "Pc1", "Pc2")
    checks.limits("Pmin", "Pmax")
    checks.limits("Qmin", "Qmax")
    check_capability(gen, checks)


def _check_branches(
    branch: Floats, attached: Attached, line_limits: bool, problems: Problems
) -> None:
    checks = _check_attachment(problems, "branch", branch, attached)
    checks.finite("r", "x", "b", "ratio", "angle")
    checks.refuse(
        np.hypot(branch[:, c.BR_R], branch[:, c.BR_X]) < 1e-30,
        "zero impedance; merge the two buses or give x a small value such as 1e-5",
    )
    tap = branch[:, c.TAP]
    checks.refuse((tap != 0) & (tap < 1e-30), "ratio is {ratio}; it must be positive, or 0 for 1")
    if line_limits:
        checks.not_negative("rateA")
        checks.limits("angmin", "angmax")


def _check_dc_lines(dcline: Floats, attached: Attached, problems: Problems) -> None:
    checks = _check_attachment(problems, "dcline", dcline, attached)
    checks.finite("loss0", "loss1")
    checks.limits("Pmin", "Pmax")
    low, high = dc_flow_limits(dcline)
    reverses = (dcline[:, c.DC_PMIN] < 0) & (dcline[:, c.DC_PMIN] <= dcline[:, c.DC_PMAX])
    checks.refuse(
        reverses & ((dcline[:, c.DC_LOSS1] >= 1) | (low > high)),
        "with loss0 {loss0} and loss1 {loss1}, no flow keeps Pmin {Pmin} and Pmax {Pmax}; "
        "a negative limit bounds the power at the to bus",
    )
    checks.limits("QminF", "QmaxF")
    checks.limits("QminT", "QmaxT")


def _check_islands(bus: Floats, topology: Topology, problems: Problems) -> None:
    def describe(first: int) -> str:
        members = bus[topology.island == first]
        return (
            f"the island of bus {listing(members[:, c.BUS_I])} has "
            f"{members[:, c.PD].sum():g} MW and {members[:, c.QD].sum():g} Mvar of load and no "
            "generator in service; connect it, or give its buses type 4"
        )

    is_first = topology.island == np.arange(len(bus))
    problems.add_rows("bus", is_first & topology.loaded & ~topology.supplied, describe)
    if not topology.gens.on.any():
        problems.add("no generator is in service")
