"""Ramp limits. `ramp_price` is positive where the upward limit binds, and negative downwards."""

from collections.abc import Iterator

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.grid.network import Network
from mpacopf.inputs.validation import counted
from mpacopf.results.charts import (
    LISTED,
    PALETTE,
    Items,
    Listing,
    Trace,
    number,
)
from mpacopf.results.devices.generators import UNIT_COLUMNS
from mpacopf.results.digest import Digest, largest
from mpacopf.results.spec import (
    INTEGER,
    POWER,
    PRICE,
    WORD,
    Column,
    Device,
    Excess,
    OutputTerms,
    Period,
    Table,
    TableSpec,
    Total,
    outside,
)

RAMP_KINDS = ("ramp", "initial ramp")


def change(period: Period) -> Floats:
    """Of each output from the period before; NaN where that is unknown."""
    if not period.is_first:
        return period.point.pg - period.previous("pg")
    initial = period.horizon.initial_pg
    return period.point.pg - (np.nan if initial is None else initial)


def limits(period: Period) -> tuple[Floats, Floats]:
    return period.horizon.ramp_limits(period.network.generators, period.point.period)


def _check(period: Period) -> Iterator[Excess]:
    if period.is_first and period.horizon.initial_pg is None:
        return
    down, up = limits(period)
    excess = np.where(np.isinf(down) & np.isinf(up), 0.0, outside(change(period), -down, up))
    yield Excess(RAMP_KINDS[period.is_first], excess, "MW", "gen", period.network.generators.row)


def _priced_limit(period: Period) -> Floats:
    down, up = limits(period)
    return np.where(period.point.ramp_price > 0, up, down)


def _binding(period: Period) -> Ints:
    units, price, options = period.network.generators, period.point.ramp_price, period.options
    at_limit = np.sign(price) * change(period) >= _priced_limit(period) - options.coupling_tol
    priced = abs(price) > options.negligible_price * period.mean_price
    # A unit that cannot move meets a limit of zero with a multiplier that means nothing.
    return np.flatnonzero(at_limit & priced & (units.pmin < units.pmax))


def signed_price(rows: Table, network: Network) -> Floats:
    size = np.maximum(PRICE.from_cell(rows["price"], network.base_mva), np.finfo(float).tiny)
    return np.where(rows["direction"] == "up", size, -size)


def _report(found: Digest) -> Items:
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
            Trace(way, found.per_period(table["period"][table["direction"] == way]), c, "stacked")
            for way, c in (("up", PALETTE[4]), ("down", PALETTE[1]))
        ]
    yield found.over_time("ramps", "Units at a ramp limit, entering each period", "units", traces)
    if table is not None:
        yield _ramp_listing(found, table)


def _ramp_listing(found: Digest, table: Table) -> Listing:
    rows = [
        (
            found.unit_label(unit["gen"][0], unit["bus"][0]),
            number(unit["limit_mw"].min()),
            str(np.count_nonzero(unit["direction"] == "up")),
            str(np.count_nonzero(unit["direction"] == "down")),
            number(unit["price"].max()),
            number(unit["price"].sum() * found.hours),
        )
        for unit in largest(table, "gen", table["price"], LISTED)
    ]
    columns = ("unit", "limit, MW a period", "binds up", "binds down", "highest price per MWh")
    return Listing("The limits that cost the most", (*columns, "saving from 1 MW more"), rows)


def _output_terms(period: Period, following: Period | None) -> OutputTerms:
    """A unit pays the price of its ramp into the period, and earns that of its ramp out of it."""
    (fall, rise), paid = _room(period), -period.point.ramp_price
    if following is None:
        return OutputTerms(paid, fall, rise)
    later_fall, later_rise = _room(following)
    paid = paid + following.point.ramp_price
    return OutputTerms(paid, np.minimum(fall, later_rise), np.minimum(rise, later_fall))


def _room(period: Period) -> tuple[Floats, Floats]:
    """How far each change into the period may fall and rise. A priced limit is paid for instead."""
    (down, up), moved, price = limits(period), change(period), period.point.ramp_price
    fall, rise = (np.where(np.isnan(moved), np.inf, room) for room in (down + moved, up - moved))
    return np.where(price < 0, np.inf, fall), np.where(price > 0, np.inf, rise)


_TABLE = TableSpec(
    "ramps",
    "Unless `output.ramps: false`. A row for each ramp limit that binds: the change is within "
    "`solver.tol` of it, and its price exceeds a millionth of the period's mean price. A unit "
    "with Pmin = Pmax is never listed.",
    (
        *UNIT_COLUMNS,
        Column(
            "direction",
            WORD,
            lambda p: np.where(p.point.ramp_price > 0, "up", "down"),
            "`up` or `down`, from the period before into this one",
        ),
        Column("change_mw", POWER, change, "the signed change of output"),
        Column("limit_mw", POWER, _priced_limit, "the limit on its size"),
        Column(
            "price",
            PRICE,
            lambda p: abs(p.point.ramp_price),
            "the saving per MWh from a wider limit; positive in both directions",
        ),
    ),
    is_optional=True,
    select=_binding,
    why_no_row="is not at that limit",
    restore={"ramp_price": signed_price},
)
BINDING = Column("binding_ramps", INTEGER, lambda p: len(_binding(p)), "how many ramp limits bind")
RAMPS = Device(
    "ramps",
    _TABLE,
    _check,
    coupling_kinds=RAMP_KINDS,
    carried=("pg",),
    totals=(
        Total(
            BINDING.name,
            lambda tables, hours: int(tables["periods"][BINDING.name].sum()),
            meaning="how many ramp limits bind, over all periods",
            kind=int,
        ),
    ),
    output_terms=_output_terms,
    report=_report,
)
