"""Tables whose time runs across the top: a row a day, a row a series, or a column a day."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from operator import itemgetter

from mpacopf.inputs.series.headings import KEY, OWNERS
from mpacopf.inputs.series.time_columns import PERIODS_A_DAY, first_stamps, part_of_time
from mpacopf.inputs.settings.series import FileOptions
from mpacopf.inputs.tabular.cells import is_missing, is_number
from mpacopf.inputs.tabular.delimited import require_room
from mpacopf.inputs.tabular.names import SUMMARY, squashed, words
from mpacopf.inputs.tabular.stamps import DAY, parse_stamp
from mpacopf.inputs.tabular.table import Table

_NUMBERED = re.compile(rf"(?!{OWNERS}|[pq]d)(\D*)(\d{{1,6}})")
_DATES = ("date", "year", "month", "day", "week")
_PREFIXES = {"he": "hour ending", "hourending": "hour ending", "hour": "hour", "hr": "hour",
             "h": "hour", "sp": "SP", "period": "period", "interval": "period"}  # fmt: skip
_TIME_OF_DAY = re.compile(
    r"(\d|[ap]m|h|he|hrs?|hours?|to|o[nf]+|peak|(mid|over)?(night|day)(time)?|morning|(after)?noon"
    r"|evening|shoulder|block|slot|shift[a-d]?)+([kmg]wh?|load|demand)*"
)


def unfolded(
    table: Table,
    options: FileOptions,
    are_periods: Callable[[int], bool],
    is_name: Callable[[str], bool],
) -> tuple[Table, list[str], list[str]]:
    """The table with a row a time, the headings that were times, and those that were left out.

    Beside dates, numbers may also name buses or generators: `are_periods` decides.
    """
    if table.header_line is None and len(table.rows) == 1:
        return _as_one_column(table), [], []
    wide = table
    if table.header_line is None:  # times look like data
        body = table.take(range(1, len(table.rows)))
        wide = replace(body, names=table.rows[0], header_line=table.lines[0])
    heading, times = _times(wide.names)
    if options.get("time_columns") == "across":
        heading, times = "time", _equal_parts(wide)
    if len(times) < 2 or any(_is_stamp(wide.rows[0][column]) for column in times):
        return table, [], []
    if heading and all(is_name(wide.names[column]) for column in times):
        return table, [], []  # as H1 and H2 of two hydro units
    across = _Across(wide, times)
    if not (heading := across.time_heading(heading, are_periods)):
        return table, [], []
    left_out = [wide.handle(column) for column in across.parts if column not in across.kept]
    return across.long(heading), [wide.names[column] for column in times], left_out


class _Across:
    """A table with `times` across its top. Its other columns say when and whose each row is."""

    def __init__(self, table: Table, times: dict[int, str]) -> None:
        self.table, self.times = table, times
        others = [column for column in range(len(table.names)) if column not in times]
        parts = self.parts = {column: part_of_time(table, column) for column in others}
        self.dates = [c for c in others if parts[c] in _DATES]
        self.clocks = [c for c in others if parts[c] in ("clock", "hour", "period", "serial")]
        self.clocks += [c for c in self.dates if any(s.clock for s in first_stamps(table, c))]
        self.keys = [c for c in others if KEY.fullmatch(squashed(table.names[c]))]
        self.labels = [
            c for c in others if not parts[c] and table.examples(c) and not table.is_numeric(c)
        ]
        self.kept = sorted({*self.dates, *self.clocks, *self.keys, *self.labels})

    def time_heading(self, heading: str, are_periods: Callable[[int], bool]) -> str:
        """What the times are, given what their names say. Empty if they are no times after all."""
        count, rows = len(self.times), self.table.rows
        if self.clocks:  # time runs down the table, so only days can run across it
            stamp = parse_stamp(self.times[min(self.times)])
            return heading if stamp and stamp.date and not self.dates else ""
        if heading:
            return heading if heading == "time" or len(rows) == 1 or self.kept else ""
        if not self.dates:
            is_load = re.search("load|demand|multiplier", rows[0][0].lower())
            return "period" if self.keys or (is_load and (len(rows) == 1 or self.kept)) else ""
        if count in PERIODS_A_DAY and (self.keys or are_periods(count)):
            return "period" if count > 25 or "date" in self.parts.values() else "hour"
        return ""

    def long(self, heading: str) -> Table:
        table, times, kept = self.table, self.times, self.kept
        require_room(count := len(table.rows) * len(times), count * (len(kept) + 2), table.path)
        names = [
            "series" if c in self.labels and c not in self.keys else table.names[c] for c in kept
        ]
        labels = {cell for column in self.labels[:1] for cell in table.column(column)}
        names += [heading, labels.pop() if len(labels) == 1 else "value"]
        unit = " ".join(filter(str.isalpha, words(table.names[min(times)])))
        cells = [(at, column) for at, row in enumerate(table.rows) for column in self._filled(row)]
        cells = sorted(cells, key=itemgetter(1)) if self.clocks else cells  # day after day
        return replace(
            table,
            names=names,
            rows=[
                [*(table.rows[r][k] for k in kept), times[c], table.rows[r][c]] for r, c in cells
            ],
            lines=[table.lines[row] for row, _ in cells],
            remarks=f"{table.remarks} | {table.names[0]} | {unit}",
        )

    def _filled(self, row: list[str]) -> list[int]:
        """On most days the 25th hour is empty, whether it is the last or a second hour 2."""
        times = self.times
        last = max(
            (c for c in times if not (self.dates and is_missing(row[c]))), default=min(times)
        )
        return [
            c
            for c in times
            if c <= last and (times[c] != times.get(c - 1) or not is_missing(row[c]))
        ]


def parts_of_a_day(names: list[str]) -> list[str]:
    """Those that read like times of day, or else all if they are as many as a day has periods."""
    names = [name for name in names if not SUMMARY.search(name.replace("_", " "))]
    if count := next((n for n in (24, 48, 96, 288) if 0 <= len(names) - n <= 2), 0):
        return names[:count]
    times = [name for name in names if _TIME_OF_DAY.fullmatch(squashed(name))]
    return names * (len(times) > max(1, len(names) / 2))


def _equal_parts(table: Table) -> dict[int, str]:
    columns = [c for c in range(len(table.names)) if table.is_numeric(c)]
    columns = [c for c in columns if part_of_time(table, c) not in _DATES]
    names = set(parts_of_a_day([table.names[c] for c in columns]))
    columns = [c for c in columns if table.names[c] in names] or columns
    if not columns or (DAY // 60) % len(columns):
        raise table.error(f"{len(columns)} columns of numbers are not equal parts of a day")
    starts = range(0, DAY // 60, DAY // 60 // len(columns))
    return {c: f"{at // 60:02}:{at % 60:02}" for c, at in zip(columns, starts, strict=True)}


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
    if whole_day or (prefix in ("", *_PREFIXES) and {"0030", "0100"} & {*texts.values()}):
        return "time", {column: text.zfill(4) for column, text in texts.items()}
    heading = _PREFIXES.get(prefix, "").replace("hour", "period", len(numbers) > 25)
    written = [*map(int, texts.values())]
    start = numbers.index(written[0])
    if start and written == numbers[start:] + numbers[:start]:  # hour 1 may be the next day's
        return "", {}
    consecutive = numbers[-1] - numbers[0] < len(numbers)
    return (heading, texts) if consecutive and (heading or numbers[0] <= 1) else ("", {})
