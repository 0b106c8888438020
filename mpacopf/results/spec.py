"""What a device states about itself to the results: its table, check, figures and report."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpacopf.arrays import Floats, Ints
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Branches, Network
from mpacopf.grid.solution import PeriodSolution
from mpacopf.results.branch_model import BranchModel, Complexes
from mpacopf.results.charts import GREY, Items

if TYPE_CHECKING:
    from mpacopf.results.digest import Digest

Table = dict[str, NDArray[Any]]
Tables = dict[str, Table]


@dataclass(frozen=True)
class TableOptions:
    coupling_tol: float = 0.0  # per unit
    left_out: tuple[str, ...] = ()  # optional tables, and groups of columns, that are not written
    negligible_price: float = 1e-6  # of the period's mean price


@dataclass(frozen=True)
class Period:
    """A point in its study."""

    network: Network
    horizon: Horizon
    point: PeriodSolution
    # The devices' `carried` quantities in the period before. For the first period, in the last.
    before: Mapping[str, Floats] | None = None
    options: TableOptions = TableOptions()

    @property
    def is_first(self) -> bool:
        return self.point.period == self.horizon.periods.start

    @cached_property
    def load(self) -> tuple[Floats, Floats]:
        return self.horizon.load.at(self.point.period)

    @cached_property
    def branches(self) -> Branches:
        return self.horizon.state.branches(self.network.branches)

    @cached_property
    def flows(self) -> tuple[Complexes, Complexes]:
        return BranchModel(self.branches).flows(self.point.vm, self.point.va)

    @cached_property
    def mean_price(self) -> float:
        return float(abs(self.point.lmp_p).mean())

    def previous(self, quantity: str) -> Floats:
        if self.before is None:
            raise ValueError(f"this period cannot be checked without the previous {quantity}")
        return self.before[quantity]


class Unit(NamedTuple):
    """A cell is the per-unit value times factor * base_mva ** power."""

    kind: Literal["number", "power", "price", "integer", "word", "text"]  # text is the user's
    power: int = 0
    factor: float = 1.0

    def to_cell(self, values: Floats, base_mva: float) -> Floats:
        return values * (self.factor * base_mva**self.power) if self.is_scaled else values

    def from_cell(self, cells: Floats, base_mva: float) -> Floats:
        return cells / (self.factor * base_mva**self.power) if self.is_scaled else cells

    @property
    def is_scaled(self) -> bool:
        return (self.power, self.factor) != (0, 1.0)


NUMBER, INTEGER, WORD, TEXT = Unit("number"), Unit("integer"), Unit("word"), Unit("text")
POWER = Unit("power", 1)  # MW, Mvar, MVA or MWh
DEGREES = Unit("number", 0, 180 / np.pi)
PRICE = Unit("price", -1)  # per MWh
PRICE_PER_DEGREE = Unit("price", 0, np.pi / 180)


class Column(NamedTuple):
    name: str
    unit: Unit
    # Per unit, for every element. A name is a quantity of the point, which keeps every bit and is
    # read back. A function's values follow from those, and `verify` recomputes them; it returns
    # None where the study has no such column.
    value: str | Callable[[Period], Any]
    meaning: str
    tolerance: float | None = None  # between two runs, for `verify --against`
    group: str = ""  # names columns that the tables of an earlier release lack


@dataclass(frozen=True)
class TableSpec:
    """The first column after `period`, or the first `key_count`, tell a period's rows apart."""

    name: str
    written: str  # when, and what a row is, for the docs
    columns: tuple[Column, ...]
    key_count: int = 1
    applies: Callable[[Network, Horizon], bool] = lambda network, horizon: True
    is_optional: bool = False  # the setting output.NAME says whether it is written
    select: Callable[[Period], Ints] | None = None  # the elements that get a row; default all
    why_no_row: str = ""  # set if `select` depends on the point; completes "gen 3 ..."
    equipment: str = ""  # the key in Network.identifiers of further columns
    # Per-unit quantities that no one column holds, for the elements that have a row.
    restore: Mapping[str, Callable[[Table, Network], Floats]] | None = None
    # In a secure study, gives the rows with more appended. A row that names a `contingency` is no
    # element of the network, and is read back as it stands.
    with_outages: Callable[[Period, Table], Table] | None = None

    @property
    def keys(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns[: self.key_count])

    @property
    def quantities(self) -> list[str]:
        """Those of the point that the table holds."""
        stored = [column.value for column in self.columns if isinstance(column.value, str)]
        return [*stored, *(self.restore or ())]


