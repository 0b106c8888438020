"""Find the columns that say when each row is, by their values and their whole names."""

import re
from itertools import pairwise

import numpy as np

from mpacopf.inputs.series.headings import OWNERS
from mpacopf.inputs.series.time_series import iso_time
from mpacopf.inputs.settings.series import FileOptions
from mpacopf.inputs.tabular.cells import is_number, to_number
from mpacopf.inputs.tabular.names import quoted, squashed, terms
from mpacopf.inputs.tabular.stamps import DAY, MONTHS, WEEKDAYS, ZONES, Stamp, parse_stamp
from mpacopf.inputs.tabular.table import Table

_PARTS = {  # of columns of numbers, by name
    "year": r"year|yr",
    "month": r"month|mon?",
    "day": r"day|dy",
    "hour": r"(opr|delivery|trading)?(hours?|hr)(end(ing)?|beg(inning)?|number|ofday)?|he|h|timeh",
    "minute": r"minutes?|min|timemin",
    "period": r"(opr|delivery|settlement|trading|time)?(periods?|interval|step)(number|id)?"
    r"|t|sp|snapshot",
    "serial": r"(date|time|datetime|timestamp|epoch|unixtime)(utc)?|hhmm",
    "week": r"weekday|dayofweek|week",
    "index": r"|index|idx|unnamed0|row|no|nr|id",
}
_NOT_A_COUNTER = re.compile(rf"\d|{OWNERS}|mw|load|multiplier")
_PUBLICATION = re.compile(
    r"publi(sh|shed|cation)|(creat|updat|issu|revis|modifi|receiv|retriev|export|generat)ed?|run|as(of)?"
)
_LIKE_A_TIME = re.compile(r"\d:\d\d|\d[-/.]\d|(19|20)\d\d\D{1,12}\d|\d\D{1,12}(19|20)\d\d")
_PADDED = re.compile(r"0\d\d\d(00)?")
_CALENDAR = " ".join(2 * WEEKDAYS + 2 * MONTHS)
EXCEL_DAYS_TO_1970 = 25569
PERIODS_A_DAY = (24, 25, 48, 50, 96, 100, 144, 288)
CLOCK_INSIDE = re.compile(r"(?<![\d:+])\d\d?[:h]\d\d(?::\d\d)?(?: ?[ap]m\b)?", re.I)
ONE_NUMBER = re.compile(r"[a-z _]*?(\d{1,6})(?:[.,]0+|\s?-\s?\d\d?)? ?(x|\*|dst)?", re.I)


def find_time_columns(table: Table, options: FileOptions) -> tuple[dict[str, int], set[int]]:
    """The column to use for each part of the time, and all that are about time."""
    parts = {c: part for c in range(len(table.names)) if (part := part_of_time(table, c))}
    if any(stamp.clock for c in parts if parts[c] == "date" for stamp in first_stamps(table, c)):
        # The time is told already, so Week or Step is a zone unless its values say otherwise.
        parts = {c: part for c, part in parts.items() if part == "date" or _could_count(table, c)}
    if (given := options.get("time_columns")) and given != "across":
        chosen = [] if given.lower() == "none" else table.choose(table.names, given)
        return _as_given(table, chosen, parts), {*parts, *chosen}
    stamps = [column for column in parts if parts[column] in ("date", "clock")]
    published = [c for c in stamps if any(map(_PUBLICATION.fullmatch, terms(table.names[c])))]
    usable = [column for column in parts if column not in published]
    usable = usable if any(parts[c] not in ("index", "week") for c in usable) else list(parts)
    found = {parts[column]: column for column in reversed(usable)}
    for part in {"date", "clock"} & found.keys():
        rivals, rest = [c for c in usable if parts[c] == part], [*found.values()]
        found[part] = _best_stamps(table, rivals, [c for c in rest if c not in rivals], options)
    found |= _by_values(table, found, [c for c in range(len(table.names))[:9] if c not in parts])
    if found.keys() <= {"index", "week", "year", "month", "day"} and len(found) < 3:
        found |= _unread_stamps(table, options)
    return found, {*parts, *found.values()}


def part_of_time(table: Table, column: int) -> str | None:
    name = squashed(re.sub(r"\((?!h\)|min\)).*\)", "", table.names[column]))
    if name.isdigit():
        return None
    examples = table.examples(column)
    named = re.search("date|day|time", name)
    texts = [cell for cell in examples if named or not is_number(cell) or len(cell) > 9]
    stamps = list(filter(None, map(parse_stamp, texts)))
    if stamps and 2 * len(stamps) >= len(examples):
        return "date" if any(stamp.date for stamp in stamps) else "clock"
    if examples and all(cell.lower() in ZONES for cell in examples) and re.search("time|tz", name):
        return "zone"
    return _part_in_numbers(table, column, name, examples) if examples else None


