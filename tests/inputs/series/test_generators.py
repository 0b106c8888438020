"""Ramps, generator series, the initial dispatch and storage. Gen 1, 3 and 4 are in service."""

import hashlib
import pickle

import numpy as np
import pyarrow
import pyarrow.parquet
import pytest
from pytest import approx

from mpacopf.errors import InputError
from mpacopf.inputs.network.build import build_network
from mpacopf.inputs.network.formats import load_case
from mpacopf.inputs.network.generator_names import GeneratorNames
from mpacopf.inputs.series.generator_series import read_generator_series
from mpacopf.inputs.series.load import read_load
from mpacopf.inputs.settings.config import load_settings

LOAD = "time,multiplier\n2024-07-15 10:00,1\n2024-07-15 11:00,0.9\n"
BATTERY = "bus,energy,energy_rating,charge_rating,discharge_rating\n20,10,200,50,40\n"


def test_ramps_are_a_share_of_pmax_for_the_length_of_a_period(study):
    horizon = study.read(ramp__percent_per_minute=0.5, horizon__step_minutes=20).horizon
    assert 100 * horizon.ramp_up == approx([30, 10, 5])
    assert horizon.ramp_down == approx(horizon.ramp_up)


def test_ramps_of_a_load_and_of_an_unbounded_unit(study):
    text = study.case.read_text().replace("1 300 20", "1 Inf 20").replace("1 100  0 0", "1 0 -80 0")
    case = study.write("odd.m", text)
    assert study.read(case=case).horizon.ramp_up[:2] == approx([np.inf, 0.198 * 0.8])
    assert study.read(case=case, ramp__percent_per_minute=0).horizon.ramp_up[0] == np.inf


def test_ramps_from_the_case(study):
    assert 100 * study.read(ramp__source="case").horizon.ramp_up == approx([120, 300, np.inf])
    assert "are all 0" in study.error(case="case9", ramp__source="case")


def test_a_ramp_file_overrides_what_it_lists(study):
    content = "Gen,Up (MW/min),down_mw_per_min\n1,2,\nOld,1,1\nwind hill,inf,0.5\n"
    horizon = study.read(ramp__file=content).horizon
    assert 100 * horizon.ramp_up == approx([120, np.inf, 9.9])
    assert 100 * horizon.ramp_down == approx([59.4, 30, 9.9])
    both = study.read(ramp__file="gen,mw_per_min\n4,0.25\n").horizon
    assert (both.ramp_up[2], both.ramp_down[2]) == approx((0.15, 0.15))


@pytest.mark.parametrize(
    "content",
    [
        "period,3,Peaker\n1,80,20\n2,0,30\n",
        "Wind Hill (MW),gen_4,Old\n80,20,1\n0,30,1\n",
        "period,gen,mw\n1,3,80\n2,3,0\n1,4,20\n2,4,30\n",
        "period,name,pmin,available\n1,Wind Hill,1,80\n1,Peaker,1,20\n"
        "2,Wind Hill,1,0\n2,Peaker,1,30\n",
        "time,G3 (kW),G4 (GW)\n2024-07-15 09:00,1,1\n2024-07-15 10:00,8e4,0.02\n"
        "2024-07-15 11:00,0,0.03\n",
    ],
)
def test_available_power_in_each_form(study, content):
    problem = study.read(LOAD, generators__available=content)
    caps = [problem.horizon.pg_bounds(problem.network.generators, t)[1] for t in (0, 1)]
    assert 100 * np.array(caps) == approx(np.array([[300, 80, 20], [300, 0, 30]]))


def available(study, load, content, **keys):
    return (
        100
        * study.read(load, generators__available=content, **keys).horizon.available.series.values[
            :, 0
        ]
    )


def test_series_are_matched_by_time_across_steps_zones_and_hour_endings(study):
    def wind(heading, *rows):
        return f"{heading},3\n" + "".join(f"2024-07-15 {row}\n" for row in rows)

    halves = wind("time", "09:30,1", "10:00,10", "10:30,20", "11:00,30", "11:30,50")
    assert available(study, LOAD, halves) == approx([15, 40])
    hours = ("08:00,1", "09:00,2", "10:00,3", "11:00,4")
    zoned = LOAD.replace(":00,", ":00+02:00,")
    assert available(study, zoned, wind("time_utc", *hours)) == approx([1, 2])
    ending = LOAD.replace("time", "hour ending")
    assert available(study, ending, wind("hour beginning", *hours)) == approx([2, 3])
    assert available(study, ending, wind("time", *hours)) == approx([3, 4])


