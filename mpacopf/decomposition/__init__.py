"""Decomposition of min sum f_t(x_t), x_t in X_t, sum A_t x_t = b. See docs/library.md."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mpacopf.decomposition.block import Block, BlockOutcome, BlockStatus, Penalty
    from mpacopf.decomposition.library import Solution, solve
    from mpacopf.decomposition.pyomo.block import PyomoBlock
    from mpacopf.tuning import Tuning

__all__ = [
    "Block",
    "BlockOutcome",
    "BlockStatus",
    "Penalty",
    "PyomoBlock",
    "Solution",
    "Tuning",
    "solve",
]

_HOMES = {
    "PyomoBlock": "pyomo.block",
    "Solution": "library",
    "solve": "library",
    "Tuning": "paper.tuning",
}


def __getattr__(name: str) -> Any:
    """Names load on first use, so that only those who use Pyomo wait for it."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES.get(name, 'block')}"), name)


def __dir__() -> list[str]:
    return list(__all__)
