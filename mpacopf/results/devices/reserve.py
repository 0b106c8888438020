"""The spinning reserve: headroom on the units that are on."""

from collections.abc import Iterator

import numpy as np

from mpacopf.grid.commitment import Commitment
from mpacopf.inputs.validation import counted
from mpacopf.results.charts import INK, PALETTE, Items, Trace
from mpacopf.results.digest import Digest
from mpacopf.results.spec import (
    POWER,
    PRICE,
    Column,
    Device,
    Excess,
    OutputTerms,
    Period,
    TableSpec,
)


def _rules(period: Period) -> Commitment:
    assert period.horizon.commitment
    return period.horizon.commitment


def _required(period: Period) -> float:
    return _rules(period).reserve * max(float(period.load[0].sum()), 0.0)


def _headroom(period: Period) -> float:
    pmax = period.horizon.pg_bounds(period.network.generators, period.point.period)[1]
    return float((pmax - period.point.pg)[_rules(period).holds_reserve].sum())


def _check(period: Period) -> Iterator[Excess]:
    short = np.array([_required(period) - _headroom(period)])
    yield Excess("reserve", short, "MW", "system", np.array([1]))


def _output_terms(period: Period, following: Period | None) -> OutputTerms:
    holds, price = _rules(period).holds_reserve, float(period.point.reserve_price[0])
    is_priced = price > 1e-6 * period.mean_price
    spare = np.inf if is_priced else _headroom(period) - _required(period)
    return OutputTerms(paid=np.where(holds, -price, 0.0), rise=np.where(holds, spare, np.inf))


def _report(found: Digest) -> Items:
    if (table := found.tables.get("reserve")) is None:
        return
    binds = int(np.sum(table["headroom_mw"] <= 1.001 * table["required_mw"]))
    yield f"The running units have no more headroom than is required in {counted(binds, 'period')}."
    traces = [
        Trace("headroom", table["headroom_mw"], PALETTE[2], "stacked"),
        Trace("required", table["required_mw"], INK),
    ]
    yield found.over_time("reserve", "Spinning reserve", "MW", traces)


RESERVE = Device(
    "reserve",
    TableSpec(
        "reserve",
        "With `commitment.reserve_percent`. A row a period.",
        (
            Column("required_mw", POWER, _required, "that share of the load"),
            Column("headroom_mw", POWER, _headroom, "Pmax less output, on the units that hold it"),
            Column("price", PRICE, "reserve_price", "the cost of one more MW of it, for an hour"),
        ),
        key_count=0,
        applies=lambda network, horizon: bool(horizon.commitment and horizon.commitment.reserve),
    ),
    _check,
    output_terms=_output_terms,
    report=_report,
)
