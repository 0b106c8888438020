"""The states that a secure dispatch is chosen with, as blocks beside those of their periods."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from mpacopf.acopf.after_outage import AfterOutage, joined
from mpacopf.acopf.layout import Layout
from mpacopf.acopf.native.solver import NativeSolver
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.solution import PeriodSolution
from mpacopf.inputs.settings.schema import Settings
from mpacopf.study.outer_loop import Decisions
from mpacopf.study.partition import BlockPlan, Partition, PeriodBlock
from mpacopf.study.window import Solved

Key = tuple[int, int | None]  # a period, and an outage or the intact network


class StateBlocks:
    def __init__(self, settings: Settings) -> None:
        self._solver = settings.solver
        self._keys: list[Key] = []  # of this rank's blocks
        self._whole: dict[Key, Callable[[], PeriodSolution]] = {}  # with the monolithic scheme

    def plans(
        self, partition: Partition, layout: Layout, plans: list[BlockPlan], decisions: Decisions
    ) -> list[BlockPlan]:
        """Each period is followed by its states, so the order does not depend on the ranks."""
        after, listed, self._keys = AfterOutage(partition.network, partition.horizon), [], []
        build = self._builder(partition, after)
        for plan in plans:
            t, rows, states = plan.period, [plan.rows], []
            outages = [outage for period, outage, _ in decisions["added"] if period == t]
            for outage in outages:
                horizon = after.state(t, outage)
                own, theirs = after.rows(horizon, t, outage)
                states.append(BlockPlan(t, horizon, own, partial(build, horizon, t)))
                rows.append(theirs)
            listed += [plan._replace(rows=joined(rows)) if states else plan, *states]
            self._keys += [(t, outage) for outage in (None, *outages)]
        return listed

    def _builder(
        self, partition: Partition, after: AfterOutage
    ) -> Callable[[Horizon, int], PeriodBlock]:
        scale = partition.cost_scale(self._solver)
        if self._solver.backend != "native":
            from mpacopf.acopf.pyomo.block import PyomoPeriod

            return lambda horizon, t: PyomoPeriod(after.network, horizon, t, after.layout, scale)
        from mpacopf.acopf.rescue import RescuedBlock

        solver = cache(
            lambda: NativeSolver(after.network, after.horizon, after.layout, partition.price)
        )
        return lambda horizon, t: RescuedBlock(solver(), horizon, t, scale)

    def amend(self, model: Any, partition: Partition, decisions: Decisions) -> None:
        from mpacopf.acopf.pyomo.after_outage import add_state

        after = AfterOutage(partition.network, partition.horizon)
        self._whole = {(t, k): add_state(model, after, t, k) for t, k, _ in decisions["added"]}

    def solutions(self, solved: Solved, period: int) -> list[tuple[int, PeriodSolution]]:
        """Of the states of a period, by outage."""
        readers = self._whole
        if solved.window:
            blocks = zip(self._keys, solved.window.blocks, strict=True)
            readers = {key: block.solution for key, block in blocks}
        return [(k, read()) for (t, k), read in readers.items() if t == period and k is not None]
