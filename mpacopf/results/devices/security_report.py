"""The report's section on outages: of a secure dispatch, and of a screening of any result."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mpacopf.errors import InputError
from mpacopf.inputs.validation import counted
from mpacopf.results.charts import ALARM, BLUE, GREY, INK, LISTED, Items, Listing, Trace, number
from mpacopf.results.digest import Digest
from mpacopf.results.spec import Table

OUTCOMES_FILE, VIOLATIONS_FILE = "contingencies.csv", "contingency_violations.csv"
OUTCOME_COLUMNS = "period,contingency,outcome,max_loading_percent,min_vm_pu,max_vm_pu"
VIOLATION_COLUMNS = "period,contingency,kind,id,element,value,limit,amount"
_TYPES = {"period": "int64"} | dict.fromkeys(("value", "limit", "amount"), "float64")
_PERIODS_LISTED = 24


def is_from_screening(path: Path) -> bool:
    """A user's own list may well be called contingencies.csv."""
    try:
        with path.open("rb") as file:
            heading = file.readline(1000).strip().decode(errors="replace")
    except OSError:
        return False
    return heading in (OUTCOME_COLUMNS, VIOLATION_COLUMNS)


def report(found: Digest) -> Items:
    if "security" in found.tables:
        yield from _secure_dispatch(found, found.tables["security"])
    if all(is_from_screening(found.folder / name) for name in (OUTCOMES_FILE, VIOLATIONS_FILE)):
        yield from _screening(found)


def _secure_dispatch(found: Digest, table: Table) -> Items:
    summary: Any = found.summary
    if summary.status != "converged":
        yield "The run did not converge, so this dispatch is not known to survive its outages."
        return
    share = 100 * summary.security_cost / (abs(summary.objective) or 1.0)
    checked = counted(summary.outages - summary.islanded_outages, "outage")
    yield (
        f"The dispatch was checked against {checked} in every period. The cost of security is "
        f"{number(summary.security_cost)}, which is {share:.2g} % of the whole cost."
    )
    if summary.islanded_outages:
        yield f"Not secured, because they split the network: {summary.islanded_outages:,}."
    if not len(table["period"]):
        yield "No outage binds."
        return
    is_violated = table["outcome"] == "violated"
    traces = [
        Trace(label, found.per_period(table["period"][rows]), colour, "stacked")
        for label, rows, colour in (
            ("binding", ~is_violated, BLUE),
            ("violated", is_violated, ALARM),
        )
        if rows.any()
    ]
    yield found.over_time("secure_outages", "Outages that shape the dispatch", "outages", traces)
    yield _dearest_outages(table)
    if is_violated.any() and "violations" in found.tables:
        yield _broken_after_outages(found.tables["violations"])


def _dearest_outages(table: Table) -> Listing:
    chosen = _worst_of_each(table["period"], np.nan_to_num(table["price"]), _PERIODS_LISTED)
    rows = [
        [
            str(table["period"][k]),
            table["contingency"][k],
            table["outcome"][k],
            number(table["price"][k]),
            f"branch {table['fullest_branch'][k]}" if table["fullest_branch"][k] else "-",
            number(table["max_loading_percent"][k]),
        ]
        for k in sorted(chosen, key=table["period"].__getitem__)
    ]
    columns = ["period", "outage", "outcome", "price per MWh", "fullest branch", "its loading, %"]
    return Listing("The dearest outage, by period", columns, rows)


def _broken_after_outages(table: Table) -> Listing:
    table = _rows(table, table["contingency"] != "")
    limits = np.array([f"{kind} {id}" for kind, id in zip(table["kind"], table["id"], strict=True)])
    columns = ("kind", "id", "contingency", "period")
    rows = [
        [*(str(table[name][k]) for name in columns), number(float(table["amount"][k]))]
        for k in _worst_of_each(limits, table["cost"], LISTED)
    ]
    heading = ["kind", "bus or branch", "worst outage", "period", "amount"]
    return Listing("The dearest limits that stay broken after an outage", heading, rows)


def _screening(found: Digest) -> Items:
    counts = {
        outcome: np.zeros(len(found.pg))
        for outcome in ("secure", "violated", "diverged", "islanded")
    }
    for block in _blocks(found.folder / OUTCOMES_FILE, ["period", "outcome"]):
        for outcome, count in counts.items():
            count += found.per_period(block["period"][block["outcome"] == outcome])
    totals = ", ".join(f"{int(count.sum()):,} {outcome}" for outcome, count in counts.items())
    yield f"Power flows after an outage, with no corrective action: {totals}."
    colours = {"violated": ALARM, "diverged": INK, "islanded": GREY}
    traces = [Trace(name, counts[name], colour, "stacked") for name, colour in colours.items()]
    if traces := [trace for trace in traces if trace.values.any()]:
        yield found.over_time("screened_outages", "Outages that are not secure", "outages", traces)
    for key, most, title in (
        ("period", _PERIODS_LISTED, "The worst outage, by period"),
        ("element", LISTED, "The elements furthest past a limit after an outage"),
    ):
        if rows := _worst_violations(found.folder / VIOLATIONS_FILE, key, most):
            yield Listing(title, ["period", "outage", "element", "kind", "value", "limit"], rows)


def _worst_violations(path: Path, key: str, most: int) -> list[list[str]]:
    """Ranked by their share of the limit. A lack of power has none, and counts per 100 MW."""
    words = ["period", "contingency", "element", "kind"]
    kept: Table = {}
    for block in _blocks(path, [*words, "value", "limit", "amount"]):
        kept = {name: np.append(kept.get(name, rows[:0]), rows) for name, rows in block.items()}
        sizes = kept["amount"] / np.where(kept["limit"], kept["limit"], 100.0)
        kept = _rows(kept, _worst_of_each(kept[key], sizes, most))
    if kept and key == "period":
        kept = _rows(kept, np.argsort(kept["period"]))
    return [
        [
            *(str(kept[name][k]) for name in words),
            *(f"{kept[n][k]:,.5g}" for n in ("value", "limit")),
        ]
        for k in range(len(kept.get(key, ())))
    ]


def _blocks(path: Path, columns: list[str]) -> Iterator[Table]:
    """A screening's files can be far larger than memory."""
    import pyarrow as pa
    import pyarrow.csv

    types = {name: pa.type_for_alias(_TYPES.get(name, "string")) for name in columns}
    try:
        for batch in pyarrow.csv.open_csv(
            path,
            parse_options=pyarrow.csv.ParseOptions(newlines_in_values=True),
            convert_options=pyarrow.csv.ConvertOptions(column_types=types, include_columns=columns),
        ):
            if batch.column("period").null_count:
                raise InputError("has a row with no period. Screen the result again.", path)
            yield {name: batch.column(name).to_numpy(zero_copy_only=False) for name in columns}
    except pa.ArrowException as error:
        raise InputError(f"cannot be read ({error}). Screen the result again.", path) from error


def _worst_of_each(keys: np.ndarray, sizes: np.ndarray, most: int) -> np.ndarray:
    """The row with the largest size for each key, the largest first."""
    order = np.argsort(-sizes, kind="stable")
    first = np.unique(keys[order], return_index=True)[1]
    return order[np.sort(first)[:most]]


def _rows(table: Table, chosen: np.ndarray) -> Table:
    return {name: values[chosen] for name, values in table.items()}
