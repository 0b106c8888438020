"""Which of a file's columns is the load of the whole system."""

import re
from difflib import get_close_matches

import numpy as np

from mpacopf.errors import InputError
from mpacopf.inputs.series.readings import Readings
from mpacopf.inputs.tabular.names import quoted, squashed, words
from mpacopf.inputs.tabular.table import Table

MULTIPLIER = re.compile(r"multiplier|^(load)?(scal(e|ing))?(factor|scale|scaling|mult)s?$")
_LOAD = re.compile(r"(total|actual|system)*(load|demand|consumption|pd)([kmg]wh?)?")
_NOT_LOAD = re.compile(
    r"price|lmp|cost|temp|bulb|dew|humid|generation|interchange|wind|solar|mvar|flag|^ptid$|^pd?id$"
)
_SECOND_BEST = re.compile(r"forecast|dayahead|^da(demand|load)|^raw")
_TOTAL_WORDS = {"total", "sum", "system", "rto"}
TOTAL_TOLERANCE = 2e-3


def is_named_total(name: str) -> bool:
    return not _TOTAL_WORDS.isdisjoint(words(name))


def find_named(names: list[str], wanted: str) -> int | None:
    """An exact match, else one in another spelling."""
    for spelling in (str, squashed):
        found = [i for i, name in enumerate(names) if spelling(name) == spelling(wanted)]
        if len(found) == 1:
            return found[0]
    return None


def no_such_column(table: Table, names: list[str], wanted: str) -> InputError:
    if sum(squashed(name) == squashed(wanted) for name in names) > 1:
        return table.error(f"several columns are named {wanted!r}; keep one")
    nearest = get_close_matches(wanted[:100], names[:1000], n=1)
    hint = f"the nearest is {nearest[0]!r}; " if nearest else ""
    return table.error(f"profile.column {wanted!r} is not here; {hint}it has {quoted(names)}")


def plausible_loads(table: Table, columns: list[int]) -> list[int]:
    """The numeric columns, less those whose names say that they are something else."""
    names = {column: squashed(table.names[column]) for column in columns}
    numeric = [column for column in columns if table.is_numeric(column)]
    if multipliers := [column for column in numeric if MULTIPLIER.search(names[column])]:
        return multipliers
    loads = [column for column in numeric if not _NOT_LOAD.search(names[column])]
    if not loads:
        found = quoted(table.names[column] or table.rows[0][column] for column in columns)
        raise table.error(
            f"no column of numbers that could be load{f' among {found}' if columns else ''}; "
            "expected a header such as `time,load_mw`, or name one with --set profile.column=NAME"
        )
    return [column for column in loads if not _SECOND_BEST.search(names[column])] or loads


def find_total(readings: Readings) -> int | None:
    """The column that is the sum of the others, or else the only one named as a total."""
    complete = readings.values[~np.isnan(readings.values).any(axis=1)]
    if len(complete) and len(readings.names) > 2:
        largest = int(complete.sum(axis=0).argmax())
        excess = np.abs(complete.sum(axis=1) - 2 * complete[:, largest])
        if np.mean(excess <= TOTAL_TOLERANCE * np.abs(complete[:, largest])) >= 0.9:
            return largest
    named = [column for column, name in enumerate(readings.names) if is_named_total(name)]
    return named[0] if len(named) == 1 else None


def choose_load(table: Table, readings: Readings) -> int:
    if len(readings.names) == 1:
        return 0
    named = [i for i, name in enumerate(readings.names) if _LOAD.fullmatch(squashed(name))]
    if len(named) == 1:
        return named[0]
    if (total := find_total(readings)) is not None:
        return total
    if table.header_line is None:
        raise table.error(
            "several columns of numbers and no header; add one, such as `period,multiplier` "
            "(above 0,95 for a decimal comma, `multiplier` alone)",
            row=0,
        )
    raise table.error(
        f"several columns could be the load, and none is a total: {quoted(readings.names)}; "
        "choose with --set profile.column=NAME, or add them up with --set profile.level=system"
    )
