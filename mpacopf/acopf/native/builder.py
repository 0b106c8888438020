"""Collects nodes, eliminated variables and terms by name, and numbers them in elimination order.

Until `finish`, a slot is 4 * node + k with nodes in the order they were added: k is 0 or 1 for
a variable and 2 or 3 for a row. Bus i is node i.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mpacopf.acopf.native.monomials import Monomials
from mpacopf.arrays import Floats, Ints
from mpacopf.nlp.pattern import Pattern, analyse, indices, locate

VA, VM, P_ROW, Q_ROW = range(4)


class Slots(NamedTuple):
    """Of some nodes. A bus has the angle, the magnitude, and the P and Q that leave it."""

    first: Ints
    second: Ints
    p_row: Ints
    q_row: Ints


def slots_of(nodes: Ints) -> Slots:
    return Slots(*(4 * nodes + k for k in range(4)))


class Assembly(NamedTuple):
    place: Ints  # of each node in the elimination order
    pattern: Pattern
    eliminated_rows: Ints
    eliminated_coefficients: Floats
    eliminated_entries: Ints
    monomials: Monomials
    lower: Floats  # by final slot, eliminated variables included; a row's slot is unbounded
    upper: Floats
    cost: Floats
    constants: Floats  # nodes x 2


class Builder:
    def __init__(self) -> None:
        self.nodes = self.eliminated = 0
        self._node_bounds: list[Floats] = []
        self._eliminated_bounds: list[Floats] = []
        self._costs: list[tuple[Ints, Floats]] = []
        self._constants: list[tuple[Ints, ArrayLike]] = []
        self._goes_first: list[bool] = []
        self._edges = [np.zeros((2, 0), np.int64)]
        self._links = [np.zeros((3, 0))]
        self._monomials = [np.zeros((6, 0))]

    def add_nodes(
        self, count: int, first: tuple = (0, 0), second: tuple = (0, 0), goes_first: bool = False
    ) -> Ints:
        """Nodes with the given (lower, upper) for their two variables, unused by default.

        One that goes first is eliminated before its neighbours, which have to be adjacent.
        """
        self._goes_first += [goes_first] * count
        bounds = np.broadcast_arrays(np.zeros(count), *first, *second)[1:]
        self._node_bounds.append(np.array(bounds, float))
        self.nodes += count
        return np.arange(self.nodes - count, self.nodes)

    def connect(self, first: Ints, second: Ints) -> None:
        """Edges between nodes, for terms that the builder does not know."""
        self._edges.append(np.array([first, second]))

    def add_rows(self, count: int) -> Ints:
        """Equality rows, each on a node of its own."""
        return slots_of(self.add_nodes(count)).p_row

    def add_eliminated(self, lower: Floats, upper: ArrayLike) -> Ints:
        self._eliminated_bounds.append(np.array(np.broadcast_arrays(lower, upper), float))
        self.eliminated += len(lower)
        return np.arange(self.eliminated - len(lower), self.eliminated)

    def widen_voltages(self, least: float) -> None:
        """Give each bus's magnitude a range of at least this."""
        _, _, lower, upper = self._node_bounds[0]
        np.maximum(upper, lower + least, out=upper)

    def add_cost(self, eliminated: Ints, polynomial: Floats) -> None:
        self._costs.append((eliminated, polynomial))

    def add_constant(self, rows: Ints, values: ArrayLike) -> None:
        self._constants.append((rows, values))

    def link(self, rows: Ints, coefficients: ArrayLike, eliminated: Ints) -> None:
        """rows += coefficients * eliminated"""
        self._links.append(np.array(np.broadcast_arrays(eliminated, rows, coefficients), float))

    def add_monomial(
        self, rows: Ints, coefficients: ArrayLike, x: tuple[Ints, int], y: tuple[Ints, int]
    ) -> None:
        """rows += coefficients * x[0] ** x[1] * y[0] ** y[1], for node variables."""
        columns = np.broadcast_arrays(rows, x[0], y[0], x[1], y[1], coefficients)
        self._monomials.append(np.array(columns, float))

    def finish(self, first: Ints, second: Ints) -> Assembly:
        """Order the graph that has the edges first-second and those that the terms imply."""
        rows, coefficients = self._two_links_each()
        terms = np.hstack(self._monomials)
        slots = terms[:3].astype(np.int64)
        edges = np.hstack(self._edges)
        first = np.concatenate([first, edges[0], rows[:, 0] // 4, *slots // 4])
        second = np.concatenate(
            [second, edges[1], rows[:, 1] // 4, *np.roll(slots, 1, axis=0) // 4]
        )
        place, pattern = analyse(self.nodes, first, second, np.array(self._goes_first))
        rows, slots = 4 * place[rows // 4] + rows % 4, 4 * place[slots.T // 4] + slots.T % 4
        monomials = Monomials(
            indices(slots),
            np.ascontiguousarray(terms[3:5].T, np.int64),
            terms[5].copy(),
            locate(pattern, slots[:, [0, 0, 1, 1, 2]], slots[:, [1, 2, 1, 2, 2]]),
        )
        entries = locate(pattern, rows[:, [0, 0, 1]], rows[:, [0, 1, 1]])
        return Assembly(
            place, pattern, indices(rows), coefficients, entries, monomials,
            *self._bounds(place), self._cost(), self._row_constants(place),
        )  # fmt: skip

    def _two_links_each(self) -> tuple[Ints, Floats]:
        """A variable in more than two rows hands all but the first to a copy in a node."""
        links = np.hstack(self._links)
        for variable in np.flatnonzero(np.bincount(links[0].astype(int)) > 2):
            surplus = np.flatnonzero(links[0] == variable)[1:]
            copy = 4 * self.add_nodes(1, first=(-np.inf, np.inf))
            rows = np.append(links[1, surplus], copy + 2)
            self.add_monomial(rows, np.append(links[2, surplus], -1), (copy, 1), (copy + 1, 0))
            links = np.hstack([np.delete(links, surplus, axis=1), [[variable], copy + 2, [1]]])
        links = links[:, np.argsort(links[0], kind="stable")]
        eliminated = links[0].astype(int)
        is_second = np.append(False, eliminated[1:] == eliminated[:-1]).astype(int)
        rows, coefficients = np.full((self.eliminated, 2), 2), np.zeros((self.eliminated, 2))
        rows[eliminated] = links[1, :, None]  # an eliminated variable in one row names it twice
        rows[eliminated, is_second], coefficients[eliminated, is_second] = links[1], links[2]
        return rows, coefficients

    def _bounds(self, place: Ints) -> tuple[Floats, Floats]:
        of_nodes, of_eliminated = np.hstack(self._node_bounds), np.hstack(self._eliminated_bounds)
        lower, upper = np.full((self.nodes, 4), -np.inf), np.full((self.nodes, 4), np.inf)
        lower[place, :2], upper[place, :2] = of_nodes[[0, 2]].T, of_nodes[[1, 3]].T
        return np.append(lower, of_eliminated[0]), np.append(upper, of_eliminated[1])

    def _cost(self) -> Floats:
        cost = np.zeros(
            (self.eliminated, max(polynomial.shape[1] for _, polynomial in self._costs))
        )
        for eliminated, polynomial in self._costs:
            cost[eliminated, : polynomial.shape[1]] += polynomial
        return cost

    def _row_constants(self, place: Ints) -> Floats:
        constants = np.zeros((self.nodes, 2))
        for rows, values in self._constants:
            np.add.at(constants, (place[rows // 4], rows % 4 - 2), values)
        return constants
