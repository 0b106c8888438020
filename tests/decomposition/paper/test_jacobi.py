"""Algorithms 1 and 2 against a dense transcription of the paper, and Theorem 1's descent."""

from dataclasses import asdict

import numpy as np
import pytest

from mpacopf import InputError
from mpacopf.decomposition import Tuning, solve
from mpacopf.decomposition.paper.jacobi import Jacobi
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.decomposition.parallel.workers import Workers
from mpacopf.inputs.problem import read_problem
from mpacopf.inputs.settings.config import load_settings
from mpacopf.study.options import Options
from mpacopf.study.partition import Partition
from mpacopf.study.window import DecomposedWindow
from tests.decomposition.quadratic import Program


def algorithm_1(program, x, z, lam, rho, theta, tau_x, tau_z):
    """One iteration, with the paper's p, d and Lyapunov function."""
    a, b, blocks = program.matrices, program.b, range(len(x))

    def total(w, without=None):
        return sum(a[s] @ w[s] for s in blocks if s != without)

    new = []
    for t, f in enumerate(program.blocks):
        gram, rest = a[t].T @ a[t], total(x, t) + z - b
        right = tau_x * gram @ x[t] - f.gradient - a[t].T @ lam - rho * a[t].T @ rest
        new.append(np.linalg.solve(f.hessian + (rho + tau_x) * gram, right))
    new_z = (tau_z * z - rho * (total(new) - b) - lam) / (tau_z + rho + theta)
    p = total(new) + new_z - b
    lam, dz, dx = lam + rho * p, new_z - z, [new[t] - x[t] for t in blocks]
    d = [a[t].T @ (rho * total(dx, t) - rho * dz - tau_x * a[t] @ dx[t]) for t in blocks]
    phi = (
        sum(f.cost(new[t]) for t, f in enumerate(program.blocks))
        + (theta / 2 * new_z @ new_z + lam @ p + rho / 2 * p @ p)
        + tau_z / 4 * dz @ dz
        + tau_x / 4 * sum(np.sum((a[t] @ dx[t]) ** 2) for t in blocks)
    )
    norms = (abs(v).max() for v in (p, np.concatenate([*d, -tau_z * dz]), total(new) - b))
    return new, new_z, lam, phi, *norms


def algorithm_2(program, epsilon, given, limit):
    """The last x and lambda, a row an iteration, and the rules that were applied."""
    x, z = [block.start() for block in program.blocks], np.zeros(len(program.b))
    lam, last_phi, psi, rows, rules = z, np.inf, 0, [], set()
    theta, rho = given.theta or epsilon**-2, given.rho0
    tau_x, tau_z = given.kappa_x * rho, given.kappa_z * rho
    for _ in range(limit):
        x, z, lam, phi, p, d, residual = algorithm_1(program, x, z, lam, rho, theta, tau_x, tau_z)
        rows.append((residual, d, phi, rho, theta, tau_x, tau_z))
        if given.adaptive:
            if phi - last_phi > given.zeta * abs(phi):
                tau_x = min(given.nu_x * tau_x, (2 * len(x) - 1) * rho)
                rules.add("tau_x")
            if max(p, d) <= epsilon and residual > epsilon:
                theta *= given.nu_theta
                rules.add("theta")
            if p > given.chi * d and rho < given.omega * theta:
                rho = min(given.nu_rho * rho, given.omega * theta)
                tau_x, tau_z = given.kappa_x * rho, given.kappa_z * rho
                rules.add("rho up")
            elif d > given.chi * p and psi < given.psi_max:
                rho, psi = rho / given.nu_rho, psi + 1
                tau_x, tau_z = given.kappa_x * rho, given.kappa_z * rho
                rules.add("rho down")
        last_phi = phi
        if residual <= epsilon:
            break
    return np.concatenate(x), lam, rows, rules


