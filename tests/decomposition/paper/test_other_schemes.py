"""Two-level ADMM and the linearized scheme."""

import copy

import numpy as np
import pytest
from scipy.linalg import block_diag

import mpacopf
from mpacopf.decomposition import Tuning, solve
from mpacopf.decomposition.paper.registry import PAPER_SCHEMES
from tests.decomposition.quadratic import Program, QuadraticBlock

RIVALS = ("two-level-admm", "linearized")


def solved(program, scheme, **options):
    return solve(program.blocks, program.matrices, program.b, scheme=scheme, **options)


@pytest.mark.parametrize("scheme", RIVALS)
@pytest.mark.parametrize("seed", range(4))
def test_finds_the_optimum_of_a_convex_problem(scheme, seed):
    program = Program.random(3, seed)
    x, multipliers, cost = program.optimum()
    found = solved(program, scheme, tol=1e-4)
    assert found.status == "converged"
    np.testing.assert_allclose(np.concatenate(found.x), x, atol=2e-3)
    np.testing.assert_allclose(found.multipliers, multipliers, atol=1e-2)
    assert found.objective == pytest.approx(cost, abs=2e-3)


@pytest.mark.parametrize(
    ("scheme", "tuning"), [("two-level-admm", None), ("linearized", Tuning(rho0=1.0, theta=2.0))]
)
@pytest.mark.parametrize("iterations", [2, 5, 12])
def test_the_dual_residual_bounds_the_lagrangians_gradient(scheme, tuning, iterations):
    program = Program.random()
    found = solved(program, scheme, max_iterations=iterations, tuning=tuning)
    parts = zip(program.blocks, program.matrices, found.x, strict=True)
    gradient = np.concatenate(
        [f.hessian @ x + f.gradient + found.multipliers @ a for f, a, x in parts]
    )
    # ADMM reports its two parts separately, the second before it is multiplied by A_t.
    reach = 1 if tuning else 1 + abs(np.hstack(program.matrices)).sum(axis=0).max()
    assert abs(gradient).max() <= reach * found.history[-1].dual_residual * (1 + 1e-9)


@pytest.mark.parametrize("scheme", RIVALS)
def test_a_feasible_point_is_not_enough(scheme):
    """Two equal blocks agree from the start, and stay so on their way to x = 1."""
    blocks = [QuadraticBlock(np.eye(1), -np.ones(1)) for _ in range(2)]
    tuning = Tuning(rho0=1.0) if scheme == "linearized" else None
    found = solve(blocks, [[[1.0]], [[-1.0]]], [0.0], scheme=scheme, tuning=tuning)
    assert found.history[0].primal_residual == 0
    assert found.status == "converged"
    np.testing.assert_allclose(found.x, 1.0, atol=1e-3)


def test_a_block_frozen_by_a_huge_weight_is_not_converged():
    program = Program.random()
    tuning = Tuning(adaptive=False, theta=1e30, rho0=1e30, kappa_x=4.0)
    found = solved(program, "linearized", tuning=tuning, max_iterations=300)
    assert found.history[-1].primal_residual < 1e-4
    assert found.status == "iteration_limit"


def test_admm_that_outgrows_its_dual_residual_says_so():
    """With the paper's constants rho can grow until nothing moves, at a feasible point."""
    found = solved(Program.random(4, seed=2), "two-level-admm", tol=1e-6, max_iterations=300)
    assert found.history[-1].primal_residual < 1e-6
    assert found.status == "iteration_limit"


def test_admm_is_sun_and_suns_on_a_consensus_problem():
    """Their form, Ax + B xbar + z = 0, with one global variable for each row of x_1 = x_2."""
    blocks = Program.random(3).blocks[::2]
    h, g = block_diag(*(f.hessian for f in blocks)), np.concatenate([f.gradient for f in blocks])
    b = -np.vstack([np.eye(3), np.eye(3)])
    xbar, (z, y, lam), beta, k, last = np.zeros(3), np.zeros((3, 6)), 1000.0, 1, np.inf
    expected = []
    for _ in range(70):
        rho, before = 2e-4 * beta, (xbar, z)
        x = np.linalg.solve(h + rho * np.eye(6), -g - y - rho * (b @ xbar + z))
        xbar = np.linalg.lstsq(b, -(x + z + y / rho))[0]
        z = -(lam + y + rho * (x + b @ xbar)) / (beta + rho)
        y = y + rho * (x + b @ xbar + z)
        duals = rho * (b @ (before[0] - xbar) + before[1] - z), rho * b.T @ (before[1] - z)
        expected.append((abs(x[:3] - x[3:]).max(), abs(np.concatenate(duals)).max(), rho))
        if np.linalg.norm(x + b @ xbar + z) <= np.sqrt(6) / (1000 * k * rho):
            lam, k = lam + beta * z, k + 1
            beta *= 1.5 if np.linalg.norm(z) > 0.75 * last else 1
            last, z, y = np.linalg.norm(z), np.zeros(6), -lam
    program = Program(blocks, [np.eye(3), -np.eye(3)], np.zeros(3))
    found = solved(program, "two-level-admm", tol=1e-12, max_iterations=70)
    assert k > 2
    assert beta > 1000
    records = [(r.primal_residual, r.dual_residual, r.rho) for r in found.history]
    np.testing.assert_allclose(records, expected, rtol=1e-6)


@pytest.mark.parametrize("name", PAPER_SCHEMES)
def test_a_restored_scheme_takes_the_same_steps(name):
    first, second = (PAPER_SCHEMES[name](Program.random().local(), 1e-9, Tuning()) for _ in "12")
    for _ in range(25):
        first.step()
    second.local.x = first.local.x.copy()
    second.restore(copy.deepcopy(first.state()))
    assert [repr(second.step()) for _ in range(10)] == [repr(first.step()) for _ in range(10)]


@pytest.mark.parametrize("scheme", RIVALS)
def test_reaches_the_monolithic_cost_of_an_acopf_across_a_checkpoint(scheme, tmp_path):
    study = {"periods": 4, "ramp": 0.015, "settings": {"solver.rho0": 1e-2}}
    whole = mpacopf.solve("case9", **study, scheme="monolithic", out=tmp_path / "whole")
    study |= {"scheme": scheme, "tol": 1e-4}
    straight = mpacopf.solve("case9", **study, out=tmp_path / "straight")
    mpacopf.solve("case9", **study, out=tmp_path / "split", max_iterations=7, check=False)
    resumed = mpacopf.solve("case9", **study, out=tmp_path / "split", resume=True)
    assert whole.summary.binding_ramps > 0
    assert straight.objective == pytest.approx(whole.objective, rel=1e-5)
    assert resumed.summary.iterations == straight.summary.iterations
    assert resumed.objective == pytest.approx(straight.objective, rel=1e-10)
