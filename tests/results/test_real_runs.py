"""verify, report and export on what `mpacopf solve` itself writes."""

from pathlib import Path

import pytest

import mpacopf
from mpacopf.inputs.network.case_names import find_case
from mpacopf.inputs.network.matpower import read_case, write_case
from mpacopf.results.io.origin import read_origin
from mpacopf.results.result import load_result
from tests.results.solved import run

HARBOUR = Path(__file__).parents[1] / "inputs/network/cases/harbour.raw"


def solve_again(folder, out, *options):
    done = run("solve", "--config", folder / "config.yaml", "--out", out, "--quiet", *options)
    assert done.exit_code == 0, done.output
    return out


def test_the_default_solver_matches_the_pyomo_model_with_every_feature(folder, tmp_path):
    out = solve_again(folder, tmp_path / "native", "--tol", "1e-6", "--set", "output.branches=true")
    # A cycle that touches neither energy limit is as cheap at any level.
    done = run("verify", out, "--against", folder, "--tolerance", "energy_end_mwh=inf")
    assert done.exit_code == 0, done.output
    assert run("report", out, "--figures", "none").exit_code == 0
    assert run("export", out, "--period", 3).exit_code == 0


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_a_rolling_run_holds_across_its_windows(folder, tmp_path, format):
    settings = ("horizon.window=3", "horizon.overlap=1", "storage.final_energy=fixed")
    options = [f"--set={setting}" for setting in (*settings, f"output.format={format}")]
    out = solve_again(folder, tmp_path / "rolling", *options)
    done = run("verify", out)
    assert done.exit_code == 0, done.output
    assert list(load_result(out).periods.period) == [1, 2, 3, 4]


def test_verify_holds_a_unit_to_its_capability_curve(tmp_path):
    case = read_case(find_case("case9"))
    write_case(case, tmp_path / "network.m")
    flags = {"periods": 1, "overwrite": True, "out": tmp_path / "r"}
    assert mpacopf.solve(tmp_path / "network.m", **flags).dispatch.pg_mw[1] > 85
    case.gen[1, 10:16] = 0, 80, -300, 300, 0, 0  # Q closes in on 0 as P rises to 80 MW
    write_case(case, tmp_path / "network.m")
    assert "capability curve: off by" in run("verify", tmp_path / "r").stdout
    for backend in ("native", "pyomo"):
        result = mpacopf.solve(tmp_path / "network.m", backend=backend, **flags)
        _, (pg, qg), _ = result.dispatch[["pg_mw", "qg_mvar"]].to_numpy()
        assert pg + abs(qg) * 80 / 300 == pytest.approx(80, abs=1e-3)
        assert run("verify", result.folder).exit_code == 0


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_results_carry_the_names_of_the_cases_own_format(format, tmp_path):
    settings = {"network.objective": "losses", "output.branches": True, "output.format": format}
    result = mpacopf.solve(HARBOUR, periods=2, settings=settings, out=tmp_path / "r")
    names = read_origin(result.folder, result.summary).problem.network.identifiers
    assert list(result.branches.circuit) == 2 * list(names["branches"]["circuit"])
    assert list(result.dispatch.id) == 2 * list(names["generators"]["id"])
    assert run("verify", result.folder).exit_code == 0
    assert run("report", result.folder, "--figures", "none").exit_code == 0
