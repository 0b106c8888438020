"""The section that draws the network in one period."""

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.inputs.network.topology import positions
from mpacopf.inputs.validation import counted
from mpacopf.results.charts import LISTED, Items, Listing, MapLines, NetworkMap, number
from mpacopf.results.digest import AT_LIMIT, PRICE_PARTS, BranchLoads, Digest, Snapshot
from mpacopf.results.report.graph_layout import layout, nearest

MAX_BUSES = 150
_MAX_LABELLED = 60  # with more buses, only those beside a branch at its rating get a number
_CENTRES = 6  # the branches whose surroundings are drawn
_THRESHOLDS = (0, 50, 80, AT_LIMIT)
_CLASSES = (
    ("no rating", "#d5d9e0", 1.2),
    ("under 50 % of the rating", "#a9b1bd", 1.2),
    ("50 to 80 %", "#566070", 1.8),
    ("over 80 %", "#ee9a1f", 2.8),
    ("at the rating or above", "#c62828", 4.5),
)


def network_map(found: Digest) -> Items:
    shot, loads = found.snapshot, found.branches
    if shot is None or loads is None:
        return
    numbers, loading = shot.buses["bus"], 100 * shot.mva / loads.rating
    ends = positions(numbers, loads.labels[:, 1:].astype(float))
    drawn: Ints = np.arange(len(numbers))
    yield f"{found.period_name(shot.period).capitalize()} is shown. {shot.why}"
    if len(numbers) > MAX_BUSES:
        centres = _centres(shot, ends, loading)
        drawn = nearest(len(numbers), ends, ends[centres].ravel(), MAX_BUSES)
        yield (
            f"The map has the {len(drawn)} of {len(numbers):,} buses that are nearest to "
            f"{_centres_in_words(int(np.count_nonzero(loading >= AT_LIMIT)))}."
        )
    yield "Squares are buses with a generator. The layout follows the branches, not geography."
    yield _map(found, shot, loads, drawn, np.where(np.isin(ends, drawn), ends, -1))
    if all(name in shot.buses for name in PRICE_PARTS):
        yield _price_listing(shot)


def _centres(shot: Snapshot, ends: Ints, loading: Floats) -> Ints:
    """The branches at their rating that part the prices most, or else the most loaded ones."""
    if len(binding := np.flatnonzero(loading >= AT_LIMIT)):
        step = np.ptp(shot.buses["lmp_p"][ends[binding]], axis=1)
        return binding[np.argsort(-step, kind="stable")[:_CENTRES]]
    return np.lexsort((-shot.mva, -np.nan_to_num(loading, nan=-1)))[:_CENTRES]


def _centres_in_words(at_limit: int) -> str:
    if not at_limit:
        return "the most loaded branches"
    some = f"{_CENTRES} of " if at_limit > _CENTRES else ""
    return f"{some}the {counted(at_limit, 'branch at its rating', 'branches at their rating')}"


def _map(found: Digest, shot: Snapshot, loads: BranchLoads, drawn: Ints, ends: Ints) -> NetworkMap:
    """`ends` are -1 at the buses that are not drawn."""
    shown = np.flatnonzero((ends >= 0).all(axis=1))
    edges, numbers = np.searchsorted(drawn, ends[shown]), shot.buses["bus"][drawn]
    loading = 100 * shot.mva[shown] / loads.rating[shown]
    classes = np.digitize(np.nan_to_num(loading, nan=-1), _THRESHOLDS)
    lines = [
        MapLines(*style, edges[mine], [_branch_text(shot, loads, k) for k in shown[mine]])
        for index, style in enumerate(_CLASSES)
        if (mine := classes == index).any()
    ]
    labelled = np.isin(np.arange(len(drawn)), edges[loading >= AT_LIMIT])
    return NetworkMap(
        "map",
        f"Loading and prices in period {shot.period}",
        layout(len(drawn), edges),
        np.where(labelled | (len(drawn) <= _MAX_LABELLED), numbers.astype(str), "").tolist(),
        [_bus_text(shot, bus) for bus in drawn],
        shot.buses["lmp_p"][drawn],
        np.isin(numbers, found.units["bus"]),
        lines,
    )


def _bus_text(shot: Snapshot, index: int) -> str:
    bus = {column: values[index] for column, values in shot.buses.items()}
    parts = [f"{label} {_price(bus[name])}" for name, label in PRICE_PARTS.items() if name in bus]
    return (
        f"bus {bus['bus']}: {bus['vm_pu']:.3f} pu, load {number(bus['pd_mw'])} MW\n"
        f"price {_price(bus['lmp_p'])}" + (f" ({', '.join(parts)})" if parts else "")
    )


def _branch_text(shot: Snapshot, loads: BranchLoads, index: int) -> str:
    (row, start, end), mva, rating = loads.labels[index], shot.mva[index], loads.rating[index]
    share = f", {number(100 * mva / rating)} % of its rating" if np.isfinite(rating) else ""
    return f"branch {row}, bus {start} to {end}: {number(mva)} MVA{share}"


def _price_listing(shot: Snapshot) -> Listing:
    order = np.argsort(-shot.buses["lmp_p"], kind="stable")
    if len(order) > LISTED:
        order = np.append(order[: LISTED // 2], order[-LISTED // 2 :])
    rows = [
        (
            str(shot.buses["bus"][bus]),
            *(_price(shot.buses[c][bus]) for c in ("lmp_p", *PRICE_PARTS)),
        )
        for bus in order
    ]
    title = f"The highest and the lowest prices in period {shot.period}"
    return Listing(title, ("bus", "price per MWh", *PRICE_PARTS.values()), rows)


def _price(value: float) -> str:
    return f"{round(value, 3) + 0.0:,.3f}" if np.isfinite(value) else "-"
