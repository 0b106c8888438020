"""The sections of a RAW file, and the fields of their records, under PSS/E's names.

`NAME=value` is a field's default, and `NAME=` an empty text or a default that depends on other
data. `-` is a field that is not used, and `-*3` three of them. Unused last fields are left off.
"""

from functools import cache

VERSIONS = range(32, 36)

_SECTIONS = (
    "bus", "load", "fixed shunt", "generator", "branch", "system switching device", "transformer",
    "area", "two-terminal dc", "vsc dc line", "impedance correction", "multi-terminal dc",
    "multi-section line", "zone", "inter-area transfer", "owner", "facts device", "switched shunt",
    "gne device", "induction machine", "substation",
)  # fmt: skip
_FIRST_VERSION = {"induction machine": 33, "system switching device": 34, "substation": 34}

_RATES = "RATE1=0 RATE2=0 RATE3=0"
_LOAD = "I ID=1 STATUS=1 -*2 PL=0 QL=0 IP=0 IQ=0 YP=0 YQ=0 - SCALE=1"
_MACHINE = "I ID=1 PG=0 QG=0 QT=9999 QB=-9999 VS=1 -"
_MACHINE_LIMITS = "MBASE= -*5 STAT=1 - PT=9999 PB=-9999"
_LINE_END = "GI=0 BI=0 GJ=0 BJ=0 STAT=1"
_WINDING = f"WINDV= NOMV=0 ANG=0 {_RATES}"
_CONTROL = "RMA= RMI= -*2 NTP=33 TAB=0"
_CONVERTER = "IP NB ANMX ANMN RC XC EBAS TR=1 - TMX=1.5 TMN=0.51"

# Record -> the version that brought in a layout -> its fields.
_LAYOUTS = {
    "case": {32: "IC=0 SBASE=100 REV= XFRRAT=0 NXFRAT=0"},
    "bus": {32: "I NAME= BASKV=0 IDE=1 AREA=1 ZONE=1 - VM=1 VA=0 NVHI= NVLO="},
    "load": {32: _LOAD, 34: f"{_LOAD} - DGENP=0 DGENQ=0 DGENM=0"},
    "fixed shunt": {32: "I ID=1 STATUS=1 GL=0 BL=0"},
    "generator": {
        32: f"{_MACHINE} {_MACHINE_LIMITS} -*8 WMOD=0 WPF=1",
        35: f"{_MACHINE} - {_MACHINE_LIMITS} -*9 WMOD=0 WPF=1",
    },
    "branch": {
        32: f"I J CKT=1 R=0 X B=0 {_RATES} {_LINE_END}",
        34: f"I J CKT=1 R=0 X B=0 - {_RATES} -*9 {_LINE_END}",
    },
    "system switching device": {34: f"I J CKT=1 X=0.0001 {_RATES} -*9 STAT=1"},
    "transformer": {32: "I J K=0 CKT=1 CW=1 CZ=1 CM=1 MAG1=0 MAG2=0 -*2 STAT=1 -*9 ZCOD=0"},
    "impedances": {
        32: "R1-2=0 X1-2 SBASE1-2= R2-3=0 X2-3 SBASE2-3= R3-1=0 X3-1 SBASE3-1= VMSTAR=1 ANSTAR=0"
    },
    "winding": {
        32: f"{_WINDING} COD=0 - {_CONTROL}",
        34: f"{_WINDING} -*9 COD=0 - {_CONTROL}",
        35: f"{_WINDING} -*9 COD=0 -*2 {_CONTROL}",
    },
    "area": {32: "I - PDES=0"},
    "two-terminal dc": {32: "NAME MDC=0 RDC SETVL VSCHD - RCOMP=0"},
    "converter": {32: f"{_CONVERTER} -*5 XCAP=0", 35: f"{_CONVERTER} -*6 XCAP=0"},
    "vsc dc line": {32: "NAME MDC=1"},
    "impedance correction": {32: "I POINTS"},
    "multi-terminal dc": {32: "NAME NCONV NDCBS NDCLN MDC=0"},
    "facts device": {32: "NAME I J=0 MODE=1"},
    "switched shunt": {
        32: "I MODSW=1 - STAT=1 -*5 BINIT=0 BLOCKS",
        35: "I - MODSW=1 - STAT=1 -*6 BINIT=0 BLOCKS",
    },
    "gne device": {32: "NAME"},
    "induction machine": {33: "I ID=1 STAT=1"},
}

Layout = dict[str, tuple[int, str | None]]  # name -> position, and the default if there is one


def sections(version: int) -> list[str]:
    return [name for name in _SECTIONS if version >= _FIRST_VERSION.get(name, 0)]


@cache
def layout(record: str, version: int) -> Layout:
    layouts = _LAYOUTS.get(record, {0: ""})
    fields: Layout = {}
    position = 0
    for field in layouts[max(first for first in layouts if first <= version)].split():
        if field.startswith("-"):
            position += int(field[2:] or 1)
            continue
        name, has_default, default = field.partition("=")
        fields[name] = (position, default if has_default else None)
        position += 1
    return fields
