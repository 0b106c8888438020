"""Python objects as inputs, and the functions that match the commands."""

import io
import json
import shutil
import sys
from html.parser import HTMLParser
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pypower.api import case9, case30, ppoption, runopf
from pytest import approx

import mpacopf
from mpacopf import verify
from mpacopf.inputs.objects import ObjectFiles
from mpacopf.inputs.problem import read_problem
from mpacopf.inputs.series.load import total_load
from mpacopf.inputs.settings.config import load_settings
from mpacopf.results.summary import strict_json
from tests.study.studies import BATTERIES, run_command

HOURS = pd.date_range("2025-03-30 00:00", periods=3, freq="h", tz="Europe/Berlin")  # clocks change
SHARES = [0.5, 1.0, 0.75]
MW = 315 * np.array(SHARES)
TABLES = {
    "profile.file": "time,load_mw\n00:00,600\n01:00,800\n02:00,900\n",
    "generators.available": "time,3\n00:00,60\n01:00,40\n02:00,50\n",
    "generators.minimum": "period,gen,mw\n1,1,90\n2,1,90\n3,1,95\n",
    "generators.cost": "period,2\n1,1.25\n2,9\n3,4\n",
    "ramp.file": "gen,mw_per_min\n1,0.5\n2,inf\n",
    "ramp.initial": "gen,pg_mw\n1,70\n",
    "storage.file": BATTERIES,
}


def frames():
    return {key: pd.read_csv(io.StringIO(text)) for key, text in TABLES.items()}


def read(**keys):
    keys = {"case": "case9"} | {key.replace("__", "."): value for key, value in keys.items()}
    with ObjectFiles() as files:
        return read_problem(load_settings(flags=files.flags(keys)))


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    return mpacopf.solve(case9(), settings=frames(), out=tmp_path_factory.mktemp("frames"))


def test_dataframes_and_a_dict_give_what_their_files_give(result, tmp_path):
    for key, text in TABLES.items():
        (tmp_path / key).write_text(text)
    files = {key: tmp_path / key for key in TABLES}
    expected = mpacopf.solve("case9", settings=files, out=tmp_path / "out")
    assert result.objective == approx(expected.objective, rel=1e-9)
    assert result.dispatch.pg_mw.to_numpy() == approx(expected.dispatch.pg_mw, abs=1e-5)


@pytest.mark.parametrize(
    "tables",
    [
        {
            "generators.cost_file": {"gen": [1, 3], "c2": [0.1, None], "c1": [5, 30]},
            "controls.file": {"kind": ["shunt"], "id": [9], "min": [0], "max": [40.5]},
            "security.contingencies": {"name": ["a"], "kind": ["gen"], "id": [3]},
        },
        {"generators.status": {3: [True, False]}},
        {"commitment.file": {"gen": [1, 3], "must_run": [True, False], "min_up_hours": [None, 2]}},
    ],
    ids=lambda tables: next(iter(tables)),
)
def test_the_tables_of_other_features_as_dataframes(tables, tmp_path):
    study = {"profile": [0.6, 0.5], "ramp": 5, "commit": "commitment.file" in tables}
    frames = {key: pd.DataFrame(columns) for key, columns in tables.items()}
    files = {key: tmp_path / f"{key}.csv" for key in tables}
    for key, frame in frames.items():
        frame.replace({True: 1, False: 0}).to_csv(files[key], index=key == "generators.status")
    expected = mpacopf.solve("case9", **study, settings=files, out=tmp_path / "files")
    found = mpacopf.solve("case9", **study, settings=frames, out=tmp_path / "frames")
    assert found.objective == approx(expected.objective, rel=1e-9)
    assert len(found.summary.input_hashes) == 2 + len(tables)
    assert verify(found)
    again = mpacopf.solve("case9", **study, settings=frames, out=found, resume=True)
    assert again.summary == found.summary


def test_the_folder_keeps_its_inputs_wherever_it_goes(result, tmp_path):
    first = mpacopf.solve(config=result.folder / "config.yaml", out=tmp_path / "first")
    shutil.move(first, tmp_path / "second")
    assert str(result.folder) not in (tmp_path / "second" / "config.yaml").read_text()
    assert "OK: 3 periods" in run_command("verify", tmp_path / "second")


