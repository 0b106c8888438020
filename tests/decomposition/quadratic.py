"""Quadratic programs whose blocks, and whose whole, are solved by dense linear algebra."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag
from scipy.sparse import csr_array

from mpacopf.decomposition import BlockOutcome, BlockStatus
from mpacopf.decomposition.coupling import BlockRows, Coupling
from mpacopf.decomposition.local_blocks import LocalBlocks
from mpacopf.decomposition.parallel.communicator import Communicator
from mpacopf.decomposition.parallel.workers import Workers


@dataclass
class QuadraticBlock:
    hessian: np.ndarray
    gradient: np.ndarray

    def start(self):
        return np.zeros(len(self.gradient))

    def cost(self, x):
        return x @ self.hessian @ x / 2 + self.gradient @ x

    def solve(self, penalty):
        a = penalty.matrix.toarray()
        slope = self.gradient + (penalty.price - penalty.weight * penalty.centre) @ a
        x = np.linalg.solve(self.hessian + a.T * penalty.weight @ a, -slope)
        return BlockOutcome(BlockStatus.SOLVED, x, self.cost(x))


@dataclass
class Program:
    blocks: list
    matrices: list
    b: np.ndarray

    @classmethod
    def random(cls, count=4, seed=0):
        """Row r touches the blocks from r on: from all of them down to one. Sizes differ."""
        rng, blocks, matrices = np.random.default_rng(seed), [], []
        for t in range(count):
            size = 3 + t % 2
            root = rng.normal(size=(size, size)) / 2
            blocks.append(QuadraticBlock(root @ root.T + np.eye(size), rng.normal(size=size)))
            matrices.append(rng.normal(size=(count, size)) * (np.arange(count) <= t)[:, None])
        return cls(blocks, matrices, rng.normal(size=count))

    def optimum(self):
        """x, the multipliers and the cost, from the KKT system."""
        h, a = block_diag(*(block.hessian for block in self.blocks)), np.hstack(self.matrices)
        g = np.concatenate([block.gradient for block in self.blocks])
        kkt = np.block([[h, a.T], [a, np.zeros((len(a), len(a)))]])
        x, multipliers = np.split(np.linalg.solve(kkt, np.append(-g, self.b)), [len(g)])
        return x, multipliers, x @ h @ x / 2 + g @ x

    def local(self):
        touched = [np.flatnonzero(a.any(axis=1)) for a in self.matrices]
        rows = [
            BlockRows(ids, csr_array(a[ids]), self.b[ids], self.b[ids])
            for a, ids in zip(self.matrices, touched, strict=True)
        ]
        return LocalBlocks(self.blocks, Coupling(Communicator(), rows), Workers(1), len(rows))
