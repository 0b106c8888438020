"""One time stamp, in any common spelling."""

import re
from datetime import date
from typing import NamedTuple

HOUR, DAY = 3600, 86400
EPOCH = date(1970, 1, 1).toordinal()
ZONES = {
    "z": 0, "utc": 0, "gmt": 0, "edt": -4, "est": -5, "cdt": -5, "cst": -6, "mdt": -6, "mst": -7,
    "pdt": -7, "pst": -8, "adt": -3, "ast": -4, "akdt": -8, "akst": -9, "hst": -10, "wet": 0,
    "west": 1, "bst": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3, "aest": 10,
    "aedt": 11, "nzst": 12, "nzdt": 13,
}  # fmt: skip
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<month>{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DATES = [
    re.compile(
        rf"(?:(?:{'|'.join(WEEKDAYS)})[a-z]*\.?,? )?{pattern}(?:$|,? |[t_:]|-(?=\d\d$))",
        re.ASCII,
    )
    for pattern in (
        r"(?P<year>\d{4})[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)日?",
        rf"(?P<year>\d{{4}})[- /]{_MONTH}[- /]{_DAY}",
        rf"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?{_YEAR}",
        rf"(?P<either>\d\d?)[-/](?P<other>\d\d?)[-/]{_YEAR}",
        rf"{_DAY}[- /]?{_MONTH}[- /,]*{_YEAR}",
        rf"{_MONTH}[- ]{_DAY}[-, ]+{_YEAR}",
        r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)",
    )
] + [re.compile(r"(?P<year>20\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)(?=(\d\d){1,3}$)", re.ASCII)]
_CLOCK = re.compile(
    r"(?:he ?)?(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d)(?:[:.]?(?P<second>\d\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?)?"
    r" ?\(?(?P<mark>[a-z]{1,4}|\*)?\)?"
    r" ?(?:(?P<sign>[-+])(?P<hours>[01]?\d)(?::?(?P<minutes>[0-5]\d))?)?",
    re.ASCII,
)
_ISO = re.compile(r"(\d{4})-(\d\d)-(\d\d)[ T]([01]\d|2[0-3]):([0-5]\d)(?::00)?", re.ASCII)
_RANGE = re.compile(r" (?:-|\u2013|to) |(?<=^\d\d:\d\d)[-\u2013]|(?<=[z\d])/(?=\d{4}-)")
_YEAR_LAST = re.compile(r"^(\D+ \d\d?) (\d\d?:.+) (\d{4})$")  # Tue May 14 03:00:00 2024
REPEAT_MARKS = ("dst", "x", "*")


class Stamp(NamedTuple):
    date: tuple[int, int, int] | None  # year, month, day
    swappable: bool  # month and day may be the other way round
    clock: int | None  # seconds after midnight
    offset: int | None  # seconds ahead of UTC
    mark: str  # a zone's abbreviation, or the sign of a repeated hour
    is_range: bool  # then the rest describes its start

    def local(self, day_first: bool) -> int | None:
        """Seconds on the wall clock since 1970. None for an impossible date."""
        year, month, day = self.date or (1970, 1, 1)
        if self.swappable and day_first:
            month, day = day, month
        try:
            days = date(year, month, day).toordinal() - EPOCH
        except ValueError:
            return None
        return days * DAY + (self.clock or 0) if 1800 <= year <= 2500 else None


def parse_stamp(text: str) -> Stamp | None:
    """A date, a time of day, or both. None for anything else."""
    if len(text) > 100:
        return None
    if iso := _ISO.fullmatch(text):  # most are, and this is several times faster
        year, month, day_, hour, minute = map(int, iso.groups())
        return Stamp((year, month, day_), False, hour * HOUR + minute * 60, None, "", False)
    text = " ".join(text.lower().split())
    text = _YEAR_LAST.sub(r"\1 \3 \2", text) if text[:1].isalpha() else text.partition("[")[0]
    start, *end = _RANGE.split(text, maxsplit=1)
    found = next(filter(None, (pattern.match(start) for pattern in _DATES)), None)
    rest = start[found.end() :] if found else start
    day = _date(found.groupdict()) if found else None
    swappable = found is not None and "either" in found.groupdict()
    if found and end and not rest and ":" in end[0] and _CLOCK.fullmatch(end[0]):
        rest, end = end[0], []  # a dash between the date and its time
    if found and not rest:
        return Stamp(day, swappable, None, None, "", bool(end))
    clock = _CLOCK.fullmatch(rest)
    if not clock or not (found or ":" in rest or clock["half"]):
        return None
    seconds, mark = _seconds(clock), clock["mark"] or ""
    if seconds is None or not (len(mark) != 1 or mark in ZONES or mark in REPEAT_MARKS):
        return None
    return Stamp(day, swappable, seconds, _offset(clock), mark, bool(end))


def _date(parts: dict[str, str]) -> tuple[int, int, int]:
    year, month = int(parts["year"]), parts.get("month") or parts["either"]
    if len(parts["year"]) == 2:
        year += 2000 if year < 70 else 1900
    number = int(month) if month.isdigit() else MONTHS.index(month) + 1
    return year, number, int(parts.get("day") or parts["other"])


def _seconds(clock: re.Match[str]) -> int | None:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    if clock["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (clock["half"] == "p")
    seconds = round(hour * HOUR + minute * 60 + second)
    return seconds if minute < 60 and second < 60 and seconds <= DAY else None


def _offset(clock: re.Match[str]) -> int | None:
    if clock["sign"]:
        size = int(clock["hours"]) * HOUR + int(clock["minutes"] or 0) * 60
        return size if clock["sign"] == "+" else -size
    return ZONES[clock["mark"]] * HOUR if clock["mark"] in ZONES else None
