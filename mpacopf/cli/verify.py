"""mpacopf verify"""

import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import click

from mpacopf.errors import InputError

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
    """Recompute a result's balance, limits, ramps, cost and optimality from its files and inputs.

    Exits with 0 when the result holds, 3 when it does not, and 2 when it cannot be read.
    """
    from mpacopf.results.summary import strict_json
    from mpacopf.results.verification.verdict import verify_result
    from mpacopf.security.api import power_flows

    if tolerances and against is None:
        raise InputError("--tolerance applies to --against; give both.")
    flags = {"case": case, "profile.file": profile}
    limits = dict(map(_tolerance, tolerances))
    verdict = verify_result(folder, against, limits, assignments, flags, power_flows)
    click.echo(strict_json(verdict.findings) if as_json else f"{verdict.text}\n", nl=False)
    sys.exit(0 if verdict.holds else DOES_NOT_HOLD)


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
