"""A pandas DataFrame or Series as the text of a CSV file that leaves nothing to guess."""

import csv
import io
from pathlib import Path
from typing import Any

from mpacopf.errors import InputError
from mpacopf.inputs.tabular.delimited import require_size

# Under this line come the header and the rows, with commas between cells and decimal points.
FRAME_MARK = "# Saved from a pandas DataFrame\n"
FIRST_ROW_LINE = 3
_NOT_TEXT = {"True": "1", "False": "0", "None": "", "NaT": "", "<NA>": "", "nan": ""}


def frame_text(data: Any, path: Path) -> str:
    """A row a line. The index comes first, unless it has no name and only numbers the rows."""
    frame = data.to_frame("value" if data.name is None else data.name) if data.ndim == 1 else data
    if frame.empty:
        raise InputError("is empty", path)
    require_size(len(frame), frame.size, path, frame.shape[1])
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    columns = [(level.name, level) for level in levels if _is_a_column(level, frame)]
    names, cells = zip(*(_column(*pair) for pair in [*columns, *frame.items()]), strict=True)
    text = io.StringIO()
    text.write(FRAME_MARK)
    # The reader would pass over a row with nothing in it.
    rows = (row if any(row) else ["NaN"] * len(row) for row in (names, *zip(*cells, strict=True)))
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _is_a_column(level: Any, frame: Any) -> bool:
    if level.name is None:
        return frame.index.nlevels > 1 or level.dtype.kind not in "iu"
    return level.name not in frame.columns  # as after set_index(drop=False)


def _column(name: object, values: Any) -> tuple[str, list[str]]:
    if values.dtype.kind == "m":
        name, values = "minute", values.array.total_seconds() / 60
    elif values.dtype.name.startswith("period"):
        name, values = name or "time", values.array.to_timestamp()
    elif values.dtype.kind == "M":
        name = name or "time"
    heading = " ".join(map(_cell, name)) if isinstance(name, tuple) else _cell(name)
    return heading.strip(), list(map(_cell, values.tolist()))


def _cell(value: object) -> str:
    if isinstance(value, float):  # most cells; numpy's own repr names the type
        return "" if value != value else float.__repr__(value).removesuffix(".0")
    text = " ".join(str(value).split())
    return text if isinstance(value, str) else _NOT_TEXT.get(text, text)
