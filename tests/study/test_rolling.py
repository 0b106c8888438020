"""Rolling horizons, against the same windows solved one by one as monolithic models."""

import numpy as np
import pytest

import mpacopf
from tests.study.studies import Study, column, energy, run_command, run_on_ranks

LOAD = (0.7, 0.9, 1.1, 0.9, 0.7, 0.95, 1.15, 1.0)
WIND = (150, 150, 140, 150, 80, 90, 140, 150)
WINDOW = 4


def settings(periods, stored=20.0, final_energy="fixed"):
    return {
        "profile.file": column("multiplier", LOAD[periods]),
        "generators.available": column("3", WIND[periods]),
        "ramp.percent_per_minute": 0.14,
        "storage.file": "bus,energy,final_energy,energy_rating,charge_rating,discharge_rating,"
        f"charge_efficiency\n5,{stored:.9f},30,60,25,25,0.9\n",
        "storage.final_energy": final_energy,
    }


def rolling(folder, overlap, **more):
    window = {"horizon.window": WINDOW, "horizon.overlap": overlap}
    return Study(settings(slice(None)) | window | more).write(folder)


def by_hand(folder, overlap):
    """The cost and the dispatch of the periods that each window keeps."""
    first, stored, carried, costs, outputs = 0, 20.0, {}, [], []
    while first < len(LOAD):
        is_last = first + WINDOW >= len(LOAD)
        study = settings(slice(first, first + WINDOW), stored, "fixed" if is_last else "free")
        config = Study(study | carried).write(folder / str(first))
        result = mpacopf.solve(config=config, scheme="monolithic", out=config.parent / "out")
        kept = len(result.periods) if is_last else WINDOW - overlap
        costs += result.periods.cost[:kept].tolist()
        outputs += result.dispatch.query(f"period <= {kept}").pg_mw.tolist()
        last = result.dispatch.query(f"period == {kept}")
        carried = {"ramp.initial": last[["gen", "pg_mw"]].to_csv(index=False)}
        first, stored = first + kept, max(energy(result, "end")[kept - 1, 0], 0)
    return sum(costs), outputs


@pytest.mark.parametrize("overlap", [1, 3])
@pytest.mark.parametrize("scheme", ["accelerated", "monolithic"])
def test_windows_match_those_solved_by_hand(tmp_path, scheme, overlap):
    result = mpacopf.solve(config=rolling(tmp_path, overlap), scheme=scheme, out=tmp_path / "out")
    cost, outputs = by_hand(tmp_path, overlap)
    assert result.objective == pytest.approx(cost, rel=1e-5)
    assert result.dispatch.pg_mw.tolist() == pytest.approx(outputs, abs=0.05)
    seams = range(WINDOW - overlap + 1, len(LOAD), WINDOW - overlap)
    assert set(seams) & set(result.ramps.period)
    assert energy(result, "start")[1:] == pytest.approx(energy(result, "end")[:-1], abs=0.01)
    run_command("verify", result.folder)


@pytest.mark.parametrize("backend", ["native", "pyomo"])
def test_windows_roll_on_three_ranks(tmp_path, backend):
    config, out = rolling(tmp_path, 1), tmp_path / "out"
    flags = ("--config", config, "--backend", backend, "--tol", 1e-5, "--out", out)
    run_on_ranks(3, "-m", "mpacopf", "solve", *flags)
    assert mpacopf.load_result(out).objective == pytest.approx(by_hand(tmp_path, 1)[0], rel=1e-5)
    run_command("verify", out)
    run_command("report", out, "--figures", "none")


def test_no_overlap_costs_more_than_foresight(tmp_path):
    whole = Study(settings(slice(None))).write(tmp_path / "whole")
    foresight = mpacopf.solve(config=whole, out=tmp_path / "a")
    result = mpacopf.solve(config=rolling(tmp_path, 0), out=tmp_path / "b")
    assert result.objective == pytest.approx(by_hand(tmp_path, 0)[0], rel=1e-5)
    assert result.objective > foresight.objective + 1
    run_command("verify", result.folder)


def test_a_seam_lets_wind_fall_faster_than_its_ramp(tmp_path):
    """The second window starts where generator 3 loses 70 MW, against a limit of 22.7."""
    cheap = {"generators.cost": column("3", np.full(len(LOAD), -20))}
    result = mpacopf.solve(config=rolling(tmp_path, 0, **cheap), out=tmp_path / "out")
    wind = result.dispatch.query("gen == 3").pg_mw.tolist()
    assert wind[3] > 80 + 2 * 22.7
    assert wind[4] == pytest.approx(80, abs=0.02)
    run_command("verify", result.folder)


def test_cyclic_energy_is_refused(tmp_path):
    config = rolling(tmp_path, 1, **{"storage.final_energy": "cyclic"})
    with pytest.raises(mpacopf.InputError, match="cyclic"):
        mpacopf.solve(config=config, out=tmp_path / "out")
