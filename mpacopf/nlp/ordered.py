"""Sizes as integers. The bits of a size sort as it does, with NaN highest, so a maximum over
them keeps a NaN and vectorises. A maximum over floats does neither.
"""

import numpy as np

from mpacopf.nlp.jit import inline


@inline
def as_ordered(size: float) -> np.int64:
    return np.float64(size).view(np.int64)


@inline
def from_ordered(bits: np.int64) -> float:
    return float(np.int64(bits).view(np.float64))
