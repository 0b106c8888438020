"""results.csv, which is always made afresh from the runs' folders."""

import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import Any

from mpacopf.atomic import replace_file
from mpacopf.errors import InputError
from mpacopf.results.io.files import SUMMARY, writing
from mpacopf.results.summary import read_summary
from mpacopf.sweep.plan import Plan

TABLE = "results.csv"
ERROR = "error.txt"  # in the folder of a run that ended without a verdict

_COLUMNS = (
    "status", "objective", "ramping_cost", "iterations", "binding_ramps", "max_ramp_violation_mw",
    "max_balance_violation_mw", "shed_mwh", "curtailed_mwh", "load_scale", "seconds", "message",
)  # fmt: skip
# A spreadsheet that splits at semicolons or tabs starts a cell there, despite our quotes.
_BEFORE_FORMULA = re.compile(r'^(?=\s*[=+@-])|(?<=[;\t])(?="*[=+@-])')
_NEEDS_QUOTES = re.compile(r'[",;\t]')  # `csv` quotes only for its own separator


def write_table(plan: Plan, out: Path) -> None:
    """Tasks of a job array all write it, so each goes on until what it wrote is still true."""
    written = None
    while (text := _table(plan, out)) != written:
        with writing(out / TABLE):
            out.mkdir(parents=True, exist_ok=True)
            replace_file(out / TABLE, text)
        written = text


def _table(plan: Plan, out: Path) -> str:
    rows: list[list[Any]] = [["index", "folder", *plan.points[0].values, *_COLUMNS]]
    for point in plan.points:
        found = _outcome(out / point.name)
        rows.append([point.index, point.name, *point.values.values(), *map(found.get, _COLUMNS)])
    return "".join(",".join(map(_cell, row)) + "\r\n" for row in rows)


def _outcome(folder: Path) -> dict[str, Any]:
    """Only a solution has figures, so that a last iterate is never plotted as one."""
    try:
        if (folder / ERROR).exists():
            return {"status": "error", "message": (folder / ERROR).read_text("utf-8", "replace")}
        if not (folder / SUMMARY).exists():
            return {"status": "pending"}
        found = asdict(read_summary(folder))
    except (OSError, InputError) as error:
        return {"status": "error", "message": str(error)}
    if found["status"] == "converged":
        return found
    return {name: found[name] for name in ("status", "iterations", "seconds", "message")}


def _cell(value: object) -> str:
    """Text on one line, with an apostrophe before what a spreadsheet would run as a formula."""
    if value is None:
        return ""
    if not isinstance(value, str):
        return json.dumps(value) if isinstance(value, bool) else str(value)
    text = _BEFORE_FORMULA.sub("'", " ".join(value.splitlines()))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
