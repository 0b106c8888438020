"""The command line. Each command is a module with a `command`, which imports late what is heavy."""

import sys
import time
from importlib import import_module

import click

from mpacopf import __version__
from mpacopf.errors import MpacopfError
from mpacopf.launch import is_first_task
from mpacopf.startup import prepare_process

COMMANDS = (
    "solve", "verify", "contingencies", "report", "export", "inspect", "cases", "sweep",
    "experiment", "doctor",
)  # fmt: skip
# Under a launcher these are one job, and the other commands a job for each task.
_COLLECTIVE = (None, "solve", "contingencies", "sweep", "experiment", "doctor")


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"mpacopf.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> object:
        prepare_process()
        try:
            return super().invoke(ctx)
        except (MpacopfError, click.UsageError) as error:
            if ctx.invoked_subcommand in _COLLECTIVE and not is_first_task():
                time.sleep(1)  # a launcher may end the first task, unheard, once another has failed
            elif isinstance(error, click.UsageError):
                raise
            else:
                click.echo(f"error: {error}", err=True)
            sys.exit(error.exit_code)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="mpacopf")
def main() -> None:
    """Multi-period AC optimal power flow."""
