"""What a period has to do on either back end. Expected values never come from the other one."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pypower.api import ppoption, runopf
from scipy.sparse import csr_array, eye_array

from mpacopf.acopf.layout import Layout
from mpacopf.acopf.native.block import NativeBlock
from mpacopf.acopf.native.solver import NativeSolver
from mpacopf.acopf.pyomo.block import PyomoPeriod
from mpacopf.acopf.rescue import RescuedBlock
from mpacopf.acopf.rows import PeriodRows
from mpacopf.acopf.scale import typical_price
from mpacopf.decomposition.block import BlockStatus, Penalty
from mpacopf.grid.horizon import GeneratorSeries, Series
from mpacopf.nlp.fallback import Fallback
from mpacopf.results.verification.check import check_period
from tests.acopf.reference_studies import MATPOWER_OPTIMA, case_of, horizon_of, network_of

CASE9_COST = 5296.6862  # MATPOWER's
INF = np.inf


def native_block(network, horizon, period, layout, cost_scale, kind=NativeBlock):
    solver = NativeSolver(network, horizon, layout, typical_price(network, horizon))
    return kind(solver, horizon, period, cost_scale)


@pytest.fixture(params=[native_block, PyomoPeriod], ids=["native", "pyomo"])
def make_block(request):
    return request.param


def layout_of(network, with_slacks=False):
    return Layout(network, horizon_of(network), with_slacks)


def no_penalty(layout):
    return Penalty(csr_array((0, layout.size)), *np.zeros((3, 0)))


@pytest.fixture
def solve(make_block):
    """The hourly cost and the solution of one period, once the independent check has passed it."""

    def solve(case, **more):
        network = network_of(case)
        horizon, layout = horizon_of(network, **more), layout_of(network)
        block = make_block(network, horizon, 0, layout, 1.0)
        outcome = block.solve(no_penalty(layout))
        assert outcome.status is BlockStatus.SOLVED
        assert check_period(network, horizon, block.solution(), None).failures(1e-7) == []
        return outcome.cost, block.solution()

    return solve


def unit(pmin=0, pmax=200, qmin=-100, qmax=100, bus=1):
    return [bus, 0, 0, qmax, qmin, 1, 100, 1, pmax, pmin, *[0] * 11]


def polynomial(*highest_first):
    return [2, 0, 0, len(highest_first), *highest_first]


def piecewise(*points):
    return [1, 0, 0, len(points), *np.ravel(points)]


def padded(rows):
    width = max(map(len, rows))
    return np.array([row + [0] * (width - len(row)) for row in rows], dtype=float)


def lone_buses(loads, units, costs, **tables):
    """With no branches there are no losses, and the optimum can be worked out by hand."""
    case = case_of("case9")
    bus = [[i, 3, *load, 0, 0, 1, 1, 0, 345, 1, 1, 1] for i, load in enumerate(loads, 1)]
    tables = {"bus": bus, "gen": units, "gencost": costs, **tables}
    matrices = {name: padded(rows) for name, rows in tables.items()}
    return replace(case, branch=case.branch[:0], lines={}, **matrices)


@pytest.mark.parametrize("name", MATPOWER_OPTIMA)
def test_a_period_costs_what_matpower_finds(solve, name):
    assert solve(name)[0] == pytest.approx(MATPOWER_OPTIMA[name], rel=1e-6)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["case30", "pglib_opf_case5_pjm", "pglib_opf_case5_pjm__sad"])
def test_prices_are_those_of_pypower(solve, name):
    case = case_of(name)
    tables = {key: getattr(case, key).copy() for key in ("bus", "gen", "branch", "gencost")}
    tight = dict.fromkeys(("PDIPM_GRADTOL", "PDIPM_COMPTOL", "PDIPM_COSTTOL"), 1e-9)
    options = ppoption(VERBOSE=0, OUT_ALL=0, **tight)
    peer = runopf({"version": "2", "baseMVA": case.base_mva, **tables}, options)
    assert peer["success"]
    point, base = solve(case)[1], case.base_mva
    buses = np.c_[point.lmp_p, point.lmp_q] / base
    ratings = np.c_[point.mu_sf, point.mu_st] / base
    angles = np.radians(np.c_[point.mu_angle_min, point.mu_angle_max])
    assert_allclose(buses, peer["bus"][:, 13:15], atol=2e-3, rtol=1e-3)
    assert_allclose(np.c_[ratings, angles], peer["branch"][:, 17:21], atol=2e-3, rtol=1e-3)


@pytest.mark.parametrize("degree", [2, 3, 5])
def test_polynomials_of_any_degree_with_infinite_bounds(solve, degree):
    """Equal slopes of a^n and 2^(n-1) b^n give a = 2b."""
    first, rest = 60.0 ** (1 - degree), [0] * (degree - 1)
    costs = [polynomial(first, *rest, 0), polynomial(first * 2 ** (degree - 1), *rest, 7)]
    cost, point = solve(lone_buses([(90, 10)], [unit(0, INF, -INF, INF)] * 2, costs))
    assert cost == pytest.approx(60 + 30 + 7)
    assert_allclose(point.pg, [0.6, 0.3], atol=1e-5)


@pytest.mark.parametrize(
    ("load", "cost", "price"), [(30, 300, 10), (90, 1300, 20), (120, 2000, 25), (190, 4350, 40)]
)
def test_a_piecewise_cost_fills_its_segments_in_order(solve, load, cost, price):
    """A second unit offers 50 MW at 25, between the curve's slopes of 20 and 40."""
    curve = piecewise((0, 0), (50, 500), (100, 1500), (120, 2300))
    case = lone_buses([(load, 0)], [unit(), unit(pmax=50)], [curve, polynomial(25, 0)])
    found, point = solve(case)
    assert (found, point.lmp_p[0] / 100) == pytest.approx((cost, price), rel=1e-5)


