"""The schemes that take the paper's form of the problem, equality rows only, by name."""

from collections.abc import Callable

from mpacopf.decomposition.group import Group
from mpacopf.decomposition.jacobi import Jacobi
from mpacopf.decomposition.linearized import Linearized
from mpacopf.decomposition.scheme import Scheme
from mpacopf.decomposition.tuning import Tuning
from mpacopf.decomposition.two_level import TwoLevelAdmm

PAPER_SCHEMES: dict[str, Callable[[Group, float, Tuning], Scheme]] = {
    "jacobi": Jacobi,
    "two-level-admm": lambda group, tol, _: TwoLevelAdmm(group, tol),
    "linearized": Linearized,
}
