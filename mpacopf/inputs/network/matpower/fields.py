"""Make a Case of a file's variables: find the struct, and take, pass over or refuse each field."""

import difflib
from pathlib import Path
from typing import Any

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.inputs.network.matpower import branch_conductance
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.matpower.case import Case
from mpacopf.inputs.network.matpower.values import Cell, Matrix, Opaque, Refusal, Struct, Value

_REQUIRED = ("baseMVA", "bus", "gen", "branch")
_READ = ("version", "baseMVA", *c.LEAST_COLUMNS, "bus_name", "gen_name", "branch_g")
_NOT_MODELLED = {
    "user constraints": "A user_constraints",
    "user costs": "N Cw H",
    "callback functions": "userfcn",
    "reserves": "reserves",
    "interface flow limits": "if",
    "soft limits": "softlims",
    "switches": "switch",
    "current limits": "branch_currents",
    "DC grids": "busdc convdc branchdc dcbus dcconv dcbranch bus_dc branch_dc source_dc vsc",
    "three-phase networks": "bus3p gen3p load3p line3p xfmr3p shunt3p buslink",
    "FACTS devices": "svc ssc tcsc",
    "asymmetric branches": "branch_r_asym branch_x_asym branch_g_asym branch_b_asym",
}
_REFUSED = {name: what for what, names in _NOT_MODELLED.items() for name in names.split()}
# Labels and earlier results, too common and harmless to deserve a note.
_PASSED_OVER = (
    "areas", "gentype", "genfuel", "order", "et", "success", "iterations", "f", "x", "om", "mu",
    "var", "lin", "nle", "nli", "qdc", "raw", "internal",
)  # fmt: skip


def is_spare(field: str) -> bool:
    """Whether the answer is the same whatever this field holds."""
    return field in ("bus_name", "gen_name") or field not in (*_READ, *_REFUSED)


def case_from(variables: Struct, name: str, path: Path, pglib: bool) -> Case:
    struct = _case_struct(variables)
    _check_fields(struct)
    tables: dict[str, Any] = {table: _table(struct, table) for table in c.LEAST_COLUMNS}
    if tables["bus"] is None:
        raise Refusal("the bus table is empty", struct.lines.get("bus"))
    tables["gen"], tables["branch"] = _version_2_layout(struct, tables["gen"], tables["branch"])
    lines = {
        table: value.lines
        for table, value in struct.fields.items()
        if table in tables and isinstance(value, Matrix) and value.lines is not None
    }
    names = {
        f"{table}_name": _texts(struct, f"{table}_name", len(tables[table]))
        for table in ("bus", "gen")
    }
    notes = _note_on_unused(struct, [field for field, found in names.items() if not found])
    base_mva = _base_mva(struct)
    if _holds_data(struct.fields.get("branch_g")):
        tables["bus"] = branch_conductance.with_branch_conductance(
            tables["bus"], tables["branch"], struct.fields["branch_g"], base_mva
        )
        notes.append(branch_conductance.NOTE)
    return Case(
        name=name,
        path=path,
        base_mva=base_mva,
        **tables,
        bus_names=names["bus_name"],
        gen_names=names["gen_name"],
        gen_fuels=_fuels(struct, len(tables["gen"])),
        lines=lines,
        pglib=pglib,
        notes=tuple(notes),
    )


def _case_struct(variables: Struct) -> Struct:
    structs = {name: value for name, value in variables.fields.items() if isinstance(value, Struct)}
    cases = [name for name, struct in structs.items() if {"bus", "branch"} & struct.fields.keys()]
    if len(cases) > 1:
        raise Refusal(f"the file holds several cases ({', '.join(cases[:5])}); save just one")
    if cases:
        return structs[cases[0]]
    return structs.get("mpc", variables)


def _check_fields(struct: Struct) -> None:
    refused = [name for name in struct.fields if name in _REFUSED]
    if refused := [name for name in refused if _holds_data(struct.fields[name])]:
        raise Refusal(
            "the case has what mpacopf does not model: "
            + ", ".join(f"mpc.{name} ({_REFUSED[name]})" for name in refused)
            + "; to solve without it, remove it from the case",
            struct.lines.get(refused[0]),
        )
    absent = {name.lower(): name for name in _READ if name not in (*struct.fields, "branch_g")}
    for name in list(struct.fields)[:1000]:
        near = difflib.get_close_matches(name.lower()[:50], absent, n=1, cutoff=0.9)
        if near and name not in _READ:
            raise Refusal(
                f"{name} is not a MATPOWER field; if it means {absent[near[0]]}, spell it so, "
                "and otherwise remove it",
                struct.lines.get(name),
            )
    if missing := [name for name in _REQUIRED if name not in struct.fields]:
        raise Refusal(f"this is not a whole MATPOWER case: it has no {', '.join(missing)}")


