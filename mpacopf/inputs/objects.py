"""Inputs that are Python objects: DataFrames, a PYPOWER-style case, a pandapower network.

Each is saved as a file and read like any other, so that it is checked and hashed in the same way.
The result folder keeps a copy, which is what `verify`, `report` and `--resume` read later.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from importlib import import_module
from numbers import Real
from os import PathLike, fspath
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

from mpacopf.atomic import replace_file
from mpacopf.errors import InputError, OutputError
from mpacopf.inputs.network.case_dict import case_from_dict
from mpacopf.inputs.network.matpower.writer import write_case
from mpacopf.inputs.settings.config import flattened
from mpacopf.inputs.settings.keys import all_keys, names_a_file
from mpacopf.inputs.settings.schema import Settings
from mpacopf.inputs.tabular.frames import FIRST_ROW_LINE, frame_text

FOLDER = "mpacopf-inputs"
_SCRATCH = "mpacopf-scratch-"
_SCRATCH_FILE = re.compile(rf"\A.*?{_SCRATCH}\w+.{FOLDER}.([\w.]+)\.(csv|m|json)\b")


class ObjectFiles(ExitStack):
    """Scratch files for the length of a call. An error in one of them names the object instead."""

    _folder: Path | None = None

    def __enter__(self) -> Self:
        self.enter_context(_naming_objects())
        return self

    def flags(self, values: Mapping[str, object]) -> dict[str, object]:
        """The settings by dotted key, with a path in place of each object."""
        return {key: self.path(key, value) for key, value in flattened(values)}

    def path(self, key: str, value: Any, suffix: str = "") -> Any:
        """The path of an object, and any other value as it is."""
        name = key.removesuffix(".file") + suffix
        if isinstance(value, PathLike):
            return fspath(value)
        if key == "case" and _is_a(value, "pandapowerNet"):
            return _saved(self._new("net.json"), import_module("pandapower").to_json(value))
        if key == "case" and isinstance(value, Mapping):
            write_case(case_from_dict(value, path := self._new("case.m")), path)
            return str(path)
        if key == "profile.file" and _is_numbers(value):
            value = import_module("pandas").Series(value)
        if isinstance(value, list | tuple):
            return [self.path(key, item, f"_{n}" * (n > 1)) for n, item in enumerate(value, 1)]
        if key in all_keys() and _is_a(value, "NDFrame") and not _takes_table(key):
            raise InputError(f"{key} cannot be a {type(value).__name__}")
        return self.table(name, value) if key in all_keys() else value

    def table(self, name: str, value: Any) -> Any:
        """The path of a DataFrame or Series, and any other value as it is."""
        if not _is_a(value, "NDFrame"):
            return value
        return _saved(path := self._new(f"{name}.csv"), frame_text(value, path))

    def _new(self, name: str) -> Path:
        if self._folder is None:
            self._folder = Path(self.enter_context(TemporaryDirectory(prefix=_SCRATCH)), FOLDER)
            self._folder.mkdir()
        return self._folder / name


def keep_inputs(settings: Settings, folder: Path) -> Settings:
    """Copies saved objects into a result folder, and names them relative to its config.yaml."""
    sources: dict[str, Path] = {}

    def kept(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: kept(item) for key, item in value.items()}
        if isinstance(value, list):
            return list(map(kept, value))
        if not isinstance(value, str) or (path := Path(value)).parent.name != FOLDER:
            return value
        return f"{FOLDER}/{path.name}" if sources.setdefault(path.name, path) == path else value

    values = kept(settings.model_dump())
    for name, source in sources.items():
        _saved(folder / FOLDER / name, source.read_bytes())
    return Settings.model_validate(values) if sources else settings


def _saved(path: Path, content: str | bytes) -> str:
    try:
        path.parent.mkdir(exist_ok=True)
        replace_file(path, content)
    except OSError as error:
        raise OutputError(f"cannot write {path}: {error.strerror or error}") from error
    return str(path)


def _is_a(value: object, class_name: str) -> bool:
    """By name, so that a library that is not in use is not imported."""
    return any(kind.__name__ == class_name for kind in type(value).__mro__)


def _is_numbers(value: Any) -> bool:
    is_list = isinstance(value, list | tuple) or (_is_a(value, "ndarray") and value.ndim == 1)
    return is_list and all(isinstance(item, Real) for item in value)


def _takes_table(key: str) -> bool:
    return names_a_file(key) and key not in ("case", "output.dir", "solver.warm_start")


@contextmanager
def _naming_objects() -> Iterator[None]:
    """The scratch file is gone by the time that its error is read."""
    try:
        yield
    except InputError as error:
        if file := _SCRATCH_FILE.match(str(error)):
            rest = str(error)[file.end() :]
            if file[2] == "csv":
                rest = re.sub(r"(, | of | on )line (\d+)", _position, rest)
                error.args = (f"the {file[1]} DataFrame{rest}",)
            else:
                rest = re.sub(r"^, line \d+|(?<= )line \d+: ", "", rest)
                error.args = (f"the {file[1]}{rest}",)
        raise


def _position(line: re.Match[str]) -> str:
    row = int(line[2]) - FIRST_ROW_LINE
    return f"{line[1]}iloc[{row}]" if row >= 0 else ""
