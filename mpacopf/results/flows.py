"""What the devices make of each bus's load."""

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.grid.network import Network
from mpacopf.grid.solution import PeriodSolution
from mpacopf.results.branch_model import BranchModel, Complexes
from mpacopf.results.catalogue import DEVICES

__all__ = ["BranchModel", "net_load"]


def net_load(network: Network, point: PeriodSolution, pd: Floats, qd: Floats) -> Complexes:
    """Each bus's demand, less what every device but the generators injects."""
    load = pd + 1j * qd
    for device in DEVICES:
        if device.injection:
            np.subtract.at(load, *device.injection(network, point, pd, qd))
    return np.asarray(load)
