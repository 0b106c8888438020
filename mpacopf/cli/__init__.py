"""The command line. Each command is a module with a `command`, which imports late what is heavy."""

import sys
from importlib import import_module

import click

from mpacopf import __version__
from mpacopf.errors import MpacopfError
from mpacopf.launch import is_first_task

COMMANDS = (
    "solve", "verify", "report", "export", "inspect", "cases", "sweep", "experiment", "doctor",
)  # fmt: skip


class Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = import_module(f"mpacopf.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except MpacopfError as error:
            if is_first_task():
                click.echo(f"error: {error}", err=True)
            sys.exit(error.exit_code)
        except click.UsageError as error:
            if is_first_task():
                raise
            sys.exit(error.exit_code)


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="mpacopf")
def main() -> None:
    """Multi-period AC optimal power flow."""