def _part_in_numbers(table: Table, column: int, name: str, examples: list[str]) -> str | None:
    part = next((part for part, names in _PARTS.items() if re.fullmatch(names, name)), None)
    free = len(table.names) > 1 and not _NOT_A_COUNTER.search(name)
    first, padded = free and column == 0, any(map(_PADDED.fullmatch, examples))
    if not (part or first or (free and padded)):
        return None
    is_serial = part == "serial" or (first and _is_unix_time(examples))
    if is_serial and all(map(serial_date, examples)):
        return "date"
    if (padded or part in ("hour", "serial")) and _is_hhmm(table, column, part):
        return "clock"
    numbers = _numbers(table, column)
    if part in (None, "index") and not name:
        return "period" if _counts_rows(table, column) and column < len(table.names) - 1 else None
    if part is None:
        return "period" if first and _counts_rows(table, column, 24) else None
    if part in ("hour", "period", "serial") and not (numbers or any(map(is_number, examples))):
        return None
    # NO is also Norway, and HE is Hesse: a short name needs values that fit it.
    counts = _counts(numbers) and (len(numbers) > 1 or name == "id")
    fits = numbers and (counts or numbers[-1] <= (1 if part == "index" else 60))
    return part if len(name) > 3 or fits or (first and part != "index") else None


def serial_date(cell: str) -> str | None:
    """A spreadsheet's days since 1900, or Unix time in seconds or milliseconds, as a stamp."""
    value = to_number(cell, "comma" if "," in cell else "point") or 0
    if 20_000 < value < 80_000:
        return iso_time(60 * round((value - EXCEL_DAYS_TO_1970) * DAY / 60))
    seconds = value / 1000 if value > 1e11 else value
    return iso_time(seconds, 0) if 1e8 < seconds < 1e10 and not parse_stamp(cell) else None


def _numbers(table: Table, column: int) -> list[int]:
    """The distinct whole numbers in a column, in order. Empty if it holds anything else."""
    matches = [ONE_NUMBER.fullmatch(cell) for cell in set(table.column(column)) - {""}]
    return sorted({int(match[1]) for match in matches if match}) if all(matches) else []


def _counts(numbers: list[int]) -> bool:
    return len(numbers) < 2 or bool(np.median(np.diff(numbers)) == 1)


def _counts_rows(table: Table, column: int, rows: int = 3) -> bool:
    matches = [ONE_NUMBER.fullmatch(row[column]) for row in table.rows[:rows]]
    numbers = [match and int(match[1]) for match in matches]
    return any(numbers == list(range(start, start + len(numbers))) for start in (0, 1))


def _could_count(table: Table, column: int) -> bool:
    """Text, small numbers, or whole numbers that count on or are padded, as parts of a time are."""
    values = (to_number(cell, "point") or 0 for cell in set(table.column(column)))
    numbers, padded = _numbers(table, column), any(map(_PADDED.fullmatch, table.examples(column)))
    return padded or not any(value > 60 for value in values) or bool(numbers and _counts(numbers))


def _is_unix_time(cells: list[str]) -> bool:
    whole = all(cell.isascii() and cell.isdigit() and 9 < len(cell) < 14 for cell in cells)
    return whole and len(set(np.diff(list(map(int, cells)))) - {0}) == 1


