"""What a column's name says, whatever its letter case, spacing and punctuation."""

import re
import unicodedata
from collections.abc import Iterable

UNITS = ("kw", "mw", "gw", "kvar", "mvar", "kwh", "mwh", "gwh")
SUMMARY = re.compile(
    r"\W*\b((grand )?total\w*|sum(me)?|gesamt|daily|av(era)?ge?|mean|median|count|(min|max)(imum)?"
    r"|^peak$)\b",
    re.I,
)
_WORD = re.compile(r"[^\W\d_]+|[0-9]+|%")


def plain(name: str) -> str:
    """With ordinary spaces, and one way to write each accented letter."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def words(name: str) -> list[str]:
    return _WORD.findall(name.lower().replace("p.u", "pu"))


def terms(name: str) -> list[str]:
    """The words, with those of `NetGeneration` taken apart too."""
    return words(re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{3})", " ", name))


def squashed(name: str) -> str:
    """`Hour_Ending` and `hour ending` are both `hourending`."""
    return "".join(words(name))


def unit_of(name: str) -> str | None:
    """One of UNITS, `%` or `pu`."""
    return next((word for word in words(name)[::-1] if word in UNITS or word in ("%", "pu")), None)


def whole_number(text: str) -> int | None:
    """Also `7.0` and `7,00`, as spreadsheets write row and bus numbers."""
    match = re.fullmatch(r"([0-9]{1,15})(?:[.,]0{1,2})?", text)
    return int(match[1]) if match else None


def quoted(names: Iterable[str], most: int = 12) -> str:
    items = list(names)
    shown = ", ".join(f"{item[:60]!r}" for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most} more"