def test_a_run_from_dataframes_resumes_only_with_the_same_values(result, tmp_path):
    study = {"case": case9(), "settings": frames(), "out": tmp_path / "out"}
    stopped = mpacopf.solve(**study, max_iterations=1, check=False)
    assert stopped.status == "iteration_limit"
    shutil.copytree(stopped, copy := tmp_path / "copy")
    with pytest.raises(mpacopf.InputError, match="changed: the profile file"):
        mpacopf.solve(**study, profile=SHARES, resume=True)
    assert mpacopf.solve(**study, resume=True).objective == approx(result.objective)
    config = copy / "config.yaml"
    run_command("solve", "--config", config, "--out", copy, "--resume", "--max-iterations", 99)
    assert mpacopf.load_result(copy).objective == approx(result.objective)
    run_command("verify", copy)


@pytest.mark.parametrize(
    ("profile", "hours"),
    [
        (SHARES, 1),
        (np.array(SHARES), 1),
        (pd.Series(SHARES, [17, 3, 8]), 1),
        (pd.Series(MW, HOURS), 1),
        (pd.Series(MW, HOURS, name="Town")[::-1], 1),
        (pd.Series(MW, pd.period_range("2025-01-01", periods=3, freq="15min")), 0.25),
        (pd.Series(MW, pd.to_timedelta([0, 20, 40], "h")), 20),
        (pd.Series(MW, pd.date_range("2025-01-01", periods=3)), 24),
        (pd.DataFrame({"load": MW, "time": HOURS}).set_index("time", drop=False), 1),
        (pd.DataFrame({"Price": [None, "x\ny", pd.NA], "Load": pd.array(MW, "Float64")}), 1),
        (pd.DataFrame({5: MW - 225}), 1),
        (pd.DataFrame({5: MW - 125, 7: 0}, HOURS).stack().rename_axis(["time", "bus"]), 1),
        (pd.DataFrame({("pd", 5): MW - 225, ("qd", 5): 1}), 1),
    ],
)
def test_forms_of_a_profile(profile, hours):
    horizon = read(profile__file=profile).horizon
    assert 100 * total_load(horizon.load) == approx(MW)
    assert horizon.step_hours == hours


def test_nothing_about_a_dataframe_is_guessed():
    """As a file, the header would be data, and a decimal comma would make 1.125 a thousand."""
    available = [pd.DataFrame({2: [10, 20], 3: [30, 40]}), pd.Series([1.125, 50], name=1)]
    problem = read(profile__file=[1, 1], profile__decimal="comma", generators__available=available)
    assert 100 * problem.horizon.available.series.values == approx(
        np.array([[10, 30, 1.125], [20, 40, 50]])
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"profile__file": [1, np.nan, 1]}, "the profile DataFrame, iloc[1]: missing value"),
        ({"profile__file": [1, 1, np.nan]}, "the profile DataFrame, iloc[2]: missing value"),
        ({"profile__file": pd.Series(MW, HOURS[[0, 1, 1]])}, "is a duplicate of iloc[1]"),
        ({"profile__file": pd.DataFrame()}, "the profile DataFrame: is empty"),
        ({"ramp__file": pd.DataFrame({"up": [1]})}, "the ramp DataFrame: needs a column `gen`"),
        ({"solver__tol": pd.Series([1])}, "solver.tol cannot be a Series"),
        ({"case": pd.DataFrame({"bus": [1]})}, "case cannot be a DataFrame"),
        ({"case": {"bus": case9()["bus"]}}, "the case: this is not a whole MATPOWER case"),
        ({"case": case9() | {"userfcn": {"formulation": [print]}}}, "callback functions"),
        ({"case": case9() | {"gen": [[1, 2], [3]]}}, "not rows of different lengths"),
        (
            {"case": case9() | {"gen": case9()["gen"] * 5}},
            "the case: 2 problems to correct:\n  gen",
        ),
    ],
)
def test_an_error_names_the_object_and_its_row(keys, message):
    with pytest.raises(mpacopf.InputError) as caught:
        read(**keys)
    assert message in str(caught.value)


