"""Which of a file's series make up the load of the whole system."""

import re

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.inputs.series import headings
from mpacopf.inputs.series.headings import FORECAST, LOAD, QUALIFIERS, TOTAL, has, said
from mpacopf.inputs.series.readings import Sheet, Source
from mpacopf.inputs.series.units import NEAR_ONE, unit_in_heading
from mpacopf.inputs.tabular.names import UNITS, quoted, squashed
from mpacopf.inputs.tabular.stamps import HOUR

TOTAL_TOLERANCE = 2e-3
NAMED_TOTAL_TOLERANCE = 0.05  # it may include losses, or a small zone that has no column
MOST_WEIGHED = 100  # series whose names leave a doubt; each is compared with all the parts
_JUST_LOAD = re.compile(r"(total|actual|system)*(load|demand|consumption|pd)([kmg]wh?)?")
Choice = tuple[Source, str] | None  # with its reason


def choose_load(sheet: Sheet, sources: list[Source]) -> list[Source]:
    """The one series that is the load."""
    loads = plausible_loads(sheet, sources)
    only = (loads[0], "the only one that can be load") if len(loads) == 1 else None
    if choice := only or _by_name(sheet, loads) or _total(sheet, loads):
        return _take(sheet, loads, *choice)
    if sheet.table.header_line is None:
        raise sheet.table.error(
            "several columns of numbers and no header; add one, such as `period,multiplier` (above "
            "0,95 for a decimal comma, `multiplier` alone), or --set profile.column='column N'",
            row=0,
        )
    add = "" if any(map(_is_doubtful, loads)) else ", or all with --set profile.level=system"
    raise sheet.table.error(
        f"several series could be the load: {quoted(map(sheet.handle, loads))}; choose with --set "
        f"profile.column=NAME. If they are parts of it, add some with profile.column=A,B{add}"
    )


def parts_of_load(sheet: Sheet, sources: list[Source], are_zones: bool) -> list[Source]:
    """The series to add up, or their total. None is left out for a word that may name a place."""
    loads = plausible_loads(sheet, sources, in_a_sum=True)
    plain = [source for source in loads if not _is_doubtful(source)]
    doubtful = list(filter(_is_doubtful, loads))
    clear = [source for source in loads if not headings.why_not_load(source.name)]
    by_name = _by_name(sheet, [s for s in loads if are_zones and len(s.name) > 2])  # PD is Padua
    if choice := by_name or _total(sheet, loads) or _total(sheet, clear * (clear != loads)):
        return _take(sheet, loads, *choice)
    if clear == loads and any(all(has(s.name, w) for s in loads) for w in (FORECAST, TOTAL)):
        doubtful = []  # a word that all have sets none apart
    elif are_zones:  # the heading speaks for `Price County`
        doubtful = [s for s in doubtful if headings.quantity(s.name) or has(s.name, TOTAL)]
    elif plain and doubtful:
        values = _values(sheet, plain + doubtful)
        for source, own in zip(doubtful[:MOST_WEIGHED], values.T[len(plain) :], strict=False):
            if reason := _unlike_the_parts(source, own, plain, values[:, : len(plain)]):
                sheet.mark([source], "ignored", reason)
                loads.remove(source)
                doubtful.remove(source)
            elif has(source.name, {"solar", "pv"}) and _lasts_through_a_night(sheet, own):
                doubtful.remove(source)
    if doubtful:
        every, rest = _listed(sheet, loads, set()), _listed(sheet, loads, {*doubtful})
        raise sheet.table.error(
            f"{quoted(map(sheet.handle, doubtful))} may be a part of the load or something else; "
            f"name what to add up, as with {every}" + f", or {rest}" * bool(plain)
        )
    why = "the labels are zones" if are_zones else "profile.level is system"
    sheet.mark(loads, "load", f"added up, as {why}")
    return loads


def plausible_loads(sheet: Sheet, sources: list[Source], in_a_sum: bool = False) -> list[Source]:
    """Without what is named as something else, and without a forecast beside what it forecasts."""
    loads = []
    for source in sources:
        reason = headings.why_not_load(source.name)
        sheet.mark([source], "ignored", reason or "not needed")
        loads += [source] * (not reason or (in_a_sum and headings.may_be_a_place(source.name)))
    if not any(has(s.name, LOAD) for s in loads):  # then `Load plus exports` is in the running
        loads += [s for s in sources if has(s.name, LOAD) and has(s.name, headings.OTHER_POWER)]
    if not loads:
        found = quoted(map(sheet.handle, sources or sheet.columns)) or "the times"
        raise sheet.table.error(
            f"no column of numbers that could be load among {found}; expected a header such as "
            "`time,load_mw`, or name one with --set profile.column=NAME"
        )
    forecasts = [source for source in loads if has(source.name, FORECAST)]
    actual = [source for source in loads if not has(source.name, FORECAST)]
    known = QUALIFIERS.union(*(said(source.name) for source in forecasts))
    if not any(has(s.name, LOAD) or {*said(s.name)} <= known for s in actual):
        return loads
    if in_a_sum:  # Raw Hill may be a zone
        forecasts = [
            s for s in forecasts if said(s.name)[0] not in ("da", "raw") or has(s.name, LOAD)
        ]
    sheet.mark(forecasts, "ignored", "a forecast or raw value, beside the actual one")
    return sorted({*loads} - {*forecasts}, key=lambda source: (source.column, source.label))


