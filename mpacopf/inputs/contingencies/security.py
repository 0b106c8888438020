"""From the settings of a secure dispatch to what it has to survive."""

from dataclasses import replace

import numpy as np

from mpacopf.errors import InputError
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.islanding import islanding
from mpacopf.grid.network import Network
from mpacopf.grid.outages import Security
from mpacopf.inputs.contingencies.lists import read_outages
from mpacopf.inputs.contingencies.ratings import outage_ratings
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.settings.schema import Settings
from mpacopf.inputs.validation import counted


def with_security(
    settings: Settings, case: Case, network: Network, horizon: Horizon
) -> tuple[Horizon, list[str]]:
    asked, scheme = settings.security, settings.solver.scheme
    assert asked.contingencies
    if scheme not in ("accelerated", "monolithic"):
        raise InputError(
            f"--secure does not go with the scheme {scheme}, which links periods by ramps only. "
            "Use --scheme accelerated or monolithic."
        )
    outages, notes = read_outages(asked.contingencies, case, network)
    limits = np.array([horizon.ramp_up, horizon.ramp_down]) / (60 * horizon.step_hours)
    reach = asked.minutes * limits if asked.minutes else np.zeros(limits.shape)
    security = Security(
        outages,
        islanding(network, outages),
        outage_ratings(case, network, asked, settings.network.line_limits),
        asked.mode == "preventive",
        *reach,
    )
    mode = "preventive" if security.is_preventive else f"{asked.minutes:g} min to correct"
    split = int(security.is_islanded.sum())
    left_out = f"; left out because they split the network: {split:,}" if split else ""
    note = f"{counted(len(outages), 'outage')}, {mode}{left_out}"
    return replace(horizon, security=security), [note, *notes]
