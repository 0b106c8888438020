import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from mpacopf.cli import main
from mpacopf.inputs import memory


def inspect(*arguments):
    return CliRunner().invoke(main, ["inspect", *map(str, arguments)], catch_exceptions=False)


def facts(*arguments):
    return json.loads(inspect(*arguments, "--json").stdout)


@pytest.mark.parametrize(
    ("case", "variables", "constraints"),
    [
        ("case118", 66_810, 48_666),
        ("case1354", 585_724, 498_364),
        ("case9241", 3_831_811, 3_346_291),
    ],
)
def test_sizes_are_the_papers(case, variables, constraints):
    found = facts(case, "--config", "paper")
    assert (found["variables"], found["constraints"]) == (variables, constraints)


def test_it_says_how_the_profile_was_read(tmp_path):
    path = tmp_path / "load.csv"
    path.write_text("time,Demand\n2024-07-15 00:00,400\n2024-07-15 00:30,800\n")
    result = inspect("case9", "--profile", path)
    assert result.exit_code == 0
    assert "9 buses, 9 branches, 3 generators" in result.stdout
    assert (
        "profile: load.csv, column 'Demand', divided by its peak of 800; 2 periods of 30 min, "
        "2024-07-15T00:00:00 to 2024-07-15T00:30:00; multipliers 0.5 to 1 (157.5 to 315 MW)"
    ) in result.stdout


def test_bad_input_exits_with_2():
    result = inspect("case9", "--periods", 0)
    assert result.exit_code == 2
    assert "horizon.periods (periods) must be" in result.stderr


def test_a_run_past_the_machines_memory_is_refused_unless_it_rolls(monkeypatch):
    monkeypatch.setattr(memory, "machine_memory", lambda: 2**30)
    year = ("case1354", "--periods", 8760)
    assert "the machine has 1.0 GiB" in inspect(*year).stderr
    assert inspect(*year, "--set", "horizon.window=168").exit_code == 0


def test_a_control_groups_limit_may_be_on_an_ancestor(tmp_path):
    files = {
        "membership": "0::/job/step\n4:cpu,memory:/old\n",
        "job/memory.max": "4096\n",
        "job/step/memory.max": "max\n",
        "memory/old/memory.limit_in_bytes": "8192\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory.cgroup_limits(tmp_path / "membership", tmp_path) == [4096, 8192]


def test_reading_csv_loads_no_heavy_library():
    code = (
        "import sys; from mpacopf.cli import main\n"
        "main(['inspect', 'case9'], standalone_mode=False)\n"
        "sys.exit(' '.join({'pandas', 'openpyxl', 'pyarrow', 'scipy'} & set(sys.modules)) or 0)"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
