from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpacopf.nlp.inverse import ColumnSolver, plan_columns
from mpacopf.nlp.ldl import SINGULAR, backward, factorise, factors_in, forward, zero_blocks
from mpacopf.nlp.packed import empty_packed, pack, unpack
from mpacopf.nlp.pattern import analyse, indices, locate

seeds = st.integers(0, 2**32 - 1)


def random_system(seed, zero_dual_diagonal=False):
    """A dense symmetric indefinite matrix on a random graph, and the same in blocks."""
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(1, 30))
    first, second = rng.integers(0, nodes, (2, int(rng.integers(0, 3 * nodes))))
    place, pattern = analyse(nodes, first, second)
    linked = np.eye(nodes, dtype=bool)
    linked[place[first], place[second]] = linked[place[second], place[first]] = True
    mask = np.kron(linked, np.ones((4, 4), bool))
    dense = rng.normal(size=mask.shape) * mask
    dense += dense.T
    if zero_dual_diagonal:
        dual = np.arange(4 * nodes) % 4 >= 2
        dense[np.ix_(dual, dual)] = 0
    rows, columns = np.nonzero(np.triu(mask))
    blocks = zero_blocks(pattern)
    blocks[locate(pattern, rows, columns)] = dense[rows, columns]
    return pattern, blocks, dense


@given(seeds, st.booleans())
def test_inertia_and_solution_match_lapack(seed, zero_dual_diagonal):
    pattern, blocks, dense = random_system(seed, zero_dual_diagonal)
    assert factorise(pattern, blocks) == np.sum(np.linalg.eigvalsh(dense) < 0)
    values = np.random.default_rng(seed).normal(size=len(dense))
    expected = np.linalg.solve(dense, values)
    forward(pattern, factors_in(pattern, blocks), values)
    backward(pattern, factors_in(pattern, blocks), values)
    np.testing.assert_allclose(values, expected, atol=1e-5 * np.abs(expected).max())


@given(seeds)
def test_the_response_of_eliminated_variables_matches_lapack(seed):
    pattern, blocks, dense = random_system(seed)
    factorise(pattern, blocks)
    rng, solver, size = np.random.default_rng(seed), ColumnSolver(pattern), len(dense)
    rows, coefficients = indices(rng.choice(np.argwhere(dense), 12)), rng.normal(size=(12, 2))
    work = SimpleNamespace(blocks=blocks, diagonal=rng.normal(size=size + 12))
    for count in (11, 1, 8):  # one workspace serves them all
        plan, v = (
            plan_columns(pattern, rows, rng.permutation(12)[:count]),
            rng.normal(size=size + 12),
        )
        own, columns = plan.variables, np.zeros((count, size))
        inverse = work.diagonal[size + own]
        weights = coefficients[own] * inverse[:, None]
        np.add.at(columns, (np.arange(count)[:, None], rows[own]), weights)
        steps = v[size + own] - columns @ np.linalg.solve(dense, v[:size])
        matrix = np.diag(inverse) + columns @ np.linalg.solve(dense, columns.T)
        forward(pattern, factors_in(pattern, blocks), v)
        found = np.column_stack(solver.solve(plan, work, coefficients, v))
        expected = np.column_stack([steps, matrix])
        np.testing.assert_allclose(found, expected, atol=1e-6 * np.abs(expected).max())


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_zero_or_nan_pivot_is_singular(value):
    pattern, blocks, _ = random_system(1)
    blocks[:16] = value
    assert factorise(pattern, blocks) == SINGULAR


@given(seeds)
def test_packing_keeps_39_bits(seed):
    rng = np.random.default_rng(seed)
    values = np.append(rng.normal(size=37) * 10.0 ** rng.uniform(-30, 30, 37), [0, -0.0, 1])
    packed, found = empty_packed(len(values)), np.empty(len(values))
    pack(values, packed)
    unpack(packed, found)
    np.testing.assert_allclose(found, values, rtol=2.0**-39)
