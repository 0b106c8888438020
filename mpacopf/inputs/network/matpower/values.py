"""The MATLAB values that a case file can hold, and the limits on reading one."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mpacopf.arrays import Ints

MAX_TOKENS = 500_000  # a run of plain rows of numbers or names counts as one
MAX_NUMBERS = 50_000_000  # read or computed in all; the 82,000-bus case takes 8 million
MAX_NESTING = 32  # of brackets, `if` blocks, cells and structs
MAX_OPERATIONS = 100  # chained in one expression

Array = NDArray[Any]  # two dimensions, of floats or of booleans


class Refusal(Exception):
    """Why a case cannot be read. The reader adds the file's name."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


class TooLarge(Refusal):
    """The file passes a limit, so that reading stops whether or not the value is needed."""


@dataclass
class Matrix:
    array: Array
    lines: Ints | None = None  # where each row was written


@dataclass(frozen=True)
class Cell:
    rows: list[list["Value"]]


@dataclass
class Struct:
    fields: dict[str, "Value"] = field(default_factory=dict)
    lines: dict[str, int] = field(default_factory=dict)  # where each field was set


@dataclass(frozen=True)
class Opaque:
    """Something in a .mat file that no case table can be, such as an object."""

    kind: str


@dataclass(frozen=True)
class Unread:
    """A field that was set in a way that is not followed here. Only using it is an error."""

    reason: Refusal


Value = Matrix | Cell | Struct | Opaque | Unread | str


class Budget:
    """A running count that ends the reading when it passes its limit."""

    def __init__(self, limit: int, what: str) -> None:
        self._limit = self._left = limit
        self._what = what

    def spend(self, amount: float, line: int | None = None) -> None:
        self._left -= int(min(amount, self._limit + 1))
        if self._left < 0:
            raise TooLarge(f"the case passes the limit of {self._limit:,} {self._what}", line)


def scalar(number: float) -> Matrix:
    return Matrix(np.array([[number]], dtype=float))
