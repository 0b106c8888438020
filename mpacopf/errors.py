"""The exceptions that mpacopf raises on purpose. Any other exception is a defect."""

from os import PathLike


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
