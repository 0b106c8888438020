"""Tables whose time runs across the top: a row a day, a row a series, or a column a day."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from mpacopf.inputs.series.time_columns import PERIODS_A_DAY, first_stamps, part_of_time
from mpacopf.inputs.tabular.cells import is_missing, is_number
from mpacopf.inputs.tabular.delimited import require_size
from mpacopf.inputs.tabular.names import squashed, words
from mpacopf.inputs.tabular.stamps import parse_stamp
from mpacopf.inputs.tabular.table import Table

_NUMBERED = re.compile(r"(?!bus|node|area|region|zone|gen|[pq]d)(\D*)(\d{1,6})")
_PREFIXES = {"he": "hour ending", "hourending": "hour ending", "hour": "hour", "hr": "hour",
             "h": "hour", "sp": "SP", "period": "period", "interval": "period"}  # fmt: skip
_KEY = re.compile(r"(bus|node|area|region|zone|gen|generator|unit)(u?id|name|no|number)?")


def unfolded(
    table: Table, are_periods: Callable[[int], bool], is_name: Callable[[str], bool]
) -> tuple[Table, list[str], list[str]]:
    """The table with a row a time, the headings that were times, and those that were left out.

    Beside dates, numbers may also name buses or generators: `are_periods` decides.
    """
    top, rest = table.rows[0], table
    if table.header_line is None and len(table.rows) == 1:
        return _as_one_column(table), [], []
    if table.header_line is None:
        rest = replace(table.take(range(1, len(table.rows))), names=top, header_line=table.lines[0])
    heading, times = _times(rest.names)
    if len(times) < 2 or any(_is_stamp(rest.rows[0][column]) for column in times):
        return table, [], []
    if heading and all(is_name(rest.names[column]) for column in times):
        return table, [], []  # as H1 and H2 of two hydro units
    parts = {c: part_of_time(rest, c) for c in range(len(top)) if c not in times}
    dates = [
        column for column in parts if parts[column] in ("date", "year", "month", "day", "week")
    ]
    keys = [column for column in parts if _KEY.fullmatch(squashed(rest.names[column]))]
    labels = [c for c in parts if not parts[c] and rest.examples(c) and not rest.is_numeric(c)]
    clocks = [c for c in parts if parts[c] in ("clock", "hour", "period", "serial")]
    clocks += [c for c in dates if any(stamp.clock for stamp in first_stamps(rest, c))]
    if clocks and (heading != "time" or dates):
        return table, [], []  # time runs down the table already
    if dates and not heading and len(times) in PERIODS_A_DAY and (keys or are_periods(len(times))):
        heading = "period" if len(times) > 25 or "date" in parts.values() else "hour"
    if not (dates or heading) and (
        keys or re.search("load|demand|multiplier", rest.rows[0][0].lower())
    ):
        heading = "period"
    if not heading or (heading != "time" and len(rest.rows) > 1 and not (dates or keys or labels)):
        return table, [], []
    kept = sorted({*dates, *clocks, *keys, *labels})
    require_size(count := len(rest.rows) * len(times), count * (len(kept) + 2), table.path)
    only = {rest.rows[0][c] for c in labels[:1] if len(set(rest.column(c))) == 1} or {"value"}
    names = [*(rest.names[c] if c not in labels or c in keys else "series" for c in kept), heading]
    long = replace(rest, names=[*names, *only], rows=[], lines=[])
    unit = " ".join(filter(str.isalpha, words(rest.names[min(times)])))
    long.remarks += f" | {rest.names[0]} | {unit}"
    for line, row in zip(rest.lines, rest.rows, strict=True):
        # On most days the 25th hour is empty, whether it is the last or a second hour 2.
        last = max((c for c in times if not (dates and is_missing(row[c]))), default=min(times))
        filled = [
            c
            for c in times
            if c <= last and (times[c] != times.get(c - 1) or not is_missing(row[c]))
        ]
        long.rows += [[*(row[k] for k in kept), times[c], row[c]] for c in filled]
        long.lines += [line] * len(filled)
    if clocks:  # a column a day
        long = long.take(sorted(range(len(long.rows)), key=lambda row: row % len(times)))
    return long, [rest.names[c] for c in times], [rest.handle(c) for c in parts if c not in kept]


def _as_one_column(table: Table) -> Table:
    """But `1,0.9` is a period and its value, and `0,9,0,8` may hold decimal commas."""
    name = "" if is_number(table.rows[0][0]) else table.rows[0][0]
    cells = table.rows[0][bool(name) :]
    if len(cells) < 2 + (cells[:1] in (["0"], ["1"])) or _is_stamp(name) or not is_number(cells[0]):
        return table
    if "0" in cells and all(map(str.isdigit, cells)):
        return table
    return replace(table, names=[name], rows=[[c] for c in cells], lines=table.lines * len(cells))


def _is_stamp(cell: str) -> bool:
    return not is_number(cell) and parse_stamp(cell) is not None


def _times(names: list[str]) -> tuple[str, dict[int, str]]:
    """A heading for the times, empty if only their count can tell, and each column's time."""
    if len(stamps := {column: name for column, name in enumerate(names) if _is_stamp(name)}) > 1:
        return "time", stamps
    found = {c: m for c, name in enumerate(names) if (m := _NUMBERED.match(name.lower()))}
    prefix, count = (Counter(squashed(m[1]) for m in found.values()).most_common(1) or [("", 0)])[0]
    if not count or count < min(len(found), PERIODS_A_DAY[0]):
        return "", {}
    texts = {column: match[2] for column, match in found.items() if squashed(match[1]) == prefix}
    numbers = sorted(set(map(int, texts.values())))
    whole_day = len(numbers) in PERIODS_A_DAY and {100, 2300} <= {*numbers}
    if whole_day or {"0030", "0100"} & {*texts.values()}:
        return "time", {column: text.zfill(4) for column, text in texts.items()}
    heading = _PREFIXES.get(prefix, "").replace("hour", "period", len(numbers) > 25)
    consecutive = numbers[-1] - numbers[0] < len(numbers)
    return (heading, texts) if consecutive and (heading or numbers[0] <= 1) else ("", {})
