"""Studies with no solution end as `infeasible`, and say where and by how much."""

import re
from dataclasses import replace

import pytest
from click.testing import CliRunner

import mpacopf
from benchmarks.ipopt import solve_with_ipopt
from mpacopf.cli import main
from mpacopf.inputs.network.case_names import find_case
from mpacopf.inputs.network.matpower import read_case, write_case
from mpacopf.inputs.problem import read_problem
from mpacopf.inputs.settings.config import load_settings
from mpacopf.nlp.fallback import Fallback

TWO_BUSES = """function mpc = two_buses
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [10 3 0 0 0 0 1 1 0 1 1 1.1 0.9; 20 1 100 0 0 0 1 1 0 1 1 1.1 0.9];
mpc.gen = [10 0 0 99 -99 1 100 1 500 0; 20 0 0 99 -99 1 100 1 {local} 0];
mpc.branch = [10 20 0 0.001 0 {rating} 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 20 0];
"""


def two_buses(folder, multipliers, rating=60, local=10):
    """A lossless line carries at most `rating` MW to a bus with 100 MW of load."""
    (folder / "case.m").write_text(TWO_BUSES.format(rating=rating, local=local))
    (folder / "load.csv").write_text("\n".join(["multiplier", *map(str, multipliers)]))
    return {"case": folder / "case.m", "profile": folder / "load.csv", "out": folder / "out"}


def message_of(**study):
    with pytest.raises(mpacopf.InfeasibleError) as caught:
        mpacopf.solve(**study)
    assert caught.value.result.status == "infeasible"
    return caught.value.result.summary.message


def megawatts(pattern, message):
    return float(re.search(pattern, message)[1].replace(",", ""))


def test_load_beyond_capacity_exits_4_before_solving(tmp_path):
    arguments = ["solve", "case9", "--set", "profile.scale=3", "--out", str(tmp_path)]
    run = CliRunner().invoke(main, arguments)
    assert run.exit_code == 4
    assert "945.0 MW of load is 125.0 MW short" in run.output  # 3 x 315 against 820
    assert mpacopf.load_result(tmp_path).summary.iterations == 0


def test_load_that_outruns_all_ramps_is_named_as_the_likely_cause(tmp_path):
    message = message_of(case="case118", periods=12, ramp=0.01, max_iterations=200, out=tmp_path)
    first, last = map(int, re.search(r"from period (\d+) to (\d+)", message).groups())
    able = megawatts(r"add up to ([\d,.]+) MW", message)
    assert able == pytest.approx((last - first) * 0.006 * 9966.2, abs=0.1)


@pytest.mark.parametrize(
    "how",
    [
        {},
        {"scheme": "jacobi"},
        {"backend": "pyomo"},
        {"scheme": "two-level-admm"},
        {"scheme": "monolithic"},
    ],
)
def test_a_period_behind_a_full_line_names_bus_branch_and_shortfall(how, tmp_path):
    message = message_of(**two_buses(tmp_path, [0.5, 1.0, 0.5]), ramp=10, **how)
    assert "No solution in period 2." in message
    assert megawatts(r"([\d.]+) MW of load cannot be served, at bus 20", message) == pytest.approx(
        100 - 60 - 10, abs=0.01
    )
    assert "the rating of branch 1" in message
    assert "Pmax of gen 2" in message


@pytest.mark.parametrize("backend", ["native", "pyomo"])
def test_ramps_that_cannot_close_name_generator_period_and_shortfall(backend, tmp_path):
    # Generator 2 has to go from at most 50 MW to at least 150 - 60, and can move 30.
    study = two_buses(tmp_path, [0.5, 1.5], local=100)
    message = message_of(**study, ramp=0.5, backend=backend)
    assert "gen 2 up into period 2" in message
    assert megawatts(r"about ([\d.]+) MW more ramping", message) == pytest.approx(10, abs=0.2)


def test_a_verdict_on_ramps_agrees_with_ipopt_on_either_side(tmp_path):
    for ramp, feasible in ((0.1, True), (0.03, False)):
        flags = {"horizon.periods": 6, "ramp.percent_per_minute": ramp}
        problem = read_problem(load_settings(flags=flags | {"case": "case39"}))
        assert solve_with_ipopt(problem.network, problem.horizon).solved == feasible
        result = mpacopf.solve("case39", settings=flags, out=tmp_path / str(ramp), check=False)
        assert result.status == ("converged" if feasible else "infeasible")


def test_too_much_minimum_output(tmp_path):
    case = read_case(find_case("case9"))
    gen = case.gen.copy()
    gen[:, 9] = 200
    write_case(replace(case, gen=gen), tmp_path / "stiff.m")
    assert "minimum output exceeds" in message_of(case=tmp_path / "stiff.m", out=tmp_path / "out")


def test_an_iteration_limit_is_not_called_infeasible(tmp_path):
    result = mpacopf.solve("case118", ramp=0.1, max_iterations=2, out=tmp_path, check=False)
    assert (result.status, result.summary.exit_code) == ("iteration_limit", 3)


def test_auto_finds_the_largest_feasible_scale(tmp_path):
    study = two_buses(tmp_path, [0.5, 1.05, 0.9])
    result = mpacopf.solve(**study, ramp=10, settings={"profile.scale": "auto"})
    assert result.summary.load_scale == 0.666  # 70 MW of 105, rounded down
    assert result.periods["load_mw"].max() == pytest.approx(105 * 0.666)


def test_a_verdict_that_cannot_be_measured_is_a_failure(tmp_path, monkeypatch):
    monkeypatch.setattr(Fallback, "solve", lambda self, warm=None: self)
    study = two_buses(tmp_path, [0.5, 1.0])
    result = mpacopf.solve(**study, ramp=10, backend="pyomo", check=False)
    assert result.status == "failed"
    assert "in period 2, without showing" in result.summary.message