def _note_on_unused(struct: Struct, unreadable: list[str]) -> list[str]:
    unknown = [field for field in struct.fields if field not in (*_READ, *_PASSED_OVER)]
    unused = [field for field in unknown + unreadable if _holds_data(struct.fields.get(field))]
    return [f"fields not used: {', '.join(unused)}"] if unused else []


def _holds_data(value: Value | None) -> bool:
    match value:
        case Matrix(array):
            return bool(array.any())
        case Cell(items) | Struct(items):
            return bool(items)
    return bool(value)


def _base_mva(struct: Struct) -> float:
    value = struct.fields["baseMVA"]
    if not (
        isinstance(value, Matrix) and value.array.size == 1 and 1e-9 < value.array.item() < 1e9
    ):
        raise Refusal("baseMVA must be one number from 1e-9 to 1e9", struct.lines.get("baseMVA"))
    return float(value.array.item())


def _table(struct: Struct, name: str) -> Floats | None:
    """None where the table is absent or empty."""
    value, line = struct.fields.get(name), struct.lines.get(name)
    if value is None or (isinstance(value, Matrix) and not value.array.size):
        return None
    if not isinstance(value, Matrix):
        found = f", not {value.kind}" if isinstance(value, Opaque) else ""
        raise Refusal(f"{name} must be a table of real numbers in [ ]{found}", line)
    least, width = c.LEAST_COLUMNS[name], value.array.shape[1]
    if width < least:
        headings = " ".join(c.HEADINGS[name][:least])
        raise Refusal(f"{name} has {width} columns and needs at least {least}: {headings}", line)
    return np.ascontiguousarray(value.array, dtype=float)


def _version(struct: Struct) -> str | None:
    version = struct.fields.get("version")
    if isinstance(version, Matrix) and version.array.size == 1:
        version = f"{version.array.item():g}"
    if version is None or (isinstance(version, str) and version in ("1", "2")):
        return version
    raise Refusal("version must be '1' or '2'", struct.lines.get("version"))


def _version_2_layout(
    struct: Struct, gen: Floats | None, branch: Floats | None
) -> tuple[Floats, Floats]:
    """Version 1 has results where version 2 has capability curves, ramps and angle limits."""
    gen = np.zeros((0, c.APF + 1)) if gen is None else gen
    branch = np.zeros((0, c.ANGMAX + 1)) if branch is None else branch
    is_old = _version(struct) != "2" and gen.shape[1] <= c.APF
    if gen.shape[1] <= c.APF:
        at = c.PC1 if is_old and gen.shape[1] == 14 else gen.shape[1]
        gen = np.insert(gen, [at] * (c.APF + 1 - at), 0, axis=1)
    if branch.shape[1] == c.ANGMAX:
        raise Refusal("branch has angmin but no angmax column", struct.lines.get("branch"))
    if branch.shape[1] == c.ANGMIN or (is_old and branch.shape[1] in (15, 17)):
        branch = np.insert(branch, [c.ANGMIN] * 2, [-360, 360], axis=1)
    return gen, branch


def _fuels(struct: Struct, count: int) -> tuple[str, ...]:
    """RTS-GMLC has no genfuel, and gives name, type and fuel in gen_name."""
    names = struct.fields.get("gen_name")
    rows = names.rows if isinstance(names, Cell) and len(names.rows) == count else []
    third = tuple(row[2] for row in rows if len(row) == 3 and isinstance(row[2], str))
    return _texts(struct, "genfuel", count) or (third if len(third) == count else ())


def _texts(struct: Struct, field: str, count: int) -> tuple[str, ...]:
    """From a row or the first column of a cell array; none unless there is one for each row."""
    cell = struct.fields.get(field)
    if not isinstance(cell, Cell) or not cell.rows:
        return ()
    items = [row[0] for row in cell.rows] if len(cell.rows) == count else cell.rows[0]
    names = tuple(item for item in items if isinstance(item, str))
    return names if len(names) == len(items) == count else ()
