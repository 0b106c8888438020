"""`mpacopf doctor`"""

import json

import click


@click.command("doctor")
@click.option("--json", "as_json", is_flag=True, help="Print the same as JSON.")
def command(as_json: bool) -> None:
    """Show the MPI library, ranks, threads, solvers and cache. Try it under your launcher."""
    from mpacopf.doctor import describe, examine
    from mpacopf.launch import connect

    comm = connect()
    with comm.guarded():
        found = examine(comm)
    if comm.rank == 0:
        click.echo(json.dumps(found, indent=2) if as_json else describe(found))