def test_reactive_costs(solve):
    """The first unit's Q is dearer than the second's beyond 10 Mvar."""
    costs = [polynomial(10, 0), polynomial(20, 0)]
    costs += [polynomial(0.1, 0, 0), piecewise((-10, 20), (0, 0), (10, 20))]
    cost, point = solve(lone_buses([(50, 30)], [unit(), unit()], costs))
    assert (cost, point.lmp_q[0] / 100) == pytest.approx((500 + 10 + 40, 2), rel=1e-5)


@pytest.mark.parametrize(
    ("bid", "taken", "value"),
    [(polynomial(0.25, 30, 0), 40, 800), (piecewise((-60, -1300), (-40, -1200), (0, 0)), 40, 1200)],
)
def test_a_dispatchable_load_keeps_its_power_factor(solve, bid, taken, value):
    load = unit(pmin=-60, pmax=0, qmin=-30, qmax=0)
    cost, point = solve(lone_buses([(10, 0)], [unit(), load], [polynomial(10, 0), bid]))
    assert cost == pytest.approx(10 * (10 + taken) - value, rel=1e-5)
    assert_allclose([point.pg[1], point.qg[1]], [-taken / 100, -taken / 200], atol=1e-5)


def test_a_load_with_no_reactive_range(solve):
    load = unit(pmin=-60, pmax=0, qmin=0, qmax=0)
    case = lone_buses([(10, 5)], [unit(), load], [polynomial(10, 0), polynomial(30, 0)])
    assert solve(case)[0] == pytest.approx(700 - 1800, rel=1e-5)


def test_fixed_variables_stay_put(solve):
    units = [unit(), unit(pmin=20, pmax=20, qmin=5, qmax=5)]
    cost, point = solve(lone_buses([(50, 30)], units, [polynomial(10, 0), polynomial(99, 0)]))
    assert cost == pytest.approx(300 + 1980)
    assert_allclose([*point.pg, *point.qg, *point.vm], [0.3, 0.2, 0.25, 0.05, 1], atol=1e-7)


