"""Lines, switching devices and transformers.

PSS/E's transformer is bus I, a ratio t1:1, the impedance, a ratio 1:t2, and bus J, with t1 and
t2 per unit of the bus voltages. MATPOWER's has the one ratio t1/t2, so its impedance is t2^2
times PSS/E's. The impedance is on the winding voltage under every CZ, so NOMV does not scale it.
Some programs write 0 for CW, CZ or CM where they mean the default, 1.
"""

import math
from dataclasses import dataclass

import numpy as np

from mpacopf.inputs.network.assembly import Assembly, reactive_part
from mpacopf.inputs.network.matpower import ControlRange
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.psse.buses import bus_row
from mpacopf.inputs.network.psse.records import RawFile, Record

_RATIO_CONTROLS, _ANGLE_CONTROLS = (1, 2), (3, 5)  # COD, without its sign
_OFF_WINDINGS = {0: (0, 1, 2), 1: (), 2: (1,), 3: (2,), 4: (0,)}  # by STAT, from 0
_STAR_VOLTAGES = {"Vmin": 0.5, "Vmax": 1.5}  # no equipment is there, so these should never bind

Corrections = dict[int, tuple[list[float], list[complex]]]  # table -> ratios or angles, factors


def add_line(case: Assembly, record: Record) -> None:
    """Or a switching device, which has only a reactance."""
    impedance = complex(record.get("R", 0), record["X"])
    ends = abs(record.whole("I")), abs(record.whole("J"))
    row = _add_branch(case, record, record, ends, record.code("STAT", (0, 1, 2)) > 0, impedance)
    case.branch[row, "b"] = record.get("B", 0)
    shunts = [complex(record.get(f"G{end}", 0), record.get(f"B{end}", 0)) for end in "IJ"]
    case.add_end_shunts(row, shunts, _name(record))


def _add_branch(
    case: Assembly, head: Record, rated: Record, ends: tuple[int, int], on: bool, impedance: complex
) -> int:
    impedance = case.nonzero_impedance(impedance, _name(head)) if on else impedance
    return case.branch.add(
        {"circuit": head.text("CKT")}, head.line,
        fbus=ends[0], tbus=ends[1], status=on, r=impedance.real, x=impedance.imag,
        rateA=rated["RATE1"], rateB=rated["RATE2"], rateC=rated["RATE3"],
    )  # fmt: skip


def _name(head: Record) -> str:
    return f"line {head.line}"


@dataclass(frozen=True)
class _Winding:
    record: Record
    bus: int  # its row
    per_unit: float  # what 1 of WINDV, RMA or RMI is, per unit of the bus voltage
    nominal: float  # NOMV, likewise
    ratio: float


