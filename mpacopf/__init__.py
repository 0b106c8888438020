"""Multi-period AC optimal power flow.

The public names are those in `__all__` here and in `mpacopf.decomposition`.
"""

from typing import TYPE_CHECKING, Any

from mpacopf.api import solve
from mpacopf.errors import InfeasibleError, InputError, MpacopfError, NotConvergedError, OutputError
from mpacopf.security.api import contingencies

if TYPE_CHECKING:
    from mpacopf.results.result import Result, load_result

__version__ = "1.0.0"
__all__ = [
    "InfeasibleError",
    "InputError",
    "MpacopfError",
    "NotConvergedError",
    "OutputError",
    "Result",
    "contingencies",
    "load_result",
    "solve",
]


def __getattr__(name: str) -> Any:
    """These two load late, so that `mpacopf --help` does not wait for their libraries."""
    if name not in ("Result", "load_result"):
        raise AttributeError(f"module 'mpacopf' has no attribute {name!r}")
    from mpacopf.results import result

    return getattr(result, name)
