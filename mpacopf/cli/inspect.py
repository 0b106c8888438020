"""`mpacopf inspect`: what a run would read and assume, its size, and the memory it needs."""

import json
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter
from typing import Any

import click


@click.command("inspect")
@click.argument("case", required=False)
@click.option("--profile", metavar="FILE", help="Load profile: a file, or new-england.")
@click.option("--periods", type=int, metavar="N", help="Length of the horizon.")
@click.option("--step-minutes", type=float, metavar="M", help="Length of a period.")
@click.option("--commit/--no-commit", default=None, help="As for `mpacopf solve`.")
@click.option("--config", metavar="FILE_OR_NAME", help="YAML settings, or a shipped name.")
@click.option("--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Any setting.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    case: str | None,
    profile: str | None,
    periods: int | None,
    step_minutes: float | None,
    commit: bool | None,
    config: str | None,
    assignments: tuple[str, ...],
    as_json: bool,
) -> None:
    """Check the inputs without solving, and show how they were read."""
    from mpacopf.inputs.memory import require_memory
    from mpacopf.inputs.overview import overview
    from mpacopf.inputs.problem import read_problem
    from mpacopf.inputs.settings.config import load_settings

    flags = {
        "case": case,
        "profile.file": profile,
        "horizon.periods": periods,
        "commitment.enabled": commit,
        "horizon.step_minutes": step_minutes,
    }
    settings = load_settings(config, assignments, flags)
    facts = overview(read_problem(settings), settings)
    click.echo(json.dumps(facts, indent=2) if as_json else _as_text(facts))
    require_memory(facts["memory_bytes"])


def _as_text(facts: dict[str, Any]) -> str:
    from mpacopf.inputs.memory import format_bytes
    from mpacopf.inputs.overview import EQUIPMENT

    load, capacity, machine = facts["load_mw"], facts["capacity_mw"], facts["machine_memory_bytes"]
    times = f", {facts['first_time']} to {facts['last_time']}" if facts["first_time"] else ""
    rows = {
        "case": f"{facts['case']}, base {facts['base_mva']:g} MVA",
        "network": ", ".join(f"{facts[k]:,} {k.replace('_', ' ')}" for k in EQUIPMENT if facts[k]),
        "horizon": f"{facts['periods']:,} x {facts['step_minutes']:g} min{times}",
        "load": f"{load['min']:,.2f} to {load['max']:,.2f} MW, mean {load['mean']:,.2f}",
        "capacity": "unlimited" if capacity is None else f"{capacity:,.2f} MW",
        "size": f"{facts['variables']:,} variables and {facts['constraints']:,} constraints, "
        f"and {facts['line_limits']:,} line limits",
        "memory": f"about {format_bytes(facts['memory_bytes'])} on {facts['threads']} thread(s)"
        + (f"; this machine has {format_bytes(machine)}" if machine else ""),
    }
    lines = [f"{label:<10}{text}" for label, text in rows.items()]
    return "\n".join([*lines, *_column_tables(facts["columns"]), "", *facts["notes"]])


def _column_tables(columns: list[dict[str, str]]) -> Iterator[str]:
    """A table for each file. A long run of columns with one role and reason takes one line."""
    for file, of_file in groupby(columns, itemgetter("file")):
        rows = [(f"column of {file}", "role", "reason")]
        for (role, reason), group in groupby(of_file, itemgetter("role", "reason")):
            names = [repr(column["name"][:60]) for column in group]
            names = [f"{names[0]} to {names[-1]} ({len(names):,})"] if len(names) > 12 else names
            rows += [(name, role, reason) for name in names]
        width = max(len(name) for name, _, _ in rows)
        yield ""
        yield from (f"{name:<{width}}  {role:<9}  {reason}" for name, role, reason in rows)
