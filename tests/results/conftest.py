import shutil

import pytest

from mpacopf.inputs.network.case_names import find_case
from mpacopf.inputs.network.matpower import read_case, write_case
from tests.results.solved import TOWN, solve

TOWN_FILES = {
    "profile.file": "time,multiplier\n"
    "2024-03-01T06:00,0.5\n2024-03-01T06:30,0.8\n2024-03-01T07:00,1.3\n2024-03-01T07:30,0.7\n",
    "generators.available": "period,wind\n1,60\n2,50\n3,55\n4,45\n",
    "generators.cost": "period,wind\n1,40\n2,35\n3,30\n4,41\n",
}


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """Four half hours in which ramps bind, storage cycles, wind is curtailed and load is shed."""
    inputs = tmp_path_factory.mktemp("town")
    flags = {
        "case": shutil.copy(TOWN, inputs),
        "horizon.step_minutes": 30,
        "ramp.percent_per_minute": 1.0,
        "ramp.initial": "case",
        "shedding.price": 500,
        "storage.final_energy": "cyclic",
    }
    for key, text in TOWN_FILES.items():
        flags[key] = inputs / f"{key}.csv"
        flags[key].write_text(text)
    return solve(flags)


@pytest.fixture
def folder(town, tmp_path):
    return town.write(tmp_path / "result")


@pytest.fixture(scope="session")
def congested(tmp_path_factory):
    """One period of case9, with a rating lowered until it binds."""
    inputs = tmp_path_factory.mktemp("congested")
    case = read_case(find_case("case9"))
    case.branch[7, 5] = 55
    write_case(case, inputs / "congested.m")
    (inputs / "flat.csv").write_text("period,multiplier\n1,1\n")
    return solve({"case": inputs / "congested.m", "profile.file": inputs / "flat.csv"})
