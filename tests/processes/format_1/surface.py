"""List the public surface of the mpacopf that is installed, a fact a line."""

import dataclasses
import enum
import inspect
import json

import click

import mpacopf
from mpacopf import decomposition
from mpacopf.cli import main


def commands():
    context = click.Context(main)
    for name in main.list_commands(context):
        for option in main.get_command(context, name).params:
            for flag in (*option.opts, *option.secondary_opts):
                yield f"mpacopf {name} {flag}"
                yield from (
                    f"mpacopf {name} {flag} {c}" for c in getattr(option.type, "choices", ())
                )


def arguments(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        where = "" if argument.kind is argument.KEYWORD_ONLY else f"{place}: "
        is_plain = isinstance(argument.default, str | int | float | None)
        yield f"{name}({where}{argument.name}{f'={argument.default!r}' if is_plain else ''})"


def members(name, value):
    yield name
    if inspect.isfunction(value) or dataclasses.is_dataclass(value) or hasattr(value, "_fields"):
        yield from arguments(name, value)
    if inspect.isclass(value):
        yield from (
            f"{name} is a {base.__name__}" for base in value.__mro__ if base.__name__[0] != "_"
        )
        yield from (f"{name}.{member}" for member in vars(value) if member[0] != "_")
        if issubclass(value, enum.Enum):
            yield from (f"{name}.{member.name} = {member.value}" for member in value)
        if hasattr(value, "exit_code"):
            yield f"{name} exits with {value.exit_code}"


def surface():
    modules = mpacopf, decomposition
    names = ((f"{m.__name__}.{name}", getattr(m, name)) for m in modules for name in m.__all__)
    return sorted({*commands(), *(fact for pair in names for fact in members(*pair))})


if __name__ == "__main__":
    print(json.dumps(surface(), indent=0))
