"""Storage units, under PowerModels' column names: read, checked, and converted to per unit."""

import difflib
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from os import PathLike

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.errors import InputError
from mpacopf.grid.network import Buses, Storage
from mpacopf.inputs.network.limits import huge_power
from mpacopf.inputs.network.topology import positions
from mpacopf.inputs.tabular.names import quoted, words
from mpacopf.inputs.tabular.table import read_table
from mpacopf.inputs.validation import Problems, TableChecks, listing

REQUIRED = ("storage_bus", "energy", "energy_rating", "charge_rating", "discharge_rating")
_DEFAULTS = {
    "charge_efficiency": 1.0,
    "discharge_efficiency": 1.0,
    "thermal_rating": np.inf,
    "r": 0.0,
    "x": 0.0,
    "p_loss": 0.0,
    "q_loss": 0.0,
    "status": 1.0,
    "ps": 0.0,  # ps and qs are an operating point, which an optimisation does not use
    "qs": 0.0,
}
COLUMNS = (*REQUIRED, *_DEFAULTS, "qmin", "qmax", "final_energy")
_ALIASES = {"bus": "storage_bus", "initial_energy": "energy"}
_LABELS = ("", "name", "id", "storage", "comment", "note", "notes")
_UNIT_SUFFIX = re.compile(r"_(mw|mwh|mvar|mva)$|(?<=^[rx])_pu$")


@dataclass(frozen=True)
class StorageTable:
    """Units from outside the case, in MW, Mvar, MWh and per-unit r and x."""

    columns: Mapping[str, Floats]
    source: str | PathLike[str]
    lines: Ints | None = None  # of each row

    def in_service(self) -> tuple[dict[str, Floats], Bools]:
        _check_names(self.columns, self.source)
        columns = with_defaults(self.columns, is_q_drawn=False)
        return columns, columns["status"] > 0

    def check(self, bus_numbers: Floats) -> None:
        problems = Problems(self.source, {} if self.lines is None else {"storage": self.lines})
        check_storage(*self.in_service(), bus_numbers, problems)
        problems.raise_if_any()


def read_storage(path: str, decimal: str) -> tuple[StorageTable, list[str]]:
    table = read_table(path, decimal=decimal)
    if table.header_line is None:
        raise table.error(f"needs a header, with at least {', '.join(COLUMNS[:5])}", row=0)
    columns: dict[str, int] = {}
    for column, heading in enumerate(table.names):
        name = _canonical(heading)
        is_remark = name not in COLUMNS and not table.is_numeric(column)
        if name not in _LABELS and not is_remark and columns.setdefault(name, column) != column:
            raise table.error(f"two columns give {name}; keep one")
    _check_names(columns, path)
    shares = [name for name in columns if name.endswith("efficiency")]
    values: dict[str, Floats] = {}
    for names in filter(None, (shares, [name for name in columns if name not in shares])):
        picked = [columns[name] for name in names]
        numbers = table.numbers(picked, percent=names is shares, infinite=True)
        for row, column in np.argwhere(np.isnan(numbers))[:1]:
            raise table.error(f"missing value for {quoted([names[column]])}; fill it in", row)
        values |= dict(zip(names, numbers.T, strict=True))
    return StorageTable(values, path, np.array(table.lines)), table.notes


def _canonical(heading: str) -> str:
    """`Energy rating (MWh)` and `energyRating` are both energy_rating."""
    name = _UNIT_SUFFIX.sub("", "_".join(words(heading)).removesuffix("_%"))
    known = {column.replace("_", ""): column for column in (*COLUMNS, *_ALIASES)}
    name = known.get(name.replace("_", ""), name)
    return _ALIASES.get(name, name)


def with_defaults(table: Mapping[str, Floats], is_q_drawn: bool = True) -> dict[str, Floats]:
    """In `mpc.storage` qmin and qmax bound what a unit draws; in a file, what it injects."""
    given = {name: np.asarray(values, dtype=float) for name, values in table.items()}
    zeros = np.zeros(len(given["storage_bus"]))
    defaults = {name: zeros + value for name, value in _DEFAULTS.items()}
    defaults["final_energy"] = given["energy"]
    # One reactive limit alone gives a symmetric range.
    defaults["qmin"] = 0.0 - np.abs(given.get("qmax", zeros))
    defaults["qmax"] = np.abs(given.get("qmin", zeros))
    return defaults | given | {"injection_sign": zeros + (-1 if is_q_drawn else 1)}


