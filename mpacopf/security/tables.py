"""Findings as rows of contingencies.csv and contingency_violations.csv, in the user's units."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
from numpy.typing import NDArray

from mpacopf.arrays import Floats, Ints
from mpacopf.grid.network import Network
from mpacopf.security.findings import KINDS, OUTCOMES, RATING, VOLTAGE, Findings, Violations

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def element_names(network: Network) -> list[str]:
    """The branches, and then the buses."""
    branches, number = network.branches, network.buses.number
    ends = [number[branches.from_bus].tolist(), number[branches.to_bus].tolist()]
    if (circuit := network.identifiers.get("branches", {}).get("circuit")) is not None:
        ends.append(circuit.tolist())
    places = ("-".join(map(str, parts)) for parts in zip(*ends, strict=True))
    rows = zip(branches.row.tolist(), places, strict=True)
    return [f"branch {row} ({place})" for row, place in rows] + [
        f"bus {n}" for n in number.tolist()
    ]


def element_indices(network: Network, violations: Violations) -> Ints:
    """Into `element_names`."""
    return violations.element + np.where(violations.kind == RATING, 0, len(network.branches))


class Encoder:
    """Threads may share it, and the heavy part runs without the GIL."""

    def __init__(self, network: Network, outage_names: Sequence[str]) -> None:
        self._network = network
        self._ids = np.concatenate([network.branches.row, network.buses.number])
        names = [f"'{name}" if name.startswith(_FORMULA_STARTS) else name for name in outage_names]
        elements = element_names(network)
        plain = not set("".join(names + elements)) & set(',"\r\n')
        self._options = pyarrow.csv.WriteOptions(
            include_header=False, quoting_style="none" if plain else "needed"
        )
        self._names, self._elements = _texts(names), _texts(elements)
        self._outcomes, self._kinds = _texts(OUTCOMES), _texts(KINDS)

    def outcomes(self, period: int, findings: Findings) -> bytes:
        return self._csv(
            _numbers(np.full(len(findings.outage), period + 1)),
            _picked(self._names, findings.outage),
            _picked(self._outcomes, findings.outcome),
            _rounded(100 * findings.max_loading),
            _rounded(findings.min_vm),
            _rounded(findings.max_vm),
        )

    def violations(self, period: int, violations: Violations) -> bytes:
        element = element_indices(self._network, violations)
        scale = np.where(violations.kind == VOLTAGE, 1.0, self._network.base_mva)
        return self._csv(
            _numbers(np.full(len(element), period + 1)),
            _picked(self._names, violations.outage),
            _picked(self._kinds, violations.kind),
            _numbers(self._ids[element]),
            _picked(self._elements, element),
            _rounded(scale * violations.value),
            _rounded(scale * violations.limit),
            _rounded(scale * np.abs(violations.value - violations.limit)),
        )

    def _csv(self, *columns: pa.Array) -> bytes:
        sink = pa.BufferOutputStream()
        batch = pa.RecordBatch.from_arrays(list(columns), names=[""] * len(columns))
        pyarrow.csv.write_csv(batch, sink, self._options)
        return bytes(sink.getvalue())


def _texts(texts: Sequence[str]) -> pa.Array:
    """Arrays are made from buffers here, because `pyarrow.array` imports pandas."""
    encoded = [text.encode(errors="backslashreplace") for text in texts]
    ends = pa.py_buffer(np.cumsum([0, *map(len, encoded)], dtype=np.int32))
    return pa.StringArray.from_buffers(len(encoded), ends, pa.py_buffer(b"".join(encoded)))


def _picked(texts: pa.Array, indices: Ints) -> pa.Array:
    return pa.DictionaryArray.from_arrays(_numbers(indices), texts)


def _rounded(values: Floats) -> pa.Array:
    """NaN leaves the cell empty."""
    return _numbers(values.round(8), pa.py_buffer(np.packbits(values == values, bitorder="little")))


def _numbers(values: NDArray[Any], present: pa.Buffer | None = None) -> pa.Array:
    buffers = [present, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)
