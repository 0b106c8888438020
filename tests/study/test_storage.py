"""Charging and discharging at once, and the storage table's reactive range."""

from dataclasses import replace

import numpy as np
import pytest

import mpacopf
from mpacopf.inputs.network.case_names import find_case
from mpacopf.inputs.network.matpower import read_case
from tests.results.solved import run
from tests.study.studies import Study, column, run_command

HEADER = "bus,energy,energy_rating,charge_rating,discharge_rating"
# Generator 3 is paid to run, so it pays to waste its energy in a battery that is almost full.
WASTEFUL = {
    "profile.file": column("multiplier", [0.5, 0.5]),
    "generators.cost": column("3", [-60, -60]),
    "ramp.percent_per_minute": 5,
    "storage.file": f"{HEADER},charge_efficiency,discharge_efficiency\n5,18,20,30,30,0.8,0.8\n",
}


def solve(settings, folder, **flags):
    return mpacopf.solve(config=Study(settings).write(folder), out=folder / "out", **flags)


def test_a_lossless_battery_is_reported_net(tmp_path):
    result = solve({"storage.file": f"{HEADER}\n5,20,60,25,30\n"}, tmp_path)
    table = result.storage
    assert not np.minimum(table.charge_mw, table.discharge_mw).any()
    assert table.charge_mw.max() > 5 and table.discharge_mw.max() > 5
    assert result.summary.simultaneous_storage_periods == 0
    run_command("verify", result.folder)


@pytest.mark.parametrize("how", [{}, {"scheme": "monolithic"}], ids=["native", "pyomo"])
def test_exclusive_forbids_wasting_energy_at_once(how, tmp_path):
    free = solve(WASTEFUL, tmp_path / "free", **how)
    assert free.summary.simultaneous_storage_periods == 2
    held = solve(WASTEFUL | {"storage.exclusive": True}, tmp_path / "held", **how)
    assert np.minimum(held.storage.charge_mw, held.storage.discharge_mw).max() < 0.01
    assert held.summary.simultaneous_storage_periods == 0
    assert held.objective > free.objective + 10
    run_command("verify", held.folder)

    config = free.folder / "config.yaml"
    config.write_text(config.read_text().replace("exclusive: false", "exclusive: true"))
    assert "both directions: off by" in run("verify", free.folder).stdout


def with_own_storage(qmin, qmax):
    row = [5, 0, 0, 0, 0, 0, 0, 1, 1, 50, qmin, qmax, 0, 0, 0, 0, 1]
    return replace(read_case(find_case("case9")), storage=np.array([row], float))


def test_a_case_bounds_the_q_that_a_unit_draws_and_a_file_the_q_that_it_injects(tmp_path):
    own = solve({"case": with_own_storage(10, 20)}, tmp_path / "case")
    assert own.storage.qs_mvar.between(-20.001, -9.999).all()
    listed = solve({"storage.file": f"{HEADER},qmin,qmax\n5,0,0,0,0,10,20\n"}, tmp_path / "file")
    assert listed.storage.qs_mvar.between(9.999, 20.001).all()


def test_a_q_range_outside_the_rating_is_refused(tmp_path):
    with pytest.raises(mpacopf.InputError, match=r"storage row 1: qmin 60 to qmax 70 lies outside"):
        solve({"case": with_own_storage(60, 70)}, tmp_path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Unit,Max Volume GWh,Start Energy,Inflow Limit GWh\nA,1,NA,0.2\nB,1,3,0\n", "reservoirs"),
        ("bus,energy\n5,NA\n7,3\n", "needs the column energy_rating"),
    ],
)
def test_a_table_of_another_kind_is_refused_for_its_columns(text, cause, tmp_path):
    with pytest.raises(mpacopf.InputError, match=cause):
        solve({"storage.file": text}, tmp_path)
