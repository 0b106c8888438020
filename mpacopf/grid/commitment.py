"""The rules by which units start and stop, and the spinning reserve."""

from dataclasses import dataclass

from mpacopf.arrays import Bools, Floats


@dataclass(frozen=True)
class Commitment:
    """Each array has an entry a generator."""

    startup_cost: Floats  # currency
    shutdown_cost: Floats
    min_up_hours: Floats
    min_down_hours: Floats
    # How long the unit has been on (positive) or off (negative) before period 0. Infinite if only
    # the state is known, and NaN if not even that.
    initial_hours: Floats
    is_free: Bools  # the program chooses its schedule
    holds_reserve: Bools
    reserve: float = 0.0  # as a share of the load
    is_chosen: bool = False  # the program was asked for a schedule, even if no unit is free
