"""The sections of a report, in the order an engineer asks for them."""

from collections.abc import Iterator, Sequence

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.inputs.validation import counted
from mpacopf.results.report.charts import (
    ALARM,
    BLUE,
    GREY,
    INK,
    PALE_BLUE,
    PALER_BLUE,
    PALETTE,
    Chart,
    Listing,
    Section,
    Style,
    Trace,
)
from mpacopf.results.report.digest import AT_LIMIT, Digest
from mpacopf.results.spec import Table

Items = Iterator[Chart | Listing | str]
LISTED = 12  # rows in a listing
IDLE_MW = 1e-3
DUTIES = ("steady", "following", "cycling", "peaking")


def sections(found: Digest) -> list[Section]:
    of_the_point = (
        ("Load shed", _shedding),
        ("Load and dispatch", _dispatch),
        ("Storage", _storage),
        ("Curtailment", _curtailment),
        ("Prices", _prices),
        ("Voltage", _voltage),
        ("Branches", _branches),
        ("DC lines", _dc_lines),
        ("Ramps", _ramps),
    )
    parts = (*(of_the_point if found.pg else ()), ("Convergence", _convergence), ("Run", _run))
    with np.errstate(all="ignore"):  # a failed run may hold NaN
        built = [Section(title, list(items(found))) for title, items in parts]
    return [section for section in built if section.items]


def _over_time(found: Digest, name: str, title: str, unit: str, traces: Sequence[Trace]) -> Chart:
    periods = found.tables["periods"]
    times = [str(time) for time in periods.get("time", ())]
    start = f", from {times[0].replace('T', ' ')}" if times else ""
    axis = f"period ({found.summary.step_minutes:g} min each{start})"
    x = periods["period"].astype(float)
    return Chart(name, title, axis, unit, x, traces, times=times).condensed()


def _per_period(found: Digest, periods: Ints, values: Floats | None = None) -> Floats:
    """The sum of the values in each period, or the number of rows."""
    return np.bincount(periods, values, len(found.pg) + 1)[1 : len(found.pg) + 1].astype(float)


def _largest(table: Table, key: str, weights: Floats, count: int) -> Iterator[Table]:
    """The rows of each of the `count` elements whose weights sum highest."""
    labels, index = np.unique(table[key], return_inverse=True)
    for element in np.argsort(-np.bincount(index, weights, len(labels)), kind="stable")[:count]:
        mine = np.flatnonzero(index == element)
        yield {column: values[mine] for column, values in table.items()}


def _unit_label(found: Digest, gen: int, bus: int) -> str:
    name = ""
    if found.origin:
        units = found.origin.problem.network.generators
        name = "".join(units.name[index] for index in np.flatnonzero(units.row == gen))
    return f"gen {gen}, {name[:40] or f'bus {bus}'}"


def _hours(found: Digest) -> float:
    return found.summary.step_minutes / 60


def _shedding(found: Digest) -> Items:
    table = found.tables.get("shedding")
    if table is None or not len(table["period"]):
        return
    shed = _per_period(found, table["period"], table["shed_mw"])
    yield (
        f"Load is lost at {counted(len(set(table['bus'])), 'bus', 'buses')} in "
        f"{counted((shed > 0).sum(), 'period')}. The cost includes it, at the shedding price."
    )
    traces = [Trace("shed", shed, ALARM, "stacked")]
    yield _over_time(found, "shedding", "Load not served", "MW", traces)
    rows = [
        (
            str(bus["bus"][0]),
            _number(bus["shed_mw"].sum() * _hours(found)),
            _number(bus["shed_mw"].max()),
            str(bus["period"][bus["shed_mw"].argmax()]),
            str(len(bus["period"])),
        )
        for bus in _largest(table, "bus", table["shed_mw"], LISTED)
    ]
    columns = ("bus", "MWh shed", "peak MW", "in period", "periods with shedding")
    yield Listing("Buses that lose the most", columns, rows)


def _dispatch(found: Digest) -> Items:
    periods, pg = found.tables["periods"], np.nan_to_num(found.pg, posinf=0, neginf=0)
    load, losses = (periods[name].sum() * _hours(found) for name in ("load_mw", "losses_mw"))
    yield (
        f"The load is {_number(load)} MWh and peaks at {_number(periods['load_mw'].max())} MW. "
        f"Losses are {_number(losses)} MWh ({_number(100 * losses / load)} % of the load). "
        "The stack, less anything below zero, is the load plus the losses."
    )
    running = np.flatnonzero(abs(pg).max(axis=0) > IDLE_MW)
    named = _named_units(pg, running)
    stack = _unit_traces(found, pg, named, "stacked")
    if len(grouped := np.setdiff1d(running, named)):
        stack += _by_duty(pg[:, grouped])
        yield (
            f"{'The other' if len(named) else 'The'} {len(grouped):,} running units are grouped by "
            "how far their output swings, as a share of its peak: steady under 5 %, following up "
            "to 50 %, cycling up to 95 %, and peaking beyond."
        )
    for column, label, colour in (("storage_mw", "storage", GREY), ("shed_mw", "shed", ALARM)):
        if column in periods and periods[column].any():
            stack.append(Trace(label, periods[column], colour, "stacked"))
    stack.append(Trace("load", periods["load_mw"], INK))
    yield _over_time(found, "dispatch", "Generation and load", "MW", stack)
    if len(grouped) and len(pg) > 1:
        movers = running[np.argsort(-np.ptp(pg[:, running], axis=0))[:6]]
        traces = _unit_traces(found, pg, movers, "line")
        yield _over_time(found, "units", "The units that swing the most", "MW", traces)


