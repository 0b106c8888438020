"""Under a huge weight a block stands still by rounding, which must not pass for optimality."""

from mpacopf.arrays import Floats
from mpacopf.decomposition.coupling import peak


def least_move(values: Floats) -> float:
    """The smallest change in these values that a block's solver can be trusted to make."""
    return 1e-14 * max(peak(values), 1.0)
