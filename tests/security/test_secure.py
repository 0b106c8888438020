"""`solve --secure`. Costs come from Ipopt on the whole problem, with every outage in it."""

import json
import shutil

import pandas as pd
import pytest
from click.testing import CliRunner

import mpacopf
from benchmarks.ipopt_secure import solve_secure
from mpacopf.cli import main
from mpacopf.inputs.problem import read_problem
from mpacopf.inputs.settings.config import load_settings
from tests.processes import running

TIGHT = {"security.rating_factor": 0.75}  # case9 is secure at its own ratings
STUDY = ["case9", "--periods", 2, "--secure", "branches", "--set", "security.rating_factor=0.55"]
BATTERY = "bus,energy,energy_rating,charge_rating,discharge_rating\n5,10,60,20,20\n"


def here(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


def whole_problem(result):
    problem = read_problem(load_settings(result.folder / "config.yaml"))
    peer = solve_secure(problem.network, problem.horizon)
    assert peer.solved
    return peer.objective


def secure(folder, settings, outages="branches", **flags):
    flags = {"profile": [0.9, 1.0]} | flags
    result = mpacopf.solve("case9", secure=outages, settings=settings, out=folder, **flags)
    assert mpacopf.verify(result.folder).failures == []
    return result


@pytest.fixture(scope="module")
def corrective(tmp_path_factory):
    return secure(tmp_path_factory.mktemp("corrective"), TIGHT)


def test_the_cost_is_that_of_the_whole_problem_though_few_states_are_added(corrective, tmp_path):
    summary = corrective.summary
    assert corrective.objective == pytest.approx(whole_problem(corrective), rel=1e-6)
    plain = mpacopf.solve("case9", profile=[0.9, 1.0], out=tmp_path)
    assert summary.security_cost == pytest.approx(corrective.objective - plain.objective, abs=0.01)
    assert summary.security_cost > 10
    assert (summary.outages, summary.islanded_outages) == (9, 3)  # each unit hangs on one branch
    assert 0 < summary.binding_outages == len(corrective.security) <= summary.added_states < 12
    assert corrective.security.max_loading_percent.to_numpy() == pytest.approx(100, abs=1e-3)


def test_the_prices_are_the_slope_of_the_secure_cost(corrective, tmp_path):
    more = secure(tmp_path, TIGHT, profile=[0.9, 1.001])
    buses = [result.buses.query("period == 2") for result in (corrective, more)]
    paid = sum((b.lmp_p * b.pd_mw + b.lmp_q * b.qd_mvar).sum() for b in buses) / 2
    assert more.objective - corrective.objective == pytest.approx(1e-3 * paid, rel=2e-3)


def test_a_preventive_dispatch_needs_no_correction(tmp_path):
    settings = {"security.mode": "preventive", "security.rating_factor": 0.8}
    result = secure(tmp_path, settings, "all")
    assert result.objective == pytest.approx(whole_problem(result), rel=1e-6)
    assert result.summary.security_cost > 10
    screened = mpacopf.contingencies(tmp_path)
    assert screened.counts == {"secure": 18, "violated": 0, "islanded": 6, "diverged": 0}


def test_a_battery_and_shed_load_stay_as_they_were_after_an_outage(tmp_path):
    (battery := tmp_path / "battery.csv").write_text(BATTERY)
    settings = {"storage.file": battery, "shedding.price": 40, "security.rating_factor": 0.65}
    result = secure(tmp_path / "out", settings)
    assert result.objective == pytest.approx(whole_problem(result), rel=1e-6)
    assert result.summary.shed_mwh > 1


@pytest.mark.parametrize("scheme", ["accelerated", "monolithic"])
def test_generator_outages(tmp_path, scheme):
    settings = {"security.minutes": 65}
    result = secure(tmp_path, settings, "generators", scheme=scheme, profile=[1.0])
    assert result.objective == pytest.approx(whole_problem(result), rel=1e-6)
    assert result.security.contingency.tolist() == ["gen 2"]


def test_blocks_of_the_pyomo_back_end(tmp_path):
    one = pd.DataFrame({"name": ["west"], "kind": ["gen"], "id": [2]})
    settings = {"security.minutes": 60}
    result = secure(tmp_path, settings, one, backend="pyomo", profile=[1.0])
    assert result.objective == pytest.approx(whole_problem(result), rel=1e-4)
    assert result.security.contingency.tolist() == ["west"]


def test_taps_and_shunts_stay_as_they_were_after_an_outage(tmp_path):
    controls = pd.DataFrame(
        {"kind": ["tap", "shunt"], "id": [2, 9], "min": [0.9, 0], "max": [1.1, 40]}
    )
    result = secure(tmp_path, TIGHT | {"controls.file": controls}, profile=[1.0])
    assert result.summary.binding_outages and result.controls.value[1] > 1


def test_an_outage_that_no_dispatch_survives_is_named(tmp_path):
    """Without branch 6-7, no path can carry enough to bus 7."""
    (listed := tmp_path / "list.csv").write_text("name,kind,id\nSouth,branch,5\n")
    study = "case9", "--periods", 1, "--secure", listed, "--set", "security.rating_factor=0.25"
    done = here("solve", *study, "--out", tmp_path / "out")
    assert done.exit_code == 4
    assert "No dispatch survives the outage of South." in done.output
    assert "without South, in period 1: at best branch" in done.output


def test_outages_that_only_fail_together_are_named(tmp_path):
    """Each unit could be lost if it stood idle, but not all of them can."""
    done = here("solve", "case9", "--periods", 1, "--secure", "generators", "--out", tmp_path)
    assert done.exit_code == 4
    assert "No dispatch survives the outage of gen" in done.output


def test_soft_limits_price_and_list_it(tmp_path):
    one = pd.DataFrame({"name": ["=East"], "kind": ["branch"], "id": [2]})
    settings = {"security.rating_factor": 0.5}
    result = secure(tmp_path, settings, one, soft_limits=True, profile=[1.0])
    broken = result.violations.query("kind == 'rating' and id == 3")
    assert broken.contingency.tolist() == ["=East"]
    # Bus 5 takes 94.9 MVA, over a line that may then carry 75.
    assert broken.amount.item() == pytest.approx(94.868 - 75, abs=0.5)
    assert result.violations.cost.sum() == pytest.approx(result.summary.penalty_cost)
    assert result.security.outcome.tolist() == ["violated"]


def test_outages_that_are_left_after_the_last_round_are_priced_too(tmp_path):
    tight = {"security.rating_factor": 0.4, "soft_limits.rating": 1000}
    flags = {"soft_limits": True, "profile": [1.0]}
    few = secure(tmp_path / "few", tight | {"security.soft_rounds": 0}, **flags)
    every = secure(tmp_path / "every", tight, **flags)
    assert few.summary.unoptimised_outages == few.security.price.isna().sum() > 0
    assert every.summary.unoptimised_outages == 0
    assert every.objective <= few.objective * (1 + 1e-7)


def test_soft_limits_leave_a_secure_study_as_it_is(corrective, tmp_path):
    result = secure(tmp_path, TIGHT, soft_limits=True)
    assert result.objective == pytest.approx(corrective.objective, rel=1e-7)
    assert result.violations.empty


def without_states(folder):
    for name in ("security", "outage_voltages", "outage_dispatch", "corrections"):
        path = folder / f"{name}.csv"
        path.write_text(path.read_text().splitlines(keepends=True)[0])


def with_tighter_ratings(folder):
    path = folder / "config.yaml"
    path.write_text(path.read_text().replace("rating_factor: 0.75", "rating_factor: 0.72"))


def with_less_time(folder):
    path = folder / "config.yaml"
    path.write_text(path.read_text().replace("minutes: 10", "minutes: 5"))


def with_a_row_missing(folder):
    path = folder / "outage_voltages.csv"
    path.write_text("".join(path.read_text().splitlines(keepends=True)[:-1]))


@pytest.mark.parametrize(
    ("damage", "finding"),
    [
        (without_states, "outage rating"),
        (with_tighter_ratings, "outage rating"),
        (with_less_time, "outage response"),
        (with_a_row_missing, "lacks a row for each bus"),
    ],
)
def test_verify_fails_a_dispatch_that_is_not_shown_secure(corrective, tmp_path, damage, finding):
    damage(folder := shutil.copytree(corrective.folder, tmp_path / "copy"))
    assert finding in "\n".join(mpacopf.verify(folder).failures)


def test_a_stopped_run_resumes_on_other_ranks(tmp_path):
    whole = json.loads(here("solve", *STUDY, "--out", tmp_path / "a", "--quiet", "--json").stdout)
    stopped = here("solve", *STUDY, "--out", tmp_path / "b", "--max-iterations", 6)
    assert stopped.exit_code == 3 and "security: adding" in stopped.output
    done = running.solve(STUDY, tmp_path / "b", "--resume", "--json", ranks=3)
    assert json.loads(done.stdout)["objective"] == pytest.approx(whole["objective"], rel=1e-7)
    assert mpacopf.verify(tmp_path / "b").holds


def test_rolling_windows_in_parquet(corrective, tmp_path):
    settings = TIGHT | {"horizon.window": 1, "output.format": "parquet"}
    result = secure(tmp_path, settings)
    assert result.summary.security_cost == pytest.approx(corrective.summary.security_cost, rel=1e-2)
    assert result.security.period.tolist() == corrective.security.period.tolist()


def test_the_report_and_the_export(corrective, tmp_path):
    folder = shutil.copytree(corrective.folder, tmp_path / "copy")
    assert here("contingencies", folder).exit_code == 0
    assert here("report", folder).exit_code == here("export", folder, "--period", 1).exit_code == 0
    page = (folder / "report.html").read_text()
    assert f"The cost of security is {corrective.summary.security_cost:,.1f}" in page
    dearest = corrective.security.sort_values("price").contingency.iloc[-1]
    assert dearest in page.partition("The dearest outage")[2]
    worst = pd.read_csv(folder / "contingency_violations.csv").element[0]
    assert worst in page.partition("The elements furthest past")[2]


def test_inspect_counts_the_outages_and_a_scheme_of_the_paper_is_refused(tmp_path):
    shown = here("inspect", "case9", "--set", "security.contingencies=all").output
    assert "12 outages, 10 min to correct; left out because they split the network: 3" in shown
    refused = here("solve", *STUDY, "--scheme", "jacobi", "--out", tmp_path)
    assert refused.exit_code == 2 and "Use --scheme accelerated or monolithic" in refused.output
