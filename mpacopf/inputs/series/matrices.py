"""NAME.Pd and NAME.Qd, as ProxAL and ExaModelsPower have them: a row a bus, a column a period."""

import re
from pathlib import Path

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.errors import InputError
from mpacopf.inputs.series.load_file import Profile
from mpacopf.inputs.series.places import Place
from mpacopf.inputs.series.time_series import TimeSeries
from mpacopf.inputs.series.units import unit_in_setting
from mpacopf.inputs.settings.series import FileOptions
from mpacopf.inputs.tabular.table import Table, read_rows

_SUFFIX = re.compile(r"\.([pq])d(\.gz)?$", re.I)


def is_matrix(path: Path) -> bool:
    return _SUFFIX.search(path.name) is not None


def reactive_matrix(path: Path) -> Path | None:
    """The .Qd beside a .Pd, if there is one."""
    stem = _SUFFIX.sub("", path.name)
    suffixes = (f".{letters}{gz}" for letters in ("Qd", "qd", "QD") for gz in ("", ".gz"))
    candidates = (path.with_name(stem + suffix) for suffix in suffixes)
    return next((other for other in candidates if other.is_file()), None)


def read_matrices(options: FileOptions, case_buses: Floats) -> Profile:
    path, decimal = options.path, options.profile.decimal
    if re.search(r"\.qd(\.gz)?$", path.name, re.I):
        raise InputError("this is the reactive load; give the .Pd file beside it", path)
    values = _read_matrix(path, len(case_buses), decimal)
    places = [Place("bus", int(number), False) for number in case_buses]
    source = f"a matrix of {len(case_buses)} buses"
    if (partner := reactive_matrix(path)) is None:
        notes = ["no .Qd file beside it, so each bus keeps its power factor"]
    else:
        reactive = _read_matrix(partner, len(case_buses), decimal)
        if len(reactive) != len(values):
            raise InputError(f"has {len(reactive)} periods; {path.name} has {len(values)}", partner)
        values, notes = np.hstack([values, reactive]), []
        places += [Place("bus", place.number, True) for place in places]
        source += f", with {partner.name}"
    units = [unit_in_setting(options.get("unit") or "MW")] * len(places)
    return Profile(
        TimeSeries(path, [""] * len(places), values), units, "bus", places, source, notes
    )


def _read_matrix(path: Path, buses: int, decimal: str) -> Floats:
    """Periods by buses."""
    all_rows, separator = read_rows(path)
    kept = [(line, cells) for line, cells in all_rows if not cells[0].startswith(("# ", "%"))]
    if len(kept) != buses:
        raise InputError(f"has {len(kept)} rows, and the case has {buses} buses", path)
    lines = [line for line, _ in kept]
    rows = [cells if cells[-1] else cells[:-1] for _, cells in kept]
    periods = len(rows[0])
    table = Table(path, [""] * periods, rows, lines, None, separator, decimal)
    for row, cells in enumerate(rows):
        if len(cells) != periods:
            raise table.error(f"has {len(cells)} values, and the first row has {periods}", row)
    values = table.numbers(range(periods))
    for row, period in np.argwhere(np.isnan(values))[:1]:
        raise table.error(f"missing value for period {period + 1}; fill it in", row)
    return np.ascontiguousarray(values.T)
