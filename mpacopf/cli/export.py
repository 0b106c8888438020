"""mpacopf export"""

from pathlib import Path

import click

from mpacopf.cli.verify import result_and_moved_inputs
from mpacopf.errors import OutputError


@click.command("export")
@click.option("--period", type=int, required=True, metavar="N", help="The period, from 1.")
@click.option(
    "--out",
    metavar="FILE",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Where to write: a .m or .mat file.  [default: DIR/period_N.m]",
)
@click.option("--overwrite", is_flag=True, help="Replace the file given by --out.")
@result_and_moved_inputs
def command(
    folder: Path,
    period: int,
    out: Path | None,
    overwrite: bool,
    case: str | None,
    profile: str | None,
    assignments: tuple[str, ...],
) -> None:
    """Write one period of a result as a solved MATPOWER case."""
    from mpacopf.results.io.export import export_period, loadable_path
    from mpacopf.results.io.origin import read_origin
    from mpacopf.results.summary import read_summary

    summary = read_summary(folder)
    for target in (out, loadable_path(out)) if out and not overwrite else ():
        if target.exists():
            raise OutputError(f"{target} exists; choose another name, or add --overwrite.")
    origin = read_origin(folder, summary, assignments, {"case": case, "profile.file": profile})
    path = out or folder / f"period_{period}.m"
    for note in export_period(folder, summary, origin.require_unchanged(), period, path):
        click.echo(note, err=True)
    click.echo(loadable_path(path))
