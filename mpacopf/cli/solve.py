"""`mpacopf solve`"""

import logging
import sys
from typing import Any

import click

from mpacopf.cli.stopping import stop_signals
from mpacopf.startup import defer_unused_imports

SCHEMES = ("accelerated", "jacobi", "two-level-admm", "linearized", "monolithic")


@click.command("solve")
@click.argument("case", required=False)
@click.option(
    "--periods",
    type=int,
    metavar="N",
    help="How many periods to solve. Default: all of the profile.",
)
@click.option("--step-minutes", type=float, metavar="M", help="The length of a period, in minutes.")
@click.option("--profile", metavar="FILE", help="How the load varies. Default: the shipped week.")
@click.option(
    "--ramp",
    type=float,
    metavar="P",
    help="Each unit's ramp limit, in % of Pmax a minute. Default: 0.33.",
)
@click.option(
    "--line-limits/--no-line-limits",
    default=None,
    help="Enforce the branches' ratings and angle limits. Default: on.",
)
@click.option("--controls/--no-controls", default=None, help="Let taps, shifts and shunts move.")
@click.option("--commit/--no-commit", default=None, help="Choose which units are on, and when.")
@click.option(
    "--soft-limits/--no-soft-limits",
    default=None,
    help="Let limits break at a price, and list them.",
)
@click.option(
    "--secure", metavar="LIST", help="Survive these outages: branches, generators, all or a file."
)
@click.option(
    "--scheme",
    type=click.Choice(SCHEMES),
    help="The method that coordinates the periods. Default: accelerated.",
)
@click.option(
    "--backend",
    type=click.Choice(["native", "pyomo"]),
    help="The solver of each period. Default: native.",
)
@click.option(
    "--tol",
    type=float,
    metavar="E",
    help="How closely ramps and stored energy must hold, per unit. Default: 1e-4.",
)
@click.option(
    "--max-iterations",
    type=int,
    metavar="K",
    help="Stop with a checkpoint after K iterations. Default: 1000.",
)
@click.option(
    "--time-limit", type=float, metavar="S", help="Stop with a checkpoint after S seconds."
)
@click.option(
    "--threads", type=int, metavar="N", help="How many periods each process solves at once."
)
@click.option("--config", metavar="FILE_OR_NAME", help="YAML file, or jacobi, paper or paper-118.")
@click.option(
    "--set", "assignments", multiple=True, metavar="KEY=VALUE", help="Give any setting. Repeatable."
)
@click.option("--out", metavar="DIR", help="The result folder. Default: a new one under results/.")
@click.option("--warm-start", metavar="DIR", help="Start from the result of a similar study.")
@click.option("--overwrite", is_flag=True, help="Replace the result in DIR.")
@click.option("--resume", is_flag=True, help="Continue from DIR's checkpoint, if it has one.")
@click.option("--quiet", is_flag=True, help="No progress, and no summary of a converged run.")
@click.option("--verbose", is_flag=True, help="Log what every rank and period does, on stderr.")
@click.option("--json", "as_json", is_flag=True, help="Print summary.json on stdout.")
def command(
    config: str | None,
    assignments: tuple[str, ...],
    overwrite: bool,
    resume: bool,
    quiet: bool,
    verbose: bool,
    as_json: bool,
    **flags: Any,
) -> None:
    """Solve CASE over a load profile.

    CASE is a MATPOWER, PSS/E RAW or pandapower file, or a name from `mpacopf cases`.
    """
    with stop_signals() as signalled:
        defer_unused_imports()
        from mpacopf.api import keyed
        from mpacopf.inputs.settings.config import load_settings
        from mpacopf.launch import connect
        from mpacopf.results.summary import cautions, describe
        from mpacopf.study.options import Options
        from mpacopf.study.run import run_study

        comm = connect()
        if verbose:
            _log_to_stderr(comm.rank)
        settings = comm.on_root(lambda: load_settings(config, assignments, keyed(flags)))
        options = Options(overwrite, resume, quiet, signalled=signalled)
        summary, folder = run_study(comm, settings, options)
        if comm.rank == 0 and as_json:
            click.echo(summary.to_json(), nl=False)
        if comm.rank == 0 and (not quiet or summary.exit_code or cautions(summary)):
            click.echo(describe(summary, folder), err=as_json or quiet)
    sys.exit(summary.exit_code)


def _log_to_stderr(rank: int) -> None:
    """For as long as the command runs."""
    logger, handler = logging.getLogger("mpacopf"), logging.StreamHandler()
    handler.setFormatter(logging.Formatter(f"%(asctime)s rank {rank} %(name)s: %(message)s"))
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    click.get_current_context().call_on_close(lambda: logger.removeHandler(handler))
    click.get_current_context().call_on_close(lambda: logger.setLevel(logging.NOTSET))
