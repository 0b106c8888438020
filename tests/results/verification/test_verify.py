import json
import shutil

import numpy as np
import pandas as pd
import pytest

from mpacopf.results.summary import read_summary
from mpacopf.results.verification.verify import verify
from tests.results.solved import TOWN_TABLES, edit, run

PRICES = {"lmp_q", "price", "mu_sf", "mu_st", "mu_angmin", "mu_angmax"}


def failures(town, folder):
    return verify(folder, read_summary(folder), town.network, town.horizon, 1e-4).failures


def set_cell(path, column, row, change):
    def apply(frame):
        values = frame[column].tolist()
        values[row] = change(values[row])
        frame[column] = values

    edit(path, apply)


@pytest.mark.parametrize("format", ["csv", "parquet"])
@pytest.mark.parametrize("optional", [True, False])
def test_a_true_result_holds(town, tmp_path, format, optional):
    done = run("verify", town.write(tmp_path / "r", format, branches=optional, ramps=optional))
    assert done.exit_code == 0
    assert "OK: 4 periods verified" in done.stdout
    assert ("Optimality is not tested, because the run wrote no" in done.stdout) != optional


@pytest.mark.parametrize("table", TOWN_TABLES)
def test_one_altered_value_is_caught_in_every_column_but_some_prices(town, folder, table):
    path = folder / f"{table}.csv"
    original, frame = path.read_bytes(), pd.read_csv(path)
    edit(path, lambda unchanged: unchanged)
    assert failures(town, folder) == []
    whole = town.frame(table).dtypes == np.int64
    for column in set(frame) - PRICES:
        for row in (0, -1):
            path.write_bytes(original)
            if column in ("time", "direction"):
                set_cell(path, column, row, lambda text: "down" if text == "up" else "up")
            else:
                step = 1 if whole[column] else 0.02
                set_cell(path, column, row, lambda value, step=step: np.nan_to_num(value) + step)
            assert failures(town, folder), (column, row)


@pytest.mark.parametrize("table", TOWN_TABLES)
def test_a_missing_or_repeated_row_is_caught(town, folder, table):
    path = folder / f"{table}.csv"
    header, *rows = path.read_text().splitlines(keepends=True)
    for changed in (rows[1:], rows[:-1], rows[:1] + rows, rows + rows[-1:], rows + rows[:1], []):
        path.write_text("".join([header, *changed]))
        assert failures(town, folder)


def test_rows_may_be_in_any_order_within_a_period(town, folder):
    edit(folder / "buses.csv", lambda frame: frame.sort_values(["period", "bus"]))
    assert failures(town, folder) == []


@pytest.mark.parametrize(
    "key", ["objective", "shed_mwh", "curtailed_mwh", "binding_ramps", "periods"]
)
def test_the_summarys_totals_are_recomputed(town, folder, key):
    summary = json.loads((folder / "summary.json").read_text())
    (folder / "summary.json").write_text(json.dumps(summary | {key: summary[key] + 1}))
    assert [failure.split(" is ")[0] for failure in failures(town, folder)] == [
        f"summary.json: {key}"
    ]


def test_the_worst_violation_is_named_first(folder):
    set_cell(folder / "dispatch.csv", "qg_mvar", 5, lambda value: value + 3)
    done = run("verify", folder)
    assert done.exit_code == 3
    assert "FAILED\n  Q balance: off by 3 Mvar at bus 10 in period 2\n" in done.stdout


def test_json_stays_strict_when_a_value_is_missing(folder):
    set_cell(folder / "buses.csv", "vm_pu", 7, lambda _: np.nan)
    done = run("verify", folder, "--json")
    found = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (done.exit_code, found["holds"]) == (3, False)
    voltage = {"kind": "voltage", "size": None, "unit": "pu", "where": "bus 20", "period": 2}
    assert voltage | {"holds": False} in found["violations"]


def test_a_missing_table_fails(folder):
    (folder / "storage.csv").unlink()
    done = run("verify", folder)
    assert done.exit_code == 3 and "the storage table is missing" in done.stdout
    for path in folder.glob("*.csv"):
        path.unlink()
    done = run("verify", folder)
    assert done.exit_code == 3 and "has no tables" in done.stdout


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [("vm_pu", "volts", "no column vm_pu"), ("\n2,10,", "\n2,ten,", "ten"), ("\n2,10,", "\n", "8")],
)
def test_a_table_that_cannot_be_read_is_bad_input(folder, old, new, complaint):
    path = folder / "buses.csv"
    path.write_text(path.read_text().replace(old, new))
    done = run("verify", folder)
    assert done.exit_code == 2 and "buses.csv" in done.stderr and complaint in done.stderr


def test_moved_inputs_can_be_named_but_not_changed(town, folder, tmp_path):
    config = folder / "config.yaml"
    config.write_text(config.read_text().replace(town.settings.case, str(tmp_path / "gone.m")))
    lost = run("verify", folder)
    assert lost.exit_code == 2 and "--case" in lost.stderr
    moved = tmp_path / "moved.m"
    shutil.copy(town.settings.case, moved)
    assert run("verify", folder, "--case", moved).exit_code == 0
    moved.write_text(moved.read_text() + "% edited\n")
    changed = run("verify", folder, "--case", moved)
    assert changed.exit_code == 3 and "case input is not the one" in changed.stdout


def test_set_moves_files_and_cannot_loosen_the_check(town, folder):
    assert run("verify", folder, "--set", "solver.tol=0.5").exit_code == 2
    same = f"generators.cost={town.settings.generators.cost}"
    assert run("verify", folder, "--set", same).exit_code == 0


def test_a_run_that_did_not_converge_is_labelled(town, tmp_path):
    done = run("verify", town.write(tmp_path / "r", status="time_limit"))
    assert "status is time_limit" in done.stdout


def test_against_compares_within_tolerances(town, folder, tmp_path):
    parquet = town.write(tmp_path / "parquet", "parquet")
    assert run("verify", parquet, "--against", folder, "--tolerance", "pg_mw=0").exit_code == 0
    set_cell(folder / "buses.csv", "lmp_p", 6, lambda value: value + 0.5)
    done = run("verify", parquet, "--against", folder)
    assert done.exit_code == 3 and "lmp_p differs by 0.5 (bus 10 in period 2)" in done.stdout
    assert run("verify", parquet, "--against", folder, "--tolerance", "lmp_p=0.6").exit_code == 0
    set_cell(folder / "buses.csv", "lmp_p", 6, lambda _: np.nan)
    assert run("verify", parquet, "--against", folder, "--tolerance", "lmp_p=9e9").exit_code == 3


@pytest.mark.parametrize("change", [{"objective": 1.0}, {"status": "failed"}, {"periods": 3}])
def test_against_compares_the_summaries(town, folder, tmp_path, change):
    done = run("verify", folder, "--against", town.write(tmp_path / "other", **change))
    assert done.exit_code == 3 and next(iter(change)) in done.stdout.split("FAILED")[1]


def test_against_needs_the_same_rows(town, folder, tmp_path):
    other = town.write(tmp_path / "other")
    edit(other / "dispatch.csv", lambda frame: frame[:-1])
    (other / "storage.csv").unlink()
    done = run("verify", folder, "--against", other)
    assert "different rows in period 4" in done.stdout and "no counterpart" in done.stdout


@pytest.mark.parametrize("text", ["pg=1", "pg_mw", "pg_mw=-1", "pg_mw=nan"])
def test_a_bad_tolerance_is_refused(folder, text):
    done = run("verify", folder, "--against", folder, "--tolerance", text)
    assert done.exit_code == 2 and "COLUMN=VALUE" in done.stderr
