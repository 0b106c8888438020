"""The number of ranks does not change the answer."""

import json

import pytest
from numpy.testing import assert_allclose

from mpacopf.launch import Launcher, find_launcher
from tests.processes.running import (
    ACCELERATED,
    JACOBI,
    column,
    command,
    is_hydra,
    only_error,
    run,
    solve,
    summary,
)


@pytest.mark.parametrize("ranks", [2, 3])
def test_jacobi_takes_the_same_iterates(ranks, uninterrupted, tmp_path):
    alone = uninterrupted(JACOBI)
    solve(JACOBI, tmp_path, ranks=ranks)
    assert summary(tmp_path)["ranks"] == ranks
    assert summary(alone)["iterations"] > 5
    for name in ("objective", "lyapunov", "primal_residual", "dual_residual", "rho", "tau_x"):
        found, expected = (column(f / "convergence.csv", name) for f in (tmp_path, alone))
        assert_allclose(found, expected, rtol=1e-9, atol=1e-10, err_msg=name)
    assert_allclose(*(column(f / "dispatch.csv", "pg_mw") for f in (tmp_path, alone)), atol=1e-6)


@pytest.mark.parametrize("ranks", [2, 3])
def test_accelerated_finds_the_same_answer(ranks, uninterrupted, tmp_path):
    alone = uninterrupted(ACCELERATED)
    done = solve(ACCELERATED, tmp_path, "--json", ranks=ranks)
    found = json.loads(done.stdout)  # so only one rank printed
    assert found["binding_ramps"] > 0
    assert found["objective"] == pytest.approx(summary(alone)["objective"], rel=1e-7)
    assert_allclose(*(column(f / "dispatch.csv", "pg_mw") for f in (tmp_path, alone)), atol=0.05)


@pytest.mark.parametrize("scheme", ["accelerated", "jacobi"])
def test_more_ranks_than_periods_stop_and_resume(scheme, uninterrupted, tmp_path):
    study = ["case118", "--periods", "2", "--ramp", "0.03", "--scheme", scheme]
    study += ["--set", "solver.rho0=1e-3"]
    solve(study, tmp_path, "--max-iterations", 2, ranks=3, code=3)
    solve(study, tmp_path, "--resume", ranks=3)
    expected = summary(uninterrupted(study))["objective"]
    assert summary(tmp_path)["objective"] == pytest.approx(expected, rel=1e-7)


def test_doctor_counts_the_ranks():
    done = run(command("doctor", "--json", ranks=3))
    found = json.loads(done.stdout)
    assert (done.returncode, found["ranks"], found["threads"]) == (0, 3, 1)
    assert "MPI" in found["mpi_library"]
    (node,) = found["nodes"]
    assert ("3 ranks share" in " ".join(found["warnings"])) == (node["cores"] < 3)


def test_doctor_without_an_mpi_library():
    done = run(command("doctor"), environment={"MPI4PY_LIBMPI": "/absent/libmpi.so"})
    assert done.returncode == 0
    assert "ranks        1 on " in done.stdout


@pytest.mark.parametrize("task", [0, 1])
def test_a_launcher_that_mpi_does_not_know(task, tmp_path):
    launcher = {"JSM_NAMESPACE_SIZE": "2", "JSM_NAMESPACE_RANK": str(task)}
    done = run(command("solve", "case9", "--out", tmp_path / "out"), environment=launcher)
    assert done.returncode == 2
    assert not (tmp_path / "out").exists()
    if task == 0:
        assert any(c in only_error(done) for c in ("2 tasks, but MPI sees 1", "cannot load an MPI"))
    else:
        assert "error:" not in done.stderr


def test_mpich_under_open_mpis_launcher():
    if not is_hydra():
        pytest.skip("needs MPICH")
    launcher = {"OMPI_COMM_WORLD_SIZE": "2", "OMPI_COMM_WORLD_RANK": "0", "PMIX_RANK": "0"}
    done = run(command("doctor"), environment=launcher)
    assert done.returncode == 2
    assert "not the launcher's MPI" in only_error(done)


def test_a_usage_error_is_said_once():
    done = run(command("solve", "--no-such-flag", ranks=2))
    assert done.returncode == 2
    assert "--no-such-flag" in only_error(done)


@pytest.mark.parametrize(
    ("environment", "expected"),
    [
        ({"SLURM_PROCID": "0", "SLURM_NTASKS": "8"}, None),  # a batch script
        ({"SLURM_PROCID": "3", "SLURM_STEP_NUM_TASKS": "8"}, Launcher("srun", 8, 3)),
        (
            {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "1", "PMI_SIZE": "4", "PMI_RANK": "2"},
            Launcher("mpiexec or srun", 4, 2),
        ),
    ],
)
def test_the_innermost_launcher_counts(environment, expected):
    assert find_launcher(environment) == expected
