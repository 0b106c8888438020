"""A column of time stamps. The column as a whole settles whether the day or the month is first."""

import re

import numpy as np

from mpacopf.inputs.series.time_series import Edge, Timing
from mpacopf.inputs.tabular.names import quoted, words
from mpacopf.inputs.tabular.stamps import DAY, REPEAT_MARKS, ZONES, Stamp, parse_stamp
from mpacopf.inputs.tabular.table import Table

_AMERICAN_HEADING = re.compile(r"hour ?ending|\b[ecmp]pt\b")  # EPT: Eastern Prevailing Time


def read_stamps(table: Table, texts: list[str], date_order: str) -> Timing:
    """`texts` has a stamp for each row of the table."""
    parsed: dict[str, Stamp] = {}
    for text in dict.fromkeys(texts):
        stamp = parse_stamp(text)
        if stamp is None or bool(stamp.date) != bool(next(iter(parsed.values()), stamp).date):
            message = f"{quoted([text])} is not a time; write it like 2024-07-15 13:00"
            raise table.error(message, texts.index(text))
        parsed[text] = stamp
    stamps = list(parsed.values())
    day_first = _day_first(table, parsed) if date_order == "auto" else date_order == "day_first"
    if day_first is None:
        text = next(text for text, stamp in parsed.items() if _is_ambiguous(stamp))
        raise table.error(
            f"{text!r} may have its day or its month first; say which with "
            "--set profile.date_order=day_first or month_first",
            texts.index(text),
        )
    local = [stamp.local(day_first) for stamp in stamps]
    if None in local:
        text = list(parsed)[local.index(None)]
        raise table.error(f"{text!r} is not a date in the calendar; correct it", texts.index(text))
    position = {text: index for index, text in enumerate(parsed)}
    rows = np.array([position[text] for text in texts])
    offsets = [stamp.offset for stamp in stamps]
    zoned = None if None in offsets else np.array(offsets, dtype=np.int64)[rows]
    marked = np.array([stamp.mark in REPEAT_MARKS for stamp in stamps])[rows]
    edge: Edge = "start" if stamps[0].is_range else ""
    return Timing(np.array(local)[rows], True, bool(stamps[0].date), zoned, marked, 0, edge)


def _is_ambiguous(stamp: Stamp) -> bool:
    return stamp.swappable and stamp.local(True) != stamp.local(False)


def _day_first(table: Table, parsed: dict[str, Stamp]) -> bool | None:
    """By the calendar, else by which order gives consecutive days, else by local custom."""
    dates = list({stamp.date: stamp._replace(clock=0) for stamp in parsed.values()}.values())
    if not any(map(_is_ambiguous, dates)):
        return False
    readings = {order: [stamp.local(order) for stamp in dates] for order in (True, False)}
    impossible = {order: days.count(None) for order, days in readings.items()}
    if any(impossible.values()):
        return impossible[True] < impossible[False]
    consecutive = {
        order: int((np.diff(np.sort(np.array(days))) == DAY).sum())
        for order, days in readings.items()
    }
    if consecutive[True] != consecutive[False]:
        return consecutive[True] > consecutive[False]
    stamp, heading = next(iter(parsed.values())), " ".join(words(" ".join(table.names[:40])))
    if ZONES.get(stamp.mark, 0) < 0 or _AMERICAN_HEADING.search(heading):
        return False
    return (ZONES.get(stamp.mark, 0) > 0 or stamp.mark == "wet" or stamp.is_range) or None
