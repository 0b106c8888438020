import os
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyomo.environ as pyo
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array

from mpacopf.decomposition.block import BlockStatus, Penalty
from mpacopf.decomposition.pyomo.block import PyomoBlock
from mpacopf.decomposition.pyomo.solver import solve_model
from mpacopf.errors import InputError

MATRIX = csr_array([[1.0, -2.0], [0.0, 3.0]])
NO_PENALTY = Penalty(MATRIX, *np.zeros((3, 2)))


def bowl():
    """|x - 1|^2, partly by way of a private variable."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var([0, 1], bounds=(-10, 10))
    m.offset = pyo.Var()
    m.link = pyo.Constraint(expr=m.offset == m.x[0] - 1)
    m.cost = pyo.Objective(expr=m.offset**2 + (m.x[1] - 1) ** 2)
    return m


def random_penalty(seed):
    rng = np.random.default_rng(seed)
    return Penalty(MATRIX, rng.normal(size=2), rng.uniform(0, 5, 2), rng.normal(size=2))


def bowl_minimum(penalty):
    a = penalty.matrix.toarray()
    pull = 2 + a.T @ (penalty.weight * penalty.centre - penalty.price)
    return np.linalg.solve(2 * np.eye(2) + a.T @ np.diag(penalty.weight) @ a, pull)


def test_each_penalty_gives_its_closed_form_minimum():
    m = bowl()
    block = PyomoBlock(m, [m.x])
    other_matrix = Penalty(csr_array([[1.0, 1.0]]), *np.ones((3, 1)))
    for penalty in (random_penalty(0), random_penalty(1), NO_PENALTY, other_matrix):
        outcome, x = block.solve(penalty), bowl_minimum(penalty)
        assert outcome.status is BlockStatus.SOLVED
        assert_allclose(outcome.x, x, atol=1e-6)
        assert outcome.cost == pytest.approx(((x - 1) ** 2).sum(), abs=1e-6)


def test_the_model_keeps_its_own_objective():
    m = bowl()
    PyomoBlock(m, m.x).solve(random_penalty(0))
    assert solve_model(m).status is BlockStatus.SOLVED
    assert_allclose([m.x[0].value, m.x[1].value], 1, atol=1e-6)


def test_a_second_solve_starts_warm():
    m = bowl()
    m.disc = pyo.Constraint(expr=m.x[0] ** 2 + m.x[1] ** 2 <= 1)
    block = PyomoBlock(m, m.x)
    cold, warm = block.solve(NO_PENALTY), block.solve(NO_PENALTY)
    assert_allclose(warm.x, np.sqrt(0.5), atol=1e-6)
    assert warm.steps < cold.steps / 2


def test_fixed_and_unused_variables_keep_their_start():
    m = bowl()
    m.unused = pyo.Var(bounds=(2, None))
    m.x[1].fix(4)
    block = PyomoBlock(m, [m.unused, m.x[1], m.x[0]])
    outcome = block.solve(Penalty(csr_array([[0.0, 1.0, 0.0]]), *np.ones((3, 1))))
    assert_allclose(block.start(), [2, 4, 0])
    assert_allclose(outcome.x, [2, 4, 1], atol=1e-6)


def test_a_block_with_nothing_left_to_choose_is_judged_as_it_stands():
    m = bowl()
    m.x.fix(3)
    m.offset.fix(2)
    block = PyomoBlock(m, m.x)
    outcome = block.solve(NO_PENALTY)
    assert (outcome.status, outcome.cost) == (BlockStatus.SOLVED, 8)
    m.offset.fix(5)
    assert block.solve(NO_PENALTY).status is BlockStatus.INFEASIBLE


def test_a_broken_constraint_between_fixed_variables_is_infeasible():
    m = bowl()
    m.x[0].fix(3)
    m.offset.fix(5)
    assert PyomoBlock(m, m.x).solve(NO_PENALTY).status is BlockStatus.INFEASIBLE


def test_blocks_solve_from_several_threads():
    def solve(seed):
        m = bowl()
        return PyomoBlock(m, m.x).solve(random_penalty(seed)).x

    with ThreadPoolExecutor(3) as pool:
        found = list(pool.map(solve, range(6)))
    assert_allclose(found, [bowl_minimum(random_penalty(seed)) for seed in range(6)], atol=1e-6)


def test_an_infeasible_block_says_so_quietly_and_recovers(capfd):
    m = bowl()
    m.floor = pyo.Param(mutable=True, initialize=0)
    m.far = pyo.Constraint(expr=m.x[0] + m.x[1] >= m.floor)
    block = PyomoBlock(m, m.x)
    statuses = []
    for m.floor in (0, 50, 4):
        statuses.append(block.solve(NO_PENALTY).status)
    assert statuses == [BlockStatus.SOLVED, BlockStatus.INFEASIBLE, BlockStatus.SOLVED]
    assert capfd.readouterr() == ("", "")


def test_an_objective_that_is_not_a_number_fails():
    m = bowl()
    m.cost.expr += pyo.log(m.x[0] - 20)
    assert PyomoBlock(m, m.x).solve(NO_PENALTY).status is BlockStatus.FAILED


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda m: setattr(m.cost, "sense", pyo.maximize), "cost is maximised"),
        (lambda m: m.cost.deactivate(), "one active objective"),
        (lambda m: setattr(m.offset, "domain", pyo.Integers), "offset is discrete"),
    ],
)
def test_unfit_models_are_refused(spoil, message):
    m = bowl()
    spoil(m)
    with pytest.raises(InputError, match=message):
        PyomoBlock(m, m.x).solve(NO_PENALTY)


def test_x_must_be_variables_that_fit_the_matrix():
    m = bowl()
    with pytest.raises(InputError, match="link is not one"):
        PyomoBlock(m, [m.link])
    with pytest.raises(InputError, match="2 columns for 1 variables"):
        PyomoBlock(m, [m.offset]).solve(NO_PENALTY)


def test_no_solver_needs_to_be_on_the_path(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert solve_model(bowl()).status is BlockStatus.SOLVED


FAKE_IPOPT = """#!{python}
import pathlib, sys
if "-AMPL" not in sys.argv:
    sys.exit(print("Ipopt 3.14.19"))
