"""The ratings that hold after an outage."""

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.errors import InputError
from mpacopf.grid.network import Network
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.settings.security import SecuritySettings

_COLUMNS = {"a": c.RATE_A, "b": c.RATE_B, "c": c.RATE_C}


def outage_ratings(
    case: Case, network: Network, security: SecuritySettings, line_limits: bool = True
) -> Floats:
    """Per unit, for each branch of the network; infinite where there is none."""
    if not line_limits:
        return np.full(len(network.branches), np.inf)
    rows = network.branches.row - 1
    chosen = case.branch[rows, _COLUMNS[security.rating]]
    rating = np.where(chosen == 0, case.branch[rows, c.RATE_A], chosen)
    for index in np.flatnonzero(~(rating >= 0))[:1]:
        lines = case.lines.get("branch")
        raise InputError(
            f"branch row {rows[index] + 1} has a rating of {rating[index]:g} MVA after an outage; "
            "correct it, or choose another with --set security.rating=a, b or c",
            case.path,
            None if lines is None else int(lines[rows[index]]),
        )
    return np.where(rating == 0, np.inf, rating * security.rating_factor / network.base_mva)
