"""What to try on an infeasible study: the features that fit its cause and are not yet in use."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Literal

import numpy as np

from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.schedule import has_reserve

if TYPE_CHECKING:
    from mpacopf.nlp.restoration import Infeasibility

Cause = Literal["shortage", "surplus", "voltage", "reserve", "coupling"]

_NOTABLE = 0.1  # of the largest mismatch


def causes_of(infeasibility: "Infeasibility") -> set[Cause]:
    """From the mismatches at the buses. With none, it is a branch's limit that no voltages meet."""
    p, q = infeasibility.rows.reshape(-1, 2).T
    sizes: dict[Cause, float] = {
        "shortage": p.clip(min=0).sum(),
        "surplus": -p.clip(max=0).sum(),
        "voltage": abs(q).sum(),
    }
    least = max(_NOTABLE * max(sizes.values()), 1e-6)
    return {cause for cause, size in sizes.items() if size > least} or {"voltage"}


def remedies(causes: Collection[Cause], network: Network, horizon: Horizon) -> list[str]:
    """A sentence each."""
    causes = set(causes)
    is_chosen = horizon.commitment is not None and horizon.commitment.is_chosen
    has_minimum = (network.generators.pmin > 0).any() or horizon.minimum is not None
    branches = network.branches
    can_move = np.any(branches.tap != 1) or branches.shift.any() or network.buses.bs.any()
    fitting = {
        "Switch more units on in generators.status, or leave them out of it and pass --commit.": (
            horizon.status is not None and not is_chosen and causes != {"surplus"}
        ),
        "Pass --commit to switch off units whose minimum output is too much.": (
            "surplus" in causes and has_minimum and not is_chosen
        ),
        "Lower profile.scale or set it to auto, or set shedding.price to shed load.": (
            "shortage" in causes and horizon.shed_price is None
        ),
        "Lower commitment.reserve_percent.": (
            has_reserve(horizon) and causes & {"shortage", "reserve"}
        ),
        "Pass --controls to let taps, phase shifts and shunts move.": (
            causes & {"voltage", "surplus"} and can_move and not len(network.controls)
        ),
        "Pass --soft-limits to solve anyway, and list the limits that break.": (
            horizon.soft is None and "reserve" not in causes
        ),
    }
    return [sentence for sentence, fits in fitting.items() if fits]
