"""The two examples of the library, each against its problem solved in one piece."""

import re
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize

from examples import mpc, stochastic_acopf
from mpacopf.decomposition.pyomo.solver import solve_model


def test_mpc_matches_single_shooting():
    def simulate(torques):
        states = [mpc.INITIAL_STATE]
        for torque in torques:
            angle, rate = states[-1]
            states.append((angle + mpc.DT * rate, rate + mpc.DT * (np.sin(angle) + torque)))
        return np.array(states)

    def cost(torques):
        return mpc.DT * (np.sum(simulate(torques)[1:] ** 2) + torques @ torques / 10)

    steps, limit = mpc.STRETCHES * mpc.STEPS, mpc.MAX_TORQUE
    whole = minimize(
        cost, np.full(steps, -0.5), method="SLSQP", bounds=[(-limit, limit)] * steps, tol=1e-13
    )
    found = mpc.main()
    assert whole.x[0] == pytest.approx(-limit)
    assert found.status == "converged"
    assert found.objective == pytest.approx(whole.fun, rel=1e-4)
    ends = simulate(whole.x)[mpc.STEPS :: mpc.STEPS]
    np.testing.assert_allclose([x[2:] for x in found.x], ends, atol=2e-4)


def test_the_examples_acopf_has_matpowers_cost_for_case9():
    model = stochastic_acopf.acopf(1.0, 1.0)
    assert solve_model(model).status == "solved"
    assert stochastic_acopf.COST_UNIT * model.cost() == pytest.approx(5296.69, abs=0.01)


def test_stochastic_acopf_matches_its_extensive_form():
    whole, first_stage = pyo.ConcreteModel(), stochastic_acopf.FIRST_STAGE
    whole.dispatch, whole.shared = pyo.Var(first_stage, initialize=1.0), pyo.ConstraintList()
    models = [stochastic_acopf.acopf(*scenario) for scenario in stochastic_acopf.SCENARIOS]
    for s, model in enumerate(models):
        whole.add_component(f"scenario{s}", model)
        model.cost.deactivate()
        for g in first_stage:
            whole.shared.add(model.pg[g] == whole.dispatch[g])
    whole.cost = pyo.Objective(expr=sum(model.cost.expr for model in models))
    assert solve_model(whole).status == "solved"
    found = stochastic_acopf.main()
    assert found.status == "converged"
    assert found.objective == pytest.approx(whole.cost(), rel=1e-5)
    for x in found.x:
        np.testing.assert_allclose(x, [whole.dispatch[g].value for g in first_stage], atol=2e-4)


@pytest.mark.parametrize("number", [0, 1])
def test_the_manuals_two_plants_share_the_load_by_their_marginal_costs(number):
    page, names = Path(__file__).parents[2] / "docs" / "library.md", {}
    exec(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)[number], names)
    assert names["solution"].status == "converged"
    np.testing.assert_allclose(names["solution"].x, [[2.0], [1.0]], atol=1e-3)
    np.testing.assert_allclose(names["solution"].multipliers, [-2.0], atol=1e-3)
