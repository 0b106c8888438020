"""mpacopf report"""

from pathlib import Path

import click

from mpacopf.cli.verify import result_and_moved_inputs
from mpacopf.errors import InputError


@click.command("report")
@click.option(
    "--out",
    metavar="FILE",
    type=click.Path(dir_okay=False, path_type=Path),
    help="The page to write.  [default: DIR/report.html]",
)
@click.option(
    "--figures",
    type=click.Choice(["pdf", "png", "svg", "none"]),
    default="pdf",
    show_default=True,
    help="Format of the static figures, written to a folder beside the page.",
)
@click.option(
    "--period",
    type=int,
    metavar="N",
    help="The period that the map shows.  [default: the one whose prices are furthest apart]",
)
@result_and_moved_inputs
def command(
    folder: Path,
    out: Path | None,
    figures: str,
    period: int | None,
    case: str | None,
    profile: str | None,
    assignments: tuple[str, ...],
) -> None:
    """Write a result as one HTML page that opens offline, and as static figures."""
    from mpacopf.results.io.files import REPORT
    from mpacopf.results.io.origin import read_origin
    from mpacopf.results.report import write_report
    from mpacopf.results.summary import read_summary

    summary = read_summary(folder)
    if out is not None and out.suffix.lower() not in (".html", ".htm"):
        raise InputError("--out names the page, so it must end in .html.", out)
    try:
        flags = {"case": case, "profile.file": profile}
        origin = read_origin(folder, summary, assignments, flags).require_unchanged()
    except InputError as error:
        if case or profile or assignments:
            raise
        click.echo(f"warning: reporting from the result's own files alone: {error}", err=True)
        origin = None
    static_format = None if figures == "none" else figures
    for path in write_report(
        folder, summary, origin, out or folder / REPORT, static_format, period
    ):
        click.echo(path)
