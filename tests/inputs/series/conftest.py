import numpy as np
import pytest

from mpacopf.errors import InputError
from mpacopf.inputs.problem import read_problem
from mpacopf.inputs.settings.config import load_settings

# Two areas and three zones, with bus numbers out of order. Bus 40 is isolated, bus 10 has only a
# reactive load, generator 2 is out of service, and generator 4's cost is piecewise linear.
TOWN = """function mpc = town
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
  10 3   0  5 0 0 1 1 0 230 1 1.1 0.9;
  30 1 100 20 0 0 1 1 0 230 2 1.1 0.9;
  40 4  10  1 0 0 2 1 0 230 3 1.1 0.9;
  20 1  60 30 0 0 2 1 0 230 3 1.1 0.9;
  50 1  40 10 0 0 2 1 0 230 2 1.1 0.9;
];
mpc.gen = [
  10 120 0 100 -100 1 100 1 300 20 0 0 0 0 0 0 9 50 60 0 0;
  20   0 0 100 -100 1 100 0 100  0 0 0 0 0 0 0 0  0  0 0 0;
  20  50 0 100 -100 1 100 1 100  0 0 0 0 0 0 0 9 50  0 0 0;
  50  30 0 100 -100 1 100 1  50  0 0 0 0 0 0 0 0  0  0 0 0;
];
mpc.branch = [
  10 30 0.01 0.1 0 0 0 0 0 0 1 -360 360;
  30 20 0.01 0.1 0 0 0 0 0 0 1 -360 360;
  20 50 0.01 0.1 0 0 0 0 0 0 1 -360 360;
];
mpc.gencost = [
  2 0 0 3 0.01 20 5 0 0 0;
  2 0 0 3 0 30 0 0 0 0;
  2 0 0 3 0 1 0 0 0 0;
  1 0 0 3 0 0 25 500 50 1500;
];
mpc.gen_name = {'Coal'; 'Old'; 'Wind Hill'; 'Peaker'};
"""


class Study:
    """The case `town`, read with files given as text. Keywords are keys with `__` for the dot."""

    def __init__(self, folder):
        self.folder = folder
        self.case = self.write("town.m", TOWN)

    def write(self, name, content):
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def read(self, profile=None, **keys):
        flags = {"case": self.case}
        for key, value in {"profile__file": profile, **keys}.items():
            is_content = isinstance(value, bytes) or (isinstance(value, str) and "\n" in value)
            flags[key.replace("__", ".")] = self.write(f"{key}.csv", value) if is_content else value
        return read_problem(load_settings(flags=flags))

    def loads(self, profile, **keys):
        """MW and Mvar by period, at buses 10, 30, 20 and 50."""
        horizon = self.read(profile, **keys).horizon
        return 100 * np.array([horizon.load.at(t) for t in horizon.periods]).transpose(1, 0, 2)

    def multipliers(self, profile, **keys):
        return self.loads(profile, **keys)[0].sum(axis=1) / 200

    def error(self, profile=None, **keys):
        with pytest.raises(InputError) as caught:
            self.read(profile, **keys)
        return str(caught.value)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return Study(tmp_path_factory.mktemp("study"))
