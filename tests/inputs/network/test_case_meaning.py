"""What a case's numbers mean. Expected values are worked out from the tiny files in cases/."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy import inf, nan, pi
from numpy.testing import assert_allclose
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mpacopf.errors import InputError
from mpacopf.inputs.network.build import build_network
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.matpower import read_case
from mpacopf.inputs.network.storage import StorageTable
from mpacopf.inputs.network.topology import find_topology

CASES = Path(__file__).parent / "cases"
BATTERY = {
    "storage_bus": [3], "energy": [10], "energy_rating": [40], "charge_rating": [20],
    "discharge_rating": [30],
}  # fmt: skip


def build(name, **options):
    return build_network(read_case(CASES / "meaning" / f"{name}.m"), **options)


def plain():
    return read_case(CASES / "plain.m")


def assert_fields(record, **expected):
    for name, values in expected.items():
        assert_allclose(getattr(record, name), values, err_msg=name)


def test_plain_case_in_per_unit():
    case = plain()
    case.bus[2, [c.GS, c.BS, c.BUS_AREA, c.ZONE]] = 5, 10, 7, 8
    network, notes = build_network(replace(case, base_mva=50.0))
    assert notes == []
    assert_fields(network.buses, pd=[0, 0.4, 1.6], qd=[0, 0.1, 1.2], vmin=0.9, vmax=1.1)
    assert_fields(network.buses, gs=[0, 0, 0.1], bs=[0, 0, 0.2], area=[1, 1, 7], zone=[1, 1, 8])
    assert_fields(network.generators, pg=1, pmin=[0.2, 0], pmax=[4, 2], qmin=[-1.8, -1.2])
    assert_fields(network.branches, r=[0.01, 0.02], b=[0.02, 0.04], rating=3, angle_max=inf)
    assert_allclose(network.generators.p_cost.at(np.array([2.0, 1.0])), [2200, 1550])


def test_bus_numbers_with_gaps():
    network, _ = build("bus_numbers_with_gaps")
    assert_fields(network.buses, number=[700, 5, 42])
    assert_fields(network.branches, from_bus=[0, 2], to_bus=[1, 1])
    assert_fields(network.generators, bus=[0, 1])


def test_isolated_bus_goes_with_all_that_is_attached():
    network, notes = build("isolated_bus")
    assert_fields(network.buses, number=[1, 2, 3], row=[2, 3, 4])
    assert_fields(network.generators, row=[2, 3], bus=[0, 1])
    assert_fields(network.branches, row=[2, 3], from_bus=[0, 1])
    assert network.generators.p_cost.polynomial[:, 1].tolist() == [2000, 3000]
    assert "type 4" in notes[0]


def test_out_of_service():
    network, notes = build("out_of_service")
    assert_fields(network.generators, row=[2, 3])
    assert_fields(network.branches, row=[1, 3])
    assert notes == [f"left out as out of service: {row}" for row in ("gen row 1", "branch row 2")]


def test_each_island_gets_one_reference_at_the_files_angle():
    network, notes = build("islands")
    assert_fields(network.buses, number=[1, 2, 3, 4, 5], island=[0, 0, 0, 1, 1])
    assert_fields(network.buses, references=[0, 4], reference_angles=[pi / 6, -pi / 18])
    assert_fields(network.branches, row=[1, 2, 4])
    assert "neither load nor generation: bus 6, 7" in notes[0]


@given(st.lists(st.tuples(st.integers(0, 29), st.integers(0, 29)), min_size=1, max_size=40))
def test_islands_are_scipys_connected_components(edges):
    case = plain()
    bus, branch = np.tile(case.bus[0], (30, 1)), np.tile(case.branch[0], (len(edges), 1))
    bus[:, c.BUS_I], branch[:, :2] = range(30), edges
    ours = find_topology(replace(case, bus=bus, branch=branch), np.zeros(0)).island
    graph = coo_array((np.ones(len(edges)), np.transpose(edges)), shape=(30, 30))
    theirs = connected_components(graph, directed=False)[1]
    assert (np.equal.outer(ours, ours) == np.equal.outer(theirs, theirs)).all()


def test_taps_and_shifts():
    network, _ = build("taps_and_shifts")
    assert_fields(network.branches, tap=[1, 0.95], shift=[0, -pi / 2], x=[0.1, -0.2])
    assert network.buses.pd[1] == -0.2


def test_zero_as_a_limit():
    branches = build("zero_as_a_limit")[0].branches
    assert_fields(branches, rating=[inf, 1.5, 1.5], angle_min=[-inf, 0, -inf])
    assert_fields(branches, angle_max=[inf, pi / 6, 0])
    unlimited = build("zero_as_a_limit", line_limits=False)[0].branches
    assert_fields(unlimited, rating=inf, angle_min=-inf, angle_max=inf)


def test_infinite_and_fixed_limits():
    generators = build("infinite_and_fixed_limits")[0].generators
    assert_fields(generators, pmin=[0.1, 0.5], pmax=[inf, 0.5], qmin=[-inf, 0.05], qmax=[inf, 0.05])


def test_padded_costs():
    cost = build("padded_costs")[0].generators.p_cost
    assert_allclose(cost.at(np.array([0.5, 0.1])), [20 * 50 + 100, 1 + 2 + 300 + 5])


def test_reactive_costs():
    generators = build("reactive_costs")[0].generators
    assert_allclose(generators.p_cost.at(np.array([0.1])), [302])
    assert_allclose(generators.q_cost.at(np.array([-0.1])), [50])


def test_piecewise_costs():
    cost = build("piecewise_costs")[0].generators.p_cost
    assert not cost.polynomial.any()
    assert_allclose(cost.lines[0], [[1000, 0], [3000, -2000]])
    assert_allclose(cost.at(np.array([2.0, 0.6])), [4000, 2000], atol=0.03)


@given(st.lists(st.tuples(st.integers(1, 50), st.integers(-20, 20)), min_size=1, max_size=8))
def test_convex_piecewise_cost_interpolates_its_points_with_no_spare_line(segments):
    widths, slopes = np.transpose(segments)
    x, y = np.cumsum([-10, *widths]), np.cumsum([7, *(widths * np.sort(slopes))])
    row = [c.PW_LINEAR, 0, 0, len(x), *np.column_stack([x, y]).ravel()]
    cost = build_network(replace(plain(), gencost=np.array([row, row], float)))[0].generators.p_cost
    assert_allclose(cost.lines[0][:, 0], 100 * np.unique(slopes))
    for mw in np.linspace(x[0], x[-1], 9):
        assert_allclose(cost.at(np.full(2, mw / 100)), np.interp(mw, x, y), atol=1e-9)


def test_no_costs_offers_losses():
    with pytest.raises(InputError, match=r"network\.objective=losses"):
        build("no_costs")
    cost = build("no_costs", objective="losses")[0].generators.p_cost
    assert_allclose(cost.at(np.array([0.3, 0.7])), [30, 70])


@pytest.mark.parametrize(
    ("name", "rule", "q_per_p"),
    [
        ("dispatchable_loads", "auto", [nan, nan, 0.25, nan]),
        ("dispatchable_loads", "ordinary", [nan] * 4),
        ("negative_units_in_pglib", "auto", [nan] * 3),
        ("negative_units_in_pglib", "constant_power_factor", [nan, nan, 0.25]),
    ],
)
def test_dispatchable_loads(name, rule, q_per_p):
    network, notes = build(name, dispatchable_loads=rule)
    assert_fields(network.generators, q_per_p=q_per_p)
    assert "gen row 3" in notes[0]


def test_constant_power_factor_needs_a_power_factor():
    with pytest.raises(InputError, match="gen row 4: a load of constant power factor"):
        build("dispatchable_loads", dispatchable_loads="constant_power_factor")


def test_ramp_columns():
    assert_fields(build("ramp_columns")[0].generators, case_ramp=[0.03, 0.02, 0.01, inf])


@pytest.mark.parametrize("name", ["solved_case", "solved_version_1", "slack_capability_curve"])
def test_extra_columns_are_no_limits(name):
    network, notes = build(name)
    assert notes == []
    assert_fields(network.branches, angle_min=-inf, angle_max=inf)
    assert_fields(network.generators, case_ramp=inf, qmax=[0.9, 0.6])


def test_island_fed_by_dc_line():
    network, _ = build("island_fed_by_dc_line")
    assert_fields(network.buses, island=[0, 0, 0, 1], references=[0, 3])
    lines = network.dc_lines
    assert_fields(lines, row=[2], from_bus=0, to_bus=3, pmax=0.5, loss0=0.01, loss1=0.02)
    assert_allclose(
        lines.pmin - 0.01 - 0.02 * lines.pmin, -0.1
    )  # Pmin bounds what the to bus sends
    assert_fields(lines, qf_min=-0.2, qf_max=0.3, qt_min=-0.4, qt_max=0.6)
    assert_allclose(lines.cost.at(np.array([0.1])), [30])


def test_island_fed_by_storage():
    storage = build("island_fed_by_storage")[0].storage
    assert_fields(storage, row=[2], bus=3, energy=0.2, final_energy=0.2, energy_rating=2)
    assert_fields(storage, charge_rating=1, discharge_rating=0.72, rating=1.5)
    assert_fields(storage, qmin=-0.7, qmax=0.5)  # it draws -50 to 70 Mvar; these are injections
    assert_fields(storage, charge_efficiency=0.9, discharge_efficiency=0.85, r=0.1, x=0.01)
    assert_fields(storage, p_loss=0.02, q_loss=0.03)


def storage_of(columns):
    table = StorageTable(columns, "a.csv", np.array([2]))
    return build_network(plain(), storage=table)[0].storage


def test_storage_defaults():
    storage = storage_of(BATTERY)
    assert_fields(storage, bus=[2], final_energy=0.1, charge_efficiency=1, rating=inf, r=0)
    assert_fields(storage, qmin=0, qmax=0)
    assert_fields(storage_of(BATTERY | {"qmax": [5]}), qmin=[-0.05])


def test_given_storage_replaces_the_cases():
    moved = StorageTable(BATTERY | {"storage_bus": [4]}, "a.csv")
    network, notes = build("island_fed_by_storage", storage=moved)
    assert_fields(network.storage, bus=[3], energy_rating=0.4)
    assert "replaces" in notes[-1]
    with pytest.raises(InputError, match="the island of bus 4 has 10 MW"):
        build("island_fed_by_storage", storage=StorageTable(BATTERY, "a.csv"))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"storage_bus": [9]}, r"line 2: storage row 1: .*no such bus.*\(at bus 9\)"),
        ({"energy": [50]}, "energy 50 is outside 0 to energy_rating 40"),
        ({"final_energy": [-1]}, "final_energy -1 is outside"),
        ({"charge_efficiency": [90]}, "charge_efficiency is 90"),
        ({"discharge_rating": [-30]}, "discharge_rating is -30"),
        ({"energy_rating": [inf]}, "energy_rating"),
        ({"thermal_rating": [0]}, "thermal_rating is 0"),
        ({"qmin": [2], "qmax": [1]}, "qmin 2 is above qmax 1"),
        ({"charge_eficiency": [1]}, "did you mean charge_efficiency"),
        ({"energy": None}, "needs the column energy"),
    ],
)
def test_bad_storage(change, cause):
    table = {name: values for name, values in (BATTERY | change).items() if values}
    with pytest.raises(InputError, match=cause):
        storage_of(table)


def test_unknown_fields_are_named():
    assert build("unknown_fields")[1] == ["fields not used: emissions"]


@pytest.mark.parametrize("path", sorted(CASES.glob("refused/*.m")), ids=lambda path: path.stem)
def test_refused(path):
    expected = path.read_text().splitlines()[1].partition("% Refused with: ")[2]
    with pytest.raises(InputError) as refusal:
        build_network(read_case(path))
    assert expected and expected in str(refusal.value)


def test_all_problems_are_reported_at_once():
    case = plain()
    case.bus[1, c.VMIN] = 1.2
    case.gen[0, c.QMAX] = nan
    case.branch[0, c.RATE_A] = -5
    case.gencost[1, c.NCOST] = 4
    with pytest.raises(InputError) as refusal:
        build_network(case)
    assert str(refusal.value).splitlines() == [
        f"{case.path}: 4 problems to correct:",
        "  line 7: bus row 2: Vmin 1.2 is above Vmax 1.1 (bus 2)",
        "  line 11: gen row 1: Qmax is nan; it must be a number or Inf (at bus 1)",
        "  line 15: branch row 1: rateA is -5; it must be 0 or more (bus 1 to 2)",
        "  line 20: gencost row 2: ncost is 4, but the row has too few numbers for that",
    ]


def test_a_mistake_on_every_row_hides_no_other():
    case = plain()
    branch = np.tile(case.branch, (500, 1))
    branch[:, [c.BR_R, c.BR_X]] = 0
    with pytest.raises(InputError, match=r"(?s)1001 problems.*no generator costs.*and 990 more$"):
        build_network(replace(case, branch=branch, gencost=None))
