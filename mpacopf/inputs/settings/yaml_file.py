"""YAML as plain data: no tags, no repeated keys, bounded size, and numbers as people write them."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from mpacopf.errors import InputError
from mpacopf.inputs.files import read_text

MAX_CHARACTERS = 200_000
MAX_DEPTH = 20
MAX_VALUES = 100_000  # with aliases expanded

# YAML 1.1 would read 1e-3 as text, 010 as 8, 12:30 as 750 and NO as false.
WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
INTEGER = re.compile(r"[-+]?[0-9][0-9_]{0,30}")
DECIMAL = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")


@dataclass
class Document:
    data: dict[str, Any]
    lines: dict[str, int] = field(default_factory=dict)  # dotted key -> line


def read_yaml(path: str | Path) -> dict[str, Any]:
    return read_document(Path(path)).data


def read_document(path: Path) -> Document:
    text = _with_plain_spaces(read_text(path))
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"a YAML file may have at most {MAX_CHARACTERS:,} characters", path)
    try:
        _check_events(text, path)
        root = yaml.compose(text, yaml.BaseLoader)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        cause = ", ".join(part for part in (error.context, error.problem) if part)
        line = mark.line + 1 if mark else None
        hint = "; indent with spaces, not tabs" if "\\t" in cause else ""
        raise InputError(f"not valid YAML: {cause}{hint}", path, line) from None
    except yaml.YAMLError as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}", path) from None
    builder = _Builder(path)
    data = None if root is None else builder.build(root, ())
    if not isinstance(data, dict | None):
        raise InputError("expected lines of `key: value`, with a space after the colon", path, 1)
    return Document(data or {}, builder.lines)


def plain_value(text: str) -> object:
    """What an unquoted YAML value means."""
    if text.lower() in WORDS:
        return WORDS[text.lower()]
    if INTEGER.fullmatch(text):
        return int(text.replace("_", ""))
    return float(text) if DECIMAL.fullmatch(text) else text


def _with_plain_spaces(text: str) -> str:
    """Text pasted from a web page has non-breaking spaces. Those within a value are kept."""
    around_values = re.compile(r"(?:^|(?<=[:,\-]))[^\S\n\t]+|[^\S\n\t]{1,80}(?=$|[#:])", re.M)
    return around_values.sub(lambda match: " " * len(match[0]), text[: MAX_CHARACTERS + 1])


def _check_events(text: str, path: Path) -> None:
    """Before composing, which recurses once for each level."""
    depth = 0
    for event in yaml.parse(text, yaml.BaseLoader):
        line = event.start_mark.line + 1 if event.start_mark else None
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        if depth > MAX_DEPTH:
            raise InputError(f"nested more than {MAX_DEPTH} levels deep", path, line)
        if getattr(event, "tag", None):
            raise InputError("YAML tags (`!...`) are not supported; write the value", path, line)


class _Builder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.lines: dict[str, int] = {}
        self.values = 0

    def build(self, node: yaml.Node, keys: tuple[str, ...]) -> Any:
        self.values += 1
        if self.values > MAX_VALUES:
            raise self.error(f"aliases expand to more than {MAX_VALUES:,} values", node)
        if len(keys) > MAX_DEPTH:
            raise self.error(f"aliases nest more than {MAX_DEPTH} levels deep", node)
        if isinstance(node, yaml.ScalarNode):
            return node.value if node.style else plain_value(node.value)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, (*keys, "-")) for item in node.value]
        return self.mapping(node, keys)

    def mapping(self, node: yaml.Node, keys: tuple[str, ...]) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self.error("a key must be a name", key)
            dotted = ".".join((*keys, key.value))
            if key.value == "<<" and isinstance(value, yaml.MappingNode):
                merged = self.build(value, (*keys, "<<")) | merged
            elif key.value in own:
                first = self.lines[dotted]
                raise self.error(f"{dotted} is repeated from line {first}; keep one", key)
            else:
                self.lines[dotted] = key.start_mark.line + 1
                own[key.value] = self.build(value, (*keys, key.value))
        return merged | own

    def error(self, message: str, node: yaml.Node) -> InputError:
        return InputError(message, self.path, node.start_mark.line + 1)
