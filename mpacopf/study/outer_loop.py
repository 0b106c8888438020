"""Choices that the smooth problem cannot make: solve a window, revise them, and solve it again."""

from collections.abc import Callable
from typing import Any, NamedTuple

from mpacopf.acopf.layout import Layout
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.decomposition.parallel.workers import Workers
from mpacopf.decomposition.scheme import Status
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.inputs.problem import Problem
from mpacopf.inputs.settings.schema import Settings
from mpacopf.study.partition import BlockPlan, Partition
from mpacopf.study.window import Solved

Decisions = dict[str, Any]  # plain JSON, the same on every rank; checkpoints keep it


class Context(NamedTuple):
    comm: Communicator
    workers: Workers
    settings: Settings
    problem: Problem  # only rank 0 has its time series
    say: Callable[[str], None]
    window: Callable[[], tuple[Network, Horizon]]  # the present one, before any loop's decisions


class OuterLoop(NamedTuple):
    """A window is solved again until no loop revises its decisions, so each loop has to end."""

    name: str
    is_asked_for: Callable[[Settings], bool]
    # On rank 0, as a window begins. The last argument is what the window before ended with.
    start: Callable[[Context, Network, Horizon, Decisions | None], Decisions]
    # On rank 0, before each solve: the window under these decisions.
    apply: Callable[[Network, Horizon, Decisions], tuple[Network, Horizon]]
    # Collective, after a solve with a status in `revises`. None accepts it. It may also
    # change the status and the message of what was solved, or add quantities to its solutions.
    revise: Callable[[Context, Partition, Solved, Decisions], Decisions | None]
    # On each rank: its blocks, with any that the loop adds, each of which has a `build`.
    blocks: Callable[[Partition, Layout, list[BlockPlan], Decisions], list[BlockPlan]] | None = None
    figures: Callable[[Decisions], dict[str, Any]] | None = None  # for the summary
    # What `blocks` is to the other schemes: adds to the Pyomo model of `--scheme monolithic`.
    amend: Callable[[Any, Partition, Decisions], None] | None = None
    revises: tuple[Status, ...] = (Status.CONVERGED, Status.INFEASIBLE)
