import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyomo.environ as pyo
import pytest
from numpy.testing import assert_allclose
from pypower.api import ppoption, runopf
from scipy.sparse import csr_array, eye_array

from mpacopf.acopf.layout import Layout
from mpacopf.acopf.pyomo.block import PyomoPeriod
from mpacopf.acopf.pyomo.monolithic import solve_monolithic
from mpacopf.decomposition.block import BlockStatus, Penalty
from mpacopf.grid.horizon import GeneratorSeries, Series
from mpacopf.results.verification.check import check_period
from tests.acopf.reference_studies import (
    FIVE_STEPS,
    MATPOWER_OPTIMA,
    case_of,
    horizon_of,
    network_of,
    reference_day,
)

CASE9_COST = 5296.6862  # MATPOWER's


def solved(network, horizon, extend=None):
    """The monolithic result, once the independent check has passed every period."""
    result = solve_monolithic(network, horizon, extend)
    assert result.status is BlockStatus.SOLVED
    first = result.solutions[-1] if horizon.final_energy == "cyclic" else None
    for before, solution in zip([first, *result.solutions], result.solutions, strict=False):
        assert check_period(network, horizon, solution, before).failures(1e-7) == []
    return result


def one_period(network, **more):
    return solved(network, horizon_of(network, **more))


def changed(case, table, row, **columns):
    """`columns` are named c0, c1 and so on."""
    matrix = getattr(case, table).copy()
    for name, value in columns.items():
        matrix[row, int(name[1:])] = value
    return replace(case, **{table: matrix})


def series(generator, values):
    return GeneratorSeries(np.array([generator]), Series(np.array(values, dtype=float)[:, None]))


@pytest.fixture(scope="module")
def case9():
    return network_of("case9")


@pytest.fixture(scope="module")
def pjm():
    return network_of("pglib_opf_case5_pjm")


@pytest.fixture(scope="module")
def batteries():
    unit = [0, 0, 1, 200, 100, 72, 0.9, 0.85, 1000, -1000, 1000, 0.1, 0.01, 0, 0, 1]
    case = changed(case_of("pglib_opf_case5_pjm"), "gen", 1, c0=2)
    return network_of(replace(case, storage=np.array([[2, *unit], [4, *unit]], dtype=float)))


@pytest.mark.parametrize("name", MATPOWER_OPTIMA)
def test_one_period_costs_what_matpower_finds(name):
    assert one_period(network_of(name)).objective == pytest.approx(MATPOWER_OPTIMA[name], rel=1e-6)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["case30", "pglib_opf_case5_pjm", "pglib_opf_case5_pjm__sad"])
def test_dispatch_and_prices_match_pypower(name):
    case = case_of(name)
    tables = {key: getattr(case, key).copy() for key in ("bus", "gen", "branch", "gencost")}
    tight = dict.fromkeys(("PDIPM_GRADTOL", "PDIPM_COMPTOL", "PDIPM_COSTTOL"), 1e-9)
    peer = runopf(
        {"version": "2", "baseMVA": case.base_mva, **tables},
        ppoption(VERBOSE=0, OUT_ALL=0, **tight),
    )
    ours, base = one_period(network_of(case)).solutions[0], case.base_mva
    assert peer["success"]
    assert peer["branch"][:, 17:21].max() > 0.01
    assert_allclose(ours.pg * base, peer["gen"][:, 1], atol=1e-3)
    for prices, expected in [
        (np.c_[ours.lmp_p, ours.lmp_q] / base, peer["bus"][:, 13:15]),
        (np.c_[ours.mu_sf, ours.mu_st] / base, peer["branch"][:, 17:19]),
        (np.c_[ours.mu_angle_min, ours.mu_angle_max] * np.pi / 180, peer["branch"][:, 19:21]),
    ]:
        assert_allclose(prices, expected, atol=1e-3, rtol=1e-4)


def test_islands_cost_the_sum_of_their_parts():
    case = case_of("case9")
    bus, gen, branch = case.bus.copy(), case.gen.copy(), case.branch.copy()
    bus[:, 0] += 100
    bus[:, 8] = 30
    gen[:, 0] += 100
    branch[:, :2] += 100
    copies = {"bus": bus, "gen": gen, "branch": branch, "gencost": case.gencost}
    tables = {name: np.vstack([copy, getattr(case, name)]) for name, copy in copies.items()}
    result = one_period(network_of(replace(case, lines={}, **tables)))
    va = result.solutions[0].va
    assert result.objective == pytest.approx(2 * CASE9_COST, rel=1e-7)
    assert_allclose(va[:9] - va[9:], np.radians(30), atol=1e-6)