def _is_hhmm(table: Table, column: int, part: str | None) -> bool:
    """0130 and 013000, or 130 where a spreadsheet has dropped the zeros."""
    examples = table.examples(column)
    padded, scale = any(map(_PADDED.fullmatch, examples)), 100 if len(examples[0]) == 6 else 1
    numbers = [number // scale for number in _numbers(table, column)] or [0]
    steps = np.diff(numbers)  # two amounts may pass for times by chance, so they need a round step
    apart = len(steps) > 0 and int(steps.min()) >= 5 and (len(steps) > 1 or int(steps[0]) % 5 == 0)
    clocks = numbers[-1] <= 2400 and all(number % 100 < 60 for number in numbers)
    seconds = part == "serial" and not padded and all(number % 300 == 0 for number in numbers)
    return clocks and apart and not seconds and (padded or numbers[-1] >= 100)


def _best_stamps(table: Table, columns: list[int], rest: list[int], options: FileOptions) -> int:
    """One that tells the most rows apart; of those, UTC before local, and a start before an end."""
    cells = {column: set(table.column(column)) for column in columns}
    most = max(map(len, cells.values()))
    columns = [column for column in columns if len(cells[column]) >= 0.95 * most]
    for pattern in ("utc|gmt", "start|begin(ning)?|from", "^(?!.*(local|end|to$))"):
        named = [c for c in columns if re.search(pattern, " ".join(terms(table.names[c])))]
        columns = named or columns
    # One time in two zones is the same within its day.
    stamps = [stamp for column in columns for stamp in first_stamps(table, column)[:1]]
    dates = {frozenset(stamp.date or ()) for stamp in stamps if stamp.offset is None}
    if len({((s.clock or 0) - (s.offset or 0)) % DAY for s in stamps}) > 1 or len(dates) > 1:
        names = [table.handle(column) for column in columns]
        choice = ",".join(map(table.handle, sorted([columns[0], *rest])))
        raise table.error(
            f"several columns could be the time of each row: {quoted(names)}; choose, as with "
            f"{options.fix('time_columns', choice)}"
        )
    return columns[0]


def first_stamps(table: Table, column: int) -> list[Stamp]:
    """The first few of a column."""
    stamps = (parse_stamp(serial_date(cell) or cell) for cell in table.examples(column))
    return list(filter(None, stamps))


def _by_values(table: Table, found: dict[str, int], columns: list[int]) -> dict[str, int]:
    """Parts under unknown names: a year, month and day, and a count that starts again and again."""
    columns = [
        column for column in columns if not _NOT_A_COUNTER.search(table.names[column].lower())
    ]
    numbers = {column: _numbers(table, column) or [-1] for column in columns[:5]}
    more: dict[str, int] = {}
    spans = zip(numbers.values(), ((1950, 2100), (1, 12), (1, 31)), strict=False)
    if not found and len(numbers) > 2 and all(a <= n[0] <= n[-1] <= b for n, (a, b) in spans):
        more = dict(zip(("year", "month", "day"), numbers, strict=False))
    coarse = [(found | more)[part] for part in ("date", "day", "hour") if part in found | more]
    times = {tuple(row[column] for column in coarse) for row in table.rows} if coarse else None
    if (
        times
        and len(times) < 0.6 * len(table.rows)
        and not {"period", "minute", "clock"} & {*found}
    ):
        lengths = (2, 4, 6, 12) if "hour" in found else PERIODS_A_DAY
        for column, values in numbers.items():
            if len(values) in lengths and values[0] in (0, 1) and values[-1] <= len(values):
                return more | {"period": column}
    return more


def _unread_stamps(table: Table, options: FileOptions) -> dict[str, int]:
    """Stamps in a spelling that is not known are dropped only if their numbers rise row by row."""
    for column in range(len(table.names))[:9]:
        cells = table.examples(column)
        backwards = " ".join(cell[:3].lower() for cell in reversed(cells))
        falling = len(cells) > 2 and (_numbers_rise(cells[::-1]) or backwards in _CALENDAR)
        texts = [c for c in cells if (falling or _LIKE_A_TIME.search(c)) and not is_number(c)]
        if 2 * len(texts) > len(cells) and len(set(table.column(column))) > 1:
            if all(map(CLOCK_INSIDE.search, texts)):
                return {"clock": column}
            if _numbers_rise(table.column(column)):
                table.notes.append(f"{quoted(texts[:1])} is not read as a time; rows are periods")
                continue
            raise table.error(
                f"{quoted(texts[:1])} is not a known way to write a time; write 2024-07-15 13:00. "
                f"If the rows run oldest first, use {options.fix('time_columns', 'none')}",
                table.column(column).index(texts[0]),
            )
    return {}


def _numbers_rise(cells: list[str]) -> bool:
    numbers = ([*map(int, re.findall(r"\d{1,15}", cell))] for cell in cells)
    return all(earlier < later for earlier, later in pairwise(numbers))


def _as_given(table: Table, chosen: list[int], parts: dict[int, str]) -> dict[str, int]:
    """Columns under unknown names are taken from the longest unit of time to the shortest."""
    filled = [column for column in chosen if column not in parts and table.examples(column)]
    parts = parts | {column: "clock" for column in filled if _is_hhmm(table, column, None)}
    free = [column for column in chosen if parts.get(column, "index") in ("index", "week")]
    found = {parts[column]: column for column in chosen if column not in free}
    slots = [part for part in ("hour", "period") if part not in found]
    date = ["year", "month", "day"] if len(free) > 2 else []
    slots = date + slots[max(0, len(slots) + len(date) - len(free)) :]
    return found | dict(zip(slots, free, strict=False))
