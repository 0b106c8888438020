"""What a family of coupling rows states about itself."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from mpacopf.arrays import Floats, Ints
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network

Bounds = tuple[Floats, Floats]


class BrokenRows(NamedTuple):
    """Rows of one family that stay violated, the worst first."""

    periods: Ints  # that each leads into, from 1
    labels: Ints
    amounts: Floats  # times the MVA base; negative below the lower limit
    network: Network


class Family(NamedTuple):
    """For each member and period t, the row lower <= entering[t] - leaving[t - 1] <= upper.

    `entering` and `leaving` name variables that a device declares on both back ends. The rows'
    multipliers join each period's solution as the quantity NAME_price, which a table can show.
    """

    name: str
    entering: str
    leaving: str
    labels: Callable[[Network, Horizon], Ints]  # of the members; none where the family is unused
    bounds: Callable[[Network, Horizon, int], dict[str, Bounds]]  # of its variables in a period
    # Of the rows into a period; an infinite upper limit stands for no row. The first period's
    # rows have no `leaving` term, unless the family is cyclic.
    limits: Callable[[Network, Horizon, int], Bounds]
    explain: Callable[[BrokenRows], str]
    # A window of a rolling horizon, given `leaving` in the period before it.
    continued: Callable[[Network, Horizon, Floats], tuple[Network, Horizon]]
    is_cyclic: Callable[[Horizon], bool] = lambda horizon: False
    # The paper's schemes take equalities only, so a range of rows needs slacks. Given the same
    # arguments as `limits`, this has limits for the members that cannot move, too.
    slack_limits: Callable[[Network, Horizon, int], Bounds] | None = None
    # The hourly price of a unit past a limit; infinite where the rows have to hold.
    penalty: Callable[[Horizon], float] = lambda horizon: math.inf

    @property
    def price(self) -> str:
        return f"{self.name}_price"

    @property
    def slack(self) -> str:
        return f"{self.name}_slack"


Ending = Mapping[str, Floats]  # the quantities that a period hands to the next
