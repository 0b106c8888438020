"""Places for the nodes of a graph, by stress majorisation (Gansner, Koren and North, 2004)."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from mpacopf.arrays import Floats, Ints

_ITERATIONS = 300
_GAP = 1.5  # between components, in edges
_ASPECT = 1.6  # width over height


def _graph(nodes: int, edges: Ints) -> csr_array:
    return csr_array((np.ones(len(edges)), edges.T.astype(np.int32)), shape=(nodes, nodes))


def nearest(nodes: int, edges: Ints, seeds: Ints, count: int) -> Ints:
    """The `count` nodes that are the fewest edges from a seed, in their own order."""
    hops = dijkstra(_graph(nodes, edges), False, seeds, unweighted=True, min_only=True)
    order = np.argsort(hops, kind="stable")[:count]
    return np.sort(order[np.isfinite(hops[order])])


def layout(nodes: int, edges: Ints) -> Floats:
    """Rows of (x, y), in which an edge is about 1 long. Components are set out in rows."""
    graph = _graph(nodes, edges)
    hops = dijkstra(graph, False, unweighted=True)
    count, labels = connected_components(graph, directed=False)
    parts = sorted((np.flatnonzero(labels == label) for label in range(count)), key=len)[::-1]
    shapes = [_component(hops[np.ix_(part, part)]) for part in parts]
    sizes = [shape.max(axis=0) + _GAP for shape in shapes]
    width = np.sqrt(_ASPECT * sum(size.prod() for size in sizes))
    places, left, top, height = np.zeros((nodes, 2)), 0.0, 0.0, 0.0
    for part, shape, size in zip(parts, shapes, sizes, strict=True):
        if left and left + size[0] / 2 > width:
            left, top, height = 0.0, top - height, 0.0
        places[part] = shape * (1, -1) + (left, top)
        left, height = left + size[0], max(height, size[1])
    return places


def _component(hops: Floats) -> Floats:
    """Distances on the page follow the hops, the short ones most closely. The corner is at 0."""
    if len(hops) == 1:
        return np.zeros((1, 2))
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, 1e-10, hermitian=True)
    # The noise parts twins, such as two leaves on one node.
    places = _classical_scaling(hops) + np.random.default_rng(0).normal(0, 0.05, (len(hops), 2))
    for _ in range(_ITERATIONS):
        apart = np.hypot(*(axis[:, None] - axis for axis in places.T))
        pull = weights * hops / np.maximum(apart, 1e-9)
        places = inverse @ (pull.sum(axis=1)[:, None] * places - pull @ places)
    return np.asarray(places - places.min(axis=0))


def _classical_scaling(hops: Floats) -> Floats:
    """The longer axis comes first."""
    centred = hops**2 - (hops**2).mean(axis=0)
    values, vectors = np.linalg.eigh(-0.5 * (centred - centred.mean(axis=1)[:, None]))
    return np.asarray(vectors[:, [-1, -2]] * np.sqrt(abs(values[[-1, -2]])))
