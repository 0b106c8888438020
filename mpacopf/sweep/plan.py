"""A sweep file, and the runs that it stands for."""

import hashlib
import json
import math
import re
from collections.abc import Iterator
from contextlib import chdir
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from mpacopf.errors import InputError
from mpacopf.inputs.settings.config import load_settings
from mpacopf.inputs.settings.schema import Settings
from mpacopf.inputs.settings.yaml_file import read_document

FORMAT_VERSION = 1
MAX_RUNS = 10_000
_KEYS = ("format_version", "config", "settings", "grid")


@dataclass(frozen=True)
class Point:
    index: int  # from 1
    values: dict[str, Any]

    @property
    def name(self) -> str:
        """Of its folder. It depends on the values alone, so that a grid can grow."""
        ordered = sorted(self.values.items())
        words = "_".join(Path(str(value)).name for _, value in ordered)
        label = re.sub(r"[^A-Za-z0-9._-]", "_", words).lstrip("._-")[:60] or "run"
        return f"{label}-{hashlib.sha256(json.dumps(ordered).encode()).hexdigest()[:8]}"

    def __str__(self) -> str:
        return ", ".join(f"{key}={value}" for key, value in self.values.items())


@dataclass(frozen=True)
class Plan:
    file: Path
    config: str | None
    shared: dict[str, Any]
    points: list[Point]
    lines: dict[str, int]  # of each setting

    def select(self, index: int | None) -> list[Point]:
        if index is not None and not 1 <= index <= len(self.points):
            raise InputError(f"--index {index}: the runs are 1 to {len(self.points)}", self.file)
        return self.points if index is None else [self.points[index - 1]]

    def settings(self, point: Point, folder: Path) -> Settings:
        values = self.shared | point.values | {"output.dir": str(folder.absolute())}
        nulls = [f"{key}=null" for key, value in values.items() if value is None]
        try:
            with chdir(self.file.parent):  # paths are relative to the file
                return load_settings(self.config, nulls, values)
        except InputError as error:
            words = re.findall(r"[\w.-]+", str(error))
            line = next((self.lines[word] for word in words if word in self.lines), None)
            raise InputError(f"run {point.index}: {error}", self.file, line) from error


def read_plan(file: Path) -> Plan:
    document = read_document(file)
    data, lines = document.data, document.lines

    def error(key: str, message: str) -> InputError:
        return InputError(message, file, lines.get(key))

    if (version := data.get("format_version", FORMAT_VERSION)) != FORMAT_VERSION:
        message = (
            f"format_version is {version}, and this mpacopf reads {FORMAT_VERSION}; upgrade it"
        )
        raise error("format_version", message)
    for key, value in data.items():
        if key not in _KEYS:
            raise error(key, f"unknown key {key}; a sweep has {', '.join(_KEYS)}")
        if key in ("settings", "grid") and not isinstance(value, dict | None):
            raise error(key, f"{key} must hold lines of `key: value`")
    if not isinstance(config := data.get("config"), str | None):
        raise error("config", "config must be a file, or the name of a shipped configuration")
    sections: dict[str, dict[str, Any]] = {"settings": {}, "grid": {}}
    for section, found in sections.items():
        for key, value in _dotted(data.get(section) or {}):
            if problem := _problem(section, key, value, found):
                raise error(f"{section}.{key}", problem)
            found[key] = value
    grid = sections["grid"]
    if not grid:
        raise error("grid", "no grid; give one such as `grid: {case: [case9, case118]}`")
    if (count := math.prod(map(len, grid.values()))) > MAX_RUNS:
        raise error("grid", f"the grid has {count:,} runs; split it into {MAX_RUNS:,} at most")
    points = [
        Point(index, dict(zip(grid, values, strict=True)))
        for index, values in enumerate(product(*grid.values()), 1)
    ]
    places = {key: lines.get(f"{name}.{key}") for name, found in sections.items() for key in found}
    return Plan(file, config, sections["settings"], points, {k: n for k, n in places.items() if n})


def _dotted(data: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in data.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _problem(section: str, key: str, value: Any, earlier: dict[str, Any]) -> str | None:
    if key in earlier:
        return f"{key} is given twice; keep one"
    if key == "output.dir":
        return "a sweep names each run's folder itself; pass --out to say where they go"
    if section == "settings":
        return f"{key} is a list; move it under grid" if isinstance(value, list) else None
    if not isinstance(value, list) or not value or any(isinstance(v, list | dict) for v in value):
        return f"under grid, {key} needs a list of values, such as [1, 2]"
    if len(set(map(repr, value))) < len(value):
        return f"{key} lists a value twice; keep one"
    return None
