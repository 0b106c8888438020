"""ExaGO's native lists (.cont): number, type, bus, from bus, to bus, 'id', status, probability."""

from pathlib import Path

from mpacopf.inputs.contingencies.equipment import EntryError, Equipment, at_line
from mpacopf.inputs.tabular.names import whole_number

_LOAD = 4


def read_cont(text: str, path: Path, equipment: Equipment) -> None:
    for line, content in enumerate(text.split("\n"), 1):
        if content.strip(", \t") and not content.lstrip().startswith("#"):
            with at_line(path, line):
                _apply([cell.strip().strip("'\"") for cell in content.split(",")], equipment)


def _apply(cells: list[str], equipment: Equipment) -> None:
    """ExaGO's files count the types from 1 and its notes from 0, so the buses tell which it is."""
    numbers = [n for n in map(whole_number, cells[:5] + cells[6:7]) if n is not None]
    if len(numbers) < 6 or any(cells[8:]):
        raise EntryError("expected number,type,bus,from bus,to bus,'id',status,probability")
    number, kind, bus, one, other, status = numbers
    if status != 0:
        raise EntryError(f"the status is {status}, but an outage sets it to 0")
    if kind < _LOAD and one and other:
        equipment.lose(str(number), "branch", equipment.branch(one, other, cells[5]))
    elif kind <= 1:
        equipment.lose(str(number), "gen", equipment.machine(bus, cells[5]))
    else:
        raise EntryError(
            f"type {kind} with these buses is no outage of a generator (type 1, with a bus) or of "
            "a branch (type 2 or 3, with a from and a to bus)"
        )
