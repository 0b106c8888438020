from contextlib import closing

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mpacopf.decomposition.accelerated.schur import Front, solve_fronts
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.decomposition.parallel.workers import Workers


@given(st.integers(0, 2**32 - 1), st.sampled_from([1, 2]), st.sampled_from([0.1, -0.7]))
def test_fronts_with_rows_in_any_blocks_match_a_dense_solve(seed, threads, shift):
    rng = np.random.default_rng(seed)
    rows, blocks = int(rng.integers(1, 20)), int(rng.integers(1, 8))
    touches = rng.random((blocks, rows)) < 0.3
    touches[rng.integers(0, blocks, rows), np.arange(rows)] = True
    dense, rhs, fronts = np.zeros((rows, rows)), np.zeros(rows), []
    for touched in filter(np.any, touches):
        own = rng.permutation(np.flatnonzero(touched))
        root, part = rng.normal(size=(len(own), len(own))), rng.normal(size=len(own))
        matrix = root @ root.T + shift * np.eye(len(own))
        dense[np.ix_(own, own)] += matrix
        rhs[own] += part
        fronts.append(Front(7 * own, 1 / touches.sum(axis=0)[own], matrix, part))
    with closing(Workers(threads)) as workers:
        found, negatives = solve_fronts(Communicator(), workers, fronts)
    assert negatives == np.sum(np.linalg.eigvalsh(dense) < 0)
    expected = np.linalg.solve(dense, rhs)
    np.testing.assert_allclose([found[7 * row] for row in range(rows)], expected, atol=1e-8)
