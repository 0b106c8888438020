"""The numbers that describe an iterate and a step, for one program or summed over many."""

import math
from typing import NamedTuple


class Values(NamedTuple):
    cost: float
    penalty: float
    log_slacks: float
    violation: float  # the sum over all rows and inequalities
    worst_violation: float

    def barrier_objective(self, mu: float) -> float:
        return self.cost + self.penalty - mu * self.log_slacks


class Errors(NamedTuple):
    dual: float  # relative to `scale`
    mean_complementarity: float
    peak_complementarity: float
    mean_multiplier: float

    @property
    def scale(self) -> float:
        """Of the multipliers, as Ipopt's s_d. Costs are scaled so that it is usually 1."""
        return max(self.mean_multiplier, 1.0)


class Direction(NamedTuple):
    slack_fall: float  # the largest, as a share of the slack
    multiplier_fall: float
    cost_slope: float
    log_slope: float

    def lengths(self, keep: float) -> tuple[float, float]:
        """The longest primal and dual steps that keep this share of every s and z."""
        return (
            (1 - keep) / max(self.slack_fall, 1 - keep),
            (1 - keep) / max(self.multiplier_fall, 1 - keep),
        )


def is_finite(values: Values, errors: Errors) -> bool:
    return math.isfinite(values.violation + values.cost + errors.dual)
