"""Why a period has no solution, in the user's terms."""

from collections.abc import Callable

import numpy as np

from mpacopf.acopf.native.block import NativeBlock
from mpacopf.acopf.native.flows import ANGLE_MIN
from mpacopf.acopf.native.solution import by_branch, read_solution
from mpacopf.arrays import Floats, Ints
from mpacopf.grid.network import Network
from mpacopf.inputs.validation import listing

_NAMED = 5
_VISIBLE = 1e-6  # per unit
_PRICED = 1e-2  # of the violation, for a unit of a limit


def explain_period(block: NativeBlock) -> str:
    """From the point of least violation that the block's last solve found."""
    assert block.infeasibility is not None
    network, infeasibility = block.model.network, block.infeasibility
    p, q = infeasibility.rows.reshape(-1, 2).T
    found = [
        _at_buses(network, "{} MW of load cannot be served", p),
        _at_buses(network, "{} MW of generation cannot be absorbed", -p),
        _at_buses(network, "{} Mvar of reactive power is missing", q),
        _at_buses(network, "{} Mvar of reactive power cannot be absorbed", -q),
    ]
    exceeded = by_branch(block.model, infeasibility.limits).max(axis=0) > 100 * _VISIBLE
    if exceeded.any():
        found.append(
            f"no voltages meet the limits of branch {listing(network.branches.row[exceeded])}"
        )
    limits = _binding_limits(block)
    causes = f" At their limits: {'; '.join(limits)}." if limits else ""
    return f"period {block.period + 1}: {'; '.join(filter(None, found))}.{causes}"


def _at_buses(network: Network, sentence: str, amounts: Floats) -> str:
    worst = _largest(amounts, _VISIBLE)
    if not len(worst):
        return ""
    scaled = network.base_mva * np.maximum(amounts, 0)
    places = _some(worst, lambda bus: f"bus {network.buses.number[bus]} ({scaled[bus]:,.4g})")
    return f"{sentence.format(f'{scaled.sum():,.6g}')}, at {places}"


def _binding_limits(block: NativeBlock) -> list[str]:
    assert block.infeasibility is not None
    model, network, infeasibility = block.model, block.model.network, block.infeasibility
    instance = model.program(block.horizon, block.period).instance
    point = read_solution(
        model, instance, block.period, infeasibility.v, infeasibility.limit_prices
    )
    prices = by_branch(model, infeasibility.limit_prices)
    pmax = block.horizon.pg_bounds(network.generators, block.period)[1]
    buses, units, branches = network.buses, network.generators, network.branches
    # Only what lies where the multipliers say that the violation is felt.
    felt_p, felt_q = (np.abs(lmp) > 0.5 * model.price for lmp in (point.lmp_p, point.lmp_q))
    stuck_q = np.minimum(point.qg - units.qmin, units.qmax - point.qg) < 1e-4
    stuck_vm = np.minimum(point.vm - buses.vmin, buses.vmax - point.vm) < 1e-5
    kinds = (
        ("the rating of branch", branches.row[_largest(prices[:ANGLE_MIN].max(axis=0), _PRICED)]),
        (
            "the angle across branch",
            branches.row[_largest(prices[ANGLE_MIN:].max(axis=0), _PRICED)],
        ),
        ("Pmax of gen", units.row[(point.pg > pmax - 1e-4) & (pmax > 0) & felt_p[units.bus]]),
        ("Q of gen", units.row[stuck_q & felt_q[units.bus]]),
        ("the voltage at bus", buses.number[stuck_vm & (felt_p | felt_q)]),
    )
    return [f"{kind} {_some(numbers, str)}" for kind, numbers in kinds if len(numbers)]


def _largest(values: Floats, least: float) -> Ints:
    order = np.argsort(-values, kind="stable")
    return order[values[order] > least]


def _some(items: Ints, name: Callable[[int], str]) -> str:
    return listing(map(name, items.tolist()), _NAMED)
