"""Split text into rows of cells, finding the separator."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from mpacopf.errors import InputError
from mpacopf.inputs.memory import require_memory
from mpacopf.inputs.tabular.cells import is_data, is_number

MAX_ROWS = 5_000_000
MAX_CELLS = 30_000_000  # 82,000 buses for a week of hours is 14 million
MAX_COLUMNS = 200_000  # P and Q of 82,000 buses, or a year of 5-minute steps
MAX_LINE = 40 * MAX_COLUMNS  # characters
BYTES_PER_ROW, BYTES_PER_COLUMN, BYTES_PER_CELL = 650, 2000, 135  # with what is made of them later
SEPARATORS = "\t;|,"
NO_SEPARATOR = "\x1f"
PREVIEW_CELLS = 1_000_000
_CUT = "cut it to the periods that you need"
Row = tuple[int, list[str]]  # line number, cells
# Given the first rows of a large table, and its rows and columns, it may refuse the table early.
Preview = Callable[[list[Row], int, int], None]


def split_rows(
    text: TextIO, path: Path, separator: str, preview: Preview | None
) -> tuple[list[Row], str]:
    """The rows that are not empty, and the separator. The size is checked before any is kept."""
    declared = re.fullmatch(r'\ufeff* *"?sep=([^"])"? *\n?', text.readline(20), re.I)
    separator = declared[1] if declared else separator or _find_separator(_blocks(text, path))
    rows = columns = characters = 0
    for lines in _blocks(text, path):
        spaced = (len(line.split()) for line in lines)
        counts = spaced if separator == " " else (line.count(separator) + 1 for line in lines)
        rows, columns = rows + len(lines) - lines.count(""), max(columns, *counts)
        characters += sum(len(line) * (1 if line.isascii() else 4) for line in lines)
        require_size(rows, rows * columns, path, columns)
    require_room(rows, rows * columns, path, characters + columns * BYTES_PER_COLUMN)
    if preview and rows * columns > PREVIEW_CELLS:
        top = next(_blocks(text, path))[bool(declared) : 1000]
        top = top[: len(top) * (1 - "".join(top).count('"') % 2)]  # none, if a quote is cut
        preview(_parse(top, separator, path), rows, columns)
    every = chain.from_iterable(_blocks(text, path))
    every = chain([""], islice(every, 1, None)) if declared else every
    return _parse(every, separator, path), separator


def require_room(rows: int, cells: int, path: Path, more_bytes: int = 0) -> None:
    require_size(rows, cells, path)
    try:
        require_memory(rows * BYTES_PER_ROW + cells * BYTES_PER_CELL + more_bytes)
    except InputError as error:  # whose advice is for a run
        raise InputError(f"{str(error).partition(';')[0]}; {_CUT}", path) from None


def require_size(rows: int, cells: int, path: Path, columns: int = 0) -> None:
    if rows > MAX_ROWS or cells > MAX_CELLS or columns > MAX_COLUMNS:
        raise InputError(
            f"a table may have at most {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns and "
            f"{MAX_CELLS:,} cells; {_CUT}",
            path,
        )


def _blocks(text: TextIO, path: Path) -> Iterator[list[str]]:
    """The lines from the start, about a million characters at a time."""
    text.seek(0)
    count = 0
    while block := text.read(2**20):
        block = (block + text.readline(MAX_LINE + 2)).removesuffix("\n")
        lines = block.lstrip("\ufeff").split("\n")
        require_size(count := count + len(lines), 0, path)
        if len(lines[-1]) > MAX_LINE:
            message = f"a line may have at most {MAX_LINE:,} characters; is this a table?"
            raise InputError(message, path, count)
        yield lines


def _parse(lines: Iterable[str], separator: str, path: Path) -> list[Row]:
    lines = map(" ".join, map(str.split, lines)) if separator == " " else lines
    # The reader returns an empty row for the added line, unless an open quote swallows it.
    ended = (f"{line}\n" for line in chain(lines, [""]))
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=separator != " ")
    rows: list[Row] = []
    line, cells = 1, []
    try:
        for cells in reader:
            if any(stripped := [cell.strip() for cell in cells]):
                rows.append((line, stripped))
            start, line = line, reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"not a table ({error}); check the quotes", path, line) from None
    if cells:
        raise InputError("a quote is opened and never closed", path, start)
    return rows


def _find_separator(blocks: Iterator[list[str]]) -> str:
    """The one that leaves the most cells that are numbers or times."""
    filled: list[str] = []
    for lines in blocks:
        filled += [line[:500] for line in lines if line.strip()]
        if len(filled) > 1000:
            break
    sample = [line.strip(" ") for line in filled[:: len(filled) // 40 + 1]]
    if _is_one_column_with_commas(filled[:200]):
        return NO_SEPARATOR

    def data_cells(separator: str) -> int:
        rows = [next(csv.reader([line], delimiter=separator), []) for line in sample]
        return sum(is_data(cell.strip(' "')) for row in rows if len(row) > 1 for cell in row)

    best = max(SEPARATORS, key=data_cells)
    if data_cells(best):
        return best
    sample = [" ".join(line.split()) for line in sample]
    return " " if data_cells(" ") > 1.5 * sum(map(is_data, sample)) + 1 else NO_SEPARATOR


def _is_one_column_with_commas(lines: list[str]) -> bool:
    """A heading with no separator, over numbers such as 0,95."""
    first = next((i for i, line in enumerate(lines) if is_number(line.strip())), 0)
    numbers = [line.strip() for line in lines[first:]]
    if not first or set(lines[first - 1]) & set(SEPARATORS) or not all(map(is_number, numbers)):
        return False
    counted = [number.partition(",")[0] for number in numbers]
    is_counter = len(counted) > 2 and counted == [str(i + 1) for i in range(len(counted))]
    return any("," in number for number in numbers) and not is_counter
