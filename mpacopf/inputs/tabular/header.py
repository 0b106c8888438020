"""Tell a table's header and body from the titles, units and footnotes around them."""

import re
from itertools import islice
from unicodedata import normalize

from mpacopf.inputs.tabular.cells import is_data, is_missing
from mpacopf.inputs.tabular.delimited import Row
from mpacopf.inputs.tabular.names import SUMMARY, UNITS, squashed, unit_of, whole_number, words

LEADING_COLUMNS = 40  # enough to tell one kind of row from another
MAX_TITLE_ROWS = 200
_HEADINGS = re.compile(r"time|date|period|hour|load|demand|multiplier|factor|bus|gen|mw")
_UNIT = re.compile(rf"|units?|he|h|min|pu|%|utc|local|date|[ymdhs]{{4,}}|{'|'.join(UNITS)}")
_FOOTNOTE = re.compile(r"\W*(sources?|notes?|end of|generated|exported)\b", re.I)
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A|#)|%|//|```")  # but not a spreadsheet's #REF! or #N/A


def split_header(rows: list[Row], is_series: bool) -> tuple[Row | None, list[Row], list[Row]]:
    """The header if there is one, the body, and the footnotes that were left out."""
    if typed := _by_record_type(rows):
        return *typed, []
    data_columns = _data_columns(rows)
    if not data_columns:
        return rows[0], rows[1:], []
    header, start = _find_header(rows, data_columns)
    heading = header and header[1]
    body = [row for row in rows[start:] if row[1] != heading and not _COMMENT.match(row[1][0])]
    end = len(body)
    is_series = is_series and len(data_columns) > 1
    while end > 1 and _is_footnote(body, end - 1, data_columns[0], is_series):
        end -= 1
    return header, body[:end], body[end:]


def _by_record_type(rows: list[Row]) -> tuple[Row, list[Row]] | None:
    """The first cell may say what a row is: Comment, Header, Data or Trailer."""
    if not all(cells[0].upper() in ("C", "H", "D", "T") for _, cells in rows[-2:]):
        return None
    headers = [(line, cells[1:]) for line, cells in rows if cells[0].upper() == "H"]
    if not headers or not any(cells[0].upper() == "D" for _, cells in rows):
        return None
    below = [row for row in rows if row[0] > headers[0][0]]
    body = [(line, cells[1:]) for line, cells in below if cells[0].upper() not in ("C", "H", "T")]
    return _with_units(headers[0], headers[1][1] if len(headers) > 1 else []), body


def _data_columns(rows: list[Row]) -> list[int]:
    """The columns with numbers or times in the typical row, weighing rows by how many they hold."""
    weights: dict[tuple[int, ...], int] = {}
    for _, cells in rows[:: -(len(rows) // 50 + 1)]:
        columns = tuple(i for i, cell in enumerate(cells[:LEADING_COLUMNS]) if is_data(cell))
        weights[columns] = weights.get(columns, 0) + len(columns)
    return list(max(weights, key=weights.__getitem__))


def _find_header(rows: list[Row], data_columns: list[int]) -> tuple[Row | None, int]:
    """The header, and the index of the first row below it."""

    def picked(index: int) -> list[str]:
        cells = rows[index][1]
        return [cells[column] if column < len(cells) else "" for column in data_columns]

    def is_title(index: int) -> bool:
        """A short row just above the names, such as the date and time of the download."""
        short = len(rows[index][1]) <= data_columns[-1]
        return short and index + 1 < len(rows) and _could_be_header(picked(index + 1))

    top = range(min(len(rows), MAX_TITLE_ROWS))
    first = next((i for i in top if all(map(is_data, picked(i)[:2])) and not is_title(i)), len(top))
    candidates = [i for i in range(first) if _could_be_header(picked(i))]
    if not candidates and first and _is_short_header(rows[first - 1][1], data_columns):
        return rows[first - 1], first
    if not candidates:
        return None, next((i for i in range(first) if _could_be_body(picked(i))), first)
    *earlier, last = candidates
    if earlier:
        above = picked(earlier[-1])
        units = all(map(_is_unit, picked(last))) and (len(above) > 1 or _is_heading(above))
        bad_data = _is_heading(above) and not _HEADINGS.search(squashed(" ".join(rows[last][1])))
        last = earlier[-1] if units or bad_data else last
    below = last + 1
    if below < first and _is_units_row(rows[below][1]):
        return _with_units(rows[last], rows[below][1]), below + 1
    return rows[last], below


def _could_be_header(cells: list[str]) -> bool:
    """Every column of data has a name, save perhaps the first. Whole numbers may be names."""
    cells = [normalize("NFKC", cell) for cell in cells]  # full-width digits are no name
    named = cells[1:] if len(cells) > 1 else cells
    values = any(is_data(cell) and whole_number(cell) is None for cell in cells)
    return not (values or is_data(cells[0]) or any(map(is_missing, named)) or _is_rule(named))


def _is_short_header(cells: list[str], data_columns: list[int]) -> bool:
    """Over rows that unquoted commas in their numbers have made too long."""
    return 1 < len(cells) <= data_columns[-1] and _could_be_header(cells)


def _could_be_body(cells: list[str]) -> bool:
    return any(map(is_data, cells)) or any(cell and is_missing(cell) for cell in cells)


def _is_heading(cells: list[str]) -> bool:
    return all(len(words(cell)) <= 2 and _HEADINGS.search(squashed(cell)) for cell in cells)


def _is_unit(cell: str) -> bool:
    return _UNIT.fullmatch(squashed(cell)) is not None


def _is_units_row(cells: list[str]) -> bool:
    """A lone dash or sign is a bad value. Beside an empty cell for the time, any text is a unit."""
    if len(cells) > 1 and not cells[0] and not any(map(is_data, cells)):
        return True
    return all(map(_is_unit, cells)) and (len(cells) > 1 or bool(squashed(cells[0])))


def _is_rule(cells: list[str]) -> bool:
    return all(re.fullmatch(r"[-=]{3,}", cell) for cell in cells)


def _with_units(header: Row, units: list[str]) -> Row:
    names = list(header[1])
    for column, unit in enumerate(units[: len(names)]):
        stated = unit_of(unit) if _is_unit(unit) else unit.strip("()[]")
        if stated and not unit_of(names[column]):
            names[column] += f" ({stated})"
    return header[0], names


def _is_footnote(body: list[Row], row: int, data_column: int, is_series: bool) -> bool:
    """A summary, a note, or under rows of a time and values, a row that has neither."""
    cells = body[row][1]
    first, *others = [cell for cell in cells if cell] or [""]
    if is_series and not any(map(is_data, cells)):
        return True
    if squashed(first) in ("total", "grandtotal", "sum"):  # in long form, it may be a label
        return not any(first in earlier for _, earlier in islice(body, row))
    if SUMMARY.match(first) or _FOOTNOTE.match(first):  # in place of a number or a time
        return data_column <= cells.index(first) or not any(map(is_data, others))
    return not others and not first[:1].isdigit() and len(words(first)) > 2 and not is_data(first)
