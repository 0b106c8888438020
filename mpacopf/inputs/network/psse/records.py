"""Split a RAW file into sections and records."""

import math
import re
from collections.abc import Collection, Iterator

from mpacopf.inputs.network.matpower.values import Refusal
from mpacopf.inputs.network.psse.layouts import VERSIONS, layout, sections

MAX_LINE = 4000  # characters; PSS/E writes at most about 500

# Commas or blanks part the fields, and a slash starts a comment. Names may hold apostrophes.
_FIELD = re.compile(
    r"""\s*+('(?:[^']++|'')*+'(?![^\s,/])|'.*?'(?![^\s,/])|".*?"(?![^\s,/])|/.*|[^\s,/]++|(?=,))\s*+,?"""
)
_LINE = re.compile(r"^.*$", re.MULTILINE)
_END_OF = re.compile(r"end of (.*?) data")
_LAST_NEEDED = "switched shunt"  # many writers stop here, without the closing Q


class Record:
    """One line. Only the fields that are asked for are checked."""

    def __init__(self, kind: str, version: int, cells: list[str], line: int) -> None:
        self.kind, self.version, self.cells, self.line = kind, version, cells, line
        self._layout = layout(kind, version)

    def __getitem__(self, name: str) -> float:
        return self._number(self._cell(name), name)

    def get(self, name: str, default: float) -> float:
        return self[name] if name in self._layout and self._cell(name) else default

    def whole(self, name: str) -> int:
        if not (value := self[name]).is_integer():
            raise self.error(f"{name} is {value:g}; it must be a whole number")
        return int(value)

    def code(self, name: str, allowed: Collection[int]) -> int:
        if (value := self[name]) not in allowed:
            raise self.error(
                f"{name} is {value:g}; it must be one of {', '.join(map(str, allowed))}"
            )
        return int(value)

    def is_on(self, name: str) -> bool:
        return bool(self.code(name, (0, 1)))

    def positive(self, name: str, default: float | None = None) -> float:
        value = self[name] if default is None else self.get(name, default)
        if value <= 0:
            raise self.error(f"{name} is {value:g}; it must be above 0")
        return value

    def text(self, name: str) -> str:
        cell = self._cell(name)
        unquoted = cell[1:-1].replace("''", "'") if cell[:1] in ("'", '"') else cell
        return unquoted.strip() or self._layout[name][1] or ""

    def numbers_from(self, name: str | None, most: int | None = None) -> list[float]:
        """The fields from this one on, or all of them, with 0 for those that are left out."""
        cells = self.cells[self._layout[name][0] if name else 0 :][:most]
        return [self._number(cell or "0", "a field") for cell in cells]

    def error(self, message: str) -> Refusal:
        return Refusal(f"{self.kind} record: {message}", self.line)

    def _cell(self, name: str) -> str:
        position, default = self._layout[name]
        cell = (self.cells[position] if position < len(self.cells) else "") or default
        if cell is None:
            raise self.error(f"{name}, field {position + 1}, is missing")
        return cell

    def _number(self, cell: str, name: str) -> float:
        try:
            value = float(cell)
        except ValueError:
            value = _fortran_number(cell)
        if not math.isfinite(value):
            raise self.error(
                f"{name} is {cell[:40]!r}, where version {self.version} has a number; correct it, "
                "or the version on the file's first line"
            )
        return value


class RawFile:
    def __init__(self, text: str) -> None:
        self._lines = (
            (number, match[0])
            for number, match in enumerate(_LINE.finditer(text.rstrip("\n\x1a")), 1)
            if not match[0].lstrip().startswith("@!")
        )
        self._line, self._comment = 0, ""
        self.heading = Record("case", VERSIONS[0], self._filled_line() or [], self._line)
        self.version = _version(self.heading)
        for _ in range(2):  # the title
            next(self._lines, None)

    def records(self) -> Iterator[Record]:
        """The first line of each record; `more` gives its other lines."""
        cells = self._filled_line()
        if self.version >= 34 and cells and (cells[0] == "0" or cells[0][:1].isalpha()):
            while cells and cells[0] != "0":  # the settings of PSS/E's own solver
                cells = self._filled_line()
            cells = self._filled_line()
        is_whole = False
        for section in sections(self.version):
            while cells is None or cells[0] != "0":
                if cells is None and not is_whole:
                    raise self._cut_short(section)
                if cells is None or cells[0] in ("Q", "q"):
                    return
                yield Record(section, self.version, cells, self._line)
                if section == "substation":
                    return
                cells = self._filled_line()
            self._check_end_of(section)
            is_whole |= section == _LAST_NEEDED
            cells = self._filled_line()
        while cells and cells[0] == "0":
            cells = self._filled_line()
        if cells and cells[0] not in ("Q", "q"):
            raise Refusal(f"data follow the last section of version {self.version}", self._line)

    def more(self, kind: str) -> Record:
        if (cells := self._next_line()) is None:
            raise self._cut_short(kind)
        return Record(kind, self.version, cells, self._line)

    def _cut_short(self, where: str) -> Refusal:
        return Refusal(
            f"the file ends in its {where} data; if it is whole, end it with a line that holds Q",
            self._line,
        )

    def _check_end_of(self, section: str) -> None:
        """Sections go by position, so one that is missing would shift all the others."""
        named = _END_OF.search(self._comment.lower())
        if named and named[1] != section and named[1] in sections(VERSIONS[-1]):
            raise Refusal(
                f"the {named[1]} data end here, where version {self.version} ends its {section} "
                "data; a section is missing, or the version on the first line is wrong",
                self._line,
            )

    def _filled_line(self) -> list[str] | None:
        while (cells := self._next_line()) is not None and not any(cells):
            pass
        return cells

    def _next_line(self) -> list[str] | None:
        if (numbered := next(self._lines, None)) is None:
            return None
        self._line, text = numbered
        if len(text) > MAX_LINE:
            raise Refusal(f"the line passes the limit of {MAX_LINE:,} characters", self._line)
        cells = _FIELD.findall(text.rstrip())
        self._comment = cells.pop() if cells and cells[-1].startswith("/") else ""
        for cell in cells:
            if cell and cell[0] in "'\"" and (len(cell) == 1 or cell[-1] != cell[0]):
                raise Refusal(f"the text that starts with {cell[:20]} is not closed", self._line)
        return cells


def _version(heading: Record) -> int:
    if not heading.cells or not heading.cells[0].isdecimal():
        raise Refusal("this is not a RAW file, which starts with IC, SBASE and REV", heading.line)
    version = heading.get("REV", 0)
    if version not in VERSIONS:
        found = f"this is version {version:g}" if version else "the third field, REV, is missing"
        raise Refusal(
            f"RAW versions {VERSIONS[0]} to {VERSIONS[-1]} are read, and {found}; save the case as "
            "one of those, or convert it with MATPOWER's psse2mpc",
            heading.line,
        )
    return int(version)


def _fortran_number(cell: str) -> float:
    try:
        return float(cell.lower().replace("d", "e"))
    except ValueError:
        return math.nan
