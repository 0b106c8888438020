from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.ipopt import build_program, solve_with_ipopt
from mpacopf.acopf.pyomo.monolithic import solve_monolithic
from mpacopf.grid.horizon import GeneratorSeries, Series
from tests.acopf.reference_studies import (
    FIVE_STEPS,
    MATPOWER_OPTIMA,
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
def test_a_day_matches_the_reference_data(shared, name):
    network, horizon, row = reference_day(shared, name)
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


def test_what_the_peer_does_not_model_is_refused():
    network = network_of("case9")
    with pytest.raises(ValueError, match="no load shedding"):
        solve_with_ipopt(network, replace(horizon_of(network), shed_price=1e5))
