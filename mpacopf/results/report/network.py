"""The sections on prices, voltages and branches."""

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.inputs.validation import counted
from mpacopf.results.charts import (
    ALARM,
    BLUE,
    LISTED,
    PALE_BLUE,
    PALER_BLUE,
    PALETTE,
    Items,
    Listing,
    Trace,
    number,
)
from mpacopf.results.digest import AT_LIMIT, PRICE_PARTS, Digest


def prices(found: Digest) -> Items:
    yield (
        "A bus's price is the cost of one more MWh of load there, ramps included. A wide band "
        "means congestion or heavy losses."
    )
    paid = {name: np.array([p[name] for p in found.load_prices]) for name in found.load_prices[0]}
    traces = [*_spread(found.prices), Trace("mean paid by load", paid["lmp_p"], BLUE)]
    yield found.over_time("prices", "Price of active power", "currency per MWh", traces)
    if all(name in paid for name in PRICE_PARTS):
        yield (
            "A price has three parts. Energy is the price at the reference bus. Losses and "
            "congestion are what the losses, and the limits on branches, add on the way from there."
        )
        parts = zip(PRICE_PARTS.items(), (PALE_BLUE, PALETTE[3], PALETTE[4]), strict=True)
        traces = [Trace(label, paid[name], colour, "stacked") for (name, label), colour in parts]
        traces.append(Trace("mean paid by load", paid["lmp_p"], BLUE))
        yield found.over_time("price_parts", "What the load pays for", "currency per MWh", traces)


def voltage(found: Digest) -> Items:
    lowest, _, median, _, highest = np.transpose(found.voltages)
    if np.isfinite([lowest, highest]).all():
        yield (
            f"The lowest voltage is {lowest.min():.4f} pu, in period {lowest.argmin() + 1}, and "
            f"the highest is {highest.max():.4f} pu, in period {highest.argmax() + 1}."
        )
    traces = [*_spread(found.voltages), Trace("median bus", median, BLUE)]
    if found.origin:
        buses = found.origin.problem.network.buses
        for label, limit in (("highest Vmax", buses.vmax.max()), ("lowest Vmin", buses.vmin.min())):
            if 0.5 < limit < 1.5:  # a case may switch a limit off with 0 or infinity
                traces.append(Trace(label, np.full(len(median), limit), ALARM, "dashed"))
    yield found.over_time("voltage", "Voltage magnitude", "per unit", traces)


def _spread(percentiles: list[Floats]) -> list[Trace]:
    lowest, low, _, high, highest = np.transpose(percentiles)
    return [
        Trace("all buses", highest, PALER_BLUE, "band", lowest),
        Trace("the middle 90 % of buses", high, PALE_BLUE, "band", low),
    ]


def branches(found: Digest) -> Items:
    if (loads := found.branches) is None:
        yield "Branch flows need the run's inputs, which were not found, or `output.branches`."
        return
    loading = 100 * loads.peak / loads.rating
    if found.origin and not found.origin.settings.network.line_limits:
        yield "This run did not enforce ratings, so a loading may pass 100 %."
    if np.isnan(loading).all():
        yield "No branch has a rating, so branches are ranked by flow."
    else:
        yield (
            f"Of {counted(np.isfinite(loading).sum(), 'branch', 'branches')} with a rating, "
            f"{np.count_nonzero(loads.periods_at_limit):,} reached it (to {AT_LIMIT} %)."
        )
    ranking = (-loads.peak, -loads.periods_at_limit, -np.nan_to_num(loading.round(1), nan=-1))
    rows = [
        (
            *map(str, loads.labels[branch]),
            number(loads.rating[branch]),
            number(loads.peak[branch]),
            number(loading[branch]),
            str(loads.peak_period[branch]),
            str(loads.periods_at_limit[branch]),
        )
        for branch in np.lexsort(ranking)[:LISTED]
    ]
    columns = ("branch", "from bus", "to bus", "rating MVA", "peak MVA", "peak %", "in period")
    yield Listing("The most loaded branches", (*columns, "periods at the rating"), rows)
