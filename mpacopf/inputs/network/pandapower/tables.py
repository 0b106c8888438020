"""The element tables of a network's JSON, as plain data. No class in the file is ever made."""

import json
import math
from collections.abc import Iterator
from typing import Any

from mpacopf.inputs.network.matpower.values import Budget, Refusal

# A table is a text within the JSON, so most of the file counts twice toward these two.
MAX_OBJECTS = 4_000_000
MAX_VALUES = 20_000_000
MAX_ELEMENTS = 300_000  # in one table

_TABLES = ("DataFrame", "GeoDataFrame")
_PACKAGES = ("pandapower", "pandas", "geopandas", "numpy", "networkx", "shapely")
_CONTAINERS = ("tuple", "set", "frozenset", "complex")  # of the module `builtins`


class Element:
    """One row of a table. A null is a value that is not given."""

    def __init__(self, table: str, index: int, values: dict[str, Any]) -> None:
        self.table, self.index, self.values = table, index, values

    def __str__(self) -> str:
        return f"{self.table} {self.index}"

    def __getitem__(self, column: str) -> float:
        if not math.isfinite(value := self.get(column, math.nan)):
            raise self.error(f"{column} needs a finite number")
        return value

    def get(self, column: str, default: float) -> float:
        if (value := self.values.get(column)) is None:
            return default
        try:
            number = float(value)
        except (TypeError, ValueError):
            raise self.error(f"{column} is {str(value)[:40]!r}; it must be a number") from None
        return default if math.isnan(number) else number

    def positive(self, column: str, default: float | None = None) -> float:
        value = self[column] if default is None else self.get(column, default)
        if value <= 0:
            raise self.error(f"{column} is {value:g}; it must be above 0")
        return value

    def flag(self, column: str, default: bool = False) -> bool:
        return bool(self.get(column, default))

    def text(self, column: str) -> str:
        return "" if (value := self.values.get(column)) is None else str(value)

    @property
    def in_service(self) -> bool:
        return self.flag("in_service", True)

    @property
    def label(self) -> dict[str, int | str]:
        return {"element": self.table, "index": self.index}

    def error(self, message: str) -> Refusal:
        return Refusal(f"net.{self.table}, index {self.index}: {message}")


class Net:
    def __init__(self, text: str) -> None:
        self._objects = Budget(MAX_OBJECTS, "lists, objects and texts")
        self._values = Budget(MAX_VALUES, "values")
        top = self._parsed(text)
        if isinstance(top, dict) and top.get("_class") == "pandapowerNet":
            top = self._content("the network", top)
        if not isinstance(top, dict) or not _is_table(top.get("bus")):
            raise Refusal("this JSON is not a pandapower network; save one with pandapower.to_json")
        for name, entry in top.items():
            _check_class(name, entry)
        self._entries: dict[str, Any] = top

    def table_names(self) -> list[str]:
        return [name for name, entry in self._entries.items() if _is_table(entry)]

    def number(self, name: str, default: float) -> float:
        entry = self._entries.get(name, default)
        value = entry.get("_object") if isinstance(entry, dict) else entry
        try:
            if 1e-9 < (number := float(value or 0)) < 1e9:
                return number
        except (TypeError, ValueError):
            pass
        raise Refusal(f"net.{name} must be a number from 1e-9 to 1e9")

    def __getitem__(self, name: str) -> Iterator[Element]:
        """No elements if the network has no such table."""
        if (entry := self._entries.get(name)) is None:
            return
        try:
            table = self._content(f"net.{name}", entry)
            seen: set[int] = set()
            for index, values in _rows(table, entry.get("orient", "columns")):
                if len(seen) == MAX_ELEMENTS:
                    raise Refusal(f"net.{name} passes the limit of {MAX_ELEMENTS:,} elements")
                element = Element(name, int(index), values)
                if element.index in seen or not 0 <= element.index < 2**53:
                    raise element.error("an index must not be negative, or be used twice")
                seen.add(element.index)
                yield element
        except (AttributeError, KeyError, TypeError, ValueError):
            raise Refusal(f"net.{name} is not a table as pandapower.to_json writes it") from None

    def _content(self, name: str, entry: dict[str, Any]) -> Any:
        _check_class(name, entry)
        content = entry.get("_object")
        return self._parsed(content, name) if isinstance(content, str) else content

    def _parsed(self, text: str, within: str = "") -> Any:
        texts = (text.count('"') - text.count('\\"')) // 2
        self._objects.spend(text.count("[") + text.count("{") + texts)
        self._values.spend(text.count(","))
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            where, line = (f" in {within}", None) if within else ("", error.lineno)
            raise Refusal(
                f"damaged JSON{where} ({error.msg}); save or copy it again", line
            ) from None
        except (RecursionError, ValueError):
            raise Refusal("the JSON nests too deeply, or holds too long a number") from None


def _is_table(entry: object) -> bool:
    return isinstance(entry, dict) and entry.get("_class") in _TABLES


def _check_class(name: str, entry: object) -> None:
    if not isinstance(entry, dict) or "_module" not in entry:
        return
    module, kind = str(entry["_module"]), str(entry.get("_class"))
    if module.partition(".")[0] not in _PACKAGES and not (
        module == "builtins" and kind in _CONTAINERS
    ):
        raise Refusal(
            f"{name[:60]} is of the class {module[:60]}.{kind[:60]}, which is no part of a "
            "pandapower network; remove it"
        )


def _rows(table: Any, orient: str) -> Iterator[tuple[Any, dict[str, Any]]]:
    if orient == "split":
        for index, row in zip(table["index"], table["data"], strict=True):
            yield index, dict(zip(table["columns"], row, strict=True))
    elif "features" in table:  # a GeoDataFrame
        yield from ((feature["id"], feature["properties"]) for feature in table["features"])
    else:
        for index in next(iter(table.values()), ()):
            yield index, {column: values[index] for column, values in table.items()}
