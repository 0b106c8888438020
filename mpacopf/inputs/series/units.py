"""The unit of a column: from a setting, its heading, or the text around the table."""

import re
from typing import NamedTuple
from unicodedata import normalize

from mpacopf.errors import InputError
from mpacopf.inputs.series.headings import LOAD, QUALIFIERS
from mpacopf.inputs.tabular.names import squashed, words

NEAR_ONE = 2.0  # unlabelled numbers that stay below this are multipliers
_MEGAWATTS = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_FACTOR = re.compile(r".*multipliers?|(load)?(scal(e|ing))?(factor|scale|scaling|mult)s?")
_POWER = re.compile(
    r"(?:(?:[a-z]{4,}|pd?|a)(?=[kmg]w))?([kmgt]?)(?:w|(?<=[km])var)(h?)(?:el?|med|avg)?"
)
_SPELLED_OUT = re.compile(  # kilowatt-hours, k W or kW h
    r"(?<![a-z])(?:([kmgt])(?:ilo|ega|iga|era)? ?|(?=watt))w(?:atts?)?"
    r"(?:[-. *\u00b7\u22c5]?(h)(?:r|ours?)?)?(?![a-z])"
)
_LIKE_A_UNIT = re.compile(
    r".*[kmg]wh?|mw.+|[kmg]va|[kmgt]j|mu|.*(瓦|вт|watt|btu|joule).*|ct|horsepower|[km]toe"
    r"|(amp(ere)?|cent|therm|hundred|thousand|lakh|.illion)s?"
)
# In brackets, where no unit is known: an abbreviation, a plural, another script or a ratio.
_ODD = re.compile(r"\b(?!net|raw|avg|min|max)([a-z]{1,3}|[a-z]+[^asu\W]s)$|[^\0-\u024f]|/")
_SCALED = re.compile(r"(?<![\d.])(10+|000|0\.0*1)(?![\d.])|10[^\x00-\x7f]|1e\d|\bp/|wh? ?(/|per)")
_TIMES_TEN = r"(?<![a-z])(?<!\d )[x\u00d7*] ?10+\b|\('?000|scale\W+10+\b"
_SCALED_LOAD = re.compile(
    rf"{_TIMES_TEN}|(\bin|load|demand|power)([ _]1?0+[ _]?[kmg]w|/10+| ?\(\d+ ?.wh?\))"
)
_BEFORE_A_UNIT = {"in", "avg", "average", "mean", "hourly", "per", *LOAD, *QUALIFIERS}
_TAG = re.compile(r"\((?![KMGT]W)([A-Z]{1,4})\)")


class Unit(NamedTuple):
    kind: str = ""  # power, energy, multiplier, factor, pu, %, unknown, or empty if not stated
    size: float = 1.0  # in MW or MWh

    def megawatts(self, step_hours: float) -> float:
        """Energy in an interval is converted to its mean power."""
        return self.size / (step_hours if self.kind == "energy" else 1.0)


def unit_in_setting(text: str) -> Unit:
    """Such as `kW`, `10 MW` or `multiplier`."""
    match = re.fullmatch(r"(\d{1,9}(?:\.\d{1,9})?)? *([a-z%]+)", text.strip().lower())
    unit = _named(match[2]) if match else None
    if not (match and unit and float(match[1] or 1)) or (match[1] and "w" not in match[2]):
        raise InputError(f"{text!r} is not a unit such as kW, MWh, '10 MW', multiplier or %")
    return unit._replace(size=unit.size * float(match[1] or 1))


def unit_in_heading(heading: str) -> Unit:
    """Something that looks like a unit and is not a known one, as `(MU)`, is never taken as MW."""
    if _FACTOR.fullmatch(squashed(heading)):  # a load factor may also be a percentage
        return Unit("multiplier" if "mult" in heading.lower() else "factor")
    heading = normalize("NFKC", heading).lower()
    is_watts = re.search(r"watt|(load|demand|consumption|power|\bin|^p)[ _]w$", heading)
    heading = _SPELLED_OUT.sub(r"\1w\2", heading).replace("wh/h", "w").replace("per unit", "pu")
    bracketed = " ".join(re.findall(r"[(\[]([^)\]]*)", heading))
    is_watts = is_watts or re.search(r"\bw\b", bracketed)  # elsewhere, W may be the west
    units = {word: _named(word) for word in words(heading) if is_watts or word != "w"}
    known = [unit for unit in units.values() if unit]
    if (
        any(_LIKE_A_UNIT.fullmatch(word) for word in units if not units[word])
        or {*re.findall(r"\b([a-z]+)\.? [kmgt]?wh?\b", bracketed)} - _BEFORE_A_UNIT  # Mio. kWh
        or (not known and _ODD.search(bracketed))
        or _SCALED.search(bracketed)
        or _SCALED_LOAD.search(heading)
    ):
        return Unit("unknown")
    return known[-1] if known else Unit()


def is_power(cell: str) -> bool:
    return _SPELLED_OUT.fullmatch(cell.lower()) is not None


def can_be_added(units: list[Unit]) -> bool:
    """A column with no unit is in MW beside others in MW, but may not be beside kW or %."""
    kinds = {unit.kind for unit in units}
    in_megawatts = {*units} <= {Unit(), Unit("power"), Unit("energy")}
    return len(kinds) == 1 or in_megawatts or kinds in ({"power", "energy"}, {"", "unknown"})


def untagged(headings: list[str]) -> list[str]:
    """Capitals in brackets that differ are no units: `Lake (W)` beside `Lake (E)` is not in W."""
    tags = {tag for heading in headings for tag in _TAG.findall(heading)}
    return [_TAG.sub("", heading) for heading in headings] if len(tags) > 1 else headings


def stated_unit(headings: list[str], remarks: str) -> Unit:
    """The first in the headings, else what the remarks say of this column, else their only one."""
    heading, remarks = headings[0].lower(), remarks.lower()
    if re.search(rf"{_TIMES_TEN}|\bin (thousand|million)s?\b(?! of)", remarks):
        return Unit("unknown")
    own = heading and remarks and re.search(rf"\b{re.escape(heading)}\W+(?:in )?([\w%]+)", remarks)
    for unit in map(unit_in_heading, [*headings, own[1] if own else ""]):
        if unit.kind:
            return unit
    stated = re.findall(r"(?:\bin|\() *(10+ ?\w+|thousand\w*|%|p\.?u\b)", remarks)
    stated += re.findall(r"(?:^|\| |# ?)units?\W*?[:=|] *([^|]{1,12}?) *(?=\||$)", remarks)
    stated += filter(_LIKE_A_UNIT.fullmatch, re.findall(r"\bin (?!ct)(\w+)", remarks))
    remarks = re.sub(r"\d ?[kmg]w", "", remarks)  # `50 MW` is an amount, not a unit
    stated += re.findall(r"\b\w*[kmg]w\w*|\b\w*watt(?:s|.hours?)?|(?<=in )w\b", remarks)
    units = {unit_in_heading(f"({text})") for text in stated} - {Unit()}
    return Unit("unknown") if len(units) > 1 else next(iter(units), Unit())


def _named(word: str) -> Unit | None:
    if word in ("multiplier", "pu", "%"):
        return Unit(word)
    match = _POWER.fullmatch(word)
    return Unit("energy" if match[2] else "power", _MEGAWATTS[match[1]]) if match else None