class Transformer:
    """Read in the file's order, and added once the impedance correction tables are known."""

    def __init__(self, case: Assembly, head: Record, file: RawFile) -> None:
        self._case, self._head, self._impedances = case, head, file.more("impedances")
        buses = "IJK" if head.whole("K") else "IJ"
        self.windings = [self._winding(file.more("winding"), bus) for bus in buses]

    def add_two_windings(self, corrections: Corrections) -> None:
        first, second = self.windings
        impedance = self._impedance("1-2") * second.ratio**2
        to_bus = int(self._case.bus[second.bus, "bus_i"])
        self._add(first, to_bus, second.ratio, impedance, self._head["STAT"] != 0, corrections)

    def add_three_windings(self, star: int, corrections: Corrections) -> None:
        """A branch from each winding's bus to a new bus, the star point."""
        case, head, first = self._case, self._head, self.windings[0].bus
        off = _OFF_WINDINGS[head.code("STAT", _OFF_WINDINGS)]
        if head["ZCOD"] and len(off) < 3 and any(w.record["TAB"] for w in self.windings):
            raise head.error("correction of bus-to-bus impedances (ZCOD 1) is not modelled")
        case.add_bus(
            star, {}, head.line, f"star {head.whole('I')}-{head.whole('J')}-{head.whole('K')}",
            type=c.NONE if len(off) == 3 else c.PQ, baseKV=1, **_STAR_VOLTAGES,
            area=case.bus[first, "area"], zone=case.bus[first, "zone"],
            Vm=self._impedances["VMSTAR"], Va=self._impedances["ANSTAR"],
        )  # fmt: skip
        case.note("star points of three-winding transformers were added as buses", str(star))
        z12, z23, z31 = map(self._impedance, ("1-2", "2-3", "3-1"))
        for index, (winding, opposite) in enumerate(
            zip(self.windings, (z23, z31, z12), strict=True)
        ):
            impedance = (z12 + z23 + z31) / 2 - opposite
            self._add(winding, star, 1.0, impedance, index not in off, corrections)

    def _add(
        self,
        winding: _Winding,
        to_bus: int,
        far_ratio: float,
        impedance: complex,
        on: bool,
        corrections: Corrections,
    ) -> None:
        case, record = self._case, winding.record
        if on and record["TAB"]:
            impedance *= _correction(winding, corrections)
        ends = int(case.bus[winding.bus, "bus_i"]), to_bus
        row = _add_branch(case, self._head, record, ends, on, impedance)
        case.branch[row, "ratio"] = winding.ratio / far_ratio
        case.branch[row, "angle"] = record["ANG"]
        if winding is self.windings[0]:
            case.add_end_shunts(row, [self._magnetising(), 0], _name(self._head))
        if on and abs(record["COD"]) in (*_RATIO_CONTROLS, *_ANGLE_CONTROLS):
            case.controls.append(self._control(winding, row + 1, far_ratio))

    def _control(self, winding: _Winding, row: int, far_ratio: float) -> ControlRange:
        record, locked = winding.record, winding.record["COD"] < 0
        if abs(record["COD"]) in _ANGLE_CONTROLS:
            low, high = sorted(record.get(name, record["ANG"]) for name in ("RMI", "RMA"))
            return ControlRange("shift", row, low, high, locked=locked)
        unit = 1 / winding.per_unit if self._head["CW"] == 2 else 1.0
        given = record.get("RMI", 0.9 * unit), record.get("RMA", 1.1 * unit)
        low, high = sorted(limit * winding.per_unit / far_ratio for limit in given)
        step = (high - low) / (record["NTP"] - 1) if record["NTP"] > 1 else 0.0
        return ControlRange("tap", row, low, high, step, locked=locked)

    def _winding(self, record: Record, end: str) -> _Winding:
        row = bus_row(self._case, self._head, end)
        kv, code = self._case.bus[row, "baseKV"], self._head.code("CW", range(4))
        in_kv = code == 2 or (record["NOMV"] and (code == 3 or self._head["CM"] == 2))
        if in_kv and kv <= 0:
            raise self._head.error(
                f"its data are in kV, and bus {self._head.whole(end)} has no BASKV"
            )
        nominal = record["NOMV"] / kv if record["NOMV"] > 0 and kv > 0 else 1.0
        per_unit = 1 / kv if code == 2 else nominal if code == 3 else 1.0
        # MATPOWER's save2psse writes 0 for a ratio of 1.
        if (ratio := record.get("WINDV", 0) * per_unit or (nominal if code == 3 else 1.0)) < 0:
            raise record.error("WINDV must not be negative")
        return _Winding(record, row, per_unit, nominal, ratio)

    def _impedance(self, pair: str) -> complex:
        record, code = self._impedances, self._head.code("CZ", range(4))
        r, x = record[f"R{pair}"], record[f"X{pair}"]
        if code <= 1:
            return complex(r, x)
        mva = record.positive(f"SBASE{pair}", self._case.base_mva)
        if code == 3:  # the load loss in W, and the impedance's magnitude
            r = r / 1e6 / mva
            if abs(x) < r:
                raise record.error(f"with CZ 3, the loss R{pair} is too large for X{pair}")
            x = math.copysign(reactive_part(x, r), x)
        return complex(r, x) * self._case.base_mva / mva

    def _magnetising(self) -> complex:
        head, base = self._head, self._case.base_mva
        if head.code("CM", range(3)) <= 1 or not (head["MAG1"] or head["MAG2"]):
            return complex(head["MAG1"], head["MAG2"])
        # The no-load loss in W, and the exciting current on the winding's own base.
        loss, mva = head["MAG1"] / 1e6, head["MAG2"] * self._impedances.positive("SBASE1-2", base)
        return complex(loss, -reactive_part(mva, loss)) / base / self.windings[0].nominal ** 2


def read_correction(record: Record, file: RawFile) -> tuple[list[float], list[complex]]:
    """From version 34 the factors are complex, and the points run on until one of zeros."""
    width, fields = 3 if file.version >= 34 else 2, record.numbers_from("POINTS")
    points: list[float] = []
    factors: list[complex] = []
    while True:
        for at, *factor in zip(*[iter(fields)] * width, strict=False):
            if not any(factor):
                return points, factors
            points.append(at)
            factors.append(complex(*factor))
        if width == 2 or len(fields) < 6 * width:
            return points, factors
        fields = file.more("impedance correction").numbers_from(None)


def _correction(winding: _Winding, corrections: Corrections) -> complex:
    record = winding.record
    points, factors = corrections.get(table := record.whole("TAB"), ([], []))
    if not points or points != sorted(points):
        raise record.error(f"impedance correction table {table} is missing, or does not rise")
    # The table itself tells what it goes by: ratios lie near 1, whatever the winding controls.
    by_angle = points[0] <= 0 or points[-1] > 2
    return complex(np.interp(record["ANG"] if by_angle else winding.ratio, points, factors))
