"""What a column's name says, whatever its letter case, spacing and punctuation."""

import re
from collections.abc import Iterable

POWER_UNITS = {"kw": 1e-3, "mw": 1.0, "gw": 1e3, "kvar": 1e-3, "mvar": 1.0}
ENERGY_UNITS = {"kwh": 1e-3, "mwh": 1.0, "gwh": 1e3}
UNITS = POWER_UNITS | ENERGY_UNITS
_WORD = re.compile(r"[^\W\d_]+|[0-9]+|%")


def words(name: str) -> list[str]:
    return _WORD.findall(name.lower().replace("p.u", "pu"))


def squashed(name: str) -> str:
    """`Hour_Ending` and `hour ending` are both `hourending`."""
    return "".join(words(name))


def unit_of(name: str) -> str | None:
    """A key of UNITS, `%` or `pu`."""
    return next((word for word in words(name)[::-1] if word in UNITS or word in ("%", "pu")), None)


def megawatts_per_value(name: str, step_hours: float) -> float:
    """Energy in an interval is converted to its mean power."""
    unit = unit_of(name) or "mw"
    return UNITS.get(unit, 1.0) / (step_hours if unit in ENERGY_UNITS else 1.0)


def whole_number(text: str) -> int | None:
    """Also `7.0` and `7,00`, as spreadsheets write row and bus numbers."""
    match = re.fullmatch(r"([0-9]{1,15})(?:[.,]0{1,2})?", text)
    return int(match[1]) if match else None


def quoted(names: Iterable[str], most: int = 12) -> str:
    items = list(names)
    shown = ", ".join(f"{item[:60]!r}" for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"
