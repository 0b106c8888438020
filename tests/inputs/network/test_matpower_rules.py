"""MATPOWER's conventions at the edges of its format, and the limits on a file's size."""

import gzip
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy import inf
from numpy.testing import assert_allclose

from mpacopf.errors import InputError
from mpacopf.inputs.network.build import build_network
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.matpower import read_case

PLAIN = Path(__file__).parent / "cases" / "plain.m"


@pytest.fixture
def build(tmp_path):
    def build_with(statements):
        (tmp_path / "case.m").write_text(f"{PLAIN.read_text()}{statements}\n")
        return build_network(read_case(tmp_path / "case.m"))

    return build_with


def test_a_negative_status_is_on_for_a_branch_and_off_for_a_generator(build):
    network, notes = build("mpc.branch(2, 11) = -1; mpc.gen(2, 8) = -1;")
    assert (len(network.branches), len(network.generators)) == (2, 1)
    assert any("negative status" in note for note in notes)
    with pytest.raises(InputError, match="bus 9 is not in the bus table"):
        build("mpc.branch(3, :) = [1 9 0 0.1 0 0 0 0 0 0 -1 0 0];")


def test_a_bus_of_type_0_is_in_service(build):
    network, notes = build("mpc.bus(3, 2) = 0;")
    assert len(network.buses) == 3 and "type 0" in notes[0]


def test_a_dc_line_that_must_run_backwards(build):
    network, notes = build("mpc.dcline = [1 3 1 0 0 0 0 1 1 -50 -20 0 0 0 0 1 0.1];")
    lines = network.dc_lines
    assert_allclose([flow * 0.9 - 0.01 for flow in (lines.pmin, lines.pmax)], [[-0.5], [-0.2]])
    assert "delivers more power than it takes" in notes[0]
    assert build("mpc.dcline = [1 3 1 0 0 0 0 1 1 -50 50 0 0 0 0 1 0];")[1] == []
    with pytest.raises(InputError, match="no flow keeps"):
        build("mpc.dcline = [1 3 1 0 0 0 0 1 1 -1 0 0 0 0 0 3 0];")


@pytest.mark.parametrize("huge", [sys.float_info.max, 1e20, 1e9])
def test_a_huge_limit_is_no_limit(build, huge):
    network, _ = build(
        f"h = {huge}; mpc.gen(1, [4 5 9 10]) = [h -h h -h]; mpc.gen(1, 19) = h; mpc.bus(2, 12) = h;"
        "mpc.branch(1, 6) = h; mpc.dcline = [1 3 1 0 0 0 0 1 1 -h h -h h -h h 0 0];"
        "mpc.storage = [2 0 0 1 5 h h 1 1 h -h h 0 0 0 0 1];"
    )
    units, line, store = network.generators, network.dc_lines, network.storage
    upper = [units.pmax, units.qmax, units.case_ramp, network.branches.rating, line.pmax]
    upper += [line.qt_max, store.rating, store.charge_rating, store.qmax, network.buses.vmax[1:]]
    assert {limit[0] for limit in upper} == {inf}
    assert {limit[0] for limit in (units.pmin, units.qmin, line.pmin, store.qmin)} == {-inf}


def test_a_cost_of_one_point_is_a_constant_only_for_a_fixed_output(build):
    curve = "mpc.gencost(2, 1:8) = [1 0 0 2 0 12 0 12];"
    costs = build(f"{curve} mpc.gen(2, 9) = 0;")[0].generators.p_cost
    assert costs.at(np.zeros(2))[1] == 12
    with pytest.raises(InputError, match="two or more distinct points"):
        build(curve)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.permutations([0, 150]), st.lists(st.integers(0, 120), min_size=4, max_size=4))
def test_capability_rows_hold_exactly_the_points_between_the_two_lines(ends, sizes):
    case = read_case(PLAIN)
    low, high = np.array(sizes[:2]) * -1 - 1, np.array(sizes[2:])
    case.gen[1, c.PC1 : c.QC2MAX + 1] = *ends, low[0], high[0], low[1], high[1]
    rows = build_network(case)[0].generators.capability
    p, q = np.random.default_rng(0).uniform([0, -60], [100, 60], (200, 2)).T
    share = (p - ends[0]) / (ends[1] - ends[0])
    between = (q >= low[0] + share * np.diff(low)) & (q <= high[0] + share * np.diff(high))
    allowed = (np.outer(p, rows.p) + np.outer(q, rows.q) <= rows.limit * 100).all(axis=1)
    assert (allowed == between).all() and set(rows.unit) <= {1}
    assert_allclose(np.hypot(rows.p, rows.q), 1)


@pytest.mark.parametrize("curve", ["0 100 0 0 0 0", "0 100 70 90 80 85", "0 100 NaN 9 0 9"])
def test_a_capability_curve_with_no_room_is_refused(build, curve):
    with pytest.raises(InputError, match="gen row 2: its PQ capability curve"):
        build(f"mpc.gen(2, 11:16) = [{curve}];")


@pytest.mark.parametrize(
    "statement",
    [
        "mpc.extra = ['N1'; 'S2'];",
        "mpc.extra = ['made ', datestr(now)];",
        "mpc.extra = struct('a', {1, 2}); mpc.extra(2).b = 3;",
        "mpc.extra{end + 1} = 'note';",
        "mpc.extra = @(x) x .^ 2;",
        "mpc.extra = cellfun(@num2str, num2cell(mpc.bus), 'UniformOutput', 0);",
        "mpc.extra = [1+2i, 3\n 4, 5j];",
        "if 1, mpc.extra.when = clock end",
    ],
)
def test_a_field_that_is_not_used_may_hold_anything(build, statement):
    network, notes = build(f"{statement}\nmpc.bus(3, 3) = 70;")
    assert notes == ["fields not used: extra"] and network.buses.pd[2] == 0.7


@pytest.mark.parametrize(
    ("statements", "cause"),
    [
        ("mpc.scale = rand;\nmpc.bus(3, 3) = mpc.scale;", "line 22: rand is not"),
        ("mpc.extra = evalc('mpc.bus(3, 3) = 0');", "evalc is not"),
        ("mpc.extra = 1 mpc.bus(3, 3) = 0;", "unexpected 'mpc'"),
        ("mpc.reserves.zones = rand(2);", "rand is not"),
        ("mpc.dclines = rand(1, 17);", "if it means dcline"),
    ],
)
def test_but_not_what_could_change_the_answer(build, statements, cause):
    with pytest.raises(InputError, match=cause):
        build(statements)


def test_names_in_square_brackets(build):
    assert build("mpc.gen_name = ['coal '; 'hydro'];")[0].generators.name == ("coal", "hydro")


@pytest.mark.parametrize(
    ("piece", "count", "cause"),
    [
        ("'a'\n", 1_000_001, "1,000,000 lines or rows"),
        ("1;", 1_000_001, "1,000,000 lines or rows"),
        ("1 " * 1000 + "\n", 15_001, "15,000,000 values"),
    ],
    ids=["names", "rows", "numbers"],
)
def test_too_large_a_case_is_refused_before_it_is_parsed(tmp_path, piece, count, cause):
    (tmp_path / "big.m.gz").write_bytes(gzip.compress(f"] {piece * count}".encode(), 1))
    with pytest.raises(InputError, match=cause):
        read_case(tmp_path / "big.m.gz")