def _named_units(pg: Floats, running: Ints) -> Ints:
    """Those with a layer of their own: all if colours allow, else any thick enough to see."""
    energy = abs(pg).sum(axis=0)
    largest = running[np.argsort(-energy[running], kind="stable")]
    if len(running) <= len(PALETTE):
        return largest
    return largest[energy[largest] >= 0.05 * energy.sum()][: len(PALETTE) - len(DUTIES)]


def _unit_traces(found: Digest, pg: Floats, units: Ints, style: Style) -> list[Trace]:
    labels = (_unit_label(found, found.units["gen"][u], found.units["bus"][u]) for u in units)
    return [
        Trace(label, pg[:, unit], colour, style)
        for label, unit, colour in zip(labels, units, PALETTE, strict=False)
    ]


def _by_duty(pg: Floats) -> list[Trace]:
    duty = np.digitize(np.ptp(pg, axis=0) / abs(pg).max(axis=0), (0.05, 0.5, 0.95))
    groups = (duty == index for index in range(len(DUTIES)))
    return [
        Trace(f"{name} ({counted(group.sum(), 'unit')})", pg[:, group].sum(axis=1), c, "stacked")
        for name, group, c in zip(DUTIES, groups, PALETTE[-len(DUTIES) :], strict=True)
        if group.any()
    ]


def _storage(found: Digest) -> Items:
    if (table := found.tables.get("storage")) is None:
        return
    given, taken = (np.maximum(sign * table["ps_mw"], 0) for sign in (1, -1))
    yield (
        f"Storage ({counted(len(set(table['storage'])), 'unit')}) takes "
        f"{_number(taken.sum() * _hours(found))} MWh from the grid and gives it "
        f"{_number(given.sum() * _hours(found))} MWh."
    )
    traces = [
        Trace("into the grid", _per_period(found, table["period"], given), PALETTE[2], "stacked"),
        Trace("from the grid", -_per_period(found, table["period"], taken), PALETTE[4], "stacked"),
    ]
    yield _over_time(found, "storage_power", "Power of all storage", "MW", traces)
    stack = _energy_stack(found, table)
    yield _over_time(found, "storage_energy", "Energy held at the end of each period", "MWh", stack)


def _energy_stack(found: Digest, table: Table) -> list[Trace]:
    """The fullest units one by one, and the rest together."""
    energy, traces = table["energy_end_mwh"], []
    for unit, colour in zip(_largest(table, "storage", energy, 6), PALETTE, strict=False):
        label = f"storage {unit['storage'][0]}, bus {unit['bus'][0]}"
        held = _per_period(found, unit["period"], unit["energy_end_mwh"])
        traces.append(Trace(label, held, colour, "stacked"))
    if others := len(set(table["storage"])) - len(traces):
        rest = _per_period(found, table["period"], energy) - sum(trace.values for trace in traces)
        traces.append(Trace(counted(others, "other"), rest, GREY, "stacked"))
    return traces


def _curtailment(found: Digest) -> Items:
    if (table := found.tables.get("curtailment")) is None:
        return
    available, unused = table["available_mw"], table["curtailed_mw"]
    yield (
        f"Units with an availability series leave {_number(unused.sum() * _hours(found))} of "
        f"{_number(available.sum() * _hours(found))} MWh unused."
    )
    used = _per_period(found, table["period"], available - unused)
    traces = [
        Trace("used", used, PALETTE[2], "stacked"),
        Trace("curtailed", _per_period(found, table["period"], unused), PALETTE[4], "stacked"),
    ]
    yield _over_time(found, "curtailment", "Available power", "MW", traces)


def _spread(percentiles: list[Floats]) -> list[Trace]:
    lowest, low, _, high, highest = np.transpose(percentiles)
    return [
        Trace("all buses", highest, PALER_BLUE, "band", lowest),
        Trace("the middle 90 % of buses", high, PALE_BLUE, "band", low),
    ]


def _prices(found: Digest) -> Items:
    yield (
        "A bus's price is the cost of one more MWh of load there, ramps included. A wide band "
        "means congestion or heavy losses."
    )
    traces = [*_spread(found.prices), Trace("mean paid by load", np.array(found.load_prices), BLUE)]
    yield _over_time(found, "prices", "Price of active power", "currency per MWh", traces)


