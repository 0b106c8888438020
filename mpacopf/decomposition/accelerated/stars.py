"""Eliminate the rows between a block and its satellites, which touch no other block.

Many satellites share the same few variables of their hub, so the Schur complement has a large
dense part of low rank. With S the hub's sensitivity in its variables, E_k the rows of satellite k
in those, M_k the rest of their matrix, and w the fall of the hub's variables,

    M_k y_k + E_k w = r_k,        w = S (E_0' y_0 + sum_k E_k' y_k).

So G w = E_0' y_0 + sum_k E_k' inv(M_k) r_k, where G = inv(S) + sum_k E_k' inv(M_k) E_k is the
reduced Hessian of the whole star. The work grows with the number of satellites, not its cube.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.decomposition.block import Sensitivity
from mpacopf.decomposition.local_blocks import LocalBlocks

# Added to S and the M_k. It caps the entries of G, whose rounding would swamp a weak curvature.
_DUAL_REGULARISATION = 1e-9


class Share(NamedTuple):
    """One block's part of the Schur complement system, apart from the rows' own diagonal."""

    rows: Ints  # places in the working set
    sensitivity: Any  # a matrix, or for a hub a Sensitivity
    rhs: Floats
    negatives: int = 0  # the block's directions of negative curvature


class _Satellite(NamedTuple):
    entries: Ints  # of the hub
    inverse: Floats
    rhs: Floats


class Star:
    """`folded` is the hub's share in the rows that are left.

    `negatives` counts the negative eigenvalues of the Schur complement that the star takes along.
    """

    def __init__(self, hub: Share, satellites: Sequence[Share], diagonal: Floats) -> None:
        self._hub, self.negatives = hub, 0
        self._satellites: list[_Satellite] = []
        matrix, variables, coefficients = hub.sensitivity
        self._hessian = self._inverse(matrix, 0.0, hub.negatives)
        self._pull = np.zeros(len(matrix))
        by_row, left = np.argsort(hub.rows), np.ones(len(hub.rows), bool)
        for share in satellites:
            entries = by_row[np.searchsorted(hub.rows, share.rows, sorter=by_row)]
            inverse = self._inverse(share.sensitivity, diagonal[share.rows], share.negatives)
            self._add(_Satellite(entries, inverse, share.rhs + hub.rhs[entries]))
            left[entries] = False
        self.negatives -= _negative_eigenvalues(self._hessian) if self.negatives else 0
        chosen, places = np.unique(variables[left], return_inverse=True)
        known = np.column_stack([np.eye(len(matrix))[:, chosen], self._pull])
        solved = _solved(self._hessian, known)[chosen]
        self._left = Sensitivity(matrix, variables[left], coefficients[left])
        folded = Sensitivity(solved[:, :-1], places, coefficients[left]).dense()
        rhs = hub.rhs[left] - coefficients[left] * solved[places, -1]
        self.folded = Share(hub.rows[left], (folded + folded.T) / 2, rhs)

    def _inverse(self, matrix: Floats, diagonal: Floats | float, may_be_negative: int) -> Floats:
        matrix = matrix.copy()
        matrix.flat[:: len(matrix) + 1] += diagonal + _DUAL_REGULARISATION
        self.negatives += _negative_eigenvalues(matrix) if may_be_negative else 0
        return _solved(matrix, np.eye(len(matrix)))

    def _add(self, satellite: _Satellite) -> None:
        _, variables, coefficients = self._hub.sensitivity
        at, signs = variables[satellite.entries], coefficients[satellite.entries]
        self._hessian[at[:, None], at] += satellite.inverse * signs * signs[:, None]
        self._pull[at] += signs * (satellite.inverse @ satellite.rhs)
        self._satellites.append(satellite)

    def substitute(self, step: Floats) -> None:
        """Fill in the satellites' rows of a step that has the others."""
        hub, (_, variables, coefficients) = self._hub, self._hub.sensitivity
        fall = _solved(self._hessian, self._left.by_variable(step[self.folded.rows]) + self._pull)
        for entries, inverse, rhs in self._satellites:
            moved = coefficients[entries] * fall[variables[entries]]
            step[hub.rows[entries]] = inverse @ (rhs - moved)


def least_barrier(scale: float) -> float:
    """Where the barrier parameter stops, given the size of the multipliers.

    A satellite with no cost has no curvature but the barrier's, which must outweigh rounding.
    """
    return 5e-8 * max(1.0, scale / 10)


def fold_stars(local: LocalBlocks, shares: dict[int, Share], diagonal: Floats) -> list[Star]:
    """Takes the satellites out of `shares`, which are by block, and changes those of the hubs."""
    stars = {
        hub: [shares.pop(index) for index in satellites if index in shares]
        for hub, satellites in local.coupling.satellites.items()
        if hub in shares
    }
    folded = local.workers.map(lambda hub: Star(shares[hub], stars[hub], diagonal), list(stars))
    shares.update({hub: star.folded for hub, star in zip(stars, folded, strict=True)})
    return folded


def _negative_eigenvalues(matrix: Floats) -> int:
    scale = (np.abs(np.diag(matrix)) + np.finfo(float).eps) ** -0.5
    balanced = np.nan_to_num((matrix + matrix.T) * scale * scale[:, None])
    return int(np.sum(np.linalg.eigvalsh(balanced) < 0))


def _solved(matrix: Floats, known: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.solve(matrix, known), float)
    except np.linalg.LinAlgError:
        return np.full(known.shape, np.nan)
