"""What the whole words of a heading or a label say that its series is."""

import re

from mpacopf.inputs.tabular.names import UNITS, terms

LEVELS = {"bus": "bus", "node": "bus", "area": "area", "region": "area", "zone": "zone"}
OWNERS = "|".join([*LEVELS, "generator", "gen", "unit"])  # what a series may belong to
KEY = re.compile(rf"({OWNERS})(i|u?id|name|no|num(ber)?)?")  # the heading of a column of those
LOAD = {"load", "loads", "demand", "consumption", "pd"}
TOTAL = {"total", "sum", "system", "rto"}
FORECAST = {"forecast", "forecasts", "forecasted", "ahead", "dayahead", "da", "raw"}
QUALIFIERS = {"actual", "native", "net", "gross", "national", "metered", "value", "power", "output",
              "speed", "point", "spot", "dry", "onshore", "offshore", *TOTAL, *UNITS}  # fmt: skip
_NO_PLACE = {"temperature", "humidity", "windspeed", "frequency", "voltage", "lmp", "ptid",
             "reactive"}  # fmt: skip
NOT_POWER = {"price", "prices", "cost", "eur", "usd", "gbp", "hz", "bulb", "flag", "id", "error",
             "qd", *_NO_PLACE}  # fmt: skip
OTHER_POWER = {"generation", "interchange", "import", "imports", "export", "exports", "capacity"}
# These name a quantity only where the name has no other word, unlike Wind River.
COMMON_IN_PLACES = {"wind", "solar", "pv", "hydro", "pumping", "temp", "dew", "losses"}
_QUANTITIES = NOT_POWER | OTHER_POWER | COMMON_IN_PLACES
_OTHER_UNIT = re.compile(
    r"[$€£°]|[\W_](eur|usd|gbp|hz)(?![a-z])|(?<![a-z])([km]var|m/s)(?![a-z])"
    r"|/[km]wh|[(\[_]kv\b",
    re.I,
)
_ASIDE = re.compile(
    r"[ _(](net[ _]of|(in|ex)cl(uding)?|less|minus|without)(?![a-z]).*"
    r"|((im|ex)port|capacity)(?=[ _]zone)|^id(?![a-z])|(?<=temp)[ _(]+[cf]\b",
    re.I,
)


def said(name: str) -> list[str]:
    """The words that count: `Demand net of solar` is a demand, and ID alone may be Idaho."""
    return terms(_ASIDE.sub("", name))


def has(name: str, vocabulary: set[str]) -> bool:
    return not vocabulary.isdisjoint(said(name))


def why_not_load(name: str) -> str | None:
    """The last noun decides, as in `demand price` and `temperature-corrected demand`."""
    words = said(name)
    others = OTHER_POWER | (set() if {"kw", "mw", "gw"} & {*words} else NOT_POWER)
    nouns = [word for word in words if word in LOAD or word in others]
    if {*words} <= COMMON_IN_PLACES | QUALIFIERS:
        nouns += [word for word in words if word in COMMON_IN_PLACES]
    if nouns and nouns[-1] not in LOAD:
        return f"named as {nouns[-1]}, not load"
    return "its unit is not one of power" if _OTHER_UNIT.search(name) else None


def quantity(name: str) -> str | None:
    """The last word, if it is one: `Spot price` ends in a quantity, and `Price County` does not."""
    *_, last = ["", *(word for word in said(name) if word not in QUALIFIERS and word.isalpha())]
    return last if last in _QUANTITIES | FORECAST else None


def may_be_a_place(name: str) -> bool:
    """There are towns called Price and Wind River, and none called Temperature or Net imports."""
    words = [word for word in terms(name) if word not in UNITS]
    is_phrase = len(words) > 1 and {*words} <= _QUANTITIES | QUALIFIERS | FORECAST | LOAD | {
        "c",
        "f",
    }
    is_plain = quantity(name) in (*_NO_PLACE, "generation", "interchange")
    return not (is_phrase or is_plain or _OTHER_UNIT.search(name))
