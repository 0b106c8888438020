"""How far a coupled iterate is from a solution: sums and norms over the blocks of all ranks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.decomposition.accelerated.working_set import RowPoint, WorkingSet
from mpacopf.decomposition.block import Response
from mpacopf.decomposition.coupling import peak
from mpacopf.decomposition.local_blocks import LocalBlocks
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.nlp.measures import Errors, Values

COMPLEMENTARITY_TOLERANCE = 1e-7  # on a row's multiplier times its room


class Progress(NamedTuple):
    objective: float
    unsolved: float  # blocks
    stranded: float  # blocks with no Newton step
    negatives: float  # directions of negative curvature in the blocks
    elastic: float  # the sum of the violations that the hard rows' l1 penalty is paying for
    inequalities: float
    elastic_blocks: float
    weighted_residual: float  # the mean over the working set of a row's residual times its z
    total_row_violation: float  # of the hard rows
    row_violation: float  # the worst of the hard rows
    row_complementarity: float


def is_solved(response: Response, tol: float) -> bool:
    return response.is_stationary and response.violation <= min(max(1e-2 * tol, 1e-8), 1e-6)


def measure(
    local: LocalBlocks,
    rows: WorkingSet,
    totals: Floats,
    responses: Sequence[Response | None],
    tol: float,
) -> tuple[Values, Errors, Progress]:
    comm, answers = local.comm, [response for response in responses if response]
    residual, (multiplier, s, z) = rows.residual(totals, rows.point), rows.point
    weights = np.maximum(np.abs(multiplier), z[:2].max(axis=0))
    paid = rows.is_hard & rows.owned & (np.abs(multiplier) > 0.9 * rows.penalty)
    excess = totals - np.clip(totals, rows.lower, rows.upper)
    errors, inequalities = _errors(comm, rows, answers)
    objective, unsolved, stranded, negatives, elastic, weighted, members, soft, total = comm.sum(
        local.costs.sum(),
        sum(not is_solved(response, tol) for response in answers),
        len(responses) - len(answers),
        sum(response.negatives for response in answers),
        s[2:, paid].sum(),
        (np.abs(residual) * weights)[rows.owned].sum(),
        rows.owned.sum(),
        sum(response.is_elastic for response in answers),
        np.abs(excess)[rows.is_hard & rows.owned].sum(),
    )
    violation, complementarity = comm.max(
        peak(excess[rows.is_hard]), rows.complementarity(totals, tol)
    )
    values = total_values(comm, rows, rows.point, residual, [answer.values for answer in answers])
    sums = objective, unsolved, stranded, negatives, elastic, inequalities, soft
    progress = Progress(*sums, weighted / max(members, 1), total, violation, complementarity)
    return values, errors, progress


def total_values(
    comm: Communicator, rows: WorkingSet, point: RowPoint, residual: Floats, blocks: list[Values]
) -> Values:
    s = point.s[:, rows.owned]
    own = Values(
        0.0,
        rows.penalty[rows.owned] @ (s[2] + s[3]),
        np.log(s).sum(),
        np.abs(residual[rows.owned]).sum(),
        peak(residual),
    )
    table = np.array([own, *blocks])
    return Values(*comm.sum(*table[:, :4].sum(axis=0)), *comm.max(table[:, 4].max()))


def _errors(comm: Communicator, rows: WorkingSet, answers: list[Response]) -> tuple[Errors, float]:
    """With the number of inequalities."""
    products = (rows.point.s * rows.point.z)[rows.exists & rows.owned]
    dual, mean, largest, multiplier = np.reshape([answer.errors for answer in answers], (-1, 4)).T
    counts = np.array([answer.inequalities for answer in answers], float)
    count, product, blocks, multipliers = comm.sum(
        len(products) + counts.sum(), products.sum() + counts @ mean, len(answers), multiplier.sum()
    )
    worst_dual, worst_product = comm.max(peak(dual), peak(np.append(largest, products)))
    mean_multiplier = multipliers / max(blocks, 1)
    return Errors(worst_dual, product / max(count, 1), worst_product, mean_multiplier), count
