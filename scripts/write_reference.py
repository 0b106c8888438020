"""Write every generated page of the manual: commands, settings, result tables and Python API.

python scripts/write_reference.py
"""

import dataclasses
import enum
import inspect
import re
import runpy
import textwrap
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import click

import mpacopf
import mpacopf.decomposition
from mpacopf.cli import main
from mpacopf.results.catalogue import DEVICES, all_specs
from mpacopf.results.spec import TableSpec

ROOT = Path(__file__).parents[1]
WIDTH = 88  # of a signature

COMMANDS = """\
Each command has `--help`, which prints what this page says of it. A mistake in a command or in an
input ends with one message and exit code 2. [Solving](../solve.md#exit-codes) lists the other exit
codes, and [Settings](../settings.md) the keys that `--set` takes."""
TABLES = """\
Each table is a file in the result folder, such as dispatch.csv, and a DataFrame in Python, such as
`result.dispatch`. Periods count from 1. Buses go by their numbers in the case, and other equipment
by its row there, from 1. A RAW or pandapower case adds
[columns with its own names](../cases.md#how-results-name-equipment).

The end of a column's name gives its unit: `_mw`, `_mvar`, `_mva`, `_mwh`, `_deg` for degrees and
`_pu` for per unit. Costs and prices are in the currency of the case.
[Results](../results.md) explains how to read the tables. The two that `mpacopf contingencies`
adds are described under [Outages](../security.md#the-files-of-a-screening)."""
PYTHON = """\
These are all the public names. Anything else may change from one version to the next.
[Python](../python.md) and [the library page](../library.md) show them in use."""


def page(title: str, source: str, parts: Iterable[str]) -> str:
    origin = f"<!-- Written by scripts/write_reference.py from {source}. -->"
    return "\n\n".join([f"# {title}", origin, *filter(None, parts)]) + "\n"


def table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    lines = [list(headings), *rows]
    lines.insert(1, ["---"] * len(lines[0]))
    cells = ((" ".join(cell.split()).replace("|", "\\|") for cell in line) for line in lines)
    return "\n".join(f"| {' | '.join(line)} |" for line in cells) if len(lines) > 2 else ""


def commands_page() -> str:
    top = click.Context(main, info_name="mpacopf")
    commands = {name: main.get_command(top, name) for name in main.list_commands(top)}
    overview = [
        (f"[{name}](#mpacopf-{name})", command.get_short_help_str(200))
        for name, command in commands.items()
    ]
    parts = [COMMANDS, table(("command", "what it does"), overview)]
    for name, command in commands.items():
        parts += command_section(click.Context(command, top, info_name=name))
    return page("Commands", "mpacopf/cli/", parts)


def command_section(context: click.Context) -> Iterator[str]:
    command = context.command
    yield f"## {context.command_path}"
    yield f"```text\n{context.command_path} {' '.join(command.collect_usage_pieces(context))}\n```"
    for paragraph in inspect.cleandoc(command.help or "").split("\n\n"):
        is_laid_out = paragraph.startswith("\b\n")  # click's mark for "do not wrap"
        yield f"```text\n{paragraph[2:]}\n```" if is_laid_out else paragraph
    options = [each for each in command.params if isinstance(each, click.Option)]
    records = filter(None, (option.get_help_record(context) for option in options))
    rows = [(f"`{flags.replace('|', ', ')}`", meaning) for flags, meaning in records]
    yield table(("option", "meaning"), rows)


def tables_page() -> str:
    parts = [part for spec in all_specs().values() for part in table_section(spec)]
    keys = [(f"`{key.name}`", key.meaning) for device in DEVICES for key in device.summary_keys]
    parts += ["## Their figures in summary.json", table(("key", "meaning"), keys)]
    return page("Result tables", "mpacopf/results/catalogue.py", [TABLES, *parts])


def table_section(spec: TableSpec) -> Iterator[str]:
    yield f"## {spec.name}"
    yield textwrap.fill(f"Written: {spec.written[0].lower()}{spec.written[1:]}", 100)
    rows = [(f"`{column.name}`", column.meaning) for column in spec.columns]
    if spec.name != "convergence" and spec.columns[0].name != "period":
        rows.insert(0, ("`period`", "from 1"))
    yield table(("column", "meaning"), rows)


