"""verify, report and export on what `mpacopf solve` itself writes."""

import pytest

from mpacopf.results.result import load_result
from tests.results.solved import run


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