print("Number of Iterations....: 77")
lines = "Ipopt: done", "", "Options", 3, 1, 1, 0, 1, 1, 1, 1, 0.0, "{x}", "objno 0 {code}"
pathlib.Path(sys.argv[1]).with_suffix(".sol").write_text("".join(f"{{a}}\\n" for a in lines))
sys.exit({exit_code})
"""


@pytest.mark.skipif(os.name == "nt", reason="the stand-in for ipopt is a script")
@pytest.mark.parametrize(
    ("code", "x", "exit_code", "status"),
    [
        (0, 2, 0, BlockStatus.SOLVED),
        (1, 2, 0, BlockStatus.SOLVED),  # "acceptable"
        (1, 2.001, 0, BlockStatus.FAILED),
        (0, "nan", 0, BlockStatus.FAILED),
        (200, 1, 0, BlockStatus.INFEASIBLE),
        (400, 2, 0, BlockStatus.FAILED),
        (500, 2, 0, BlockStatus.FAILED),
        (0, 2, 9, BlockStatus.FAILED),
    ],
)
def test_the_endings_of_an_ipopt_on_the_path(monkeypatch, tmp_path, code, x, exit_code, status):
    ipopt = tmp_path / "ipopt"
    ipopt.write_text(FAKE_IPOPT.format(python=sys.executable, x=x, code=code, exit_code=exit_code))
    ipopt.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    m = pyo.ConcreteModel()
    m.x = pyo.Var(initialize=1)
    m.root = pyo.Constraint(expr=m.x**2 == 4)
    m.cost = pyo.Objective(expr=m.x)
    run = solve_model(m)
    assert (run.status, run.steps) == (status, 0 if exit_code else 77)
    assert np.isfinite(m.x.value)
