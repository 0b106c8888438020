"""What one cell holds: a number in either decimal convention, a time, nothing, or text."""

import math
import re

from mpacopf.inputs.tabular.stamps import parse_stamp

MISSING = frozenset(
    ("", "-", "--", "\u2013", "\u2014", "n/a", "na", "n/e", "n.a.", "nan", "null", "none", "#n/a",
     "missing", "empty")
)  # fmt: skip
_SPACES = " '\u2019\u00a0\u2009\u202f"  # all used to group thousands


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+|\d+)"
    mantissa = rf"(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)"
    return re.compile(rf"[-+\u2212]?(?:{mantissa}(?:e[-+]?\d+)?|inf)\s?%?", re.ASCII | re.I)


PATTERNS = {"point": _number_pattern(".", ","), "comma": _number_pattern(",", ".")}
_DROPPED = dict.fromkeys(_SPACES + "%") | {"\u2212": "-"}
_TO_PYTHON = {
    "point": str.maketrans(_DROPPED | {",": None}),
    "comma": str.maketrans(_DROPPED | {".": None, ",": "."}),
}


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in PATTERNS.values())


def is_data(cell: str) -> bool:
    return is_number(cell) or parse_stamp(cell) is not None


def to_number(cell: str, decimal: str) -> float | None:
    """NaN for a missing value; None for text."""
    if not PATTERNS[decimal].fullmatch(cell):
        return math.nan if is_missing(cell) else None
    return float(cell.translate(_TO_PYTHON[decimal])) / (100 if cell.endswith("%") else 1)
