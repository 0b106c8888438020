"""A state of the network: which of its equipment is out, and which limits then hold."""

from dataclasses import dataclass, replace

import numpy as np

from mpacopf.grid.network import Branches


@dataclass(frozen=True, eq=False)
class NetworkState:
    """Equipment that is out keeps its place in every array, so all states share one pattern."""

    branches_out: tuple[int, ...] = ()  # indices
    units_out: tuple[int, ...] = ()

    def branches(self, intact: Branches) -> Branches:
        """A branch that is out is an open circuit with no limits."""
        if self is INTACT:
            return intact
        out = np.isin(np.arange(len(intact)), self.branches_out)
        return replace(
            intact,
            r=np.where(out, np.inf, intact.r),
            b=np.where(out, 0.0, intact.b),
            rating=np.where(out, np.inf, intact.rating),
            angle_min=np.where(out, -np.inf, intact.angle_min),
            angle_max=np.where(out, np.inf, intact.angle_max),
        )


INTACT = NetworkState()
