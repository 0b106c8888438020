import numpy as np
import pytest

from mpacopf.decomposition.accelerated.stars import Share, Star
from mpacopf.decomposition.block import Sensitivity


def symmetric(random, size, negatives):
    vectors = np.linalg.qr(random.normal(size=(size, size)))[0]
    signs = np.where(np.arange(size) < negatives, -1, 1)
    return vectors * signs * random.uniform(0.5, 3, size) @ vectors.T


@pytest.mark.parametrize("seed", range(12))
def test_a_folded_star_has_the_solution_and_the_inertia_of_the_dense_system(seed):
    random, size = np.random.default_rng(seed), 4
    negatives = random.integers(0, 3, 3) * (seed > 0)
    variables = np.concatenate([[0, 2, 2], random.permutation(size), random.permutation(size)[:3]])
    sensitivity = Sensitivity(
        symmetric(random, size, negatives[0]), variables, random.choice([-1.0, 1.0], 10)
    )
    diagonal, rhs = random.uniform(0.01, 0.1, 10), random.normal(size=10)
    whole, satellites = sensitivity.dense() + np.diag(diagonal), []
    for rows, count in zip((np.arange(3, 7), np.arange(7, 10)), negatives[1:], strict=True):
        satellites.append(Share(rows, symmetric(random, len(rows), count), rhs[rows] / 2, count))
        whole[np.ix_(rows, rows)] += satellites[-1].sensitivity
    own = np.where(np.arange(10) < 3, rhs, rhs / 2)
    hub = Share(np.arange(10), sensitivity, own, negatives[0])
    star = Star(dict(enumerate([hub, *satellites])), diagonal)
    step, left = np.zeros(10), star.folded.sensitivity + np.diag(diagonal[:3])
    step[star.folded.rows] = np.linalg.solve(left, star.folded.rhs)
    star.substitute(step)
    assert step == pytest.approx(np.linalg.solve(whole, rhs), rel=1e-4, abs=1e-5)
    found = star.negatives + np.sum(np.linalg.eigvalsh(left) < 0)
    assert found == np.sum(np.linalg.eigvalsh(whole) < 0)


@pytest.mark.parametrize(
    ("curvature", "ramp_give", "concave", "suspects"),
    [(-0.5, 1.0, [], []), (-5.0, 1e3, [2], []), (-5.0, 1e-3, [], [2]), (-2e3, 1e-3, [2], [])],
)
def test_the_satellite_that_nothing_holds_is_blamed(curvature, ramp_give, concave, suspects):
    """One variable, of curvature 1 in the hub and in the first satellite; a ramp adds 1 / give."""
    hub = Share(np.arange(3), Sensitivity(np.eye(1), np.zeros(3, int), np.ones(3)), np.zeros(3))
    convex = Share(np.array([1]), np.eye(1), np.zeros(1))
    other = Share(np.array([2]), np.eye(1) / curvature, np.zeros(1), 1)
    star = Star({0: hub, 1: convex, 2: other}, np.array([ramp_give, 1e-6, 1e-6]))
    assert (star.concave, star.suspects) == (concave, suspects)