def test_islands_have_their_own_angle_references(solve):
    case = case_of("case9")
    bus, gen, branch = case.bus.copy(), case.gen.copy(), case.branch.copy()
    bus[:, 0], gen[:, 0], branch[:, :2] = bus[:, 0] + 9, gen[:, 0] + 9, branch[:, :2] + 9
    bus[:, 8] = 30
    copies = {"bus": bus, "gen": gen, "branch": branch, "gencost": case.gencost}
    tables = {name: np.vstack([getattr(case, name), copy]) for name, copy in copies.items()}
    cost, point = solve(replace(case, lines={}, **tables))
    assert cost == pytest.approx(2 * CASE9_COST, rel=1e-6)
    assert_allclose(point.va[9:] - point.va[:9], np.radians(30), atol=1e-5)


@pytest.mark.parametrize("toll", [polynomial(3, 0), piecewise((0, 0), (20, 20), (60, 220))])
def test_a_dc_line_feeds_an_island_with_losses_and_a_cost(solve, toll):
    """40 MW leave, and 40 - 1 - 0.05 * 40 = 37 arrive. Either toll comes to 120."""
    line = [1, 2, 1, 0, 0, 0, 0, 1, 1, 0, 100, -10, 10, -10, 10, 1, 0.05]
    loads, costs = [(0, 0), (37, 4)], [polynomial(10, 0)]
    cost, point = solve(lone_buses(loads, [unit()], costs, dcline=[line], dclinecost=[toll]))
    assert cost == pytest.approx(400 + 120)
    assert_allclose([point.dc_pf[0], point.dc_qt[0]], [0.4, 0.04], atol=1e-7)


def with_battery(stored, rating=INF, r=0.0, reactive=0.0):
    battery = [1, 0, 0, stored, 100, 50, 50, 0.9, 0.8, rating, -reactive, reactive, r, 0, 1, 0, 1]
    return lone_buses([(90, 0)], [unit()], [polynomial(10, 0)], storage=[battery])


@pytest.mark.parametrize(
    ("case", "injection"),
    [
        ({"stored": 20}, 20 * 0.8 / 0.5 - 1),
        ({"stored": 100}, 50 - 1),
        ({"stored": 100, "rating": 30, "reactive": 20}, 30),
        ({"stored": 100, "r": 0.5625}, 40),  # 0.4 + 0.5625 * 0.4^2 = 0.5 - 0.01
    ],
    ids=["energy", "power", "converter", "resistance"],
)
def test_storage_discharges_up_to_each_of_its_limits(solve, case, injection):
    cost, point = solve(with_battery(**case), step_hours=0.5)
    assert (cost, 100 * point.ps[0]) == pytest.approx((10 * (90 - injection), injection), rel=1e-5)


def test_load_is_shed_at_its_price_and_power_factor(solve):
    """The unit's 20 Mvar serve two thirds of the load."""
    case = lone_buses([(90, 30)], [unit(qmax=20)], [polynomial(10, 0)])
    cost, point = solve(case, shed_price=500 * 100)
    assert (cost, point.shed[0]) == pytest.approx((600 + 30 * 500, 0.3), rel=1e-5)


def test_series_replace_bounds_and_costs(solve):
    def series(generator, value):
        return GeneratorSeries(np.array([generator]), Series(np.array([[value]])))

    costs = [polynomial(price, 0) for price in (10, 20, 30, 40)]
    case = lone_buses([(90, 0)], [unit(pmin=5, pmax=INF), *[unit()] * 3], costs)
    changes = {"available": series(0, 0.0), "minimum": series(3, 0.25)}
    cost, point = solve(case, marginal_cost=series(2, 15 * 100.0), **changes)
    assert cost == pytest.approx(65 * 15 + 25 * 40)
    assert_allclose(point.pg, [0, 0, 0.65, 0.25], atol=1e-6)


def test_an_overload_is_infeasible(make_block):
    network = network_of("case9")
    block = make_block(network, horizon_of(network, (3.0,)), 0, layout_of(network), 1.0)
    assert block.solve(no_penalty(layout_of(network))).status is BlockStatus.INFEASIBLE


