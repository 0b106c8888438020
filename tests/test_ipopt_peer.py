from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import loadmat

from benchmarks.ipopt import build_program, solve_with_ipopt
from mpacopf.acopf.pyomo.monolithic import solve_monolithic
from mpacopf.grid.horizon import GeneratorSeries, Series
from mpacopf.grid.network import Capability
from tests.acopf.reference_studies import (
    FIVE_STEPS,
    MATPOWER_OPTIMA,
    MATPOWER_TESTS,
    case_of,
    horizon_of,
    network_of,
    reference_day,
)


@pytest.mark.parametrize("name", MATPOWER_OPTIMA)
def test_one_period_costs_what_matpower_finds(name):
    network = network_of(name)
    run = solve_with_ipopt(network, horizon_of(network))
    assert run.solved
    assert run.objective == pytest.approx(MATPOWER_OPTIMA[name], rel=1e-6)


def test_ramps_give_the_cost_that_examodelspower_publishes(capfd):
    network = network_of("pglib_opf_case5_pjm")
    run = solve_with_ipopt(network, horizon_of(network, FIVE_STEPS, ramp=0.1))
    assert run.objective == pytest.approx(78491.042, rel=1e-7)
    assert 0 < run.seconds_without_evaluations < run.seconds
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["case118", "pglib_opf_case24_ieee_rts"])
def test_a_day_matches_the_reference_data(name):
    network, horizon, row = reference_day(name)
    run = solve_with_ipopt(network, horizon)
    assert run.objective == pytest.approx(float(row["cost"]), rel=1e-6)


def test_series_and_an_initial_dispatch_agree_with_the_pyomo_model():
    network = network_of("case9")
    horizon = horizon_of(
        network,
        (1.0, 0.9, 1.0),
        ramp=0.1,
        step_hours=0.5,
        initial_pg=np.array([0.3, 2.0, np.nan]),
        available=GeneratorSeries(np.array([1]), Series(np.array([[3.0], [3.0], [1.2]]))),
        marginal_cost=GeneratorSeries(np.array([2]), Series(np.array([[0.0], [900.0], [50.0]]))),
    )
    run = solve_with_ipopt(network, horizon)
    assert run.solved
    assert run.objective == pytest.approx(solve_monolithic(network, horizon).objective, rel=1e-6)


@pytest.mark.parametrize("name", ["t_case9_dcline", "case30Q"])
def test_assembled_derivatives_match_casadis_own(name):
    network = network_of(name)
    solver = build_program(network, horizon_of(network, (1.0, 0.9), ramp=0.1)).solver()
    x = ca.MX.sym("x", solver.size1_in("x0"))
    f, g = (solver.get_function(part)(x, []) for part in ("nlp_f", "nlp_g"))
    rng = np.random.default_rng(0)
    point, multipliers = rng.uniform(0.5, 1.5, x.numel()), rng.normal(size=g.numel())
    hessian = ca.triu(ca.hessian(0.3 * f + ca.dot(ca.DM(multipliers), g), x)[0])
    expected = ca.Function("expected", [x], [ca.gradient(f, x), ca.jacobian(g, x), hessian])(point)
    found = [
        solver.get_function("nlp_grad_f")(point, [])[1],
        solver.get_function("nlp_jac_g")(point, [])[1],
        solver.get_function("nlp_hess_l")(point, [], 0.3, multipliers),
    ]
    for ours, theirs in zip(found, expected, strict=True):
        assert_allclose(ours.full(), theirs.full(), rtol=1e-9, atol=1e-7)


def test_the_start_and_the_time_limit_reach_ipopt():
    network = network_of("case9")
    start = (np.ones(9), np.zeros(9), np.array([1.0, 1.0, 2.0]), np.zeros(3))
    run = solve_with_ipopt(network, horizon_of(network, (1.0, 0.9)), start, time_limit=1e-9)
    assert (run.solved, run.status) == (False, "Maximum_WallTime_Exceeded")
    assert run.objective == pytest.approx(2 * network.generators.p_cost.at(start[2]).sum())


def pjm_with_batteries(**changes):
    """The five-bus study with storage from ExaModelsPower's tests."""
    case = case_of("pglib_opf_case5_pjm")
    case.gen[1, 0] = 2
    unit = [0, 0, 1, 200, 100, 72, 0.9, 0.85, 1000, -1000, 1000, 0.1, 0.01, 0, 0, 1]
    network = network_of(replace(case, storage=np.array([[2, *unit], [4, *unit]], dtype=float)))
    changed = {name: np.full(2, value) for name, value in changes.items()}
    return replace(network, storage=replace(network.storage, **changed))


def test_storage_gives_the_cost_that_examodelspower_publishes():
    network = pjm_with_batteries()
    run = solve_with_ipopt(network, horizon_of(network, FIVE_STEPS, ramp=0.1))
    assert run.objective == pytest.approx(68782.0125, rel=1e-6)


@pytest.mark.parametrize("multipliers", [(0.9,), (1.0, 0.6, 0.9)])
@pytest.mark.parametrize("final_energy", ["free", "fixed", "cyclic"])
def test_each_final_energy_agrees_with_the_pyomo_model(final_energy, multipliers):
    network = pjm_with_batteries(
        energy=0.3, final_energy=0.4, rating=0.5, qmax=0.2, p_loss=0.01, q_loss=0.02
    )
    horizon = horizon_of(network, multipliers, 0.3, step_hours=0.5, final_energy=final_energy)
    run = solve_with_ipopt(network, horizon)
    assert run.solved
    assert run.objective == pytest.approx(solve_monolithic(network, horizon).objective, rel=1e-6)


def test_shedding_agrees_with_the_pyomo_model():
    network = network_of("case9")
    horizon = horizon_of(network, (1.0, 3.0, 0.5), ramp=0.5, step_hours=0.25, shed_price=1e5)
    run = solve_with_ipopt(network, horizon)
    assert run.solved
    assert run.objective == pytest.approx(solve_monolithic(network, horizon).objective, rel=1e-6)


def test_capability_curves_give_the_cost_that_matpower_stores():
    """The curves of t_case9_opfv2: the Q range of two units halves from 0 to 200 MW."""
    case = case_of("t_case9_opfv2")
    case.branch[:, 11:13] = -360, 360
    network = network_of(case)
    q_at_zero = np.array([0.3, 0.3, 0.2, 0.2])
    p, q = q_at_zero / 4, np.array([1.0, -1.0, 1.0, -1.0])
    norm = np.hypot(p, q)
    curves = Capability(np.array([1, 1, 2, 2]), p / norm, q / norm, q_at_zero / norm)
    limited = replace(network, generators=replace(network.generators, capability=curves))
    expected = loadmat(MATPOWER_TESTS / "soln9_opf_PQcap.mat")["f_soln"].item()
    assert solve_with_ipopt(limited, horizon_of(network)).objective == pytest.approx(expected)
    assert solve_with_ipopt(network, horizon_of(network)).objective < expected - 0.1
