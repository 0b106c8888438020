"""`mpacopf sweep`"""

import sys
from pathlib import Path

import click

from mpacopf.cli.stopping import stop_signals


@click.command("sweep")
@click.argument("study", type=click.Path(path_type=Path), metavar="STUDY.yaml")
@click.option("--out", metavar="DIR", help="Default: results/STUDY.")
@click.option("--index", type=int, metavar="N", help="Only this run, counted from 1.")
@click.option("--list", "only_list", is_flag=True, help="Print a line for each run; solve nothing.")
@click.option("--overwrite", is_flag=True, help="Solve finished runs again.")
@click.option("--quiet", is_flag=True, help="No line for each run.")
def command(
    study: Path, out: str | None, index: int | None, only_list: bool, overwrite: bool, quiet: bool
) -> None:
    """Solve a grid of cases and settings. Run it again to go on where it stopped."""
    with stop_signals() as signalled:
        from mpacopf.launch import connect
        from mpacopf.sweep.plan import read_plan
        from mpacopf.sweep.table import TABLE

        comm, folder = connect(), Path(out or Path("results", study.stem))
        plan = comm.on_root(lambda: read_plan(study))
        points = plan.select(index)
        if only_list:
            comm.on_root(lambda: [plan.settings(point, folder) for point in points])
            for point in points if comm.rank == 0 else ():
                click.echo(f"{point.index}\t{point.name}\t{' '.join(str(point).split())}")
            return
        from mpacopf.results.progress import Progress
        from mpacopf.study.options import Options
        from mpacopf.sweep.run import run_sweep

        options = Options(overwrite=overwrite, resume=not overwrite, signalled=signalled)
        progress = Progress(quiet or comm.rank > 0)
        try:
            progress.doing("solving")
            with comm.guarded():
                code = run_sweep(comm, plan, points, folder, options, progress.say)
        finally:
            progress.close()
        if comm.rank == 0:
            click.echo(folder / TABLE)
    sys.exit(code)