def with_infinite_storage_limits(columns: dict[str, Floats], base_mva: float) -> dict[str, Floats]:
    """The energy rating stays finite, because the state of charge is a share of it."""
    huge = huge_power(base_mva)
    upper = ("charge_rating", "discharge_rating", "thermal_rating", "qmax")
    return {
        **columns,
        **{name: np.where(columns[name] >= huge, np.inf, columns[name]) for name in upper},
        "qmin": np.where(columns["qmin"] <= -huge, -np.inf, columns["qmin"]),
        "energy_rating": np.minimum(columns["energy_rating"], huge),
    }


def check_storage(
    columns: Mapping[str, Floats], on: Bools, bus_numbers: Floats | Ints, problems: Problems
) -> None:
    label = "at bus {storage_bus}"
    TableChecks(problems, "storage", columns, np.ones_like(on), label).finite("status")
    checks = TableChecks(problems, "storage", columns, on, label)
    unknown = positions(bus_numbers, columns["storage_bus"]) < 0
    checks.refuse(unknown, "the network has no such bus in service")
    checks.finite("energy", "energy_rating", "x", "r", "p_loss", "q_loss")
    checks.not_negative("energy_rating", "charge_rating", "discharge_rating")
    checks.refuse(columns["r"] < 0, "r is {r}; it must be 0 or more")
    checks.refuse(
        ~(columns["thermal_rating"] > 0),
        "thermal_rating is {thermal_rating}; it must be above 0, or Inf for no limit",
    )
    checks.limits("qmin", "qmax")
    least_q, rating = np.maximum(columns["qmin"], -columns["qmax"]), columns["thermal_rating"]
    checks.refuse(
        (least_q > rating) & (rating > 0),
        "qmin {qmin} to qmax {qmax} lies outside thermal_rating {thermal_rating}",
    )
    for name in ("charge_efficiency", "discharge_efficiency"):
        bad = ~((columns[name] > 0) & (columns[name] <= 1))
        checks.refuse(bad, f"{name} is {{{name}}}; it must be above 0 and at most 1")
    # By default final_energy is the energy column itself, whose faults are to be listed once.
    own_target = columns["final_energy"] is not columns["energy"]
    if own_target:
        checks.finite("final_energy")
    for name in ("energy", "final_energy") if own_target else ("energy",):
        bad = (columns[name] < 0) | (columns[name] > columns["energy_rating"])
        checks.refuse(bad, f"{name} {{{name}}} is outside 0 to energy_rating {{energy_rating}}")


def drop_reactive_losses(columns: dict[str, Floats], on: Bools) -> list[str]:
    """A unit with no reactive range could not cover them, and would be idle or infeasible."""
    rigid = on & (columns["qmin"] == columns["qmax"])
    lossy = np.flatnonzero(rigid & ((columns["x"] != 0) | (columns["q_loss"] != 0)))
    columns |= {name: np.where(rigid, 0.0, columns[name]) for name in ("x", "q_loss")}
    note = f"x and q_loss left out where qmin = qmax: storage row {listing(lossy + 1)}"
    return [note] if len(lossy) else []


def convert_storage(
    columns: Mapping[str, Floats], on: Bools, buses: Buses, base_mva: float
) -> Storage:
    unscaled = ("charge_efficiency", "discharge_efficiency", "r", "x")
    scaled = (*REQUIRED[1:], "final_energy", "p_loss", "q_loss")
    q_range = columns["injection_sign"] * np.array([columns["qmin"], columns["qmax"]])
    qmin, qmax = np.sort(q_range[:, on], axis=0) / base_mva + 0.0  # -0 becomes 0
    return Storage(
        row=np.flatnonzero(on) + 1,
        bus=positions(buses.number, columns["storage_bus"][on]),
        rating=columns["thermal_rating"][on] / base_mva,
        qmin=qmin,
        qmax=qmax,
        is_exclusive=False,
        **{name: columns[name][on] for name in unscaled},
        **{name: columns[name][on] / base_mva for name in scaled},
    )


def _check_names(names: Collection[str], source: str | PathLike[str]) -> None:
    if any(name.startswith("inflow") for name in names):
        raise InputError(
            "is a table of reservoirs, as in RTS-GMLC, whose inflows are not modelled. List the "
            f"batteries in a file with the columns {', '.join(REQUIRED)}, in MW and MWh.",
            source,
        )
    for name in names:
        if name not in COLUMNS:
            nearest = difflib.get_close_matches(name, COLUMNS, n=1)
            advice = f"did you mean {nearest[0]}?" if nearest else f"known: {', '.join(COLUMNS)}"
            raise InputError(f"unknown storage column {name!r}; {advice}", source)
    if missing := [name for name in REQUIRED if name not in names]:
        raise InputError(f"the storage table needs the column {', '.join(missing)}", source)
