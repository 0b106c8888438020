"""`mpacopf.decomposition.solve`: the schemes, on a user's own blocks."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from mpacopf.arrays import Floats
from mpacopf.decomposition.accelerated.scheme import Accelerated
from mpacopf.decomposition.block import Block
from mpacopf.decomposition.coupling import BlockRows, Coupling
from mpacopf.decomposition.local_blocks import LocalBlocks
from mpacopf.decomposition.paper.registry import PAPER_SCHEMES
from mpacopf.decomposition.parallel.workers import Workers
from mpacopf.decomposition.scheme import Record, Run, Scheme, Status
from mpacopf.errors import InputError
from mpacopf.launch import connect
from mpacopf.tuning import Tuning

_SCHEMES = ("accelerated", *PAPER_SCHEMES)
_TUNED = ("jacobi", "linearized")


@dataclass(frozen=True)
class Solution:
    """The last iterate, the same on every rank. It is a solution only if `status` says so."""

    status: Status
    x: list[Floats]  # by block
    multipliers: Floats  # by row, for the Lagrangian f + multipliers' (Ax - b)
    objective: float
    history: list[Record]
    unsolved: list[int]  # the blocks that were infeasible or failed


def solve(
    blocks: Sequence[Block] | Callable[[int], Block],
    matrices: Sequence[Any],
    b: ArrayLike,
    *,
    scheme: str = "accelerated",
    tol: float = 1e-4,
    max_iterations: int = 1000,
    tuning: Tuning | None = None,
    threads: int = 1,
) -> Solution:
    """Minimise sum f_t(x_t) over x_t in X_t, subject to sum A_t x_t = b.

    Under an MPI launcher, call it on every rank with the same arguments.

    Args:
        blocks: the blocks, or a function from t to block t. A rank calls it only for its own.
        matrices: A_t for each block, sparse or dense, each with a row for every entry of b.
        scheme: accelerated, jacobi, two-level-admm or linearized.
        tol: on the infinity norm of Ax - b and, except for jacobi, on the dual residual.
        tuning: the parameters of jacobi and linearized.
        threads: blocks solved side by side in a rank.

    Raises:
        InputError: if an argument is bad, or the shapes do not fit.
    """
    comm = connect()
    with comm.together():
        _check_options(scheme, tol, max_iterations, tuning, threads)
        make, rhs = _factory(blocks, len(matrices)), _vector(b, "b")
        rows = [_block_rows(t, matrix, rhs) for t, matrix in enumerate(matrices)]
        _refuse_empty_rows(rows, len(rhs))
        own = comm.share(len(rows))
        built = [_checked_block(t, make(t), rows[t]) for t in own]
    with closing(Workers(threads)) as workers:
        local = LocalBlocks(built, Coupling(comm, [rows[t] for t in own]), workers, len(rows))
        run = Run(_make_scheme(scheme, local, tol, tuning or Tuning()))
        status = run.finish(max_iterations, lambda _: None)
    return _gather(run, status, own, len(rhs))


def _check_options(
    scheme: str, tol: float, max_iterations: int, tuning: Tuning | None, threads: int
) -> None:
    if scheme not in _SCHEMES:
        raise InputError(f"no scheme {scheme!r}. Choose from {', '.join(_SCHEMES)}.")
    if tuning is not None and scheme not in _TUNED:
        raise InputError(f"{scheme} takes no tuning. Choose the scheme {' or '.join(_TUNED)}.")
    if not 1e-12 <= tol < 1:
        raise InputError(f"tol must be at least 1e-12 and below 1, and is {tol}")
    if max_iterations < 1 or threads < 1:
        raise InputError("max_iterations and threads must each be at least 1")


def _factory(
    blocks: Sequence[Block] | Callable[[int], Block], count: int
) -> Callable[[int], Block]:
    if not count:
        raise InputError("there are no matrices. Give one A_t for each block.")
    if callable(blocks):
        return blocks
    if len(blocks) != count:
        raise InputError(f"there are {len(blocks)} blocks and {count} matrices. Give one A_t each.")
    if len(set(map(id, blocks))) < count:
        raise InputError("a block appears twice. Each keeps its own solution, so build one each.")
    return blocks.__getitem__


def _vector(values: ArrayLike, name: str) -> Floats:
    try:
        vector = np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a vector of numbers ({error})") from error
    if vector.ndim != 1:
        raise InputError(f"{name} must be a vector, and has shape {vector.shape}")
    if not np.isfinite(vector).all():
        raise InputError(f"{name} is not finite at index {np.argmin(np.isfinite(vector))}")
    return vector


def _block_rows(t: int, given: Any, b: Floats) -> BlockRows:
    try:
        matrix = csr_array(given, dtype=float, copy=True)
    except (TypeError, ValueError) as error:
        raise InputError(f"matrices[{t}] is not a matrix of numbers ({error})") from error
    if matrix.ndim != 2 or matrix.shape[0] != len(b):
        raise InputError(
            f"matrices[{t}] has shape {matrix.shape}, and b has {len(b)} entries. Every A_t needs "
            "a row for each, with zeros in the rows that its block does not touch."
        )
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    if not np.isfinite(matrix.data).all():
        raise InputError(f"matrices[{t}] has an entry that is not finite")
    ids = np.flatnonzero(np.diff(matrix.indptr))
    return BlockRows(ids, matrix[ids], b[ids], b[ids])


def _refuse_empty_rows(rows: list[BlockRows], count: int) -> None:
    empty = np.setdiff1d(np.arange(count), np.concatenate([own.ids for own in rows]))
    if len(empty):
        others = f", as are {len(empty) - 1} more" if len(empty) > 1 else ""
        raise InputError(f"row {empty[0]} is zero in every matrix{others}. Remove empty rows.")


def _checked_block(t: int, block: Block, rows: BlockRows) -> Block:
    if not all(callable(getattr(block, name, None)) for name in ("start", "solve")):
        raise InputError(
            f"block {t}, a {type(block).__name__}, needs the methods start and solve. "
            "Wrap a Pyomo model as PyomoBlock(model, variables)."
        )
    size, columns = len(_vector(block.start(), f"the start of block {t}")), rows.matrix.shape[1]
    if size != columns:
        raise InputError(f"block {t} has {size} variables, and matrices[{t}] has {columns} columns")
    return block


def _make_scheme(name: str, local: LocalBlocks, tol: float, tuning: Tuning) -> Scheme:
    if name in PAPER_SCHEMES:
        return PAPER_SCHEMES[name](local, tol, tuning)
    return Accelerated(local, tol)


def _gather(run: Run, status: Status, own: range, rows: int) -> Solution:
    local, coupling, comm = run.scheme.local, run.scheme.coupling, run.scheme.comm
    multipliers = np.zeros(rows)
    for ids, prices in comm.allgather((coupling.ids, run.scheme.prices)):
        multipliers[ids] = prices
    x = comm.allgather([local.x[columns].copy() for columns in coupling.columns])
    unsolved = comm.allgather([own[index] for index in sorted(local.unsolved)])
    (objective,) = comm.sum(local.costs.sum())
    return Solution(
        status,
        [values for part in x for values in part],
        multipliers,
        objective,
        run.history,
        [t for part in unsolved for t in part],
    )
