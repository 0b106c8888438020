"""Small studies, each with one feature that binds, as files that a user would write."""

import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest
import yaml
from click.testing import CliRunner

from mpacopf.cli import main
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower.writer import write_case
from tests.acopf.reference_studies import case_of

LOAD = (0.7, 0.9, 1.2, 0.8)
JACOBI = {"solver.rho0": 1e-3, "solver.kappa_x": 2}  # the paper's values for its small case
BATTERIES = (
    "bus,energy,energy_rating,charge_rating,discharge_rating,charge_efficiency,"
    "discharge_efficiency,thermal_rating,qmax,r,x,p_loss,final_energy\n"
    "5,20,60,25,30,0.95,0.9,28,15,0.02,0.01,0.1,45\n"
    "9,5,20,15,15,0.97,0.97,inf,0,0,0,0,10\n"
)


def column(heading, values):
    return "period," + heading + "\n" + "".join(f"{t},{v}\n" for t, v in enumerate(values, 1))


@dataclass(frozen=True)
class Study:
    """A setting with a line break in it is the text of that setting's file."""

    settings: dict = field(default_factory=dict)
    binds: Callable | None = None

    def write(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        settings = {
            "case": "case9",
            "profile.file": column("multiplier", LOAD),
            "ramp.percent_per_minute": 0.3,
            **self.settings,
        }
        for key, value in settings.items():
            if isinstance(value, Case):
                write_case(value, folder / "network.m")
                settings[key] = "network.m"
            elif isinstance(value, str) and "\n" in value:
                (folder / f"{key}.csv").write_text(value)
                settings[key] = f"{key}.csv"
        (folder / "study.yaml").write_text(yaml.safe_dump(settings))
        return folder / "study.yaml"


def output(result, gen):
    return result.dispatch.query(f"gen == {gen}").pg_mw.to_numpy()


def energy(result, end):
    """Periods by units."""
    table = result.storage.pivot(index="period", columns="storage", values=f"energy_{end}_mwh")
    return table.to_numpy()


def near(values, expected):
    return np.allclose(values, expected, atol=0.02)


def batteries(final_energy):
    return {"storage.file": BATTERIES, "storage.final_energy": final_energy}


FEATURES = {
    "free_energy": Study(
        batteries("free"),
        lambda r: near(energy(r, "start")[0], [20, 5]) and near(energy(r, "end")[-1], 0),
    ),
    "fixed_energy": Study(batteries("fixed"), lambda r: near(energy(r, "end")[-1], [45, 10])),
    "cyclic_energy": Study(
        batteries("cyclic"),
        lambda r: near(energy(r, "start")[0], energy(r, "end")[-1]) and r.storage.ps_mw.max() > 10,
    ),
    # Generator 3 may move by 48.6 MW a period, and its wind falls by 120.
    "falling_wind": Study(
        {
            "profile.file": column("multiplier", [0.9, 0.9, 1.0, 0.9]),
            "generators.available": column("3", [150, 150, 30, 30]),
            "generators.cost": column("3", [-10] * 4),
        },
        lambda r: np.diff(output(r, 3))[1] < -60 and r.summary.binding_ramps >= 2,
    ),
    "minimum": Study(
        {"generators.minimum": column("1", [10, 10, 190, 120])},
        lambda r: near(output(r, 1)[2], 190),
    ),
    "cost": Study(
        {"generators.cost": column("2", [1, 1, 1, 60])},
        lambda r: near(np.diff(output(r, 2))[-1], -54),
    ),
    "initial": Study(
        {"ramp.initial": "gen,pg_mw\n1,150\n2,5\n"},
        lambda r: near([output(r, 1)[0], output(r, 2)[0]], [150 - 45, 5 + 54]),
    ),
    "shedding": Study(
        {"shedding.price": 40, "profile.file": column("multiplier", [0.7, 0.8, 1.5, 1.2])},
        lambda r: r.summary.shed_mwh > 10 and 3 in set(r.shedding.period),
    ),
    "dc_lines": Study(
        {
            "case": case_of("t_case9_dcline"),
            "profile.file": column("multiplier", [0.8, 0.85, 1.0, 0.9]),
            "ramp.percent_per_minute": 0.2,
        },
        lambda r: r.dclines.pf_mw.max() > 1 and r.summary.binding_ramps > 0,
    ),
}


def run_command(*arguments):
    """In this process, which saves the time of starting one."""
    outcome = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert outcome.exit_code == 0, outcome.output
    return outcome.output


def run_on_ranks(ranks, *arguments):
    """Python, under a real launcher."""
    launcher = shutil.which("mpiexec", path=Path(sys.executable).parent) or shutil.which("mpiexec")
    if launcher is None:
        pytest.skip("there is no mpiexec")
    command = [launcher, "-n", str(ranks), sys.executable, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)
    assert done.returncode == 0, done.stderr
