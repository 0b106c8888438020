"""Which of a file's series make up the load of the whole system."""

import re

import numpy as np

from mpacopf.inputs.series.readings import Sheet, Source
from mpacopf.inputs.series.units import MULTIPLIER
from mpacopf.inputs.tabular.names import UNITS, quoted, squashed, terms

TOTAL_TOLERANCE = 2e-3
NAMED_TOTAL_TOLERANCE = 0.05  # it may include losses, or a small zone that has no column
_LOAD = {"load", "loads", "demand", "consumption", "pd"}
_TOTAL = {"total", "sum", "system", "rto"}
_FORECAST = {"forecast", "forecasts", "forecasted", "ahead", "dayahead", "da", "raw"}
_NOT_POWER = {"price", "prices", "lmp", "cost", "temperature", "humidity", "bulb", "windspeed",
              "frequency", "flag", "ptid", "qd", "reactive"}  # fmt: skip
_OTHER_POWER = {"generation", "interchange", "import", "imports", "export", "exports", "capacity"}
_ALSO_IN_PLACE_NAMES = {"wind", "solar", "pv", "hydro", "pumping", "temp", "dew", "losses"}
_QUALIFIERS = {"actual", "native", "net", "gross", "national", "metered", "value", "power",
               "output", "speed", "point", "onshore", "offshore", "c", "f",
               *_TOTAL, *UNITS}  # fmt: skip
_JUST_LOAD = re.compile(r"(total|actual|system)*(load|demand|consumption|pd)([kmg]wh?)?")
_OTHER_UNIT = re.compile(
    r"[$€£°]|(?<![a-z])(eur|usd|gbp|hz|[km]var|m/s)(?![a-z])|/[km]wh|[(\[_]kv\b", re.I
)
_CLAUSE = re.compile(r"[ _(](net[ _]of|(in|ex)cl(uding)?|less|minus|without)(?![a-z]).*", re.I)


def _terms(source: Source) -> list[str]:
    """`Demand net of solar` is a demand."""
    return terms(_CLAUSE.sub("", source.name))


def is_total(source: Source) -> bool:
    return not _TOTAL.isdisjoint(_terms(source))


def names_load(source: Source) -> bool:
    return not _LOAD.isdisjoint(_terms(source))


def why_not_load(source: Source) -> str | None:
    """The last noun decides, as in `demand price` and `temperature-corrected demand`."""
    words = _terms(source)
    others = _OTHER_POWER | (set() if {"kw", "mw", "gw"} & {*words} else _NOT_POWER)
    nouns = [word for word in words if word in _LOAD or word in others]
    if {*words} <= _ALSO_IN_PLACE_NAMES | _QUALIFIERS:  # unlike Wind River
        nouns += [word for word in words if word in _ALSO_IN_PLACE_NAMES]
    nouns += [word for word in words[1:][-1:] if word == "id"]  # alone, it may be Idaho
    if nouns and nouns[-1] not in _LOAD:
        return f"named as {nouns[-1]}, not load"
    return "its unit is not one of power" if _OTHER_UNIT.search(source.name) else None


def plausible_loads(sheet: Sheet, sources: list[Source]) -> list[Source]:
    """Without what is named as something else, and without a forecast beside what it forecasts."""
    for source in sources:
        sheet.mark([source], "ignored", why_not_load(source) or "not needed")
    loads = [source for source in sources if not why_not_load(source)]
    if not any(map(names_load, loads)):  # then `Load plus exports` is still in the running
        loads += [s for s in sources if names_load(s) and _OTHER_POWER & {*_terms(s)}]
    if not loads:
        found = quoted(map(sheet.handle, sources or sheet.columns)) or "the times"
        raise sheet.table.error(
            f"no column of numbers that could be load among {found}; expected a header such as "
            "`time,load_mw`, or name one with --set profile.column=NAME"
        )
    forecasts = [source for source in loads if _FORECAST & {*_terms(source)}]
    actual = [source for source in loads if source not in forecasts]
    known = _QUALIFIERS.union(*map(_terms, forecasts))
    if not any(names_load(s) or {*_terms(s)} <= known for s in actual):
        return loads
    sheet.mark(forecasts, "ignored", "a forecast or raw value, beside the actual one")
    return actual


