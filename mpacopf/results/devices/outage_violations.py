"""What a checked state after an outage breaks: at a price, where soft limits allow it, or not."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.grid.network import Network
from mpacopf.grid.outages import OutageState, outage_states
from mpacopf.results.spec import Excess, Period, Table

NEGLIGIBLE = 5e-6  # per unit: half of what `verify` allows


class Kind(NamedTuple):
    unit: str
    element: str
    is_tied: bool = False  # to the intact period by coupling rows, so it holds to their tolerance

    def labels(self, network: Network) -> Ints:
        rows = {"branch": network.branches.row, "gen": network.generators.row}
        return rows.get(self.element, network.buses.number)

    def scale(self, network: Network) -> float:
        return 1.0 if self.unit == "pu" else network.base_mva


KINDS = {
    "voltage": Kind("pu", "bus"),
    "rating": Kind("MVA", "branch"),
    "p_balance": Kind("MW", "bus", is_tied=True),
    "q_balance": Kind("Mvar", "bus", is_tied=True),
    "output": Kind("MW", "gen"),
    "response": Kind("MW", "gen", is_tied=True),
    "set point": Kind("pu", "bus", is_tied=True),
}
TIED_KINDS = tuple(f"outage {name}" for name, kind in KINDS.items() if kind.is_tied)
_MAY_BE_SOFT = ("voltage", "rating", "p_balance", "q_balance")


def priced(period: Period, state: OutageState) -> dict[str, Floats]:
    """The signed amounts that soft limits charge for, by kind."""
    soft, found = period.horizon.soft, {}
    for name in filter(period.horizon.may_break, _MAY_BE_SOFT):
        assert soft
        least = max(NEGLIGIBLE, soft.ramp_tolerance * KINDS[name].is_tied)
        found[name] = np.where(abs(state.past[name]) > least, state.past[name], 0.0)
    return found


def unpriced(period: Period, state: OutageState) -> dict[str, Floats]:
    charged = priced(period, state)
    return {name: amounts - charged.get(name, 0.0) for name, amounts in state.past.items()}


def penalty(period: Period, state: OutageState) -> float:
    """Hourly."""
    amounts = priced(period, state).items()
    return float(sum(getattr(period.horizon.soft, name) * abs(a).sum() for name, a in amounts))


def appended(period: Period, rows: Table) -> Table:
    """The violations table of a period, with what breaks after its outages."""
    assert period.horizon.security
    network, parts = period.network, [rows | {"contingency": np.full(len(rows["id"]), "")}]
    for state in outage_states(period.point):
        for name, amounts in priced(period, state).items():
            at, kind = np.flatnonzero(amounts), KINDS[name]
            price = getattr(period.horizon.soft, name) * period.horizon.step_hours
            sides = ("short", "surplus") if name.endswith("balance") else ("above", "below")
            parts.append(
                {
                    "kind": np.full(len(at), name),
                    "id": kind.labels(network)[at],
                    "amount": abs(amounts[at]) * kind.scale(network),
                    "cost": abs(amounts[at]) * price,
                    "direction": np.where(amounts[at] > 0, *sides),
                    "contingency": np.full(
                        len(at), period.horizon.security.outages.names[state.outage]
                    ),
                }
            )
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def excesses(
    period: Period, outages: Sequence[int] | Ints, past: Mapping[str, Floats]
) -> Iterator[Excess]:
    """The worst of each kind, from arrays with a row an outage."""
    assert period.horizon.security
    for name, amounts in past.items():
        if amounts.size:
            sizes, kind = abs(amounts.reshape(len(outages), -1)), KINDS[name]
            row = int(np.argmax(sizes)) // sizes.shape[1]  # the first NaN, if there is one
            where = (
                f"(without {period.horizon.security.outages.names[outages[row]]}) {kind.element}"
            )
            yield Excess(
                f"outage {name}", sizes[row], kind.unit, where, kind.labels(period.network)
            )