def python_page() -> str:
    parts = [PYTHON]
    for module in (mpacopf, mpacopf.decomposition):
        members = {name: getattr(module, name) for name in module.__all__}
        for name in sorted(members, key=lambda name: python_order(members[name])):
            parts += python_section(f"{module.__name__}.{name}", members[name])
    return page("Python API", "the docstrings", parts)


def python_order(member: Any) -> tuple[bool, bool]:
    """Functions, then classes, then exceptions."""
    is_class = inspect.isclass(member)
    return is_class, is_class and issubclass(member, Exception)


def python_section(name: str, member: Any) -> Iterator[str]:
    yield f"## {name}"
    if not inspect.isclass(member):
        yield signature(name, member)
        yield from docstring(member)
    elif issubclass(member, Exception):
        yield from docstring(member)
        yield f"It derives from `{member.__base__.__name__}`."
    else:
        yield from class_section(name, member)


def class_section(name: str, kind: type) -> Iterator[str]:
    if issubclass(kind, enum.Enum):
        yield f"One of {', '.join(f'`{value.name}`' for value in kind)}."
        return
    if dataclasses.is_dataclass(kind):
        yield f"```python\n{fields_with_comments(kind)}\n```"
    elif kind.__module__.startswith("mpacopf.decomposition") and not is_protocol(kind):
        yield signature(name, kind)
    yield from docstring(kind)
    for attribute, value in vars(kind).items():
        if attribute.startswith("_"):
            continue
        if isinstance(value, property):
            yield f"### {kind.__name__}.{attribute}"
            yield f"A property, of type `{plain(value.fget.__annotations__['return'])}`."
            yield from docstring(value)
        elif inspect.isfunction(value):
            yield f"### {kind.__name__}.{attribute}"
            yield signature(attribute, value)
            yield from docstring(value)


def is_protocol(kind: type) -> bool:
    return getattr(kind, "_is_protocol", False)


def fields_with_comments(kind: type) -> str:
    starts = tuple(f"    {field.name}:" for field in dataclasses.fields(kind))
    lines = inspect.getsource(kind).splitlines()
    return "\n".join(line.strip() for line in lines if line.startswith(starts))


def signature(name: str, function: Callable[..., Any]) -> str:
    """Without the types, which the text gives in words."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    text = f"{name}{inspect.Signature(parameters)}".replace("'", '"')
    lines = textwrap.wrap(text, WIDTH, subsequent_indent="    ", break_on_hyphens=False)
    return "```python\n" + "\n".join(lines) + "\n```"


def plain(annotation: object) -> str:
    text = annotation if isinstance(annotation, str) else inspect.formatannotation(annotation)
    return re.sub(r"\b\w+\.(?=\w)", "", text)


def docstring(member: Any) -> Iterator[str]:
    """Sections such as `Args:` become tables."""
    text = inspect.cleandoc(member.__doc__ or "")
    if dataclasses.is_dataclass(member) and text.startswith(f"{member.__name__}("):
        return  # the one that Python makes up
    for paragraph in text.split("\n\n"):
        heading, _, body = paragraph.partition(":\n")
        if heading in ("Args", "Raises", "Attributes"):
            items = re.findall(r"^    (\S[^:]*): (.*(?:\n {5,}.*)*)", body, re.MULTILINE)
            first = {"Args": "argument", "Raises": "raises", "Attributes": "attribute"}[heading]
            yield table((first, "meaning"), [(f"`{name}`", meaning) for name, meaning in items])
        elif heading == "Returns":
            yield f"Returns {' '.join(body.split())}"
        else:
            yield paragraph


def pages() -> dict[str, str]:
    """By path within docs/."""
    return {
        "settings.md": runpy.run_path(str(ROOT / "scripts" / "write_settings_page.py"))["page"](),
        "reference/commands.md": commands_page(),
        "reference/tables.md": tables_page(),
        "reference/python.md": python_page(),
    }


if __name__ == "__main__":
    for name, text in pages().items():
        (ROOT / "docs" / name).write_text(text, encoding="utf-8")
