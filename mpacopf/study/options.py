"""How a study is run, as opposed to what it solves."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mpacopf.acopf import Extension

if TYPE_CHECKING:
    from mpacopf.arrays import Floats
    from mpacopf.decomposition.accelerated.scheme import Techniques


@dataclass(frozen=True)
class Options:
    overwrite: bool = False
    resume: bool = False
    quiet: bool = True
    extend: Extension | None = None
    signalled: Callable[[], bool] = lambda: False
    # For experiments and benchmarks.
    techniques: "Techniques | None" = None
    block_seconds: "Callable[[Floats], None] | None" = None
