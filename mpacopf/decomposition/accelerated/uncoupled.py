"""The first iteration of the accelerated scheme: every block on its own."""

from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from mpacopf.decomposition.block import NewtonBlock, Penalty
from mpacopf.decomposition.local_blocks import LocalBlocks

_EQUALITY_WEIGHT = 1.0


def solve_uncoupled(local: LocalBlocks, likeness: Sequence[float] | None) -> None:
    """Blocks are solved in chains of falling `likeness`, each from its predecessor's solution.

    Range rows are left out. An equality row holds its entries near their start, because a
    block alone may be unbounded in them.
    """
    coupling = local.coupling
    weight = _EQUALITY_WEIGHT * (coupling.lower == coupling.upper)[coupling.row_of]
    penalty = partial(
        local.penalty, price=np.zeros(len(weight)), weight=weight, centre=local.entries()
    )
    if likeness is None:
        local.solve(penalty)
        return
    order = np.argsort(np.negative(likeness), kind="stable").tolist()
    # Each chain costs one cold solve. Up to four threads, the chains and so the answer stay put.
    chains = min(len(order), max(local.workers.threads, 4))
    cuts = np.linspace(0, len(order), chains + 1).astype(int).tolist()
    with local.comm.together():
        local.workers.map(
            partial(_solve_chain, local, penalty), [order[a:b] for a, b in pairwise(cuts)]
        )
    local.require_solved()


def _solve_chain(local: LocalBlocks, penalty: "partial[Penalty]", chain: list[int]) -> None:
    for before, index in pairwise([chain[0], *chain]):
        block = local.blocks[index]
        if before != index and isinstance(block, NewtonBlock):
            block.adopt(local.blocks[before])  # type: ignore[arg-type]
        outcome = local.timed(lambda index: local.blocks[index].solve(penalty(index)), index)
        if not local.keep(index, outcome):
            return
