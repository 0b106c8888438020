"""What a new process loads before it solves."""

import json
import sys

from tests.processes.running import run, solve

DAY = ["case9", "--periods", "3"]
NOT_NEEDED = [
    "pandas", "matplotlib", "plotly", "pyomo", "mpi4py", "rich", "openpyxl", "casadi", "unittest",
    "scipy.optimize", "scipy.io", "pyarrow.parquet", "pyarrow.compute", "numpy.f2py.rules",
    "numba.np.linalg", "mpacopf.nlp.precompile", "mpacopf.security", "mpacopf.results.report",
    "mpacopf.inputs.network.psse", "mpacopf.inputs.network.pandapower",
]  # fmt: skip


def test_a_plain_solve_imports_only_what_it_needs(uninterrupted, tmp_path):
    uninterrupted(DAY)  # so that the solver is compiled
    first = "import atexit, sys\natexit.register(lambda: print(*sys.modules))"
    loaded = solve(DAY, tmp_path, "--quiet", first=first).stdout.split()
    assert "numba" in loaded
    assert [name for name in NOT_NEEDED if name in loaded] == []


def test_a_first_run_learns_of_every_kernel_before_it_compiles_any(uninterrupted, tmp_path):
    """Those that it misses are compiled on one core."""
    uninterrupted(DAY)
    script = f"""
import json, mpacopf
from mpacopf.nlp.kernel_cache import KernelCache
from mpacopf.acopf.native import solver
from mpacopf.nlp import precompile
load, noted, loaded = KernelCache.load_overload, [], []
solver.is_compiled = lambda: False
precompile.precompile = lambda work, _: noted.extend(
    kernel.__name__ for kernel, _ in precompile.kernel_calls(work)
)
KernelCache.load_overload = lambda *a: loaded.append(a[0]._function.__name__) or load(*a)
mpacopf.solve("case9", periods=12, ramp=0.05, out={str(tmp_path)!r})
print(json.dumps([sorted(noted), sorted(loaded)]))
"""
    done = run([sys.executable, "-c", script])
    assert done.returncode == 0, done.stderr
    noted, loaded = json.loads(done.stdout)
    assert noted == loaded != []