def _voltage(found: Digest) -> Items:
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
    yield _over_time(found, "voltage", "Voltage magnitude", "per unit", traces)


def _branches(found: Digest) -> Items:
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
            _number(loads.rating[branch]),
            _number(loads.peak[branch]),
            _number(loading[branch]),
            str(loads.peak_period[branch]),
            str(loads.periods_at_limit[branch]),
        )
        for branch in np.lexsort(ranking)[:LISTED]
    ]
    columns = ("branch", "from bus", "to bus", "rating MVA", "peak MVA", "peak %", "in period")
    yield Listing("The most loaded branches", (*columns, "periods at the rating"), rows)


def _dc_lines(found: Digest) -> Items:
    if (lines := found.tables.get("dclines")) is None:
        return
    traces = [
        Trace(
            f"line {line['dcline'][0]}, bus {line['from_bus'][0]} to {line['to_bus'][0]}",
            _per_period(found, line["period"], line["pf_mw"]),
            colour,
        )
        for line, colour in zip(
            _largest(lines, "dcline", abs(lines["pf_mw"]), 6), PALETTE, strict=False
        )
    ]
    yield _over_time(found, "dclines", "Power sent on the busiest lines", "MW", traces)


def _ramps(found: Digest) -> Items:
    summary, binding = found.summary, found.tables["periods"]["binding_ramps"]
    if not binding.any():
        yield "No ramp limit binds."
        return
    cost = summary.ramping_cost
    yield (
        f"Ramp limits bind {counted(binding.sum(), 'time')}, in {np.count_nonzero(binding):,} of "
        f"{counted(len(binding), 'period')}."
        + (f" That costs {cost:,.2f} over solving each period alone." if cost and cost > 0 else "")
    )
    table = found.tables.get("ramps")
    traces = [Trace("binding", binding.astype(float), PALETTE[4], "stacked")]
    if table is not None:
        traces = [
            Trace(way, _per_period(found, table["period"][table["direction"] == way]), c, "stacked")
            for way, c in (("up", PALETTE[4]), ("down", PALETTE[1]))
        ]
    yield _over_time(found, "ramps", "Units at a ramp limit, entering each period", "units", traces)
    if table is not None:
        yield _ramp_listing(found, table)


def _ramp_listing(found: Digest, table: Table) -> Listing:
    rows = [
        (
            _unit_label(found, unit["gen"][0], unit["bus"][0]),
            _number(unit["limit_mw"].min()),
            str(np.count_nonzero(unit["direction"] == "up")),
            str(np.count_nonzero(unit["direction"] == "down")),
            _number(unit["price"].max()),
            _number(unit["price"].sum() * _hours(found)),
        )
        for unit in _largest(table, "gen", table["price"], LISTED)
    ]
    columns = ("unit", "limit, MW a period", "binds up", "binds down", "highest price per MWh")
    return Listing("The limits that cost the most", (*columns, "saving from 1 MW more"), rows)


def _convergence(found: Digest) -> Items:
    table = found.tables.get("convergence")
    if table is None or len(table["iteration"]) < 2:
        return
    x = np.arange(len(table["iteration"]), dtype=float) + table["iteration"][0]
    yield from _residuals(table, x, found.summary.tol)
    cost = [Trace("cost", table["objective"], BLUE)]
    yield Chart("objective", "Cost", "iteration", "currency", x, cost, False).condensed()


def _residuals(table: Table, x: Floats, tol: float | None) -> Items:
    primal, dual = table["primal_residual"], table["dual_residual"]
    values = np.concatenate([primal, dual, [tol or 1.0]])
    floor = 10 ** (np.floor(np.log10(values[values > 0].min())) - 1)
    # Left out of a log axis, a last residual of 0 would look like no convergence.
    title = f"Residuals, with 0 drawn at {floor:.0e}" if (values == 0).any() else "Residuals"
    traces = [
        Trace(label, np.maximum(residual, floor), colour)
        for label, residual, colour in (
            ("primal: ramps and energy links", primal, BLUE),
            ("dual: optimality", dual, PALETTE[4]),
        )
        if np.isfinite(residual).any()
    ]
    if traces and tol:
        traces.append(Trace("tolerance", np.full(len(x), tol), INK, "dashed"))
    if traces:
        yield Chart("residuals", title, "iteration", "", x, traces, False, True).condensed()


def _run(found: Digest) -> Items:
    summary = found.summary
    yield from summary.notes
    rows = [("scheme", summary.scheme), ("back end", summary.backend)]
    rows += [("tolerance, per unit", f"{summary.tol:g}")] if summary.tol else []
    rows += [(f"{name} version", str(version)) for name, version in summary.versions.items()]
    rows += [(f"SHA-256 of {role}", str(digest)) for role, digest in summary.input_hashes.items()]
    yield Listing("", (), rows)


def _number(value: float) -> str:
    if not np.isfinite(value):
        return "-"
    if abs(value) < 10:
        return f"{value:#.3g}"
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:,.1f}"
