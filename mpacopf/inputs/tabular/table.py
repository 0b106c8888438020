"""A CSV file or a sheet as named columns of text, and its columns as numbers."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import chain, islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.errors import InputError
from mpacopf.inputs.files import open_text, read_bytes
from mpacopf.inputs.tabular.cells import PATTERNS, is_missing, is_number, to_number
from mpacopf.inputs.tabular.delimited import Preview, Row, require_size, split_rows
from mpacopf.inputs.tabular.frames import FRAME_MARK
from mpacopf.inputs.tabular.header import MAX_TITLE_ROWS, split_header
from mpacopf.inputs.tabular.names import plain, quoted, squashed, whole_number
from mpacopf.inputs.tabular.workbook import OLD_EXCEL_MAGIC, ZIP_MAGIC, sheet_rows

MAX_MAGNITUDE = 1e15
BLOCK_CELLS = 1000  # converted together, unless one of them needs care


@dataclass
class Table:
    path: Path
    names: list[str]  # empty strings where the file has no header
    rows: list[list[str]]  # each as long as `names`
    lines: list[int]
    header_line: int | None
    separator: str  # empty for a workbook
    decimal: str = "auto"
    notes: list[str] = field(default_factory=list)
    line_above: int = 0  # the last one with text before the rows; 0 if there is none
    remarks: str = ""  # the text above the header and in the footer

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]

    def take(self, rows: Sequence[int]) -> "Table":
        return replace(self, rows=[self.rows[i] for i in rows], lines=[self.lines[i] for i in rows])

    def handle(self, column: int) -> str:
        """The name by which a setting chooses a column."""
        name = self.names[column]
        return name if name and name.isprintable() else f"column {column + 1}"

    def choose(self, names: list[str], wanted: str) -> list[int]:
        """Which of `names` a setting means: one, or several with commas between them."""
        known = [squashed(name) for name in names]
        found = [i for i, name in enumerate(names) if name == wanted]
        found = found or [i for i, name in enumerate(known) if name and name == squashed(wanted)]
        if len(found) == 1:
            return found
        if not found and "," in wanted:
            return [
                *dict.fromkeys(i for part in wanted.split(",") for i in self.choose(names, part))
            ]
        if (place := re.fullmatch(r"column(\d{1,6})", squashed(wanted))) and 0 < int(
            place[1]
        ) <= len(names):
            return [int(place[1]) - 1]
        if found:
            raise self.error(f"{wanted!r} names several columns; choose as 'column {found[0] + 1}'")
        nearest = get_close_matches(wanted[:100], names[:1000], n=1)
        hint = f"the nearest is {nearest[0]!r}; " if nearest else ""
        raise self.error(f"has no column {wanted!r}; {hint}it has {quoted(names)}")

    def find(self, *names: str) -> int | None:
        """The column with the first of these names that the table has, in any spelling."""
        known = [squashed(name) for name in self.names]
        for name in map(squashed, names):
            if known.count(name) > 1:
                raise self.error(f"two columns are named {name!r}; keep one")
            if name in known:
                return known.index(name)
        return None

    def examples(self, column: int) -> list[str]:
        """The first few values of a column that are not missing."""
        return list(islice((row[column] for row in self.rows if not is_missing(row[column])), 5))

    def is_numeric(self, column: int) -> bool:
        spread = (row[column] for row in self.rows[:: len(self.rows) // 20 + 1])
        return any(map(is_number, chain(self.examples(column), spread)))

    def error(self, message: str, row: int | None = None) -> InputError:
        """At a row of the body, or else at the header."""
        return InputError(message, self.path, self.header_line if row is None else self.lines[row])

    def numbers(
        self,
        columns: Sequence[int],
        *,
        percent: bool = False,
        infinite: bool = False,
        strict: bool = True,
    ) -> Floats:
        """Rows by columns, NaN where missing. The flags allow `95%`, `inf` and any text."""

        def cells() -> Iterator[Sequence[str]]:
            rows = map(itemgetter(*columns), self.rows)
            return rows if len(columns) > 1 else zip(rows)

        decimal = self._decimal_mark(cells) if self.decimal == "auto" else self.decimal
        values, left = np.empty((len(self.rows), len(columns))), cells()
        block = BLOCK_CELLS // len(columns) + 1
        for start in range(0, len(self.rows), block):
            rows = list(islice(left, block))
            numbers = _plain_numbers(rows, decimal) or [
                self._number(cell * (strict or is_number(cell)), column, row, decimal, percent)
                for row, texts in enumerate(rows, start)
                for cell, column in zip(texts, columns, strict=True)
            ]
            values[start : start + block] = np.reshape(numbers, (len(rows), -1))
        huge = (np.abs(values) > MAX_MAGNITUDE) & ~(infinite & np.isinf(values))
        values[huge] = np.nan
        for row, column in np.argwhere(huge & strict)[:1]:
            raise self.error(
                f"{self.rows[row][columns[column]][:40]!r} is too large to be meant", row
            )
        return values

    def _number(self, cell: str, column: int, row: int, decimal: str, percent: bool) -> float:
        value = to_number(cell, decimal)
        if value is not None and (percent or not cell.endswith("%")):
            return value
        where = f" in column {quoted([self.names[column]])}" if self.names[column] else ""
        cause = (
            f"is not a number with a decimal {decimal}" if is_number(cell) else "is not a number"
        )
        cause = cause if value is None else "is a percentage, where an amount is needed"
        raise self.error(f"{quoted([cell])}{where} {cause}; correct it", row)

    def _decimal_mark(self, cells: Callable[[], Iterator[Sequence[str]]]) -> str:
        """Settled by the first cell that only one convention can read."""
        doubtful = None
        marked = ((i, c) for i, texts in enumerate(cells()) for c in texts if "." in c or "," in c)
        for row, cell in marked:
            fits = [mark for mark, pattern in PATTERNS.items() if pattern.fullmatch(cell)]
            if len(fits) == 1:
                return fits[0]
            doubtful = doubtful or (fits and (row, cell))
        if not doubtful or self.separator == ",":
            return "point"
        row, cell = doubtful
        hundreds = any(len(text) == 3 and text.isdigit() for texts in cells() for text in texts)
        if "." in cell and self.separator != ";" and not hundreds:
            return "point"
        raise self.error(
            f"{cell!r} may hold decimals or thousands; say which mark is the decimal one with "
            "--set profile.decimal=point or comma",
            row,
        )


def read_table(path: str | Path, sheet: str | None = None, decimal: str = "auto") -> Table:
    return as_table(Path(path), *read_rows(Path(path), sheet), decimal)


def as_table(
    path: Path, rows: list[Row], separator: str, decimal: str, is_series: bool = False
) -> Table:
    if rows[0][1] == [FRAME_MARK.strip()] and len(rows) > 1:
        header: Row | None = rows[1]
        rows, body, footnotes, decimal = rows[1:], rows[2:], rows[:0], "point"
    else:
        header, body, footnotes = split_header(rows, is_series)
    if header is None and _starts_with_numbered_header(body):
        header, *body = body
    if not body:
        raise InputError("has no rows of data", path)
    width = _width(header, body, path)
    names = [plain(name) for name in header[1]] if header else []
    top = (
        row
        for row in rows[:MAX_TITLE_ROWS]
        if row[0] < body[0][0] and row[0] != (header or body[0])[0]
    )
    remarks = (cell for _, cells in [*top, *footnotes[:50]] for cell in cells[:50])
    table = Table(
        path,
        names=_fit([names[0].lstrip("#% ") or names[0], *names[1:]] if names else [], width),
        rows=[_fit(cells, width) for _, cells in body],
        lines=[line for line, _ in body],
        header_line=header[0] if header else None,
        separator=separator,
        line_above=max((line for line, _ in rows if line < body[0][0]), default=0),
        decimal=decimal,
        remarks=" | ".join(remarks)[:20_000],
    )
    if footnotes:
        table.notes.append(f"left out the footer from line {footnotes[0][0]}")
    return table


def read_rows(
    path: Path, sheet: str | None = None, preview: Preview | None = None
) -> tuple[list[Row], str]:
    content = read_bytes(path)
    if content.startswith(OLD_EXCEL_MAGIC):
        raise InputError("an xls or encrypted workbook; save it as plain xlsx or CSV", path)
    if content.startswith(ZIP_MAGIC):
        rows, separator = sheet_rows(content, path, sheet), ""
    else:
        require_size(max(content.count(b"\n"), content.count(b"\r") // 2), 0, path)
        is_frame = content.startswith(FRAME_MARK.strip().encode())
        rows, separator = split_rows(open_text(content, path), path, "," * is_frame, preview)
    if not rows:
        raise InputError("is empty", path)
    return rows, separator


def _starts_with_numbered_header(rows: list[Row]) -> bool:
    """Bus or generator numbers as names, with no column for the period."""
    if len(rows) < 2:
        return False
    first, second = rows[0][1], rows[1][1]
    numbers = [whole_number(cell) for cell in first]
    if len(first) < 2 or not all(numbers) or len(set(numbers)) < len(numbers):
        return False
    counts_on = numbers[0] == 1 and whole_number(second[0]) == 2
    return not counts_on and (len(first) > 2 or "." in "".join(second))


def _width(header: Row | None, body: list[Row], path: Path) -> int:
    """Cells beyond the header's last are an error: the row's columns would be out of place."""
    if header is None:
        return max(_filled_length(cells) for _, cells in body)
    width = len(header[1])
    for line, cells in body:
        if len(cells) > width and any(cells[width:]):
            raise InputError(
                f"has {_filled_length(cells)} cells where the header on line {header[0]} has "
                f"{width}; quote any number that holds a comma",
                path,
                line,
            )
    return width


def _filled_length(cells: list[str]) -> int:
    return next((len(cells) - i for i, cell in enumerate(reversed(cells)) if cell), 0)


def _fit(cells: list[str], width: int) -> list[str]:
    return cells if len(cells) == width else (cells + [""] * width)[:width]


def _plain_numbers(rows: list[Sequence[str]], decimal: str) -> list[float] | None:
    """The fast path, for cells with no grouping and nothing missing."""
    cells: Iterator[str] = chain.from_iterable(rows)
    if decimal == "comma":  # a point becomes a comma, which float refuses
        cells = iter("\0".join(cells).translate(str.maketrans(",.", ".,")).split("\0"))
    try:
        return list(map(float, cells))
    except ValueError:
        return None
