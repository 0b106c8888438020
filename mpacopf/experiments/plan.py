"""What every experiment is given, and how it writes its tables."""

import csv
import io
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpacopf.atomic import replace_file

Row = dict[str, Any]

PAPER_PERIODS = 168
_QUICK_PERIODS = 24


@dataclass(frozen=True)
class Plan:
    out: Path
    profile: str | None = None
    quick: bool = False
    cases: Sequence[str] = ()  # of the table; empty for its default
    say: Callable[[str], None] = lambda _: None

    @property
    def periods(self) -> int:
        return _QUICK_PERIODS if self.quick else PAPER_PERIODS

    def write(self, name: str, rows: Sequence[Mapping[str, Any]]) -> None:
        text, columns = io.StringIO(), list(dict.fromkeys(key for row in rows for key in row))
        writer = csv.DictWriter(text, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        replace_file(self.out / name, text.getvalue())


def read_rows(path: Path) -> list[Row]:
    """As text. A file that does not exist has no rows."""
    if not path.is_file():
        return []
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def column(rows: Sequence[Row], name: str) -> list[float]:
    return [float("nan" if row[name] in ("", None) else row[name]) for row in rows]
