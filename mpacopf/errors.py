"""The exceptions that mpacopf raises on purpose. Any other exception is a defect."""

from os import PathLike
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mpacopf.results.result import Result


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
    """A run ended without a solution. `result` holds its summary, and any last iterate."""

    def __init__(self, message: str, result: "Result | None" = None) -> None:
        super().__init__(message)
        self.result = result


class InfeasibleError(NotConvergedError):
    """The study has no solution near where the solver looked. The message says why."""

    exit_code = 4
