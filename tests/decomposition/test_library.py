"""`mpacopf.decomposition.solve`, alone and under mpiexec."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.sparse import coo_array, csc_matrix

from mpacopf import InputError, decomposition
from mpacopf.decomposition import BlockOutcome, BlockStatus, Tuning, solve
from tests.decomposition.quadratic import Program, QuadraticBlock

SCHEMES = ("accelerated", "jacobi", "two-level-admm", "linearized")
ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("scheme", ["accelerated", "jacobi", "linearized"])
@pytest.mark.parametrize("count", [1, 2, 5])
def test_finds_the_kkt_point(scheme, count):
    program = Program.random(count)
    x, multipliers, cost = program.optimum()
    matrices = [csc_matrix(a) for a in program.matrices]
    found = solve(program.blocks, matrices, program.b, scheme=scheme, tol=1e-5, threads=2)
    assert found.status == "converged"
    np.testing.assert_allclose(np.concatenate(found.x), x, atol=1e-3)
    np.testing.assert_allclose(found.multipliers, multipliers, atol=1e-3)
    assert found.objective == pytest.approx(cost, abs=1e-3)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("rows", [0, 1])
def test_a_block_may_touch_no_row(scheme, rows):
    blocks = [QuadraticBlock(np.eye(1), np.array([-slope])) for slope in (1.0, 2.0)]
    found = solve(blocks, [np.zeros((rows, 1)), np.ones((rows, 1))], [5.0] * rows, scheme=scheme)
    assert found.status == "converged"
    np.testing.assert_allclose(found.x, [[1.0], [5.0 if rows else 2.0]], atol=1e-3)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_contradictory_rows_never_converge(scheme):
    blocks = [QuadraticBlock(np.eye(1), np.zeros(1)) for _ in range(2)]
    found = solve(blocks, [np.ones((2, 1))] * 2, [0.0, 1.0], scheme=scheme, max_iterations=300)
    assert found.status != "converged"


@pytest.mark.parametrize(
    ("outcome", "status"),
    [
        (BlockOutcome(BlockStatus.INFEASIBLE, np.zeros(3), 0.0), "infeasible"),
        (BlockOutcome(BlockStatus.SOLVED, np.full(3, np.nan), 0.0), "failed"),
    ],
)
def test_an_unsolved_block_is_named(outcome, status):
    program = Program.random()
    program.blocks[2].solve = lambda penalty: outcome
    found = solve(program.blocks, program.matrices, program.b)
    assert (found.status, found.unsolved) == (status, [2])


def two_blocks():
    return [QuadraticBlock(np.eye(2), np.zeros(2)) for _ in range(2)]


STORED_ZERO = coo_array(([1.0, 0.0], ([0, 1], [0, 1])))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"matrices": []}, "no matrices"),
        ({"matrices": [np.eye(2)]}, "2 blocks and 1 matrices"),
        ({"matrices": [np.eye(2), np.eye(3)]}, r"matrices\[1\] has shape \(3, 3\), and b has 2"),
        ({"matrices": [np.eye(2), np.ones(2)]}, r"matrices\[1\] has shape"),
        ({"matrices": [np.eye(2), np.ones((2, 3))]}, "block 1 has 2 variables.* 3 columns"),
        ({"matrices": [np.eye(2), "A"]}, r"matrices\[1\] is not a matrix"),
        ({"matrices": [np.eye(2), np.full((2, 2), np.inf)]}, "not finite"),
        ({"matrices": [STORED_ZERO, STORED_ZERO]}, "row 1 is zero in every matrix"),
        ({"b": [0.0, np.nan]}, "b is not finite at index 1"),
        ({"b": np.zeros((2, 1))}, "b must be a vector"),
        ({"blocks": lambda t: object()}, "block 0.*start and solve"),
        ({"blocks": two_blocks()[:1] * 2}, "appears twice"),
        ({"scheme": "admm"}, "two-level-admm"),
        ({"tuning": Tuning()}, "accelerated takes no tuning"),
        ({"tol": 0.0}, "tol"),
        ({"max_iterations": 0}, "max_iterations"),
    ],
)
def test_bad_input_is_explained(change, message):
    given = {"blocks": two_blocks(), "matrices": [np.eye(2)] * 2, "b": np.zeros(2)}
    with pytest.raises(InputError, match=message):
        solve(**given | change)


def test_pyomo_loads_only_on_use():
    code = (
        "import sys, mpacopf.decomposition as d; assert 'numpy' not in sys.modules; "
        "d.solve, d.Block, d.Tuning; assert not {'pyomo', 'numba', 'mpi4py'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
    assert all(getattr(decomposition, name).__name__ == name for name in decomposition.__all__)


ON_RANKS = """
import json, sys
from pathlib import Path
import numpy as np
from mpacopf import InputError
from mpacopf.decomposition import solve
from mpacopf.launch import connect
from tests.decomposition.quadratic import Program

report = {}
for count in (2, 5):
    program, built = Program.random(count), set()
    def block(t):
        built.add(t)
        return program.blocks[t]
    for scheme in sys.argv[2:]:
        found = solve(block, program.matrices, program.b, scheme=scheme, tol=1e-2)
        numbers = [*np.concatenate(found.x), *found.multipliers, found.objective]
        report[f"{scheme} {count}"] = [found.status, len(found.history), numbers]
    report[f"built {count}"] = sorted(built)
try:
    solve(lambda t: None if t == 4 else program.blocks[t], program.matrices, program.b)
except InputError as error:
    report["error"] = str(error)
Path(sys.argv[1], f"{connect().rank}.json").write_text(json.dumps(report))
"""


@pytest.mark.parametrize("ranks", [1, 3])
def test_every_rank_gets_the_answer_of_one_process(ranks, tmp_path):
    places = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    mpiexec = shutil.which("mpiexec", path=places) or pytest.skip("no mpiexec")
    command = [mpiexec, "-n", str(ranks), sys.executable, "-c", ON_RANKS, tmp_path, *SCHEMES]
    subprocess.run(command, cwd=ROOT, check=True, timeout=120, stdin=subprocess.DEVNULL)
    reports = [json.loads((tmp_path / f"{rank}.json").read_text()) for rank in range(ranks)]
    assert all("block 4" in report["error"] for report in reports)
    for count in (2, 5):
        program = Program.random(count)
        assert [t for report in reports for t in report[f"built {count}"]] == list(range(count))
        for scheme in SCHEMES:
            alone = solve(program.blocks, program.matrices, program.b, scheme=scheme, tol=1e-2)
            expected = [*np.concatenate(alone.x), *alone.multipliers, alone.objective]
            for status, iterations, numbers in (report[f"{scheme} {count}"] for report in reports):
                assert (status, iterations) == ("converged", len(alone.history))
                np.testing.assert_allclose(numbers, expected, atol=1e-7)
