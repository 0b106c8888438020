"""A network's bus admittance matrix, worked out afresh for the tests."""

import numpy as np


def admittance_matrix(network):
    matrix = np.diag(network.buses.gs + 1j * network.buses.bs)
    b = network.branches
    ratios = b.tap * np.exp(1j * b.shift)
    for f, t, y, half, ratio in zip(
        b.from_bus, b.to_bus, 1 / (b.r + 1j * b.x), 0.5j * b.b, ratios, strict=True
    ):
        matrix[f, f] += (y + half) / abs(ratio) ** 2
        matrix[f, t] -= y / ratio.conjugate()
        matrix[t, f] -= y / ratio
        matrix[t, t] += y + half
    return matrix
