"""Settings from their sources. Flags beat --set, which beats the file, which beats the defaults."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import yaml
from pydantic import ValidationError

from mpacopf.errors import InputError
from mpacopf.inputs.settings.keys import all_keys
from mpacopf.inputs.settings.schema import FORMAT_VERSION, Settings
from mpacopf.inputs.settings.series import SHIPPED_PROFILES
from mpacopf.inputs.settings.yaml_file import plain_value, read_document, read_yaml
from mpacopf.shipped import shipped_folder

__all__ = ["dump_settings", "flattened", "load_settings", "read_yaml"]


@dataclass(frozen=True)
class Entry:
    """One value and where it came from."""

    key: str
    value: Any
    file: Path | None = None
    line: int | None = None

    def error(self, message: str) -> InputError:
        return InputError(message, self.file, self.line)


def load_settings(
    config: str | Path | None = None,
    assignments: Sequence[str] = (),
    flags: Mapping[str, object] | None = None,
) -> Settings:
    """`assignments` are KEY=VALUE. `flags` has dotted keys; None there means not given."""
    entries = [] if config is None else _file_entries(_find_config(config))
    entries += [_assignment_entry(text) for text in assignments]
    entries += [Entry(key, value) for key, value in flattened(flags or {}) if value is not None]
    _refuse_newer_format(entries)
    for entry in entries:
        _require_known(entry)
    return _validate({entry.key: entry for entry in entries})


def dump_settings(settings: Settings) -> str:
    """YAML that `load_settings` reads back as the same settings."""
    return yaml.dump(settings.model_dump(), Dumper=_Dumper, sort_keys=False, allow_unicode=True)


class _Dumper(yaml.SafeDumper):
    def represent_text(self, text: str) -> yaml.Node:
        style = None if plain_value(text) == text and text.isprintable() else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", text, style)


_Dumper.add_representer(str, _Dumper.represent_text)


def _find_config(config: str | Path) -> Path:
    shipped = {path.stem: path for path in sorted(shipped_folder("configs").glob("*.yaml"))}
    path = Path(os.path.expanduser(config))  # noqa: PTH111 (Path's raises on an unknown user)
    if os.path.exists(path) and not path.is_dir():  # noqa: PTH110 (Path's raises on a long name)
        return path
    if str(config) in shipped:
        return shipped[str(config)]
    raise InputError(f"no such file; the shipped configurations are {', '.join(shipped)}", config)


def _file_entries(path: Path) -> list[Entry]:
    document = read_document(path)
    entries: dict[str, Entry] = {}
    for key, value in flattened(document.data):
        entry = Entry(key, value, path, document.lines.get(key))
        if key in entries:
            raise entry.error(f"{key} is given twice; keep one")
        entries[key] = entry
    return list(entries.values())


def flattened(data: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in data.items():
        key = prefix + name
        if isinstance(value, Mapping) and key not in all_keys():
            yield from flattened(value, key + ".")
        elif value is not None or not _keys_under(key):  # an empty section sets nothing
            yield key, value


def _keys_under(section: str) -> list[str]:
    return [key for key in all_keys() if key.startswith(section + ".")]


def _assignment_entry(text: str) -> Entry:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not equals:
        raise InputError(f"--set {text}: expected KEY=VALUE, such as solver.tol=1e-3")
    quoted = len(value) > 1 and value[0] == value[-1] and value[0] in "'\""
    return Entry(key, value[1:-1] if quoted else plain_value(value))


def _refuse_newer_format(entries: list[Entry]) -> None:
    """First, because a newer format's keys would otherwise be called unknown."""
    for entry in entries:
        is_version = entry.key == "format_version" and isinstance(entry.value, int)
        if is_version and entry.value > FORMAT_VERSION:
            raise entry.error(
                f"format_version {entry.value} is newer than the {FORMAT_VERSION} that this "
                "mpacopf reads; upgrade mpacopf"
            )


def _require_known(entry: Entry) -> None:
    keys = all_keys()
    if entry.key in keys:
        return
    if inner := _keys_under(entry.key):
        raise entry.error(f"{entry.key} is a section; its keys are {', '.join(inner)}")
    wanted = entry.key.lower().replace("-", "_")[:100]
    same_name = [key for key in keys if key.split(".")[-1] == wanted.split(".")[-1]]
    nearest = get_close_matches(wanted, same_name or list(keys), n=1, cutoff=0)[0]
    raise entry.error(f"unknown key {entry.key}; the nearest is {nearest}")


def _validate(entries: dict[str, Entry]) -> Settings:
    nested: dict[str, Any] = {}
    for key, entry in entries.items():
        section, _, name = key.rpartition(".")
        (nested.setdefault(section, {}) if section else nested)[name] = _prepared(entry)
    try:
        return Settings.model_validate(nested)
    except ValidationError as failure:
        problem = failure.errors()[0]
    key = ".".join(map(str, problem["loc"][:2]))
    if key not in entries:  # a rule that joins two keys
        message = problem["msg"].removeprefix("Value error, ")
        raise next(entry for entry in entries.values() if entry.key in message).error(message)
    unit, allowed = all_keys()[key].unit, all_keys()[key].allowed.replace("`", "")
    in_unit = f" ({unit})" if unit not in ("", "path") else ""
    given = "null" if entries[key].value is None else f"{entries[key].value!r:.80}"
    raise entries[key].error(f"{key}{in_unit} must be {allowed}; it is {given}")


def _prepared(entry: Entry) -> object:
    key, value = all_keys()[entry.key], entry.value
    if key.several and isinstance(value, str) and "\0" not in value:
        parts = [part.strip() for part in value.removeprefix("[").removesuffix("]").split(",")]
        is_list = len(parts) > 1 and not os.path.exists(_absolute(value, entry))  # noqa: PTH110
        value = parts if is_list else value
    if key.several and isinstance(value, list | tuple):
        return [_prepared(replace(entry, value=path)) for path in value]
    if isinstance(value, os.PathLike | date):
        value = str(value)
    if key.unit == "path" and type(value) is int:
        value = str(value)
    if not isinstance(value, str) or not value:
        return value
    if "\0" in value:
        raise entry.error(f"{entry.key} holds a NUL character")
    if value.strip().lower() in key.choices:
        return value.strip().lower()
    if (entry.key, value.lower()) == ("ramp.initial", "case"):
        return "case"
    if key.unit == "path" or entry.key == "case":
        return _absolute(value, entry)
    return value


def _absolute(text: str, entry: Entry) -> str:
    folder = entry.file.parent if entry.file else Path()
    path = os.path.abspath(folder / os.path.expanduser(text))  # noqa: PTH100, PTH111
    is_case_name = entry.key == "case" and Path(text).name == text
    is_name = is_case_name or (entry.key == "profile.file" and text in SHIPPED_PROFILES)
    return text if is_name and not os.path.isfile(path) else path  # noqa: PTH113
