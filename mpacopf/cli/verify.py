"""mpacopf verify"""

import math
import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import click

from mpacopf.errors import InputError

if TYPE_CHECKING:
    from mpacopf.results.verification.compare import Comparison
    from mpacopf.results.verification.verify import Verification

Command = TypeVar("Command", bound=Callable[..., None])
DOES_NOT_HOLD = 3


def result_and_moved_inputs(function: Command) -> Command:
    """DIR, and the options that say where its inputs are now."""
    for decorate in (
        click.option(
            "--set",
            "assignments",
            multiple=True,
            metavar="KEY=FILE",
            help="Where another input is now, such as ramp.file. Repeatable.",
        ),
        click.option("--profile", metavar="FILE", help="Where the profile is now, if it moved."),
        click.option("--case", metavar="CASE", help="Where the case is now, if it moved."),
        click.argument("folder", metavar="DIR", type=click.Path(path_type=Path)),
    ):
        function = decorate(function)
    return function


@click.command("verify")
@click.option(
    "--against",
    metavar="OTHER",
    type=click.Path(path_type=Path),
    help="Also compare with this result.",
)
@click.option(
    "--tolerance",
    "tolerances",
    multiple=True,
    metavar="COLUMN=VALUE",
    help="For --against, such as pg_mw=1 or qg_mvar=inf. Repeatable.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the findings as JSON.")
@result_and_moved_inputs
def command(
    folder: Path,
    against: Path | None,
    tolerances: tuple[str, ...],
    as_json: bool,
    case: str | None,
    profile: str | None,
    assignments: tuple[str, ...],
) -> None:
    """Recompute a result's balance, limits, ramps and cost from its files and inputs.

    Exits with 0 when the result holds, 3 when it does not, and 2 when it cannot be read.
    """
    from mpacopf.results.io.origin import read_origin
    from mpacopf.results.summary import read_summary, strict_json
    from mpacopf.results.verification.compare import compare
    from mpacopf.results.verification.verify import verify

    if tolerances and against is None:
        raise InputError("--tolerance applies to --against; give both.")
    summary = read_summary(folder)
    comparison = compare(folder, against, dict(map(_tolerance, tolerances))) if against else None
    origin = read_origin(folder, summary, assignments, {"case": case, "profile.file": profile})
    problem = origin.problem
    found = verify(folder, summary, problem.network, problem.horizon, origin.settings.solver.tol)
    failures = origin.changes + found.failures + (comparison.failures if comparison else [])
    if as_json:
        click.echo(strict_json(_findings(summary.status, failures, found, comparison)), nl=False)
    else:
        click.echo("\n".join(_lines(summary.status, failures, found, comparison)))
    sys.exit(DOES_NOT_HOLD if failures else 0)


def _tolerance(text: str) -> tuple[str, float]:
    from mpacopf.results.verification.compare import TOLERANCES

    column, _, number = text.partition("=")
    try:
        value = float(number)
    except ValueError:
        value = math.nan
    if column not in TOLERANCES or not value >= 0:
        raise InputError(
            f"--tolerance {text}: expected COLUMN=VALUE, with a value of 0 or more and one of "
            f"{', '.join(TOLERANCES)}."
        )
    return column, value


def _findings(
    status: str, failures: list[str], found: "Verification", comparison: "Comparison | None"
) -> dict[str, object]:
    return {
        "format_version": 1,
        "holds": not failures,
        "status": status,
        "failures": failures,
        "periods": found.periods,
        "objective": found.cost,
        "violations": [
            {key: getattr(violation, key) for key in ("kind", "size", "unit", "where", "period")}
            | {"holds": violation.holds(found.coupling_tol)}
            for violation in found.check.violations.values()
        ],
        "differences": [
            asdict(difference) | {"holds": difference.holds}
            for difference in (comparison.differences if comparison else ())
        ],
    }


def _lines(
    status: str, failures: list[str], found: "Verification", comparison: "Comparison | None"
) -> list[str]:
    from mpacopf.inputs.validation import counted
    from mpacopf.results.verification.verify import NOT_COVERED

    lines = [_row("check", "worst", "allowed", "where")] if found.check.violations else []
    for worst in found.check.violations.values():
        allowed = worst.tolerance(found.coupling_tol) * worst.unit_scale
        where = f"{worst.where} in period {worst.period}" if worst.size else ""
        size = f"{worst.size:.2g} {worst.unit}"
        lines.append(_row(worst.kind, size, f"{allowed:.2g} {worst.unit}", where))
    if comparison:
        lines += ["", _row("compared", "difference", "allowed", "where")]
        lines += [
            _row(d.column, f"{d.size:.2g}", f"{d.tolerance:g}", d.where if d.size else "")
            for d in comparison.differences
        ]
    lines += ["", f"Not covered: {NOT_COVERED}."] if lines else []
    if status != "converged":
        lines.append(f"The run's status is {status}, so this is not a solution even if it holds.")
    if failures:
        return [*lines, "FAILED", *(f"  {failure}" for failure in failures)]
    return [*lines, f"OK: {counted(found.periods, 'period')} verified, cost {found.cost:,.2f}"]


def _row(name: str, size: str, allowed: str, where: str) -> str:
    return f"{name:<18}{size:<18}{allowed:<18}{where}".rstrip()
