"""The rows of one sheet of an xlsx workbook, as the text that a CSV would hold."""

import io
import warnings
import zipfile
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any

from mpacopf.errors import InputError
from mpacopf.inputs.files import MAX_BYTES
from mpacopf.inputs.tabular.cells import is_number
from mpacopf.inputs.tabular.delimited import MAX_CELLS, Row, require_room, require_size
from mpacopf.inputs.tabular.names import quoted

ZIP_MAGIC = b"PK\x03\x04"
# For each byte of the file, a sheet of nothing but zeros has about 20 bytes of XML and one element.
MAX_EXPANSION = 100
MAX_ELEMENTS_A_BYTE = 1.5
SMALL_BYTES, SMALL_ELEMENTS = 2**22, 300_000  # allowed in a file of any size
OLD_EXCEL_MAGIC = b"\xd0\xcf\x11\xe0"


def sheet_rows(content: bytes, path: Path, sheet: str | None) -> list[Row]:
    try:
        _check_archive(content, path)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            return _read(content, path, sheet)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no exception of its own for a damaged part
        raise InputError(f"damaged workbook ({error!s:.100}); save it again", path) from None


def _check_archive(content: bytes, path: Path) -> None:
    """Parsing costs time and memory for every element, so they are counted first."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = archive.infolist()
    limit = min(MAX_BYTES, max(MAX_EXPANSION * len(content), SMALL_BYTES))
    if sum(part.file_size for part in parts) > limit:
        message = f"unpacks to more than the limit of {limit >> 20} MiB for a workbook of its size"
        raise InputError(f"{message}; save the sheet as CSV", path)
    if not any(part.filename.startswith("xl/") for part in parts):
        raise InputError("an archive, but not an xlsx workbook; unpack it or save it as CSV", path)
    left = min(max(int(MAX_ELEMENTS_A_BYTE * len(content)), SMALL_ELEMENTS), MAX_CELLS)
    for name, xml in ((part.filename, archive.read(part)) for part in parts):
        elements = xml.count(b"<") - xml.count(b"</")
        limit = min(left, SMALL_ELEMENTS) if _is_parsed_whole(name, xml) else left
        if elements > limit:
            message = f"{name} has more than its limit of {limit:,} XML elements"
            raise InputError(f"{message}; save the sheet as CSV", path)
        require_room(xml.count(b"<row"), elements, path)
        left -= elements


def _is_parsed_whole(name: str, xml: bytes) -> bool:
    """The styles are, and so is a stretch of a sheet in which no row ends."""
    stretches = range(0, len(xml) - SMALL_BYTES, SMALL_BYTES) if "worksheets/" in name else ()
    return "styles" in name or any(xml.find(b"row", at, at + SMALL_BYTES) < 0 for at in stretches)


def _read(content: bytes, path: Path, wanted: str | None) -> list[Row]:
    import openpyxl

    book = openpyxl.load_workbook(
        io.BytesIO(content), read_only=True, data_only=True, keep_links=False
    )
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is not None:
        for title, sheet in sheets.items():
            if title.strip().lower() == wanted.strip().lower():
                return _rows(sheet, path)
        raise InputError(f"no sheet {wanted!r}; it has {quoted(sheets)}", path)
    visible = [sheet for sheet in sheets.values() if sheet.sheet_state == "visible"]
    numeric = {sheet.title: _rows_with_numbers(sheet) for sheet in visible}
    # A cover sheet may hold a year or a version; it takes two rows of numbers to be a rival.
    tables = [title for title in numeric if numeric[title] > 1] or [
        max(numeric, key=numeric.__getitem__)
    ]
    if len(tables) > 1:
        raise InputError(
            f"several sheets hold tables: {quoted(tables)}; keep one, or for a time series "
            "choose with --set profile.sheet=NAME or generators.sheet=NAME",
            path,
        )
    return _rows(sheets[tables[0]], path)


def _rows_with_numbers(sheet: Any) -> int:
    sheet.reset_dimensions()
    top = sheet.iter_rows(max_row=100, max_col=50, values_only=True)
    return sum(any(is_number(_text(value)) for value in row) for row in top)


def _rows(sheet: Any, path: Path) -> list[Row]:
    sheet.reset_dimensions()  # the stated ones are often wrong
    rows, cells = [], 0
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells += len(values)
        require_size(line, cells, path, len(values))
        if any(texts := ["" if value is None else _text(value) for value in values]):
            rows.append((line, texts))
    return rows


def _text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        ambiguous = text[-4:-3] == "."  # 1.234 could be read as thousands
        return text + "0" * ambiguous
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value).strip()
