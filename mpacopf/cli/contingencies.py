"""mpacopf contingencies"""

import sys
from pathlib import Path

import click

from mpacopf.cli.stopping import stop_signals

NOT_SECURE = 4


@click.command("contingencies")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option(
    "--list",
    "outages",
    default="all",
    metavar="LIST",
    help="branches, generators, all, or a .csv, .con, .m, .cont or .Ctgs file. Default: all.",
)
@click.option(
    "--period", "periods", type=int, multiple=True, metavar="N", help="From 1. Repeatable."
)
@click.option(
    "--threads", type=int, metavar="N", help="In a rank. Default: all cores; 1 under MPI."
)
@click.option(
    "--set",
    "assignments",
    multiple=True,
    metavar="KEY=VALUE",
    help="security.rating, security.rating_factor, or where an input is now. Repeatable.",
)
@click.option("--case", metavar="CASE", help="Where the case is now, if it moved.")
@click.option("--profile", metavar="FILE", help="Where the profile is now, if it moved.")
@click.option("--strict", is_flag=True, help="Exit with 4 if any outage is violated or diverged.")
@click.option("--quiet", is_flag=True, help="No progress and no summary.")
def command(
    folder: Path,
    outages: str,
    periods: tuple[int, ...],
    threads: int | None,
    assignments: tuple[str, ...],
    case: str | None,
    profile: str | None,
    strict: bool,
    quiet: bool,
) -> None:
    """Run an AC power flow for each period and outage of a result.

    Writes contingencies.csv and contingency_violations.csv in DIR.
    """
    with stop_signals() as signalled:
        from mpacopf.launch import connect
        from mpacopf.results.devices.security_report import OUTCOMES_FILE, VIOLATIONS_FILE
        from mpacopf.security.analysis import screen_result
        from mpacopf.security.stored import Request

        comm = connect()
        moved = {"case": case, "profile.file": profile}
        request = Request(folder, outages, periods, assignments, moved)
        screening = screen_result(comm, request, threads, quiet, signalled)
    failed = strict and screening.counts["violated"] + screening.counts["diverged"] > 0
    if comm.rank == 0:
        for note in screening.notes:
            click.echo(f"note: {note}", err=True)
        if failed or not quiet:
            files = f"Wrote {OUTCOMES_FILE} and {VIOLATIONS_FILE} in {folder}"
            click.echo(f"{screening.text}\n\n{files}", err=quiet)
    sys.exit(NOT_SECURE if failed else 0)
