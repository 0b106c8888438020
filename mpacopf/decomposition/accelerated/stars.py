"""Eliminate the rows between a block and its satellites, which touch no other block.

Many satellites share the same few variables of their hub, so the Schur complement has a large
dense part of low rank. With S the hub's sensitivity in its variables, E_k the rows of satellite k
in those, M_k the rest of their matrix, and w the fall of the hub's variables,

    M_k y_k + E_k w = r_k,        w = S (E_0' y_0 + sum_k E_k' y_k).

So G w = E_0' y_0 + sum_k E_k' inv(M_k) r_k, where G = inv(S) + sum_k E_k' inv(M_k) E_k is the
reduced Hessian of the whole star. The work grows with the number of satellites, not its cube.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import eigh

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.decomposition.accelerated.schur import plus_diagonal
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
    `concave` lists the blocks that surely give the whole problem negative curvature: they keep some
    while the star's neighbours stand still. `suspects` do so unless those neighbours hold them.
    """

    def __init__(self, shares: dict[int, Share], diagonal: Floats) -> None:
        """`shares` are by block, with the hub first."""
        (_, hub), *satellites = shares.items()
        self._hub = hub
        self.concave: list[int] = []
        self.suspects: list[int] = []
        self._satellites: list[_Satellite] = []
        matrix, variables, coefficients = hub.sensitivity
        self._hessian, self.negatives = _inverse(matrix, 0.0, hub.negatives)
        self._pull = np.zeros(len(matrix))
        by_row, left = np.argsort(hub.rows), np.ones(len(hub.rows), bool)
        for index, share in satellites:
            entries = by_row[np.searchsorted(hub.rows, share.rows, sorter=by_row)]
            inverse, held = _inverse(share.sensitivity, diagonal[share.rows], share.negatives)
            self._add(_Satellite(entries, inverse, share.rhs + hub.rhs[entries]))
            self.negatives += held
            self.concave += [index] if held != share.negatives else []
            left[entries] = False
        self.negatives -= _negative_eigenvalues(self._hessian) if self.negatives else 0
        if not self.concave and self.negatives < sum(s.negatives for s in shares.values()):
            self._blame(shares, left, diagonal)
        chosen, places = np.unique(variables[left], return_inverse=True)
        known = np.column_stack([np.eye(len(matrix))[:, chosen], self._pull])
        solved = _solved(self._hessian, known)[chosen]
        self._left = Sensitivity(matrix, variables[left], coefficients[left])
        folded = Sensitivity(solved[:, :-1], places, coefficients[left]).dense()
        rhs = hub.rhs[left] - coefficients[left] * solved[places, -1]
        self.folded = Share(hub.rows[left], (folded + folded.T) / 2, rhs)

    def _blame(self, shares: dict[int, Share], left: Bools, diagonal: Floats) -> None:
        _, variables, coefficients = self._hub.sensitivity
        give = diagonal[self._hub.rows[left]] + _DUAL_REGULARISATION
        stiffness = np.bincount(variables[left], coefficients[left] ** 2 / give, len(self._hessian))
        held = plus_diagonal(self._hessian, np.asarray(stiffness, float))
        self.concave = self._most_concave(shares, held)
        if not self.concave:  # with none there either, it is the hub's, where no row sees it
            self.suspects = self._most_concave(shares, self._hessian) or [next(iter(shares))]

    def _most_concave(self, shares: dict[int, Share], hessian: Floats) -> list[int]:
        """The block that adds most to this matrix's most negative curvature, if it has any."""
        _, variables, coefficients = self._hub.sensitivity
        balanced, scale = _balanced(hessian)
        (value,), vectors = eigh(balanced, subset_by_index=(0, 0))
        moves = coefficients * (scale * vectors[:, 0])[variables]
        parts = [moves[at] @ inverse @ moves[at] for at, inverse, _ in self._satellites]
        curvatures = dict(zip(shares, [value - sum(parts), *parts], strict=True))
        able = [index for index, share in shares.items() if share.negatives]
        return [min(able, key=curvatures.__getitem__)] if value < 0 else []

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


def fold_stars(
    local: LocalBlocks, shares: dict[int, Share], diagonal: Floats, stars: dict[int, Star]
) -> None:
    """Adds the missing `stars`, by hub, and leaves in `shares` what each does not eliminate."""
    members = {
        hub: {index: shares.pop(index) for index in (hub, *satellites) if index in shares}
        for hub, satellites in local.coupling.satellites.items()
        if hub in shares
    }
    missing = [hub for hub in members if hub not in stars]
    folded = local.workers.map(lambda hub: Star(members[hub], diagonal), missing)
    stars.update(zip(missing, folded, strict=True))
    shares.update({hub: star.folded for hub, star in stars.items()})


def _inverse(matrix: Floats, diagonal: Floats | float, may_be_negative: int) -> tuple[Floats, int]:
    """With its negative eigenvalues."""
    matrix = plus_diagonal(matrix, diagonal + _DUAL_REGULARISATION)
    negatives = _negative_eigenvalues(matrix) if may_be_negative else 0
    return _solved(matrix, np.eye(len(matrix))), negatives


def _balanced(matrix: Floats) -> tuple[Floats, Floats]:
    """Symmetric, with a diagonal of size 1; and the scale of its rows and columns."""
    scale = (np.abs(np.diag(matrix)) + np.finfo(float).eps) ** -0.5
    return np.nan_to_num((matrix + matrix.T) / 2 * scale * scale[:, None]), scale


def _negative_eigenvalues(matrix: Floats) -> int:
    return int(np.sum(np.linalg.eigvalsh(_balanced(matrix)[0]) < 0))


def _solved(matrix: Floats, known: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.solve(matrix, known), float)
    except np.linalg.LinAlgError:
        return np.full(known.shape, np.nan)
