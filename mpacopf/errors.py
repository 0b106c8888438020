"""The exceptions that mpacopf raises on purpose. Any other exception is a defect."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from typing import Any

_FLAG = re.compile(r"(?<![^\s(])--([a-z]+(?:-[a-z]+)*)(?![\w/-]|\.\w)")
_SWITCHES = ("resume", "overwrite", "commit", "controls", "soft-limits")


class MpacopfError(Exception):
    """A failure with a message for the user, and the exit code that reports it."""

    exit_code = 3


class InputError(MpacopfError):
    """Bad usage or input. The message starts with the file and line where they are known."""

    exit_code = 2

    def __init__(
        self, message: str, file: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        place = "" if file is None else f"{file}: " if line is None else f"{file}, line {line}: "
        super().__init__(place + message)


class OutputError(MpacopfError):
    """The result folder is in use, already holds a result, or cannot be written."""

    exit_code = 2


class NotConvergedError(MpacopfError):
    """A run ended without a solution. `result` is the Result, with any last iterate."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class InfeasibleError(NotConvergedError):
    """The study has no solution near where the solver looked. The message says why."""

    exit_code = 4


@contextmanager
def in_python_terms() -> Iterator[None]:
    """Messages name the flags of the command line. This names the arguments of `solve` instead."""
    try:
        yield
    except MpacopfError as error:
        message = str(error).replace("`mpacopf solve --resume`", "mpacopf.solve with --resume")
        error.args = (_FLAG.sub(_as_argument, message),)
        raise


def _as_argument(flag: re.Match[str]) -> str:
    name = "settings" if flag[1] == "set" else flag[1].replace("-", "_")
    return f"{name}=True" if flag[1] in _SWITCHES else f"`{name}`"
