"""The first iteration of the accelerated scheme: every block on its own."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from mpacopf.decomposition.block import NewtonBlock, Penalty
from mpacopf.decomposition.group import Group

_EQUALITY_WEIGHT = 1.0


def solve_uncoupled(group: Group, likeness: Sequence[float] | None) -> None:
    """Blocks are solved in chains of falling `likeness`, each from its predecessor's solution.

    Range rows are left out. An equality row holds its entries near their start, because a
    block alone may be unbounded in them.
    """
    coupling = group.coupling
    weight = _EQUALITY_WEIGHT * (coupling.lower == coupling.upper)[coupling.row_of]
    penalty = partial(
        group.penalty, price=np.zeros(len(weight)), weight=weight, centre=group.entries()
    )
    if likeness is None:
        group.solve(penalty)
        return
    order = np.argsort(np.negative(likeness), kind="stable").tolist()
    # Each chain costs one cold solve. Up to four threads, the chains and so the answer stay put.
    chains = min(len(order), max(group.workers.threads, 4))
    cuts = np.linspace(0, len(order), chains + 1).astype(int).tolist()
    with group.world.together():
        group.workers.map(
            partial(_solve_chain, group, penalty), [order[a:b] for a, b in pairwise(cuts)]
        )
    group.require_solved()


def _solve_chain(group: Group, penalty: "partial[Penalty]", chain: list[int]) -> None:
    for before, index in pairwise([chain[0], *chain]):
        block = group.blocks[index]
        if before != index and isinstance(block, NewtonBlock):
            block.adopt(group.blocks[before])  # type: ignore[arg-type]
        outcome = group.timed(lambda index: group.blocks[index].solve(penalty(index)), index)
        if not group.keep(index, outcome):
            return
