"""The default scheme against Ipopt on the whole horizon."""

from dataclasses import replace

import numpy as np
import pytest

import mpacopf
from benchmarks.ipopt import solve_with_ipopt
from mpacopf.acopf.native.block import NativeBlock
from mpacopf.decomposition.accelerated import interior_point
from mpacopf.decomposition.accelerated.scheme import Techniques
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.inputs.network.case_names import find_case
from mpacopf.inputs.network.matpower import read_case, write_case
from mpacopf.inputs.problem import read_problem
from mpacopf.inputs.settings.config import load_settings
from mpacopf.study.options import Options
from mpacopf.study.run import run_study
from tests.study.studies import FEATURES, run_on_ranks

TIGHT = {"case": "case30", "horizon.periods": 12, "ramp.percent_per_minute": 0.15}


def ipopt_cost(flags):
    problem = read_problem(load_settings(flags=flags))
    run = solve_with_ipopt(problem.network, problem.horizon)
    assert run.solved
    return run.objective


def summary_of(flags, folder, **options):
    settings = load_settings(flags=flags | {"output.dir": str(folder)})
    summary = run_study(Communicator(), settings, Options(**options))[0]
    assert summary.status == "converged", summary.message
    return summary


def test_a_tight_tolerance_holds_the_ramps_to_it(tmp_path):
    flags = {"case": "pglib_opf_case118_ieee", "horizon.periods": 12}
    summary = summary_of(flags | {"solver.tol": 1e-7}, tmp_path)
    assert summary.binding_ramps > 0
    assert summary.max_ramp_violation_mw <= 1e-7 * 100
    assert summary.objective == pytest.approx(ipopt_cost(flags), rel=1e-6)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_the_scale_of_the_costs_changes_nothing(factor, tmp_path):
    case = read_case(find_case("case30"))
    costs = case.gencost.copy()
    costs[:, 4:] *= factor
    write_case(replace(case, gencost=costs), tmp_path / "scaled.m")
    plain = summary_of(TIGHT, tmp_path / "plain")
    scaled = summary_of(TIGHT | {"case": str(tmp_path / "scaled.m")}, tmp_path / "scaled")
    assert scaled.objective == pytest.approx(factor * ipopt_cost(TIGHT), rel=1e-6)
    assert scaled.iterations == plain.iterations


def test_five_minute_steps(tmp_path):
    flags = TIGHT | {"horizon.periods": 72, "horizon.step_minutes": 5}
    summary = summary_of(flags, tmp_path)
    assert summary.binding_ramps > 0
    assert summary.objective == pytest.approx(ipopt_cost(flags), rel=1e-6)


@pytest.mark.parametrize(
    "off", [{"chains"}, {"working_set"}, {"second_order"}, {"second_order", "anderson"}]
)
def test_no_technique_changes_the_answer(off, tmp_path):
    techniques = Techniques(**dict.fromkeys(off, False))
    summary = summary_of(TIGHT, tmp_path, techniques=techniques)
    assert summary.objective == pytest.approx(ipopt_cost(TIGHT), rel=1e-5)


def test_proximal_steps_take_over_when_there_are_no_newton_steps(tmp_path, monkeypatch):
    monkeypatch.setattr(NativeBlock, "respond", lambda *arguments: None)
    summary = summary_of(TIGHT, tmp_path)
    assert summary.objective == pytest.approx(ipopt_cost(TIGHT), rel=1e-5)


@pytest.mark.parametrize("fault", ["no step", "no progress"])
def test_the_filter_method_takes_over_from_projected_steps(fault, tmp_path, monkeypatch, caplog):
    length = None if fault == "no step" else 1.0
    monkeypatch.setattr(interior_point, "step_projected", lambda iterate: length)
    with caplog.at_level("DEBUG", "mpacopf.decomposition"):
        summary = summary_of(TIGHT | {"solver.max_iterations": 90}, tmp_path)
    steps = [line for line in caplog.messages if " step " in line]
    assert steps[-1].startswith("filter step")
    assert summary.objective == pytest.approx(ipopt_cost(TIGHT), rel=1e-6)


