"""Check a table of storage units, under PowerModels' column names, and convert it to per unit."""

import difflib
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.errors import InputError
from mpacopf.grid.network import Buses, Storage
from mpacopf.inputs.network.topology import positions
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


@dataclass(frozen=True)
class StorageTable:
    """Units from outside the case, in MW, Mvar, MWh and per-unit r and x."""

    columns: Mapping[str, Floats]
    source: str | PathLike[str]
    lines: Ints | None = None  # of each row

    def in_service(self) -> tuple[dict[str, Floats], Bools]:
        _check_names(self.columns, self.source)
        columns = with_defaults(self.columns)
        return columns, columns["status"] > 0

    def check(self, bus_numbers: Floats) -> None:
        problems = Problems(self.source, {} if self.lines is None else {"storage": self.lines})
        check_storage(*self.in_service(), bus_numbers, problems)
        problems.raise_if_any()


def with_defaults(table: Mapping[str, Floats]) -> dict[str, Floats]:
    given = {name: np.asarray(values, dtype=float) for name, values in table.items()}
    zeros = np.zeros(len(given["storage_bus"]))
    defaults = {name: zeros + value for name, value in _DEFAULTS.items()}
    defaults["final_energy"] = given["energy"]
    # One reactive limit alone gives a symmetric range.
    defaults["qmin"] = 0.0 - np.abs(given.get("qmax", zeros))
    defaults["qmax"] = np.abs(given.get("qmin", zeros))
    return defaults | given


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
    scaled = (*REQUIRED[1:], "final_energy", "qmin", "qmax", "p_loss", "q_loss")
    return Storage(
        row=np.flatnonzero(on) + 1,
        bus=positions(buses.number, columns["storage_bus"][on]),
        rating=columns["thermal_rating"][on] / base_mva,
        **{name: columns[name][on] for name in unscaled},
        **{name: columns[name][on] / base_mva for name in scaled},
    )


def _check_names(table: Mapping[str, Floats], source: str | PathLike[str]) -> None:
    for name in table:
        if name not in COLUMNS:
            nearest = difflib.get_close_matches(name, COLUMNS, n=1)
            advice = f"did you mean {nearest[0]}?" if nearest else f"known: {', '.join(COLUMNS)}"
            raise InputError(f"unknown storage column {name!r}; {advice}", source)
    if missing := [name for name in REQUIRED if name not in table]:
        raise InputError(f"the storage table needs the column {', '.join(missing)}", source)