def test_a_dict_costs_what_pypower_finds(tmp_path):
    case = case30() | {"gen_name": list("ABCDEF")}
    case["bus"][:, 2] *= 0.9
    ours = mpacopf.solve(case, profile=[1], out=tmp_path / "out")
    assert ours.objective == approx(runopf(case, ppoption(VERBOSE=0, OUT_ALL=0))["f"], rel=1e-5)
    assert read(case=case, generators__minimum=pd.DataFrame({"E": [1] * 168})).horizon.minimum


def test_a_pandapower_network_is_saved_by_pandapower(monkeypatch):
    path = Path(__file__).parents[1] / "inputs/network/cases/pandapower/priced.json"
    monkeypatch.setitem(sys.modules, "pandapower", SimpleNamespace(to_json=lambda net: net["json"]))
    net = type("pandapowerNet", (dict,), {})(json=path.read_text())
    assert read(case=net).hashes["case"] == read(case=path).hashes["case"]


def test_a_notebook_shows_the_summary_with_users_text_as_text(tmp_path):
    name = "<img src=x onerror=alert(1)>"
    profile = pd.DataFrame({name: SHARES})
    result = mpacopf.solve("case9", profile=profile, out=tmp_path / "<script>")
    parser, tags, texts = HTMLParser(), [], []
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.append(tag), texts.append
    parser.feed(result._repr_html_())
    assert not {"img", "script"} & {*tags}
    assert all(text in " ".join(texts) for text in (name, "converged", f"{result.objective:,.2f}"))


def test_contingencies_matches_its_command(result, tmp_path):
    outages = pd.DataFrame({"name": ["a", "a", None], "kind": ["branch", "gen", "gen"]})
    outages["id"] = [2, 3, 2]
    outages.to_csv(tmp_path / "list.csv", index=False)
    run_command("contingencies", result.folder, "--list", tmp_path / "list.csv", "--threads", 1)
    by_command = pd.read_csv(result.folder / "contingencies.csv")
    assert by_command.contingency.tolist() == ["a", "gen 2"] * 3
    found = mpacopf.contingencies(result, outages, threads=1, strict=False)
    assert found.outcomes.equals(by_command)
    with pytest.raises(mpacopf.InfeasibleError) as caught:
        mpacopf.contingencies(
            result, outages, threads=1, settings={"security.rating_factor": 0.01}, strict=True
        )
    assert caught.value.result.counts["violated"] == 6
    with pytest.raises(mpacopf.InputError, match=r"the list DataFrame, iloc\[1\]: the kind"):
        mpacopf.contingencies(result, outages.replace("gen", "bus"))


def test_verify_matches_its_command(result, tmp_path):
    verdict = verify(result, against=result, tolerances={"pg_mw": 0})
    arguments = ("verify", result.folder, "--against", result.folder, "--tolerance", "pg_mw=0")
    assert verdict
    assert json.loads(strict_json(verdict.findings)) == json.loads(
        run_command(*arguments, "--json")
    )
    assert verdict.text in run_command(*arguments)
    shutil.copytree(result, tmp_path / "edited")
    edited = result.dispatch.assign(pg_mw=result.dispatch.pg_mw + 1)
    edited.to_csv(tmp_path / "edited" / "dispatch.csv", index=False)
    assert not verify(tmp_path / "edited")
    assert "profile input is not the one" in verify(result, profile=SHARES).failures[0]
    for bad in (
        {"settings": {"solver.tol": 1}},
        {"tolerances": {"pg_mw": 1}},
        {"against": result, "tolerances": {"pg": 1}},
    ):
        with pytest.raises(mpacopf.InputError):
            verify(result, **bad)


def test_a_result_plots_the_charts_of_its_report(result, tmp_path):
    assert {"dispatch", "prices", "storage_energy"} <= {*result.plot_names}
    assert "period 2" in result.plot("map", period=2).layout.title.text
    assert all(result.plot(name).data for name in result.plot_names)
    load = next(trace for trace in result.plot().data if trace.name == "load" and trace.y[0])
    assert load.y == approx(315 * np.array([600, 800, 900]) / 900)
    with pytest.raises(mpacopf.InputError, match="Its charts: "):
        result.plot("nothing")
    shutil.copytree(result, tmp_path / "bare", ignore=shutil.ignore_patterns("mpacopf-inputs"))
    with pytest.warns(UserWarning, match="own files alone"):
        assert mpacopf.load_result(tmp_path / "bare").plot("prices").data
