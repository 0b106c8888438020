"""Doubles kept in six bytes each: a single, and the next 16 bits of the mantissa."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpacopf.arrays import Floats
from mpacopf.nlp.jit import kernel
from mpacopf.nlp.simd import PACKED_SHIFT, load, store

BYTES = 6


class Packed(NamedTuple):
    """`simd.load` reads these as it reads an array."""

    singles: NDArray[np.float32]
    tails: NDArray[np.uint16]


def empty_packed(size: int) -> Packed:
    """`size` is a multiple of four."""
    return Packed(np.empty(size, np.float32), np.empty(size, np.uint16))


@kernel
def pack(values: Floats, packed: Packed) -> None:
    for i in range(len(packed.singles)):
        kept = np.float64(values[i]).view(np.int64) >> PACKED_SHIFT
        packed.singles[i] = np.int64(kept >> 16 << PACKED_SHIFT + 16).view(np.float64)
        packed.tails[i] = kept & 0xFFFF


@kernel
def unpack(packed: Packed, values: Floats) -> None:
    for i in range(0, len(packed.singles), 4):
        store(values, i, load(packed, i))
