"""The schedule that a run chose, read back into its study."""

from pathlib import Path

import numpy as np

from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.schedule import with_schedule
from mpacopf.results.devices.commitment import COMMITMENT
from mpacopf.results.io.files import table_path
from mpacopf.results.io.reader import PeriodReader


def with_stored_schedule(folder: Path, network: Network, horizon: Horizon) -> Horizon:
    """Only a free unit's zeros are taken, so that `verify` finds any other row to be wrong."""
    rules, units = horizon.commitment, network.generators
    if not (rules and rules.is_chosen and (path := table_path(folder, COMMITMENT.table.name))):
        return horizon
    reader = PeriodReader(path, ("gen", "on"))
    on = np.array([horizon.is_on(units, period) for period in horizon.periods])
    for period, row in zip(horizon.periods, on, strict=True):
        rows = reader.take(period + 1)
        row[rules.is_free & np.isin(units.row, rows["gen"][rows["on"] == 0])] = False
    return with_schedule(horizon, on, horizon.periods.start)
