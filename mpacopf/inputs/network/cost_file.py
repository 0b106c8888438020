"""`generators.cost_file`: cost curves by unit, from a table or from a MATPOWER case."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mpacopf.errors import InputError
from mpacopf.inputs.network.case_file import plain_name
from mpacopf.inputs.network.case_names import find_case
from mpacopf.inputs.network.cost_table import read_cost_table
from mpacopf.inputs.network.costs import generator_costs, stacked_costs
from mpacopf.inputs.network.matpower import Case, read_case
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.validation import Problems, listing

Curves = Mapping[int, Sequence[float]]  # gen row from 0 -> its row of gencost
_FREE = (c.POLYNOMIAL, 0, 0, 0)


def with_cost_file(case: Case, path: str, decimal: str) -> Case:
    """Units that the file leaves out keep the case's own costs, and must have some."""
    reactive: Curves = {}
    if plain_name(Path(path)).suffix.lower() in (".m", ".mat"):
        active, reactive, notes = _from_case(case, read_case(find_case(path)))
    else:
        active, notes = read_cost_table(case, path, decimal)
    units = len(case.gen)
    isolated = case.bus[case.bus[:, c.BUS_TYPE] == c.NONE, c.BUS_I]
    on = (case.gen[:, c.GEN_STATUS] > 0) & ~np.isin(case.gen[:, c.GEN_BUS], isolated)
    has_own = case.gencost is not None and len(case.gencost) in (units, 2 * units)
    produces = on & case.gen[:, [c.PMIN, c.PMAX]].any(axis=1)
    missing = [row + 1 for row in np.flatnonzero(produces).tolist() if row not in active]
    if missing and not has_own:
        first = f"at bus {case.gen[missing[0] - 1, c.GEN_BUS]:.15g}"
        raise InputError(
            f"has no cost for gen row {listing(missing)} of {case.path.name}, the first {first}; "
            "add every unit in service, with a cost of 0 where it is free",
            path,
        )
    rows = dict(enumerate(case.gencost.tolist())) if has_own and case.gencost is not None else {}
    rows |= {**active, **{units + row: curve for row, curve in reactive.items()}}
    count = 2 * units if max(rows, default=0) >= units else units
    gencost = stacked_costs([rows.get(row, _FREE) for row in range(count)])
    notes = [f"{Path(path).name}, {len(active)} unit(s)", *notes]
    if missing:
        notes.append(f"the case's own costs stay for gen row {listing(missing)}")
    priced = replace(
        case,
        gencost=gencost,
        lines={table: lines for table, lines in case.lines.items() if table != "gencost"},
        notes=(*case.notes, *(f"generators.cost_file: {note}" for note in notes)),
    )
    _check(priced, on & np.isin(np.arange(units), list(active)), path)
    return priced


@np.errstate(all="ignore")
def _check(case: Case, given: np.ndarray, path: str) -> None:
    """Here, so that a bad curve is laid at the cost file's door."""
    problems = Problems(path, {})
    generator_costs(case, given, problems)
    problems.raise_if_any()


def _from_case(case: Case, source: Case) -> tuple[Curves, Curves, list[str]]:
    units = len(source.gen)
    if source.gencost is None or len(source.gencost) not in (units, 2 * units):
        raise InputError("needs a gencost with one or two rows for each generator", source.path)
    theirs = _rows_by_bus(source)
    matches: dict[int, int] = {}
    for bus, rows in _rows_by_bus(case).items():
        matches |= _matches(case, rows, source, theirs.get(bus, []))
    differ = [row + 1 for row, other in matches.items() if not _same_size(case, row, source, other)]
    notes = ["units are matched by bus, then by Pmax, then in order"]
    if differ:
        notes.append(f"matched to a unit with another Pmax: gen row {listing(sorted(differ))}")
    costs = source.gencost.tolist()
    active = {row: costs[other] for row, other in matches.items()}
    reactive = {row: costs[units + other] for row, other in matches.items() if len(costs) > units}
    return active, reactive, notes


def _rows_by_bus(case: Case) -> dict[float, list[int]]:
    rows = defaultdict(list)
    for row, bus in enumerate(case.gen[:, c.GEN_BUS].tolist()):
        rows[bus].append(row)
    return rows


def _matches(case: Case, rows: list[int], source: Case, others: list[int]) -> dict[int, int]:
    """Among one bus's units. Those of unlike size pair up only if as many are left of each."""
    matches: dict[int, int] = {}
    left = list(others)
    for row in rows:
        same = next((other for other in left if _same_size(case, row, source, other)), None)
        if same is not None:
            matches[row] = same
            left.remove(same)
    unmatched = [row for row in rows if row not in matches]
    if len(unmatched) == len(left):
        matches |= dict(zip(unmatched, left, strict=True))
    return matches


def _same_size(case: Case, row: int, source: Case, other: int) -> bool:
    ours, theirs = case.gen[row, c.PMAX], source.gen[other, c.PMAX]
    return bool(ours == theirs or abs(ours - theirs) < 0.01)
