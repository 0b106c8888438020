"""The source files that a module depends on, from its import statements."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_INSTALL = Path(__file__).parents[2]
# Parsing every file would add tens of milliseconds to each start.
_IMPORT = re.compile(r"^[ \t]*(?:from +(\S+) +)?import +(\([^)]*\)|.*)", re.MULTILINE)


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
    files = (_first_file(source, modules) for modules in _imports(text_of(source)))
    return {file for file in files if file}


def _imports(text: str) -> Iterator[list[str]]:
    """For each imported name, the modules that may define it: a submodule before its package."""
    for package, names in _IMPORT.findall(re.sub(r"#.*|\\\n", "", text)):
        for name in re.findall(r"([\w.*]+)(?:\s+as\s+\w+)?", names):
            separator = "" if package.endswith(".") else "."
            yield [package + separator + name, package] if package else [name]


def _first_file(importer: Path, modules: list[str]) -> Path | None:
    paths = filter(None, (_path(importer, module) for module in modules))
    files = (file for path in paths for file in (path.with_suffix(".py"), path / "__init__.py"))
    return next((file for file in files if _is_file(file)), None)


def _path(importer: Path, module: str) -> Path | None:
    """Where a module would be, without the suffix. None for another library."""
    name = module.lstrip(".")
    if level := len(module) - len(name):
        root = importer.parent.joinpath(*[".."] * (level - 1)).resolve()
    elif name.partition(".")[0] == "mpacopf":
        root = _INSTALL
    else:
        root = next(folder for folder in importer.parents if not _is_file(folder / "__init__.py"))
        if not importer.is_relative_to(root / name.partition(".")[0]):
            return None
    return root.joinpath(*name.split("."))


@cache
def _is_file(path: Path) -> bool:
    return path.is_file()