def _take(sheet: Sheet, loads: list[Source], load: Source, reason: str) -> list[Source]:
    sheet.mark(loads, "ignored", f"{quoted([sheet.handle(load)])} is the load")
    sheet.mark([load], "load", reason)
    return [load]


def _listed(sheet: Sheet, sources: list[Source], without: set[Source]) -> str:
    names = (sheet.handle(source).replace(",", " ") for source in sources if source not in without)
    return sheet.options.fix("column", ",".join(names))


def _values(sheet: Sheet, sources: list[Source]) -> Floats:
    values = sheet.read(sources, percent=True, strict=False).values
    return np.asarray(values[~np.isnan(values).any(axis=1)])


def _is_doubtful(source: Source) -> bool:
    hints = headings.COMMON_IN_PLACES | FORECAST | TOTAL | {"average", "mean"}
    return has(source.name, hints) or bool(headings.why_not_load(source.name))


def _unlike_the_parts(source: Source, own: Floats, parts: list[Source], values: Floats) -> str:
    """Evidence, beyond its name, that a series is what its name says."""
    word = headings.quantity(source.name)
    if not word or not len(own) or has(source.name, TOTAL):
        return ""
    is_power = word not in {*headings.NOT_POWER, "temp", "dew"}
    evidence = {
        "the others as load": all(has(part.name, LOAD) for part in parts),
        "only the others have a unit of power": not is_power
        and all(unit_in_heading(part.name).kind in ("power", "energy") for part in parts),
        "often zero or negative, unlike the others": np.mean(own <= 0) > 0.1 and values.min() > 0,
        "swings far more than the others": len(own) >= 24
        and own.min() < own.max() / 5
        and (values.min(axis=0) > values.max(axis=0) / 3).all(),
        "far smaller than the others": not is_power and 2 * own.max() < values.min(),
        "about the sum of the others": word in FORECAST
        and len(parts) > 1
        and np.allclose(own, values.sum(axis=1), rtol=2 * NAMED_TOTAL_TOLERANCE),
    }
    return next((f"named as {word}, and {text}" for text, holds in evidence.items() if holds), "")


def _lasts_through_a_night(sheet: Sheet, values: Floats) -> bool:
    whole_day = sheet.timing and len(np.unique(sheet.timing.local // HOUR % 24)) == 24
    return bool(whole_day and len(values) and values.min() > values.max() / 10)


def _by_name(sheet: Sheet, loads: list[Source]) -> Choice:
    known = [s for s in loads if not has(s.name, headings.COMMON_IN_PLACES)]
    kinds = {source: unit_in_heading(source.name).kind for source in known}
    multipliers = [s for s in known if kinds[s] == "multiplier"]
    others = [s for s in known if kinds[s] != "factor"]
    if not any(has(s.name, LOAD) for s in others):  # else a `Load factor` is no rival
        factors = [s for s in known if kinds[s] == "factor"]
        multipliers += [s for s in factors if (_values(sheet, [s]) <= NEAR_ONE).all()]
    for named, reason in (
        (multipliers, "a multiplier"),
        ([s for s in known if _JUST_LOAD.fullmatch(squashed(s.name))], "load"),
        ([s for s in known if set() < {*said(s.name)} - QUALIFIERS <= LOAD], "load"),
    ):
        if named:
            return (named[0], f"the only one named as {reason}") if len(named) == 1 else None
    return None


def _total(sheet: Sheet, loads: list[Source]) -> Choice:
    if len(loads) < 2 or not len(values := _values(sheet, loads)):
        return None
    largest = int(values.sum(axis=0).argmax())
    total, excess = loads[largest], np.abs(values.sum(axis=1) - 2 * values[:, largest])
    named, others = [s for s in loads if has(s.name, TOTAL)] == [total], {*loads} - {total}
    is_load, words = has(total.name, LOAD), {*said(total.name)} - {*UNITS, "actual"}
    if named and (is_load or (words <= TOTAL and (words != {"sum"} or len(others) == 1))):
        return total, "named as a total, and the largest"
    tolerance = NAMED_TOTAL_TOLERANCE if named else TOTAL_TOLERANCE
    adds_up = np.mean(excess <= tolerance * np.abs(values[:, largest])) >= 0.9
    alike = is_load or len({has(s.name, LOAD) for s in others}) == 1  # unlike load and imports
    is_sum = len(others) > 1 and adds_up and alike and not headings.why_not_load(total.name)
    return (total, "its values are the sum of the others") if is_sum else None
