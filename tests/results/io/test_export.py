import errno
import re
from pathlib import Path

import numpy as np
import pytest
from pypower.api import ppoption, runpf
from pypower.totcost import totcost
from scipy.io import loadmat

from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.matpower import read_case
from tests.results.solved import run


def exported(folder, period):
    done = run("export", folder, "--period", period)
    assert done.exit_code == 0, done.output
    return read_case(folder / f"period_{period}.m")


@pytest.mark.parametrize(
    "period", [1, 3]
)  # storage charges in 1; it discharges in 3, with shedding
def test_pypowers_power_flow_from_a_flat_start_gives_back_the_point(town, folder, period):
    case = exported(folder, period)
    bus, gen = case.bus.copy(), case.gen.copy()
    bus[:, c.VM], bus[:, c.VA] = 1.0, 5.0
    gen[0, c.PG] = gen[:4, c.QG] = 0  # the power flow must find these
    data = {"version": "2", "baseMVA": case.base_mva, "bus": bus, "gen": gen}
    flow, solved = runpf(data | {"branch": case.branch.copy()}, ppoption(VERBOSE=0, OUT_ALL=0))
    assert solved
    ours, live = town.tables()[period - 1], case.bus[:, c.BUS_TYPE] != c.NONE
    np.testing.assert_allclose(flow["bus"][live, c.VM], ours["buses"]["vm_pu"], atol=1e-6)
    np.testing.assert_allclose(flow["bus"][live, c.VA], ours["buses"]["va_deg"], atol=1e-4)
    np.testing.assert_allclose(flow["gen"][:, [c.PG, c.QG]], case.gen[:, [c.PG, c.QG]], atol=1e-3)
    flows = slice(c.PF, c.QT + 1)
    np.testing.assert_allclose(flow["branch"][:, flows], case.branch[:, flows], atol=1e-3)


def test_the_case_has_the_periods_limits_costs_and_prices(town, folder):
    case, ours = exported(folder, 3), town.tables()[2]
    assert case.gen[3, c.PMAX] == pytest.approx(55)
    assert totcost(case.gencost[3:4], np.array([10.0])) == pytest.approx(0.1 * 10**2 + 30 * 10)
    assert case.bus[3, c.LAM_P] == pytest.approx(ours["buses"]["lmp_p"][2])
    assert case.branch[1, c.MU_SF : c.MU_ST + 1].sum() > 1
    assert case.dcline is None and case.storage is None
    assert "net of storage, DC lines, shed load" in case.path.read_text()


@pytest.mark.parametrize("period", [0, 5])
def test_a_period_outside_the_horizon_is_refused(folder, period):
    done = run("export", folder, "--period", period)
    assert done.exit_code == 2 and "periods 1 to 4" in done.stderr


def test_an_existing_file_is_replaced_only_on_request(folder, tmp_path):
    target = tmp_path / "mine.m"
    target.write_text("mine")
    assert run("export", folder, "--period", 1, "--out", target).exit_code == 2
    assert target.read_text() == "mine"
    assert run("export", folder, "--period", 1, "--out", target, "--overwrite").exit_code == 0


def test_an_iterate_is_labelled_and_a_changed_case_refused(town, tmp_path):
    folder = town.write(tmp_path / "limit", status="iteration_limit")
    assert "not a solution" in exported(folder, 1).path.read_text()
    changed = town.write(tmp_path / "changed", input_hashes=town.problem.hashes | {"case": "0"})
    assert run("export", changed, "--period", 1).exit_code == 2


@pytest.mark.parametrize("name", ["my-case.m", "2030.m", "end.m", "x" * 64 + ".m"])
def test_a_name_that_matlab_cannot_call_gets_a_copy_that_it_can(folder, tmp_path, name):
    command = ("export", folder, "--period", 1, "--out", tmp_path / name)
    copy = Path(run(*command).stdout.strip())
    assert re.fullmatch(r"[A-Za-z]\w{0,62}\.m", copy.name) and copy.name != "end.m"
    assert copy.read_text().startswith(f"function mpc = {copy.stem}\n")
    assert copy.read_text() == (tmp_path / name).read_text()
    (tmp_path / name).unlink()
    assert f"{copy} exists" in run(*command).stderr


def test_a_mat_file_holds_the_same_case(folder, tmp_path):
    assert run("export", folder, "--period", 1, "--out", tmp_path / "my-case.mat").exit_code == 0
    saved, case = loadmat(tmp_path / "my-case.mat", simplify_cells=True)["mpc"], exported(folder, 1)
    assert (saved["version"], saved["baseMVA"]) == ("2", case.base_mva)
    for table in ("bus", "gen", "branch", "gencost"):
        np.testing.assert_array_equal(saved[table], getattr(case, table))


def test_a_full_disk_leaves_no_file(folder, tmp_path, monkeypatch):
    def no_space(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (target := tmp_path / "empty").mkdir()
    monkeypatch.setattr("os.fsync", no_space)
    done = run("export", folder, "--period", 1, "--out", target / "peak.m")
    assert done.exit_code == 2 and "No space" in done.stderr and not any(target.iterdir())
