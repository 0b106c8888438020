"""Multi-period AC optimal power flow.

The public names are those in `__all__` here and in `mpacopf.decomposition`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mpacopf.errors import InfeasibleError, InputError, MpacopfError, NotConvergedError, OutputError

if TYPE_CHECKING:
    from mpacopf.api import solve, verify
    from mpacopf.results.result import Result, load_result
    from mpacopf.security.api import contingencies

__version__ = "1.1.0"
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
    "verify",
]
_HOMES = {
    "Result": "results.result",
    "contingencies": "security.api",
    "load_result": "results.result",
    "solve": "api",
    "verify": "api",
}


def __getattr__(name: str) -> Any:
    """These load late, so that `mpacopf --help` does not wait for their libraries."""
    if name not in _HOMES:
        raise AttributeError(f"module 'mpacopf' has no attribute {name!r}")
    return getattr(import_module(f"mpacopf.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
