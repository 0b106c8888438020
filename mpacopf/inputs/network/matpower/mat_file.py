"""Read the variables of a level 5 MAT-file, as MATLAB, Octave and pandapower write by default.

scipy.io.loadmat is not used because it puts no bound on what a file may expand to.
"""

import zlib
from collections.abc import Iterator
from math import prod

import numpy as np

from mpacopf.inputs.network.case_file import MAX_CASE_BYTES
from mpacopf.inputs.network.matpower.values import (
    MAX_NESTING,
    MAX_NUMBERS,
    MAX_TOKENS,
    Array,
    Budget,
    Cell,
    Matrix,
    Opaque,
    Refusal,
    Struct,
    Value,
)

_HEADER_BYTES = 128
_NUMBER_TYPES = {
    1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8",
}  # fmt: skip
_ARRAY, _COMPRESSED, _UTF8, _UTF16, _UTF32 = range(14, 19)
_CELL, _STRUCT, _CHAR, _SPARSE = 1, 2, 4, 5
_NUMBER_CLASSES = range(6, 16)
_OBJECT = 17  # has no dimensions, unlike the other classes

Element = tuple[int, memoryview]


def is_mat_file(content: bytes) -> bool:
    return content[124:_HEADER_BYTES] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")


def read_variables(content: bytes) -> Struct:
    if 2 in content[124:126]:
        raise Refusal("version 7.3 MAT-files (HDF5) are not read; save it with save(..., '-v7')")
    reader = _Reader(little_endian=content[126:_HEADER_BYTES] == b"IM")
    try:
        return Struct(dict(reader.variables(memoryview(content)[_HEADER_BYTES:])))
    except (ValueError, zlib.error):
        raise Refusal("this MAT-file is damaged or cut short; save or copy it again") from None


class _Reader:
    """Anything malformed raises ValueError."""

    def __init__(self, little_endian: bool) -> None:
        self._order = "<" if little_endian else ">"
        self._bytes = Budget(MAX_CASE_BYTES, "bytes after decompression")
        self._numbers = Budget(MAX_NUMBERS, "numbers")
        self._items = Budget(MAX_TOKENS, "items")

    def variables(self, data: memoryview) -> Iterator[tuple[str, Value]]:
        for element in self._elements(data):
            if element[0] == _COMPRESSED:
                (element,) = self._elements(self._inflate(element[1]))
            yield self._array(element, 0)

    def _inflate(self, data: memoryview) -> memoryview:
        stream = zlib.decompressobj()
        inflated = stream.decompress(data, MAX_CASE_BYTES + 1)
        self._bytes.spend(len(inflated))
        if not stream.eof:
            raise ValueError
        return memoryview(inflated)

    def _elements(self, data: memoryview) -> Iterator[Element]:
        while len(data):
            self._items.spend(1)
            kind, size = np.frombuffer(data[:8], self._order + "u4").tolist()
            start = 8
            if kind >> 16:  # up to four bytes of data share the tag's eight
                kind, size, start = kind & 0xFFFF, kind >> 16, 4
            end = start + size
            if end > len(data):
                raise ValueError
            yield kind, data[start:end]
            data = data[end if kind == _COMPRESSED else end + -end % 8 :]

    def _array(self, element: Element, depth: int) -> tuple[str, Value]:
        if depth > MAX_NESTING:
            raise Refusal(f"cells and structs nest past the limit of {MAX_NESTING}")
        if element[0] != _ARRAY:
            raise ValueError
        if not len(element[1]):
            return "", Matrix(np.zeros((0, 0)))
        flags, *parts = self._elements(element[1])
        kind = self._integers(flags, 2)[0] & 0xFF
        if kind == _OBJECT:
            return "", Opaque("an object")
        dimensions, name, *parts = parts
        shape = self._integers(dimensions, len(dimensions[1]) // 4)
        return self._text(name), self._value(kind, shape, parts, depth)

    def _value(self, kind: int, shape: list[int], parts: list[Element], depth: int) -> Value:
        if 0 in shape:
            return "" if kind == _CHAR else Matrix(np.zeros((0, 0)))
        if len(shape) != 2:
            return Opaque("an array of more than two dimensions")
        if kind in _NUMBER_CLASSES:
            real, *imaginary = (self._numeric(part) for part in parts)
            if any(part.any() for part in imaginary):
                return Opaque("a complex matrix")
            return Matrix(real.reshape(shape, order="F").astype(float, order="C"))
        if kind == _CHAR:
            (characters,) = parts
            text, rows = self._text(characters), shape[0]
            if rows > max(1, len(text)):
                raise ValueError
            return text if rows == 1 else Cell([[text[row::rows].rstrip()] for row in range(rows)])
        if kind == _CELL:
            items = [self._array(part, depth + 1)[1] for part in parts]
            if len(items) != prod(shape):
                raise ValueError
            return Cell([items[row :: shape[0]] for row in range(shape[0])])
        if kind == _STRUCT and shape == [1, 1]:
            return self._struct(parts, depth)
        return Opaque("a sparse matrix" if kind == _SPARSE else "an object or a struct array")

    def _struct(self, parts: list[Element], depth: int) -> Struct:
        lengths, (_, names), *items = parts
        (length,) = self._integers(lengths, 1)
        fields = {}
        for start, item in zip(range(0, len(names), length or 1), items, strict=True):
            name = bytes(names[start : start + length]).partition(b"\0")[0].decode("latin-1")
            fields[name] = self._array(item, depth + 1)[1]
        return Struct(fields)

    def _numeric(self, element: Element) -> Array:
        if element[0] not in _NUMBER_TYPES:
            raise ValueError
        numbers = np.frombuffer(element[1], self._order + _NUMBER_TYPES[element[0]])
        self._numbers.spend(numbers.size)
        return numbers

    def _integers(self, element: Element, count: int) -> list[int]:
        numbers = self._numeric(element)
        if numbers.dtype.kind == "f" or len(numbers) != count or (numbers < 0).any():
            raise ValueError
        return list(numbers.tolist())

    def _text(self, element: Element) -> str:
        kind, data = element
        order = "le" if self._order == "<" else "be"
        wide = {4: f"utf-16-{order}", _UTF16: f"utf-16-{order}", _UTF32: f"utf-32-{order}"}
        return bytes(data).decode(wide.get(kind, "utf-8"), errors="replace")
