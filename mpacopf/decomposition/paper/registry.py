"""The schemes that take the paper's form of the problem, equality rows only, by name."""

from collections.abc import Callable

from mpacopf.decomposition.local_blocks import LocalBlocks
from mpacopf.decomposition.paper.jacobi import Jacobi
from mpacopf.decomposition.paper.linearized import Linearized
from mpacopf.decomposition.paper.two_level import TwoLevelAdmm
from mpacopf.decomposition.scheme import Scheme
from mpacopf.tuning import Tuning

PAPER_SCHEMES: dict[str, Callable[[LocalBlocks, float, Tuning], Scheme]] = {
    "jacobi": Jacobi,
    "two-level-admm": lambda local, tol, _: TwoLevelAdmm(local, tol),
    "linearized": Linearized,
}