class Excess(NamedTuple):
    """How far each element is past a limit, per unit; negative inside it."""

    kind: str
    values: Floats
    unit: str
    element: str
    labels: Ints


class Figure(NamedTuple):
    """A key of the summary, whose value an outer loop gives. It is None in other runs."""

    name: str
    kind: Any  # its type
    meaning: str
    warning: Callable[[Any], str] | None = None  # given whenever the figure is not zero
    shown: Callable[[Any], dict[str, str]] | None = None  # from the summary, its lines by label


class Total(NamedTuple):
    """Like a Figure, but a sum over the periods, which `verify` recomputes. 0 in other runs."""

    name: str
    of: Callable[[Tables, float], float]  # a period's tables, and its hours
    warning: Callable[[Any], str] | None = None
    meaning: str = ""
    kind: type = float
    shown: Callable[[Any], dict[str, str]] | None = None


class OutputTerms(NamedTuple):
    """What a constraint on the generators' active outputs means to each, per unit."""

    paid: Floats | float = 0.0  # by its multipliers, on top of the bus price
    fall: Floats | float = np.inf  # how far it lets the output move at that price
    rise: Floats | float = np.inf


Injection = tuple[Ints, Complexes]  # buses, and the power into each


@dataclass(frozen=True)
class Device:
    """Its functions use plain arithmetic on the point, and nothing of either solver."""

    title: str
    table: TableSpec
    check: Callable[[Period], Iterable[Excess]] = lambda period: ()
    coupling_kinds: tuple[str, ...] = ()  # of Excess, which hold to the run's own tolerance
    carried: tuple[str, ...] = ()  # the quantities that the next period's check needs
    # From the network, the point, and the period's load.
    injection: Callable[[Network, PeriodSolution, Floats, Floats], Injection] | None = None
    is_transmission: bool = False  # so what it takes from the buses counts as losses
    cost: Callable[[Period], float] | None = None  # hourly
    period_column: Column | None = None  # of the periods table
    totals: tuple[Total, ...] = ()
    figures: tuple[Figure, ...] = ()
    # How far the checks of other devices may be exceeded, by the kind of Excess.
    allowances: Callable[[Period], Mapping[str, Floats]] = lambda period: {}
    # Replaces quantities of a solver's point by plainer ones that are as good.
    tidy: Callable[[Period], dict[str, Floats]] | None = None
    # Quantities that it reads back from several tables at once. Raises ValueError on bad rows.
    recover: Callable[[Tables, Network, Horizon], dict[str, Any]] | None = None
    # Puts into the network or the horizon what the point has decided about them.
    adjust: Callable[[Period], Period] | None = None
    # A device that constrains generators gives one of these two to the test of optimality: its
    # terms, from a period and any that follows, or the reason why the test does not apply.
    output_terms: Callable[[Period, Period | None], OutputTerms] | None = None
    optimality_untested: str = ""
    report: "Callable[[Digest], Items] | None" = None  # its section; asked of every result
    colour: str = GREY  # of `period_column` in the stack of generation, if the device injects

    @property
    def summary_keys(self) -> tuple[Total | Figure, ...]:
        return (*self.totals, *self.figures)


def rounded(values: Floats, scale: float, digits: int) -> Floats:
    """To so many digits of `scale`."""
    if not 1e-12 < scale < np.inf:
        return values
    return np.round(values, digits - int(np.floor(np.log10(scale)))) + 0.0  # -0 becomes 0


def bus_column(name: str, indices: Callable[[Network], Ints], meaning: str) -> Column:
    return Column(name, INTEGER, lambda p: p.network.buses.number[indices(p.network)], meaning)


def outside(values: Floats, lower: Floats | float, upper: Floats | float) -> Floats:
    return np.asarray(np.maximum(lower - values, values - upper))
