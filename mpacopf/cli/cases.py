"""`mpacopf cases`: the names that stand for a case file."""

import re

import click

from mpacopf.errors import InputError
from mpacopf.inputs.network.case_names import ALIASES, INSTALL_ADVICE, case_names, cases_by_source


@click.command("cases")
@click.argument("text", default="")
@click.option("--paths", is_flag=True, help="Show each case's file in place of its source.")
def command(text: str, paths: bool) -> None:
    """List the cases known by name, or those whose name contains TEXT."""
    sources, known = cases_by_source(), case_names()
    short_names = {name: f" (also {alias})" for alias, name in ALIASES.items()}
    rows = [
        (name, str(path) if paths else source + short_names.get(name, ""))
        for source, files in sources.items()
        for name, path in sorted(files.items(), key=lambda item: _by_number(item[0]))
        if known[name] == path and text.lower() in name.lower()
    ]
    width = max((len(name) for name, _ in rows), default=0)
    for name, where in rows:
        click.echo(f"{name:{width}}  {where}")
    if not all(sources.values()):
        click.echo(INSTALL_ADVICE, err=True)
    if not rows:
        raise InputError(f"no case's name contains {text!r}; `mpacopf cases` lists them all")


def _by_number(name: str) -> str:
    """A sort key that puts case9 before case118."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)
