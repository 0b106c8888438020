"""The source files that a module depends on, from its import statements.

This runs at every start, so it uses a regular expression and plain strings: parsing each file, or
pathlib, would add tens of milliseconds.
"""

# ruff: noqa: PTH113, PTH118, PTH120

import os.path
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_INSTALL = str(Path(__file__).parents[2])
_IMPORT = re.compile(r"\n[ \t]*(?:from +(\S+) +)?import +(\([^)]*\)|.*)")


@cache
def text_of(source: Path) -> str:
    """Read once, so that an edit while the process runs changes nothing in it."""
    return source.read_text(encoding="utf-8", errors="replace")


def dependencies(source: Path, without: Path | None = None) -> list[Path]:
    """`source` and what it imports, directly or not, from its own package and from mpacopf."""
    found, waiting = {source}, [source]
    while waiting:
        new = _imported_by(waiting.pop()) - found - {without}
        found |= new
        waiting += new
    return sorted(found)


@cache
def _imported_by(source: Path) -> set[Path]:
    folder = str(source.parent)
    files = {
        next(filter(None, (_file(folder, module) for module in modules)), None)
        for modules in _imports(text_of(source))
    }
    return {Path(file) for file in files if file}


def _imports(text: str) -> Iterator[list[str]]:
    """For each imported name, the modules that may define it: a submodule before its package."""
    for package, names in _IMPORT.findall("\n" + re.sub("#.*", "", text).replace("\\\n", "")):
        for name in re.findall(r"([\w.*]+)(?:\s+as\s+\w+)?", names):
            separator = "" if package.endswith(".") else "."
            yield [package + separator + name, package] if package else [name]


@cache
def _file(folder: str, module: str) -> str | None:
    """The file of a module that a file in `folder` imports. None for another library's."""
    name = module.lstrip(".")
    if level := len(module) - len(name):
        root = os.path.normpath(os.path.join(folder, *[".."] * (level - 1)))
    elif name.partition(".")[0] == "mpacopf":
        root = _INSTALL
    else:
        root, package = os.path.split(_top_package(folder))
        if name.partition(".")[0] != package:
            return None
    path = os.path.join(root, *name.split("."))
    return next(filter(os.path.isfile, (path + ".py", os.path.join(path, "__init__.py"))), None)


@cache
def _top_package(folder: str) -> str:
    parent = os.path.dirname(folder)
    is_inner = parent != folder and os.path.isfile(os.path.join(parent, "__init__.py"))
    return _top_package(parent) if is_inner else folder