def test_cubic_costs_and_infinite_bounds():
    """On one bus, 3 a^2 = 12 b^2 and a + b = 90 give a = 60 and b = 30."""
    case = case_of("case9")
    case = changed(case, "gen", slice(None), c0=1, c3=np.inf, c4=-np.inf, c8=np.inf, c9=0)
    case = changed(case, "bus", 0, c2=90, c11=1, c12=1)
    costs = np.array([[2, 0, 0, 4, 1, 0, 0, 0], [2, 0, 0, 4, 4, 0, 0, 7.0]])
    case = replace(case, bus=case.bus[:1], gen=case.gen[:2], branch=case.branch[:0], gencost=costs)
    assert one_period(network_of(case)).objective == pytest.approx(60**3 + 4 * 30**3 + 7)


def test_ramps_give_the_cost_that_examodelspower_publishes(pjm):
    result = solved(pjm, horizon_of(pjm, FIVE_STEPS, ramp=0.1))
    assert result.objective == pytest.approx(78491.042, rel=1e-7)
    assert sum((abs(point.ramp_price) > 0.01).sum() for point in result.solutions) == 10
    prices = [solution.lmp_p / pjm.base_mva for solution in result.solutions[:2]]
    ipopt = [[23.985, 43.324, 50.317, 69.884, 10.0], [10.026, 10.146, 10.142, 10.116, 10.0]]
    assert_allclose(prices, ipopt, atol=1e-3)


def test_two_periods_give_the_cost_that_proxal_publishes(case9):
    result = solved(case9, horizon_of(case9, (1, 1.08199882), ramp=0.5))
    assert result.objective == pytest.approx(11258.3161, rel=1e-7)


def test_a_day_matches_the_reference_data():
    network, horizon, row = reference_day("case30")
    assert solved(network, horizon).objective == pytest.approx(float(row["cost"]), rel=1e-6)


def test_ramp_prices_are_what_a_wider_limit_saves_an_hour(pjm):
    horizon, step = horizon_of(pjm, FIVE_STEPS, ramp=0.1, step_hours=0.25), 1e-5
    result = solved(pjm, horizon)
    prices = np.array([point.ramp_price for point in result.solutions])
    for limit, sign in (("ramp_up", 1), ("ramp_down", -1)):
        wider = solved(pjm, replace(horizon, **{limit: getattr(horizon, limit) + step}))
        saving = (result.objective - wider.objective) / step / horizon.step_hours
        assert saving == pytest.approx(np.maximum(sign * prices, 0).sum(), rel=1e-3)


def test_the_first_period_ramps_from_the_initial_dispatch(case9):
    initial = np.array([0.3, 2.0, np.nan])
    point = one_period(case9, ramp=0.1, initial_pg=initial).solutions[0]
    assert_allclose(point.pg - initial, [0.25, -0.3, np.nan], atol=1e-7)
    assert point.ramp_price[0] > 0 > point.ramp_price[1]


def test_generator_series_set_bounds_and_costs_and_outrun_the_ramp(case9):
    horizon = horizon_of(
        case9,
        (1, 1),
        ramp=0.3,
        available=series(0, [2.0, 0.5]),
        marginal_cost=series(0, [-1e4, -1e4]),
        minimum=series(2, [0.1, 1.6]),
    )
    first, second = solved(case9, horizon).solutions
    assert_allclose([first.pg[0], second.pg[0], second.pg[2]], [2.0, 0.5, 1.6], atol=1e-6)


def test_storage_gives_the_cost_that_examodelspower_publishes(batteries):
    result = solved(batteries, horizon_of(batteries, FIVE_STEPS, ramp=0.1))
    assert result.objective == pytest.approx(68782.0125, rel=1e-6)


def test_final_energy_is_fixed_or_cyclic(batteries):
    storage = replace(
        batteries.storage,
        final_energy=np.array([0.5, 0.2]),
        rating=np.array([0.3, np.inf]),
        p_loss=np.full(2, 0.002),
        q_loss=np.full(2, 0.001),
    )
    network = replace(batteries, storage=storage)
    horizon = horizon_of(network, FIVE_STEPS, ramp=0.1, step_hours=0.5)
    fixed = solved(network, replace(horizon, final_energy="fixed")).solutions
    cyclic = solved(network, replace(horizon, final_energy="cyclic")).solutions
    assert_allclose(fixed[-1].energy_end, [0.5, 0.2])
    assert_allclose(cyclic[0].energy_start, cyclic[-1].energy_end, atol=1e-8)
    assert cyclic[0].energy_start.max() > 0.1


