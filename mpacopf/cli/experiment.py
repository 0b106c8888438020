"""`mpacopf experiment`"""

from importlib import import_module
from pathlib import Path

import click

from mpacopf.errors import InputError, OutputError
from mpacopf.launch import find_launcher

EXPERIMENTS = ("lyapunov", "comparison", "table", "scaling")
TABLE_CASES = ("case118", "case1354pegase", "case9241pegase")


@click.command("experiment")
@click.argument("name", type=click.Choice(EXPERIMENTS), metavar="NAME")
@click.option("--profile", metavar="FILE", help="Load profile. Default: the shipped week.")
@click.option("--out", metavar="DIR", help="Default: results/NAME, or results/NAME-quick.")
@click.option("--quick", is_flag=True, help="A small size that takes seconds.")
@click.option(
    "--case",
    "cases",
    type=click.Choice(TABLE_CASES),
    multiple=True,
    help="For table: run only this case. Repeatable.",
)
def command(
    name: str, profile: str | None, out: str | None, quick: bool, cases: tuple[str, ...]
) -> None:
    """Repeat an experiment of the paper, and write its CSVs and figure.

    \b
    lyapunov    the Lyapunov function under three proximal weights
    comparison  the residuals of the four schemes
    table       three cases at two ramps; skips the rows that DIR already has
    scaling     time against MPI ranks, measured and projected
    """
    from mpacopf.experiments.plan import Plan

    if cases and name != "table":
        raise InputError(f"--case is for the table experiment; {name} always uses case118")
    if (launcher := find_launcher()) and launcher.tasks != 1:
        raise InputError("an experiment starts its own processes. Run it without a launcher.")
    folder = Path(out or f"results/{name}{'-quick' * quick}")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        plan = Plan(folder, profile, quick, cases, lambda line: click.echo(line, err=True))
        import_module(f"mpacopf.experiments.{name}").run(plan)
    except OSError as error:
        raise OutputError(f"cannot use {error.filename or folder}: {error.strerror}") from error
    click.echo(f"wrote {folder / name}.csv and {folder / name}.png")
