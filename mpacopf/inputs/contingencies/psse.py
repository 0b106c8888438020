"""PSS/E's contingency description files (.con), and ExaGO's spelling of them."""

import re
from collections.abc import Iterator
from pathlib import Path

from mpacopf.errors import InputError
from mpacopf.inputs.contingencies.equipment import EntryError, Equipment, at_line
from mpacopf.inputs.tabular.names import quoted

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|/|(?:[^\s,/]|/(?![*/]))+""")
_LABEL = r"""('[^']*'|"[^"]*"|[^\s'"]+)"""
_BUS = r"(?:BUS )?([0-9]{1,15})"
_LOSE = "(?:OPEN|TRIP|DISCONNECT|REMOVE)"
_CIRCUIT = f"(?: (?:CIRCUIT|CIRCUT|CKT) {_LABEL})?"
_BRANCH = re.compile(f"{_LOSE} (?:BRANCH|LINE) FROM {_BUS} TO {_BUS}{_CIRCUIT}", re.I)
_WINDINGS = re.compile(
    f"{_LOSE} (?:BRANCH|LINE|THREEWINDING) (?:FROM|AT) {_BUS} TO {_BUS} TO {_BUS}{_CIRCUIT}", re.I
)
_MACHINE = re.compile(f"{_LOSE} (?:MACHINE|UNIT) {_LABEL} (?:FROM|AT) {_BUS}", re.I)
_WHOLE_BUS = re.compile(f"{_LOSE} BUS ([0-9]{{1,15}})", re.I)
_AUTOMATIC = ("SINGLE", "DOUBLE", "BUSDOUBLE", "PARALLEL", "SKIP")


def read_con(text: str, path: Path, equipment: Equipment) -> None:
    """The last END may be missing."""
    name, opened = None, 0
    for line, tokens in _statements(text):
        keyword = tokens[0].upper()
        with at_line(path, line):
            if keyword == "END":
                name = None
            elif name is None:
                name, opened = _begin(tokens, equipment), line
            elif keyword == "CONTINGENCY":
                raise EntryError(f"contingency {quoted([name])} of line {opened} has no END")
            else:
                _act(" ".join(tokens), name, equipment)
    if name is not None and not any(equipment.open(name).values()):
        raise InputError(f"contingency {quoted([name])} is cut short", path, opened)


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
    for line, content in enumerate(text.split("\n"), 1):
        tokens = _TOKEN.findall(content)
        tokens = tokens[: tokens.index("/")] if "/" in tokens else tokens
        if tokens and tokens[0].upper() != "COM" and not tokens[0].startswith(("!", "#", "@!")):
            yield line, tokens


def _begin(tokens: list[str], equipment: Equipment) -> str:
    if tokens[0].upper() in _AUTOMATIC:
        raise EntryError(
            f"{quoted([' '.join(tokens)])} is a rule that needs PSS/E's subsystem file; list the "
            "outages one by one, or use the list `branches`, `generators` or `all`"
        )
    name = " ".join(map(_unquoted, tokens[1:]))
    if tokens[0].upper() != "CONTINGENCY" or not name:
        raise EntryError(f"expected CONTINGENCY and a name, not {quoted([' '.join(tokens)])}")
    if equipment.has(name):
        raise EntryError(f"a second contingency is named {quoted([name])}; rename one")
    equipment.open(name)
    return name


def _act(statement: str, name: str, equipment: Equipment) -> None:
    if match := _MACHINE.fullmatch(statement):
        equipment.lose(name, "gen", equipment.machine(int(match[2]), _unquoted(match[1])))
        return
    if match := _BRANCH.fullmatch(statement):
        rows = [equipment.branch(int(match[1]), int(match[2]), _unquoted(match[3] or "1"))]
    elif match := _WINDINGS.fullmatch(statement):
        # The star point stays on one winding, which then carries nothing, and so is no island.
        buses = [int(bus) for bus in match.groups()[:3]]
        rows = equipment.windings(buses, _unquoted(match[4] or "1"))[1:]
    elif match := _WHOLE_BUS.fullmatch(statement):
        rows = equipment.attached(int(match[1]))
    else:
        raise EntryError(
            f"cannot apply {quoted([statement])}. A contingency may hold OPEN BRANCH FROM BUS i TO "
            "BUS j CIRCUIT c, REMOVE UNIT u FROM BUS i and DISCONNECT BUS i, with bus numbers"
        )
    for row in rows:
        equipment.lose(name, "branch", row)


def _unquoted(token: str) -> str:
    return token[1:-1].strip() if token[0] in "'\"" and token[-1] == token[0] else token