def test_an_overload_is_infeasible_or_sheds_at_its_price(case9):
    horizon = horizon_of(case9, (3.0,))
    assert solve_monolithic(case9, horizon).status is BlockStatus.INFEASIBLE
    result = solved(case9, replace(horizon, shed_price=1e5))
    point = result.solutions[0]
    assert point.shed.sum() > 3 * case9.buses.pd.sum() - case9.generators.pmax.sum()
    generation = case9.generators.p_cost.at(point.pg).sum()
    assert result.objective == pytest.approx(generation + 1e5 * point.shed.sum())


def test_a_time_limit_leaves_an_unsolved_point(pjm):
    result = solve_monolithic(pjm, horizon_of(pjm, FIVE_STEPS, ramp=0.1), time_limit=0.0)
    assert (result.status, result.out_of_time) == (BlockStatus.FAILED, True)
    assert np.isfinite(result.objective)


def test_users_add_constraints_and_costs_by_their_own_labels():
    network = network_of(changed(case_of("t_case9_dcline"), "gen", 0, c7=0))
    periods = []

    def extend(m, period):
        periods.append(period)
        m.voltage = pyo.Constraint(expr=m.vm[30] == 1 + period / 100)
        m.cost += 1000 * m.pg[3]

    result = solved(network, horizon_of(network, (0.3, 0.3)), extend)
    assert periods == [1, 2]
    bus = network.buses.number.tolist().index(30)
    assert_allclose([point.vm[bus] for point in result.solutions], [1.01, 1.02])
    costs = [
        network.generators.p_cost.at(point.pg).sum()
        + network.dc_lines.cost.at(point.dc_pf).sum()
        + 1000 * point.pg[1]
        for point in result.solutions
    ]
    assert result.objective == pytest.approx(sum(costs))


def test_the_documented_extension_binds(case9):
    page = (Path(__file__).parents[3] / "docs" / "model.md").read_text()
    example = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], example)
    horizon = horizon_of(case9)
    early = solved(case9, horizon, example["extend"])
    late = solved(case9, horizon, lambda m, period: example["extend"](m, 18))
    assert early.objective > CASE9_COST + 1
    assert late.objective > early.objective + 500 * late.solutions[0].pg[0] - 1e-3


@pytest.mark.parametrize("scale", [1.0, 1e-5])
def test_a_block_is_as_accurate_at_any_cost_scale(case9, scale):
    block = PyomoPeriod(case9, horizon_of(case9), 0, Layout(case9, horizon_of(case9)), scale)
    outcome = block.solve(Penalty(csr_array((0, 3)), *np.zeros((3, 0))))
    assert outcome.status is BlockStatus.SOLVED
    assert outcome.cost / scale == pytest.approx(CASE9_COST, abs=1e-4)
    assert_allclose(block.solution().lmp_p[:3] / 100, [24.756, 24.035, 24.076], atol=1e-3)


def test_a_penalty_on_pg_acts_as_a_cost_would(case9):
    scale, price, weight, centre = 1e-3, np.array([0.4, -0.2, 0.0]), np.full(3, 2.0), np.ones(3)
    block = PyomoPeriod(case9, horizon_of(case9), 0, Layout(case9, horizon_of(case9)), scale)
    outcome = block.solve(Penalty(csr_array(eye_array(3)), price, weight, centre))

    costs = case9.generators.p_cost
    added = np.c_[np.zeros(3), price - weight * centre, weight / 2] / scale
    dearer = replace(case9.generators, p_cost=replace(costs, polynomial=costs.polynomial + added))
    expected = one_period(replace(case9, generators=dearer)).solutions[0]
    assert_allclose(outcome.x, expected.pg, atol=1e-6)
    assert_allclose(block.solution().lmp_p, expected.lmp_p, rtol=1e-6)
    assert outcome.cost == pytest.approx(scale * costs.at(outcome.x).sum())


def test_x_follows_the_layout(batteries):
    layout = Layout(batteries, horizon_of(batteries), with_slacks=True)
    block = PyomoPeriod(batteries, horizon_of(batteries, FIVE_STEPS, ramp=0.1), 1, layout, 1e-3)
    pmax = batteries.generators.pmax
    assert_allclose(block.start(), np.r_[pmax / 2, np.ones(4), 0.1 * pmax])

    slacks = csr_array(eye_array(layout.size))[layout.parts["ramp_slack"]]
    x = block.solve(Penalty(slacks, np.zeros(5), np.ones(5), np.full(5, 0.5))).x
    point = block.solution()
    expected = np.r_[point.pg, point.energy_start, point.energy_end, np.minimum(0.5, 0.2 * pmax)]
    assert_allclose(x, expected, atol=1e-6)
    assert point.period == 1