def two_equal_units():
    """Each costs 500 p^2 in per unit."""
    return network_of(lone_buses([(100, 0)], [unit()] * 2, [polynomial(0.05, 0, 0)] * 2))


@pytest.mark.parametrize("scale", [1.0, 1e-4])
def test_a_penalty_moves_x_and_stays_out_of_the_cost(make_block, scale):
    network = two_equal_units()
    block = make_block(network, horizon_of(network), 0, layout_of(network), scale)
    assert_allclose(block.start(), [1, 1])
    matrix = csr_array([[-1.0, 0.0]])
    for price, weight, centre in [(200, 0, 0), (0, 2000, -0.9), (-300, 1000, -0.2), (200, 0, 0)]:
        terms = np.array([[scale * price], [scale * weight], [centre]], dtype=float)
        outcome = block.solve(Penalty(matrix, *terms))
        p = (1000 + price - weight * centre) / (2000 + weight)
        assert outcome.status is BlockStatus.SOLVED
        assert_allclose(outcome.x, [p, 1 - p], atol=1e-5)
        assert outcome.cost == pytest.approx(scale * 500 * (p**2 + (1 - p) ** 2), rel=1e-5)
        assert block.solution().lmp_p[0] == pytest.approx(1000 * (1 - p), rel=1e-4)


@pytest.mark.parametrize(
    ("centre", "pg", "slack"), [(0.7, 0.5, 0.2), (0.3, 0.4, 0.0), (1.3, 0.7, 0.4)]
)
def test_a_slack_takes_up_a_penalty_as_far_as_its_bounds_allow(make_block, centre, pg, slack):
    """The row is pg + slack, with the slack between 0 and twice the ramp limit of 0.2."""
    network = two_equal_units()
    horizon, layout = horizon_of(network, (1, 1), ramp=0.1), layout_of(network, with_slacks=True)
    block = make_block(network, horizon, 1, layout, 1e-3)
    assert_allclose(block.start(), [1, 1, 0.2, 0.2])
    matrix = PeriodRows(network, horizon, layout).of(1).matrix
    outcome = block.solve(Penalty(matrix, np.zeros(2), np.array([2.0, 0]), np.full(2, centre)))
    assert_allclose(outcome.x[[0, 2]], [pg, slack], atol=1e-5)
    assert block.solution().period == 1


def test_stored_energy_is_part_of_x(make_block):
    """Energy costs 9 a MWh at the start and earns 12 at the end, so the unit charges."""
    network = network_of(with_battery(20))
    horizon, layout = horizon_of(network, (1, 1)), layout_of(network)
    block = make_block(network, horizon, 1, layout, 1.0)
    energies = csr_array(eye_array(3))[1:]
    outcome = block.solve(Penalty(energies, np.array([900.0, -1200]), *np.zeros((2, 2))))
    assert_allclose(outcome.x, [0.91, 1, 1], atol=1e-5)
    outcome = block.solve(Penalty(energies, np.array([1300.0, -1200]), *np.zeros((2, 2))))
    assert_allclose(outcome.x, [1.41, 0, 0.45], atol=1e-5)


def test_pyomo_rescues_a_period_that_the_native_solver_fails_on(monkeypatch):
    network = two_equal_units()
    block = native_block(network, horizon_of(network), 0, layout_of(network), 1e-3, RescuedBlock)
    matrix = csr_array([[1.0, 0.0]])
    with monkeypatch.context() as broken:
        broken.setattr(Fallback, "solve", lambda self, warm=None: self)
        outcome = block.solve(Penalty(matrix, np.array([0.2]), *np.zeros((2, 1))))
    assert outcome.status is BlockStatus.SOLVED
    assert outcome.cost == pytest.approx(1e-3 * 500 * (0.4**2 + 0.6**2))
    assert_allclose([outcome.x, block.solution().pg, block.start()], [[0.4, 0.6]] * 3, atol=1e-6)

    block.solve(Penalty(matrix, *np.zeros((3, 1))))
    assert_allclose(block.solution().pg, [0.5, 0.5], atol=1e-6)
