"""What a device states about itself to the Pyomo model."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from numpy.typing import ArrayLike

from mpacopf.acopf.layout import midpoint
from mpacopf.arrays import Ints
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network


class Injection(NamedTuple):
    """Power into buses: an expression for each position in `buses`."""

    buses: Ints
    p: Iterable[Any]
    q: Iterable[Any]


class Form(NamedTuple):
    """What a device has added to a period's model."""

    quantities: Mapping[str, Any] = {}  # indexed components, by their names in a PeriodSolution
    injections: Sequence[Injection] = ()
    cost: Any = 0.0  # hourly
    prices: Mapping[str, Any] = {}  # indexed upper limits, by the names of their multipliers


Device = Callable[[Any, Network, Horizon, int], Form]  # the model first, and the period last


def variable(
    labels: Ints, lower: ArrayLike, upper: ArrayLike, start: ArrayLike | None = None
) -> Any:
    keys = labels.tolist()
    lows, highs = np.full(len(keys), lower), np.full(len(keys), upper)
    starts = midpoint(lows, highs) if start is None else np.full(len(keys), start)
    bounds = dict(zip(keys, zip(lows.tolist(), highs.tolist(), strict=True), strict=True))
    return pyo.Var(keys, bounds=bounds, initialize=dict(zip(keys, starts.tolist(), strict=True)))
