"""Eliminate the rows between a block and its satellites, which touch no other block.

Many satellites share the same few variables of their hub, so the Schur complement has a large
dense part of low rank. With S the hub's sensitivity in its variables, E_k the rows of satellite k
in those, M_k the rest of their matrix, and w the fall of the hub's variables,

    M_k y_k + E_k w = r_k,        w = S (E_0' y_0 + sum_k E_k' y_k).

So w = inv(I + S H) S (E_0' y_0 + g), with H = sum_k E_k' inv(M_k) E_k and g likewise of the r_k.
The work grows with the number of satellites, and not with its cube.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.decomposition.block import Sensitivity
from mpacopf.decomposition.local_blocks import LocalBlocks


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
    """`folded` is the hub's share in the rows that are left."""

    def __init__(self, hub: Share, satellites: Sequence[Share], diagonal: Floats) -> None:
        self._hub, self._satellites, self.negatives = hub, [], 0
        matrix, variables, coefficients = hub.sensitivity
        hessian, self._pull = np.zeros(matrix.shape), np.zeros(len(matrix))
        by_row, self._is_left = np.argsort(hub.rows), np.ones(len(hub.rows), bool)
        for share in satellites:
            entries = by_row[np.searchsorted(hub.rows, share.rows, sorter=by_row)]
            satellite = self._inverted(share, entries, diagonal)
            at, signs = variables[entries], coefficients[entries]
            hessian[at[:, None], at] += satellite.inverse * signs * signs[:, None]
            self._pull[at] += signs * (satellite.inverse @ satellite.rhs)
            self._satellites.append(satellite)
            self._is_left[entries] = False
        if hub.negatives or self.negatives:
            self.negatives += _negatives_removed(matrix, hessian)
        self._matrix = _solved(np.eye(len(matrix)) + matrix @ hessian, matrix)
        left = self._is_left
        self._left = Sensitivity(
            (self._matrix + self._matrix.T) / 2, variables[left], coefficients[left]
        )
        rhs = hub.rhs[left] - coefficients[left] * (self._matrix @ self._pull)[variables[left]]
        self.folded = Share(hub.rows[left], self._left.dense(), rhs)

    def _inverted(self, share: Share, entries: Ints, diagonal: Floats) -> _Satellite:
        matrix = share.sensitivity + np.diag(diagonal[share.rows])
        if share.negatives:
            self.negatives += int(np.sum(_balanced_eigen(matrix)[0] < 0))
        inverse = _solved(matrix, np.eye(len(matrix)))
        return _Satellite(entries, inverse, share.rhs + self._hub.rhs[entries])

    def substitute(self, step: Floats) -> None:
        """Fill in the satellites' rows of a step that has the others."""
        hub, (_, variables, coefficients) = self._hub, self._hub.sensitivity
        fall = self._matrix @ (self._left.by_variable(step[self.folded.rows]) + self._pull)
        for entries, inverse, rhs in self._satellites:
            moved = coefficients[entries] * fall[variables[entries]]
            step[hub.rows[entries]] = inverse @ (rhs - moved)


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


def _negatives_removed(sensitivity: Floats, hessian: Floats) -> int:
    """How many fewer negative eigenvalues inv(S) + H has than inv(S).

    With S = Q J Q', those have the inertia of J + Q' H Q and of J. An eigenvalue of S that is
    only rounding then has the same sign in both.
    """
    values, vectors, scale = _balanced_eigen(sensitivity)
    root, signs = (
        vectors * np.sqrt(np.abs(values)) / scale[:, None],
        np.where(values < 0, -1.0, 1.0),
    )
    after = _balanced_eigen(np.diag(signs) + root.T @ hessian @ root)[0]
    return int(np.sum(signs < 0) - np.sum(after < 0))


def _balanced_eigen(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """Of the matrix with its rows and columns times the scale, which comes last."""
    scale = (np.abs(np.diag(matrix)) + np.finfo(float).eps) ** -0.5
    values, vectors = np.linalg.eigh(np.nan_to_num(matrix * scale * scale[:, None]))
    return values, vectors, scale


def _solved(matrix: Floats, known: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.solve(matrix, known), float)
    except np.linalg.LinAlgError:
        return np.full(known.shape, np.nan)
