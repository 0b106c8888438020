"""The schedule, as the report shows it."""

import numpy as np

from mpacopf.arrays import Bools
from mpacopf.errors import InputError
from mpacopf.inputs.validation import counted, listing
from mpacopf.results.charts import ALARM, BLUE, LISTED, PALETTE, Items, Listing, Trace, number
from mpacopf.results.digest import Digest

_LISTED_UNITS = 4 * LISTED
_LISTED_RUNS = 6


def report(found: Digest) -> Items:
    if (table := found.tables.get("commitment")) is None or not found.pg:
        return
    if table["on"].size != np.size(found.pg):
        raise InputError(
            "the commitment table is damaged; `mpacopf verify` says how.", found.folder
        )
    on = table["on"].reshape(len(found.pg), -1) > 0
    change = np.diff(on.astype(int), axis=0, prepend=on[:1])
    starts, stops = (change > 0).sum(axis=1), (change < 0).sum(axis=1)
    origin = "found by a heuristic" if found.summary.schedule else "given"
    yield (
        f"The schedule was {origin}. Of {counted(on.shape[1], 'unit')}, {on.all(axis=0).sum():,} "
        f"are always on and {(~on).all(axis=0).sum():,} are always off. After the first period "
        f"there are {counted(starts.sum(), 'start')} and {counted(stops.sum(), 'stop')}. Prices "
        "are those of the dispatch at this schedule, so they do not pay for starts."
    )
    traces = [
        Trace("on", on.sum(axis=1).astype(float), PALETTE[1], "stacked"),
        Trace("starting", starts.astype(float), BLUE),
        Trace("stopping", stops.astype(float), ALARM),
    ]
    yield found.over_time("commitment", "Units that are on", "units", traces)
    if len(switching := np.flatnonzero(change.any(axis=0))):
        energy = np.nansum(found.pg, axis=0) * found.hours
        rows = [
            (
                found.unit_label(found.units["gen"][unit], found.units["bus"][unit]),
                _runs(on[:, unit]),
                str(np.count_nonzero(change[:, unit] > 0)),
                number(energy[unit]),
            )
            for unit in switching[np.argsort(-energy[switching], kind="stable")][:_LISTED_UNITS]
        ]
        title = "The units that start or stop, by their energy"
        yield Listing(title, ("unit", "on in periods", "starts", "MWh"), rows)


def _runs(on: Bools) -> str:
    edges = np.flatnonzero(np.diff(on, prepend=False, append=False)).reshape(-1, 2)
    spans = (f"{first + 1} to {last}" if last > first + 1 else str(last) for first, last in edges)
    return listing(spans, _LISTED_RUNS)