def test_a_series_as_long_as_the_load_follows_its_start_and_resampling(study):
    content = "period,3\n1,10\n2,30\n"
    assert available(study, LOAD, content, profile__start=2) == approx([30])
    assert available(study, LOAD, content, horizon__step_minutes=120) == approx([20])


def test_minimum_and_cost(study):
    problem = study.read(
        LOAD,
        generators__minimum="period,1\n1,50\n2,0\n",
        generators__cost="period,1,4\n1,-5,7\n2,9,8\n",
    )
    generators = problem.network.generators
    assert 100 * problem.horizon.pg_bounds(generators, 0)[0] == approx([50, 0, 0])
    hourly = problem.horizon.p_cost(generators, 0).at(np.array([1.0, 0.1, 0.4]))
    assert hourly == approx([0.01 * 100**2 - 5 * 100 + 5, 10, 7 * 40])


def test_initial_dispatch_from_the_case_and_from_a_file(study):
    assert 100 * study.read(ramp__initial="case").horizon.initial_pg == approx([120, 50, 30])
    problem = study.read(ramp__initial="gen,pg_mw\n4,12.5\n1,100\n")
    assert 100 * problem.horizon.initial_pg == approx([100, np.nan, 12.5], nan_ok=True)
    assert "initial dispatch: not given, so free in the first period: gen 3" in problem.notes


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_initial_dispatch_from_a_results_last_period(study, tmp_path, suffix):
    columns = {
        "period": [9, 9, 9, 10, 10, 10],
        "gen": [1, 3, 4] * 2,
        "bus": [10, 20, 50] * 2,
        "pg_mw": [90, 80, 7, 100.125, 70, 6.5],
    }
    path = tmp_path / f"dispatch.{suffix}"
    rows = [columns, *zip(*columns.values(), strict=True)]
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
    if suffix == "parquet":
        pyarrow.parquet.write_table(pyarrow.table(columns), path)
    assert "no finished result" in study.error(ramp__initial=tmp_path)
    (tmp_path / "summary.json").write_text('{"status": "converged"}')
    assert 100 * study.read(ramp__initial=tmp_path).horizon.initial_pg == approx([100.125, 70, 6.5])
    assert "for another case" in study.error(ramp__initial=tmp_path, case="case118")
    path.write_text("period\x00")
    assert "not a result's dispatch table" in study.error(ramp__initial=tmp_path)


def test_storage_file(study):
    content = (
        "Name;Bus;Energy (MWh);Energy rating (MWh);Charge rating (MW);discharge_rating_mw;"
        "charge_efficiency\nNorth;20;10,5;200;50;40;90%\n"
    )
    storage = study.read(storage__file=content).network.storage
    assert (storage.bus[0], storage.energy[0], storage.discharge_rating[0]) == approx(
        (2, 0.105, 0.4)
    )
    assert (storage.charge_efficiency[0], storage.discharge_efficiency[0]) == approx((0.9, 1))