def choose_load(sheet: Sheet, sources: list[Source], parts: str = "") -> list[Source]:
    """One series, or several to add up. `parts` is the evidence that they are parts of a whole."""
    if parts and len(sources) > 1 and all(map(_may_be_a_place, sources)):
        sheet.mark(sources, "load", f"added up, as {parts}")
        return sources
    loads = plausible_loads(sheet, sources)
    unsure = [s for s in sources if parts and s not in loads and _may_be_a_place(s)]
    one = (loads[0], "the only one that can be load") if len(loads + unsure) == 1 else None
    if parts != "profile.level is system":
        one = one or _by_name(loads)
    if one := one or _total(sheet, loads):
        sheet.mark(loads, "ignored", f"{quoted([sheet.handle(one[0])])} is the load")
        sheet.mark(one[:1], "load", one[1])
        return [one[0]]
    doubtful = [s for s in loads if (_ALSO_IN_PLACE_NAMES | _FORECAST) & {*_terms(s)}]
    doubtful += totals if len(totals := list(filter(is_total, loads))) < len(loads) else []
    loads, doubtful = [s for s in sources if s in loads + unsure], doubtful + unsure
    if parts and len(doubtful) in (0, len(loads)):
        sheet.mark(loads, "load", f"added up, as {parts}")
        return loads
    if sheet.table.header_line is None:
        raise sheet.table.error(
            "several columns of numbers and no header; add one, such as `period,multiplier` (above "
            "0,95 for a decimal comma, `multiplier` alone), or --set profile.column='column N'",
            row=0,
        )
    add = "" if doubtful else ", or all of them with --set profile.level=system"
    raise sheet.table.error(
        f"several series could be the load: {quoted(map(sheet.handle, loads))}; choose with --set "
        f"profile.column=NAME. If they are parts of it, add some with profile.column=A,B{add}"
    )


def _may_be_a_place(source: Source) -> bool:
    """`Price County` and `Zone ID` may be, and `Spot price` is not."""
    *_, last = ["", *(word for word in _terms(source) if word not in _QUALIFIERS)]
    is_quantity = last in _NOT_POWER | _OTHER_POWER | _ALSO_IN_PLACE_NAMES
    return bool(why_not_load(source)) and not (is_quantity or _OTHER_UNIT.search(source.name))


def _by_name(loads: list[Source]) -> tuple[Source, str] | None:
    known = [s for s in loads if not _ALSO_IN_PLACE_NAMES & {*_terms(s)}]
    factors = [s for s in known if MULTIPLIER.fullmatch(squashed(s.name))]
    if any(names_load(s) for s in known if s not in factors):  # a `Load factor` is then no rival
        factors = [s for s in factors if "mult" in s.name.lower()]
    for named, reason in (
        (factors, "a multiplier"),
        ([s for s in known if _JUST_LOAD.fullmatch(squashed(s.name))], "load"),
        ([s for s in known if set() < {*_terms(s)} - _QUALIFIERS <= _LOAD], "load"),
    ):
        if named:
            return (named[0], f"the only one named as {reason}") if len(named) == 1 else None
    return None


def _total(sheet: Sheet, loads: list[Source]) -> tuple[Source, str] | None:
    values = sheet.read(loads, percent=True, strict=False).values
    values = values[~np.isnan(values).any(axis=1)]
    if not len(values):
        return None
    largest = int(values.sum(axis=0).argmax())
    total, excess = loads[largest], np.abs(values.sum(axis=1) - 2 * values[:, largest])
    named, others = list(filter(is_total, loads)) == [total], [s for s in loads if s != total]
    if named and (names_load(total) or {*_terms(total)} <= {*_TOTAL, *UNITS, "actual"}):
        return total, "named as a total, and the largest"
    tolerance = NAMED_TOTAL_TOLERANCE if named else TOTAL_TOLERANCE
    adds_up = np.mean(excess <= tolerance * np.abs(values[:, largest])) >= 0.9
    alike = names_load(total) or len(set(map(names_load, others))) == 1  # unlike load and imports
    is_sum = len(others) > 1 and adds_up and alike
    return (total, "its values are the sum of the others") if is_sum else None
