"""A few rows and columns of the inverse of a factorised matrix.

The forward solve of a unit vector touches only the path from its node to the root of the
elimination tree, and an entry of the inverse is a product along the part that two paths share.
"""

from typing import NamedTuple

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.nlp.jit import inline, kernel
from mpacopf.nlp.ldl import eliminate, reciprocals_at
from mpacopf.nlp.pattern import Pattern
from mpacopf.nlp.simd import load, splat, store, total


class _Paths(NamedTuple):
    """A row for each slot, running from the root down."""

    length: Ints
    nodes: Ints
    forward: Floats  # four entries a node
    scaled: Floats  # the same, times the inverse of D


def inverse_entries(pattern: Pattern, blocks: Floats, slots: Ints, zeros: Floats) -> Floats:
    """inv(K)[slots][:, slots] for rising `slots`. `zeros` is scratch, and is left zero."""
    length = np.zeros(len(slots), np.int64)
    _measure(pattern, slots, length)
    longest = int(length.max())
    shape = (len(slots), 4 * longest)
    paths = _Paths(
        length, np.empty((len(slots), longest), np.int64), np.empty(shape), np.empty(shape)
    )
    entries = np.empty((len(slots), len(slots)))
    _solve_paths(pattern, blocks, slots, zeros, paths)
    _multiply_paths(paths, entries)
    return entries


@inline
def _parent(pattern: Pattern, node: int) -> int:
    after_pivot = pattern.start[node] + 1
    return pattern.column[after_pivot] if after_pivot < pattern.start[node + 1] else -1


@kernel
def _measure(pattern: Pattern, slots: Ints, length: Ints) -> None:
    for path in range(len(slots)):
        node = slots[path] // 4
        while node >= 0:
            length[path] += 1
            node = _parent(pattern, node)


@kernel
def _solve_paths(
    pattern: Pattern, blocks: Floats, slots: Ints, values: Floats, paths: _Paths
) -> None:
    for path in range(len(slots)):
        node = slots[path] // 4
        values[slots[path]] = 1.0
        for depth in range(paths.length[path] - 1, -1, -1):
            at = path * paths.forward.shape[1] + 4 * depth
            paths.nodes[path, depth] = node
            forward = eliminate(pattern, blocks, values, node)
            store(paths.forward, at, forward)
            store(paths.scaled, at, forward * load(blocks, reciprocals_at(pattern, node)))
            store(values, 4 * node, splat(0.0))
            node = _parent(pattern, node)


@kernel
def _multiply_paths(paths: _Paths, entries: Floats) -> None:
    width = paths.forward.shape[1]
    for first in range(len(entries)):
        shared = paths.length[first]
        for second in range(first, len(entries)):
            # In a postorder, later nodes share ever less of the path.
            shared = min(shared, paths.length[second])
            while shared and paths.nodes[first, shared - 1] != paths.nodes[second, shared - 1]:
                shared -= 1
            product = splat(0.0)
            for at in range(0, 4 * shared, 4):
                forward = load(paths.forward, first * width + at)
                product = product + forward * load(paths.scaled, second * width + at)
            entries[first, second] = entries[second, first] = total(product)


@kernel
def add_congruence(entries: Floats, where: Ints, weights: Floats, result: Floats) -> None:
    """result += B entries B', where row i of B has the two `weights[i]` in columns `where[i]`."""
    for i in range(len(where)):
        for k in range(2):
            if weights[i, k] != 0:
                for j in range(len(where)):
                    first = entries[where[i, k], where[j, 0]] * weights[j, 0]
                    second = entries[where[i, k], where[j, 1]] * weights[j, 1]
                    result[i, j] += weights[i, k] * (first + second)
