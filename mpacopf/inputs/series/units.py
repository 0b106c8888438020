"""The unit of a column: from a setting, its heading, or the text around the table."""

import re
from typing import NamedTuple

from mpacopf.errors import InputError
from mpacopf.inputs.tabular.names import squashed, words

MULTIPLIER = re.compile(r".*multipliers?|(load)?(scal(e|ing))?(factor|scale|scaling|mult)s?")
_MEGAWATTS = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_POWER = re.compile(r"(?:(?:[a-z]{4,}|pd?)(?=[kmg]w))?([kmgt]?)(?:w|(?<=[km])var)(h?)")
_SPELLED_OUT = re.compile(r"\b(?:([kmgt])(?:ilo|ega|iga|era))?watts?(?:[- ]?(h)ours?)?", re.I)
_LIKE_A_UNIT = re.compile(
    r".*[kmg]wh?|mw.+|[kmg]va|[kmgt]j|mu|amp(ere)?s|.*(瓦|вт).*|ct|cents?"
    r"|(hundred|thousand|lakh|million)s?"
)
_SCALED = re.compile(r"(?<![\d.])(10+|000|0\.0*1)(?![\d.])|10[^\x00-\x7f]|1e\d|\bp/")
_TIMES_TEN = r"(?<![a-z])[x\u00d7*] ?10+\b"


class Unit(NamedTuple):
    kind: str = ""  # power, energy, multiplier, pu, %, unknown, or empty where none is stated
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
    if MULTIPLIER.fullmatch(squashed(heading)):
        return Unit("multiplier")
    heading = _SPELLED_OUT.sub(r"\1w\2", heading).lower().replace("wh/h", "w")
    bracketed = " ".join(re.findall(r"[(\[\uff08]([^)\]\uff09]*)", heading))
    watts = re.search(r"(load|demand|power)[ _]w$", heading) or "w" in words(bracketed)
    units = {word: _named(word) for word in words(heading) if watts or word != "w"}
    known = [unit for unit in units.values() if unit]
    odd = [word for word in units if not units[word] and _LIKE_A_UNIT.fullmatch(word)]
    if not known:
        short = re.findall(r"\b(?!net|raw|avg|min|max)[a-z]{1,3}\b|[^\0-\u024f]|/", bracketed)
        odd += short
    if odd or _SCALED.search(bracketed) or re.search(_TIMES_TEN, heading):
        return Unit("unknown")
    return known[-1] if known else Unit()


def unit_in_remarks(heading: str, remarks: str) -> Unit:
    """What they say of this column, else their only unit. `50 MW` is an amount, not a unit."""
    remarks = remarks.lower()
    own = heading and re.search(rf"\b{re.escape(heading.lower())}\W+(?:in )?([\w%]+)", remarks)
    if own and (unit := unit_in_heading(own[1])).kind:
        return unit
    stated = re.findall(r"(?:\bin|\() *(10+ ?\w+|thousand\w*|%|p\.?u\b)", remarks)
    stated += re.findall(r"(?:^|\| |# ?)units?\W*?[:=|] *([^|]{1,12}?) *(?=\||$)", remarks)
    stated += re.findall(_TIMES_TEN, remarks)
    stated += re.findall(r"\w*[kmg]w\w*|\w*watts?|(?<=in )w\b", re.sub(r"\d ?[kmg]w", "", remarks))
    units = {unit_in_heading(f"({text})") for text in stated} - {Unit()}
    return Unit("unknown") if len(units) > 1 else next(iter(units), Unit())


def _named(word: str) -> Unit | None:
    if word in ("multiplier", "pu", "%"):
        return Unit(word)
    match = _POWER.fullmatch(word)
    return Unit("energy" if match[2] else "power", _MEGAWATTS[match[1]]) if match else None
