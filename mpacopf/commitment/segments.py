"""Cost curves as a few straight segments."""

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.grid.network import Costs

_ERROR = 5e-4  # of a curve's largest cost
_MOST_SEGMENTS = 8


def corners(costs: Costs, lower: Floats, upper: Floats) -> Floats:
    """Corners by periods by units, from `lower` to `upper`. A unit with fewer repeats the last."""
    counts = _segments_needed(costs, lower.min(axis=0), upper.max(axis=0))
    kinks = {k: -np.diff(lines[:, 1]) / np.diff(lines[:, 0]) for k, lines in costs.lines.items()}
    size = max([counts.max(initial=1), *(len(own) + 1 for own in kinks.values())]) + 1
    points = lower + (upper - lower) * np.minimum(np.arange(size)[:, None, None] / counts, 1)
    for unit, own in kinks.items():
        padded = np.concatenate([[-np.inf], own, np.full(size - len(own) - 1, np.inf)])
        points[:, :, unit] = padded[:, None].clip(lower[:, unit], upper[:, unit])
    return np.asarray(points)


def slopes(points: Floats, values: Floats) -> Floats:
    """Of each segment. They never fall, and a segment of no width has that of its neighbour."""
    widths = np.diff(points, axis=0)
    found = np.diff(values, axis=0) / np.where(widths > 1e-9, widths, np.nan)
    least = np.nan_to_num(np.fmin.reduce(found, axis=0))
    return np.asarray(np.fmax(np.fmax.accumulate(found, axis=0), least))


def _segments_needed(costs: Costs, lower: Floats, upper: Floats) -> Floats:
    """A chord's error falls with the square of their number. A concave curve keeps one."""
    low, middle, high = costs.at(np.array([lower, (lower + upper) / 2, upper]))
    error = ((low + high) / 2 - middle) / (np.maximum(abs(low), abs(high)) + 1e-9)
    return np.asarray(np.ceil(np.sqrt(error.clip(min=0) / _ERROR)).clip(1, _MOST_SEGMENTS), int)