def test_the_filter_method_takes_the_same_steps_on_any_ranks(tmp_path):
    """With five ranks and four periods, one rank has no block."""
    script = tmp_path / "filter_only.py"
    script.write_text(
        "from mpacopf.cli import main\n"
        "from mpacopf.decomposition.accelerated import interior_point\n"
        "interior_point.step_projected = lambda iterate: None\n"
        "main()\n"
    )
    study = FEATURES["cyclic_energy"].write(tmp_path)
    for ranks in (1, 5):
        run_on_ranks(ranks, script, "solve", "--config", study, "--out", tmp_path / str(ranks))
    one, five = (mpacopf.load_result(tmp_path / name).convergence.objective for name in "15")
    assert len(one) > 10
    np.testing.assert_allclose(five, one, rtol=1e-6)


def test_periods_whose_ramps_are_slack_are_solved_once(tmp_path):
    result = mpacopf.solve("case118", line_limits=False, out=tmp_path)
    solved = result.convergence["blocks_solved"]
    assert solved.iloc[0] == 168
    assert 0 < solved.iloc[1:].max() < 168 / 4


def test_threads_do_not_change_the_answer(tmp_path):
    flags = {"case": "pglib_opf_case500_goc", "horizon.periods": 6}
    one, two = (summary_of(flags | {"solver.threads": n}, tmp_path / str(n)) for n in (1, 2))
    assert one.objective == pytest.approx(two.objective, rel=1e-7)


@pytest.mark.parametrize("efficiency", [0.995, 1.0])
@pytest.mark.parametrize("case", ["case9", "case30"])
def test_periods_do_not_rest_before_their_energy_rows_close(case, efficiency, tmp_path):
    units = tmp_path / "units.csv"
    units.write_text(
        "bus,energy,energy_rating,charge_rating,discharge_rating,thermal_rating,qmax,"
        "charge_efficiency,discharge_efficiency\n"
        + "".join(f"{bus},8,16,4,4,5,2,{efficiency},{efficiency}\n" for bus in (5, 7, 9))
    )
    flags = {"case": case, "horizon.periods": 16, "storage.file": str(units)}
    summary = summary_of(flags | {"solver.max_iterations": 40}, tmp_path / "blocks")
    whole = summary_of(flags | {"solver.scheme": "monolithic"}, tmp_path / "whole")
    assert summary.objective == pytest.approx(whole.objective, rel=1e-6)


@pytest.mark.parametrize("ramp", [0.16, 0.17, 0.19])
def test_periods_with_free_power_settle(ramp, tmp_path):
    """Ramps push some prices to zero, where nothing but the barrier holds the voltages.

    At 0.16 they turn negative, and a period curves downwards where its ramps hold it.
    """
    flags = {"case": "pglib_opf_case24_ieee_rts", "horizon.periods": 24}
    flags |= {"ramp.percent_per_minute": ramp}
    summary = summary_of(flags | {"solver.max_iterations": 60}, tmp_path)
    assert -1e-4 < summary.objective / ipopt_cost(flags) - 1 < 1e-5  # there are several optima


def test_downward_directions_are_counted_across_ranks(tmp_path):
    flags = {"case": "pglib_opf_case24_ieee_rts", "horizon.periods": 24}
    flags |= {"ramp.percent_per_minute": 0.16, "solver.max_iterations": 60}
    settings = [f"--set={key}={value}" for key, value in flags.items()]
    run_on_ranks(3, "-m", "mpacopf", "solve", *settings, "--out", tmp_path)
    # Negative prices make for many local optima, and a lower one than Ipopt's is as good.
    assert -1e-4 < mpacopf.load_result(tmp_path).objective / ipopt_cost(flags) - 1 < 1e-5


def test_periods_whose_final_barrier_is_below_the_rows(tmp_path, monkeypatch):
    """As on large networks at low cost, such as pglib_opf_case4601_goc."""
    monkeypatch.setattr("mpacopf.nlp.iterate.LARGEST_FINAL_BARRIER", 1e-11)
    summary = summary_of(TIGHT | {"solver.max_iterations": 30}, tmp_path)
    assert summary.objective == pytest.approx(ipopt_cost(TIGHT), rel=1e-6)