@pytest.mark.parametrize(
    ("tuning", "expected_rules"),
    [
        (Tuning(adaptive=False, rho0=0.5, theta=10.0, kappa_x=4.0, kappa_z=0.5), set()),
        (Tuning(), {"rho up", "tau_x"}),
        (Tuning(rho0=100.0, theta=1.0, kappa_x=3.0), {"rho down", "theta"}),
        (Tuning(rho0=100.0, psi_max=2), {"rho down"}),
        (Tuning(theta=1e-3, omega=2.0), {"rho up"}),
    ],
)
def test_iterates_are_the_papers(tuning, expected_rules):
    program, options = Program.random(), {"tol": 1e-5, "max_iterations": 150, "tuning": tuning}
    x, lam, rows, rules = algorithm_2(program, 1e-5, tuning, 150)
    found = solve(program.blocks, program.matrices, program.b, scheme="jacobi", **options)
    names = ("primal_residual", "dual_residual", "lyapunov", "rho", "theta", "tau_x", "tau_z")
    records = [[getattr(record, name) for name in names] for record in found.history]
    assert expected_rules <= rules
    np.testing.assert_allclose(records, rows, rtol=1e-7, atol=1e-10)
    np.testing.assert_allclose(np.concatenate(found.x), x, atol=1e-9)
    np.testing.assert_allclose(found.multipliers, lam, atol=1e-9)
    assert (found.status == "converged") == (rows[-1][0] <= 1e-5)


def on_a_quadratic(tuning):
    return Jacobi(Program.random(4).local(), 1e-12, tuning)


def on_an_acopf(tuning):
    keys = {f"solver.{name}": value for name, value in asdict(tuning).items()}
    keys |= {"case": "case9", "horizon.periods": 4, "ramp.percent_per_minute": 0.01}
    settings = load_settings("paper", (), keys)
    problem, comm = read_problem(settings), Communicator()
    part = Partition.scatter(comm, problem.network, problem.horizon)
    return DecomposedWindow(comm, Workers(1), part, settings.solver, Options(), print).run.scheme


@pytest.mark.parametrize("build", [on_a_quadratic, on_an_acopf])
@pytest.mark.parametrize("epsilon", [0.9, 0.1])
def test_the_theorems_parameters_give_descent(build, epsilon):
    scheme, theta = build(Tuning.safe(epsilon, 4)), epsilon**-2
    rho, tau_x, tau_z = 64 * theta, 256 * 3 * theta, 2 * theta
    eta_x, eta_z = tau_x / 4 - 3 * rho / 2, tau_z / 4 - 2 * (theta + tau_z) ** 2 / rho
    assert min(eta_x, eta_z) > 0
    phi = scheme.step().lyapunov
    for _ in range(60):
        z, entries, before = scheme.z, scheme.local.entries(), phi
        record = scheme.step()
        dz, moved, phi = scheme.z - z, scheme.local.entries() - entries, record.lyapunov
        assert (record.rho, record.tau_x, record.tau_z) == pytest.approx((rho, tau_x, tau_z))
        assert before - phi >= eta_x * moved @ moved + eta_z * dz @ dz > 0
        np.testing.assert_allclose(scheme.prices, -theta * scheme.z - tau_z * dz, atol=1e-9)


def test_without_a_proximal_term_it_diverges():
    tuning = Tuning(adaptive=False, theta=1e6, rho0=10.0, tau_x=0.0)
    scheme = on_a_quadratic(tuning)
    residuals = [scheme.step().primal_residual for _ in range(30)]
    assert residuals[-1] > 1e3 * residuals[0]


@pytest.mark.parametrize(
    "bad",
    [
        *[{"rho0": 0}, {"theta": -1}, {"tau_x": -1}, {"chi": 1}, {"zeta": np.nan}, {"rho0": None}],
        *[{"psi_max": -5}, {"psi_max": 1.5}, {"omega": "32"}, {"adaptive": "no"}],
        *[{"kappa_x_max": 0}, {"nu_x": np.inf}, {"kappa_z": True}],
    ],
)
def test_a_parameter_out_of_range_is_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Tuning(**bad)
