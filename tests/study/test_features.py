"""Each feature, where it binds, against the whole horizon as one Pyomo model."""

import json
import re
from dataclasses import replace
from functools import cache
from itertools import product

import numpy as np
import pytest

import mpacopf
from tests.acopf.reference_studies import case_of
from tests.study.studies import (
    FEATURES,
    JACOBI,
    LOAD,
    Study,
    column,
    energy,
    run_command,
    run_on_ranks,
)

# Pyomo blocks take first-order steps, which end with a cost about as exact as the tolerance.
TOLERANCES = {"native": 1e-4, "pyomo": 1e-5}
# Storage takes them about a hundred steps, so each of its modes runs there on one count of ranks.
TOO_SLOW = {
    ("free_energy", "pyomo", 3),
    ("fixed_energy", "pyomo", 3),
    ("cyclic_energy", "pyomo", 1),
}
RUNS = [
    (name, backend, ranks)
    for backend, ranks, name in product(TOLERANCES, (1, 3), FEATURES)
    if (name, backend, ranks) not in TOO_SLOW
]
SOLVE_EACH = """
import json, sys, mpacopf
for arguments in json.loads(sys.argv[1]):
    mpacopf.solve(**arguments, check=False)
"""


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("features")
    configs = {name: str(study.write(folder / name)) for name, study in FEATURES.items()}

    def arguments(name, backend, ranks):
        out = str(folder / name / f"{backend}-{ranks}")
        how = {"backend": backend, "tol": TOLERANCES[backend]} if backend in TOLERANCES else None
        return {"config": configs[name], "out": out, **(how or {"scheme": "monolithic"})}

    @cache
    def solve_all_in_one_launch(backend, ranks):
        studies = [arguments(*run) for run in RUNS if run[1:] == (backend, ranks)]
        run_on_ranks(ranks, "-c", SOLVE_EACH, json.dumps(studies))

    @cache
    def solve(name, backend, ranks):
        if ranks == 1:
            return mpacopf.solve(**arguments(name, backend, ranks))
        solve_all_in_one_launch(backend, ranks)
        return mpacopf.load_result(arguments(name, backend, ranks)["out"])

    return lambda name, backend, ranks=1: solve(name, backend, ranks)


@pytest.mark.parametrize(("name", "backend", "ranks"), RUNS)
def test_a_feature_costs_what_the_monolithic_model_does(solved, backend, ranks, name):
    result = solved(name, backend, ranks)
    assert (result.status, result.summary.ranks) == ("converged", ranks)
    assert FEATURES[name].binds(result)
    assert result.objective == pytest.approx(solved(name, "monolithic").objective, rel=1e-5)
    run_command("verify", result.folder)


@pytest.mark.parametrize("name", FEATURES)
def test_a_feature_has_the_prices_of_the_monolithic_model(solved, name):
    result, whole = solved(name, "native"), solved(name, "monolithic")
    assert result.buses.lmp_p.to_numpy() == pytest.approx(whole.buses.lmp_p.to_numpy(), abs=0.01)
    run_command("verify", whole.folder)


@pytest.mark.parametrize(
    ("name", "heading"),
    [
        ("cyclic_energy", "Storage"),
        ("falling_wind", "Curtail"),
        ("shedding", "shed"),
        ("dc_lines", "DC lines"),
        ("initial", "Ramp"),
    ],
)
def test_the_report_shows_a_feature(solved, name, heading):
    folder = solved(name, "native").folder
    run_command("report", folder, "--figures", "none")
    headings = re.findall(r"<h2[^>]*>(.*?)</h2>", (folder / "report.html").read_text())
    assert any(heading.lower() in text.lower() for text in headings), headings


@pytest.mark.parametrize("name", FEATURES)
def test_the_written_settings_repeat_the_run(solved, name, tmp_path, monkeypatch):
    first = solved(name, "native").folder
    monkeypatch.chdir(tmp_path)
    run_command("solve", "--config", first / "config.yaml", "--out", "again")
    for table in ("dispatch.csv", "buses.csv"):
        assert (tmp_path / "again" / table).read_bytes() == (first / table).read_bytes()


@pytest.mark.parametrize("name", ["fixed_energy", "initial", "falling_wind"])
def test_the_papers_scheme_takes_a_feature(solved, name, tmp_path):
    config = FEATURES[name].write(tmp_path)
    result = mpacopf.solve(config=config, scheme="jacobi", settings=JACOBI, out=tmp_path / "out")
    assert result.objective == pytest.approx(solved(name, "monolithic").objective, rel=1e-4)
    run_command("verify", result.folder)


def test_an_overload_is_infeasible_unless_load_may_be_shed(tmp_path):
    config = Study({"profile.file": column("multiplier", [0.7, 0.8, 1.5, 1.2])}).write(tmp_path)
    with pytest.raises(mpacopf.InfeasibleError, match="from period 2 to 3"):
        mpacopf.solve(config=config, out=tmp_path / "strict")
    said = run_command(
        *("solve", "--config", config, "--set", "shedding.price=1000"),
        *("--out", tmp_path / "shed", "--quiet"),
    )
    assert "shed" in said
    result = mpacopf.load_result(tmp_path / "shed")
    # The load rises by 220.5 MW, and the generators together by at most 147.6.
    assert result.summary.shed_mwh == pytest.approx(220.5 - 147.6, abs=5)
    assert set(result.shedding.period) == {3}
    run_command("verify", result.folder)


def test_a_storage_file_can_feed_an_island(tmp_path):
    case = case_of("case9")
    island = [10, 1, 10, 0, 0, 0, 1, 1, 0, 345, 1, 1.1, 0.9]
    battery = "bus,energy,energy_rating,charge_rating,discharge_rating,qmax\n10,50,50,20,20,5\n"
    case = replace(case, bus=np.vstack([case.bus, island]), lines={})
    config = Study({"case": case, "storage.file": battery}).write(tmp_path)
    result = mpacopf.solve(config=config, out=tmp_path / "out")
    assert energy(result, "end")[:, 0] == pytest.approx(50 - 10 * np.cumsum(LOAD), abs=0.05)
    run_command("verify", result.folder)


@pytest.mark.parametrize("how", [{}, {"backend": "pyomo"}, {"scheme": "monolithic"}])
def test_one_cyclic_period_gets_nothing_from_storage(tmp_path, how):
    battery = "bus,energy,energy_rating,charge_rating,discharge_rating\n5,20,60,25,25\n"
    study = {"profile.file": column("multiplier", [1.0]), "storage.final_energy": "cyclic"}
    config = Study(study | {"storage.file": battery}).write(tmp_path)
    result = mpacopf.solve(config=config, out=tmp_path / "out", **how)
    assert result.objective == pytest.approx(5296.6862, rel=1e-6)  # MATPOWER's, for case9
    run_command("verify", result.folder)


@pytest.mark.parametrize("scheme", ["accelerated", "monolithic"])
def test_a_battery_with_no_reactive_range_runs_without_reactive_losses(tmp_path, scheme):
    battery = (
        "bus,energy,energy_rating,charge_rating,discharge_rating,x,q_loss\n5,20,60,25,25,0.1,1\n"
    )
    config = Study({"storage.file": battery}).write(tmp_path)
    result = mpacopf.solve(config=config, scheme=scheme, out=tmp_path / "out")
    assert result.storage.ps_mw.max() == pytest.approx(25, abs=0.01)
    assert any("x and q_loss left out" in note for note in result.summary.notes)
    run_command("verify", result.folder)
