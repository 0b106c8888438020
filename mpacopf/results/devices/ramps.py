"""Ramp limits. `ramp_price` is positive where the upward limit binds, and negative downwards."""

from collections.abc import Iterator

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.grid.network import Network
from mpacopf.results.devices.generators import UNIT_COLUMNS
from mpacopf.results.spec import (
    INTEGER,
    POWER,
    PRICE,
    WORD,
    Column,
    Device,
    Excess,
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
    totals=(Total(BINDING.name, lambda tables, hours: int(tables["periods"][BINDING.name].sum())),),
)