@pytest.mark.parametrize(
    ("key", "content", "message"),
    [
        ("ramp__file", "gen,mw_per_hour\n1,60\n", "unknown column 'mw_per_hour'"),
        ("ramp__file", "gen,mw_per_min\n1,1\n5,1\n", "line 3: the case has no generator '5'"),
        ("ramp__file", "gen,mw_per_min\n1,1\nCoal,1\n", "line 3: generator 'Coal' is listed twice"),
        ("ramp__file", "gen,up,down\n1,1,-1\n", "line 2: a ramp limit is negative"),
        ("ramp__file", "gen,mw_per_min\nCoal,1\nPeaker,fast\n", "line 3: 'fast'"),
        ("ramp__initial", "gen,pg_mw\n1,1\n3,\n", "line 3: pg_mw is missing"),
        ("generators__available", "period,Wind Hil\n1,5\n2,5\n", "the nearest is 'wind hill'"),
        ("generators__available", "period,3\n1,5\n", "has 1 period(s), and the horizon has 2"),
        ("generators__available", "period,3\n1,5\n2,-1\n", "line 3: -1 for '3' is negative"),
        ("generators__available", "period,3\n1,50%\n2,60%\n", "line 2: '50%'"),
        ("generators__available", "period,3 (pu)\n1,0.5\n2,0.6\n", "give it in MW"),
        ("generators__available", "time,3\n2023-07-15 10:00,5\n", "not include the load's start"),
        ("generators__minimum", "period,4\n1,5\n2,51\n", "in period 2, above its Pmax of 50 MW"),
        (
            "storage__file",
            BATTERY.replace("\n20", "\n21"),
            "line 2: storage row 1: the network has no",
        ),
        (
            "storage__file",
            BATTERY.replace(",200", ","),
            "line 2: missing value for 'energy_rating'",
        ),
        ("storage__file", BATTERY.replace("energy,", "energy_kwh,"), "unknown storage column"),
        ("storage__file", "GEN UID,Volume GWh,Start\nA,1.2,0\nB,3,NA\n", "unknown storage column"),
    ],
)
def test_bad_files_are_refused_with_their_cause(study, key, content, message):
    assert message in study.error(LOAD, **{key: content})


def test_a_problem_has_the_hash_of_every_file_and_can_be_pickled(study):
    files = {
        "ramp__file": "gen,mw_per_min\n1,1\n",
        "ramp__initial": "gen,pg_mw\n1,100\n",
        "generators__available": "period,3\n1,5\n2,5\n",
        "storage__file": BATTERY,
    }
    problem = pickle.loads(pickle.dumps(study.read(LOAD, shedding__price=5000, **files)))
    contents = [study.case.read_text(), LOAD, *files.values()]
    assert list(problem.hashes) == ["case", "profile", "ramp", "initial", "available", "storage"]
    assert list(problem.hashes.values()) == [
        hashlib.sha256(c.encode()).hexdigest() for c in contents
    ]
    assert problem.horizon.shed_price == 5000 * 100


def status_of(study, content, **keys):
    flags = {"case": study.case, "generators.status": study.write("status.csv", content)}
    flags["profile.file"] = study.write("two.csv", "time,multiplier\n00:00,1\n01:00,1\n")
    settings = load_settings(flags=flags | {k.replace("__", "."): v for k, v in keys.items()})
    case = load_case(settings)
    network, _ = build_network(case)
    _, timeline, _ = read_load(settings, case, network)
    series, _, _ = read_generator_series(
        "status", settings, GeneratorNames(case, network), timeline
    )
    return series.series.values.tolist()


def test_a_status_is_0_or_1_for_the_whole_of_a_period(study):
    assert status_of(study, "period,gen,on\n1,1,1\n1,4,0\n2,1,1\n2,4,1\n") == [[1, 0], [1, 1]]
    hourly = "time,Peaker\n00:00,0\n01:00,1\n"
    assert status_of(study, hourly, horizon__step_minutes=20) == [[0]] * 3 + [[1]] * 3
    with pytest.raises(InputError, match="gen 4 is on for only a part of period 1"):
        status_of(study, hourly, horizon__step_minutes=120)
    with pytest.raises(InputError, match=r"line 3: 0\.5 for 'Peaker' is neither 0 nor 1"):
        status_of(study, hourly.replace(",1", ",0.5"))


@pytest.mark.parametrize("label", [2, "old", "3, O*"])
def test_a_unit_that_the_case_has_out_can_be_put_in_service(study, label):
    keys = {"profile": "1\n1\n", "generators__available": "period,Old\n1,20\n2,30\n"}
    assert "generators.in_service" in study.read(**keys).notes[-1]
    problem = study.read(**keys, generators__in_service=label)
    assert problem.network.generators.row.tolist() == [1, 2, 3, 4]
    assert 100 * problem.horizon.available.series.values[:, 0] == approx([20, 30])
    assert "no generator 'New*'" in study.error(generators__in_service="New*")
