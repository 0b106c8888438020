"""How a setting is declared: its default, meaning, unit and range."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field


def _refuse_booleans(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("not a number")
    return value


Number = Annotated[float, BeforeValidator(_refuse_booleans)]
Count = Annotated[int, BeforeValidator(_refuse_booleans)]


def key(default: object, meaning: str, unit: str = "", **limits: Any) -> Any:
    return Field(default, description=meaning, json_schema_extra={"unit": unit}, **limits)


def path_key(meaning: str) -> Any:
    """A key whose value is made absolute when it is loaded."""
    return key(None, meaning, "path", min_length=1)


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    def files(self) -> dict[str, str]:
        """The files that this section names, by key. A key's second file is under `key_2`."""
        fields, files = type(self).model_fields, {}
        for name in (name for name in fields if fields[name].json_schema_extra == {"unit": "path"}):
            paths = getattr(self, name) or []
            for count, path in enumerate([paths] if isinstance(paths, str) else paths, 1):
                files[name if count == 1 else f"{name}_{count}"] = path
        return files
