"""The outages that a LIST names, whatever its format."""

import re
from collections.abc import Callable
from os import PathLike
from pathlib import Path

from mpacopf.errors import InputError
from mpacopf.grid.network import Network
from mpacopf.grid.outages import Outages, branch_outages, generator_outages
from mpacopf.inputs.contingencies.change_table import read_change_table
from mpacopf.inputs.contingencies.csv_list import read_csv_list
from mpacopf.inputs.contingencies.equipment import Equipment
from mpacopf.inputs.contingencies.exago import read_cont
from mpacopf.inputs.contingencies.proxal import read_ctgs
from mpacopf.inputs.contingencies.psse import read_con
from mpacopf.inputs.files import read_text
from mpacopf.inputs.network.matpower import Case

Reader = Callable[[str, Path, Equipment], None]

MAX_BYTES = 64 * 2**20
BUILT_IN = {
    "branches": (branch_outages,),
    "generators": (generator_outages,),
    "all": (branch_outages, generator_outages),
}
_BY_SUFFIX: dict[str, Reader] = {
    ".csv": read_csv_list,
    ".con": read_con,
    ".m": read_change_table,
    ".cont": read_cont,
    ".ctgs": read_ctgs,
}
_BY_CONTENT: tuple[tuple[str, Reader], ...] = (
    (r"(?im)^[ \t]*CONTINGENCY[ \t]+[^\s,;|].*\n\s*(?:OPEN|TRIP|DISCONNECT|REMOVE)\b", read_con),
    (r"\bCT_T(?:BRCH|GEN)\b", read_change_table),
    (r"\A\s*(?:[0-9]+ *, *){5}", read_cont),
    (r"\A[0-9\s]+\Z", read_ctgs),
)


def read_outages(
    source: str | PathLike[str], case: Case, network: Network
) -> tuple[Outages, list[str]]:
    """`source` is a key of BUILT_IN or a file. Also returns what the user should know."""
    if isinstance(source, str) and source in BUILT_IN:
        return Outages.of(outage for make in BUILT_IN[source] for outage in make(network)), []
    path = Path(source)
    try:
        text = read_text(path, MAX_BYTES)
    except InputError as error:
        if path.suffix:
            raise
        raise InputError(f"{error}. A list is branches, generators, all or a file.") from None
    equipment = Equipment(case, network)
    _reader(path, text)(text, path, equipment)
    outages, notes = equipment.outages()
    if not outages:
        raise InputError("lists no outage", path)
    return Outages.of(outages), [f"{path.name}: {note}" for note in notes]


def _reader(path: Path, text: str) -> Reader:
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    guesses = (reader for pattern, reader in _BY_CONTENT if re.search(pattern, text[:10_000]))
    return _BY_SUFFIX.get(suffix) or next(guesses, read_csv_list)
