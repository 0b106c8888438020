"""The job scripts, with stand-ins for the sites' commands. The launchers call mpiexec."""

import os
import re
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

from mpacopf.nlp.jit import cache_folder
from tests.processes.running import mpiexec, rows, run, summary

ROOT = Path(__file__).parents[2]
SCRIPTS = sorted(
    str(path.relative_to(ROOT))
    for folder in ("scripts", "examples")
    for path in (ROOT / folder).rglob("*")
    if path.suffix in (".sh", ".lsf", ".sbatch")
)
SMALL = {"RANKS": "2", "PERIODS": "3", "CASE": "case9", "CASES": "case118", "RANK_COUNTS": "1 2"}

# Each takes only the flags that the site's guide or the manual page has.
JSRUN = """
while [[ $1 == -* ]]; do
    case $1 in
        --nrs) ranks=$2 ;;
        --tasks_per_rs | --cpu_per_rs | --gpu_per_rs | --bind) ;;
        *) exit 64 ;;
    esac
    shift 2
done
exec "$MPIEXEC" -n "$ranks" "$@"
"""
SRUN = """
ranks=$SLURM_NTASKS
while [[ $1 == -* ]]; do
    case ${1%%=*} in
        --ntasks) ranks=${1#*=} ;;
        --nodes | --cpus-per-task | --threads-per-core | --cpu-bind | --kill-on-bad-exit) ;;
        *) exit 64 ;;
    esac
    shift
done
exec "$MPIEXEC" -n "$ranks" "$@"
"""


@pytest.fixture
def site(tmp_path):
    """Runs a script. Its files go to `site.out`, whose name has a space."""
    tools = tmp_path / "bin"
    tools.mkdir()

    def stand_in(name, body):
        (tools / name).write_text(f"#!/bin/bash\n{body}\n")
        (tools / name).chmod(0o755)

    def submit(script, *arguments, **more):
        variables = SMALL | {
            "PATH": f"{tools}:{os.environ['PATH']}",
            "MPIEXEC": mpiexec(),
            "MPACOPF_ENV": str(tmp_path),
            "MPACOPF_CACHE": str(cache_folder().parent),
            "OUT": str(submit.out),
        }
        return run([ROOT / script, *map(str, arguments)], environment=variables | more, cwd=ROOT)

    for name, body in {"jsrun": JSRUN, "srun": SRUN, "module": ""}.items():
        stand_in(name, body)
    stand_in("python", f'exec "{sys.executable}" "$@"')
    stand_in("mpacopf", f'exec "{sys.executable}" -m mpacopf "$@"')
    submit.out, submit.stand_in = tmp_path / "my results", stand_in
    return submit


def test_shellcheck_finds_nothing():
    found = shutil.which("shellcheck", path=Path(sys.executable).parent) or shutil.which(
        "shellcheck"
    )
    done = run([found or pytest.skip("no shellcheck"), "-x", *SCRIPTS], cwd=ROOT)
    assert done.returncode == 0, done.stdout


@pytest.mark.parametrize("job", ["summit/headline.lsf", "slurm/frontier.sbatch"])
def test_the_headline_job(job, site):
    done = site(f"scripts/{job}", "headline")
    assert done.returncode == 0, done.stderr
    found = summary(site.out / "headline")
    assert (found["status"], found["ranks"], found["periods"]) == ("converged", 2, 3)


def test_the_table_job(site):
    assert site("scripts/summit/table.lsf").returncode == 0
    found = [(row["run"], row["status"]) for row in rows(site.out / "table.csv")]
    assert found == [("case118-0.33", "converged"), ("case118-0.50", "converged")]
    assert summary(site.out / "table/case118-0.50")["scheme"] == "jacobi"


def test_the_scaling_job(site):
    assert site("scripts/summit/scaling.lsf").returncode == 0
    assert [row["ranks"] for row in rows(site.out / "scaling.csv")] == ["1", "2"]


def test_a_job_that_is_out_of_time_says_so(site):
    site.stand_in("jsrun", "")
    done = site("scripts/summit/headline.lsf", JOB_SECONDS="0")
    assert (done.returncode, "submit the job again" in done.stderr) == (3, True)


def test_a_slurm_job_goes_on_when_submitted_again(site):
    job = [
        "scripts/slurm/solve.sbatch",
        "case118",
        "--periods",
        12,
        "--ramp",
        0.1,
        "--out",
        site.out,
    ]
    assert site(*job, "--max-iterations", 2, SLURM_NTASKS="2").returncode == 3
    done = site(*job, SLURM_NTASKS="1")
    assert (done.returncode, "resuming" in done.stderr) == (0, True)


def test_a_task_of_a_job_array(site):
    job = ["scripts/slurm/sweep.sbatch", "examples/ramps.yaml", "--out", site.out]
    assert site(*job, SLURM_NTASKS="1", SLURM_ARRAY_TASK_ID="2").returncode == 0
    statuses = [row["status"] for row in rows(site.out / "results.csv")]
    assert statuses == ["pending", "converged", *["pending"] * 4]


@pytest.mark.parametrize(
    ("script", "compiler"),
    [("summit/setup.sh", "mpicc -shared"), ("slurm/frontier-setup.sh", "cc -shared")],
)
def test_a_setup_builds_mpi4py_first_and_from_source(script, compiler, site):
    """The installers only say how they were called."""
    for name in ("conda", "python", "python3", "mpacopf"):
        site.stand_in(name, f'echo "{name} [$MPICC] $*"')
    done = site(f"scripts/{script}")
    assert done.returncode == 0, done.stderr
    first, second = (line for line in done.stdout.splitlines() if "pip install" in line)
    assert f"[{compiler}]" in first
    assert "--no-binary=mpi4py" in first
    assert second.endswith(" .")


def test_summits_setup_has_every_dependency():
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    listed = re.findall(r"'(\S+>=\S+)'", (ROOT / "scripts/summit/setup.sh").read_text())
    missing = set(needed) - {name.replace("-base", "") for name in listed}
    assert [name.partition(">")[0] for name in missing] == ["pyomo-pounce"]


def test_the_shell_example_stops_at_the_first_ramp_without_a_solution(site):
    done = site("examples/tighten_ramps.sh", "case9", site.out)
    *solved, last = done.stdout.splitlines()
    assert (done.returncode, last.endswith("no solution")) == (0, True)
    assert float(solved[0].split()[-1]) == summary(site.out / "0.2")["objective"]
