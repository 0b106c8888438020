"""The settings as a flat table of dotted keys, for messages and for the reference page."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from mpacopf.inputs.settings.fields import Section
from mpacopf.inputs.settings.schema import Settings

BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
KINDS = {float: "a number", int: "a whole number", str: "text", bool: "true or false"}


@dataclass(frozen=True)
class Key:
    default: object
    meaning: str
    unit: str
    allowed: str  # such as "a number above 0, or null"
    choices: tuple[str, ...]
    several: bool  # it takes a list too


@cache
def all_keys() -> dict[str, Key]:
    return dict(_keys_of(Settings, ""))


def names_a_file(key: str) -> bool:
    """Whether the key's value is, or may be, a path."""
    known = all_keys().get(key)
    return key == "case" or (known is not None and known.unit == "path")


def _keys_of(section: type[Section], prefix: str) -> Iterator[tuple[str, Key]]:
    for name, field in section.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, Section):
            yield from _keys_of(field.annotation, f"{prefix}{name}.")
        else:
            yield prefix + name, _describe(field)


def _describe(field: FieldInfo) -> Key:
    assert isinstance(field.json_schema_extra, dict)
    unit = str(field.json_schema_extra["unit"])
    forms = list(_forms(field.annotation, field.metadata))
    choices = tuple(form.strip("`") for form in forms if form.startswith("`"))
    several = list[str] in get_args(field.annotation)
    paths = "a path, a list of paths, or null" if several else "a path, or null"
    allowed = paths if unit == "path" else ", or ".join(forms)
    if len(choices) == len(forms):
        allowed = ", ".join(forms[:-1]) + " or " + forms[-1]
    return Key(field.default, field.description or "", unit, allowed, choices, several)


def _forms(annotation: Any, limits: list[Any]) -> Iterator[str]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        yield from (f"`{choice}`" for choice in arguments)
    elif origin is Annotated:
        inner = [limit for extra in arguments[1:] for limit in getattr(extra, "metadata", [])]
        yield from _forms(arguments[0], limits + inner)
    elif origin is not None:
        for argument in arguments:
            yield from _forms(argument, limits)
    elif annotation is NoneType:
        yield "null"
    else:
        bounds = [
            f"{words} {getattr(limit, bound):,}"
            for bound, words in BOUNDS.items()
            for limit in limits
            if hasattr(limit, bound)
        ]
        span = " and ".join(bounds)
        if span.startswith("at least") and "at most" in span:
            span = span.replace("at least", "from").replace("and at most", "to")
        yield f"{KINDS[annotation]} {span}".strip()
