"""Lines, impedances and switches, and how any element becomes a branch."""

import math
from dataclasses import dataclass

from mpacopf.inputs.network.assembly import Assembly
from mpacopf.inputs.network.pandapower.buses import Buses
from mpacopf.inputs.network.pandapower.tables import Element

_SWITCH_DIRECTION = complex(2, 1) / math.sqrt(5)  # pandapower's switch_rx_ratio is 2


@dataclass(frozen=True)
class PiSection:
    """Per unit, behind an ideal transformer at the from end."""

    impedance: complex
    from_shunt: complex = 0
    to_shunt: complex = 0
    rating: float = 0  # MVA
    ratio: float = 0
    shift: float = 0


class Branches:
    def __init__(self, case: Assembly, buses: Buses) -> None:
        self.case, self.buses = case, buses

    def add(self, element: Element, ends: list[int], on: bool, section: PiSection) -> None:
        case, ratio = self.case, section.ratio or 1
        if on and ends[0] == ends[1]:  # a closed switch bypasses it, which leaves its shunts
            case.add_shunt(ends[0], section.from_shunt + section.to_shunt)
            on = False
            if section.shift or not math.isclose(ratio, 1):
                raise element.error("closed switches join its two sides; open one")
        impedance = (
            case.nonzero_impedance(section.impedance, str(element)) if on else section.impedance
        )
        is_even = math.isclose(section.from_shunt.imag, section.to_shunt.imag)
        charging = 1j * section.from_shunt.imag if is_even else 0j
        row = case.branch.add(
            element.label, fbus=self.buses.number(ends[0]), tbus=self.buses.number(ends[1]),
            status=on, r=impedance.real, x=impedance.imag, b=2 * charging.imag,
            rateA=section.rating, ratio=section.ratio, angle=section.shift,
        )  # fmt: skip
        rest = [(section.from_shunt - charging) / ratio**2, section.to_shunt - charging]
        case.add_end_shunts(
            row, [shunt if abs(shunt) > 1e-15 else 0 for shunt in rest], str(element)
        )
        if on and section.rating:
            case.note("max_loading_percent limits MVA here, and current in pandapower")

    def terminals(self, element: Element, *columns: str) -> tuple[list[int], bool]:
        """Bus rows, and whether it is in service. An end that is cut off gets a bus of its own."""
        buses = self.buses
        rows = [buses.row(element, column) for column in columns]
        is_dead = [not self.case.is_live(row) for row in rows]
        is_cut = [
            buses.is_open(element, column) or (dead and element.table == "line")
            for column, dead in zip(columns, is_dead, strict=True)
        ]
        if not element.in_service or all(is_cut):
            return rows, False
        return [
            buses.add_inner(element, row, "open end") if cut else row
            for row, cut in zip(rows, is_cut, strict=True)
        ], True

    def add_line(self, line: Element, hertz: float) -> None:
        ends, on = self.terminals(line, "from_bus", "to_bus")
        kv, km, parallel = self.buses.kv(ends[0]), line["length_km"], line.positive("parallel", 1)
        ohms = kv**2 / self.case.base_mva
        impedance = complex(line["r_ohm_per_km"], line["x_ohm_per_km"]) * km / parallel / ohms
        susceptance = 2 * math.pi * hertz * line.get("c_nf_per_km", 0) * 1e-9
        shunt = complex(line.get("g_us_per_km", 0) * 1e-6, susceptance) * km * parallel * ohms / 2
        rating = permitted(line, math.sqrt(3) * kv * line.get("max_i_ka", 0))
        self.add(line, ends, on, PiSection(impedance, shunt, shunt, rating))

    def add_impedance(self, element: Element) -> None:
        ends, on = self.terminals(element, "from_bus", "to_bus")
        forward = complex(element["rft_pu"], element["xft_pu"])
        backward = complex(element.get("rtf_pu", forward.real), element.get("xtf_pu", forward.imag))
        if on and abs(forward - backward) > 1e-9 * abs(forward):
            raise element.error("an impedance that differs by direction is not modelled")
        mva = element.positive("sn_mva")
        share = mva / self.case.base_mva
        at_from, at_to = (
            complex(element.get(f"g{end}_pu", 0), element.get(f"b{end}_pu", 0)) * share
            for end in "ft"
        )
        self.add(element, ends, on, PiSection(forward / share, at_from, at_to, mva))

    def add_switch(self, switch: Element) -> None:
        ends = [self.buses.row(switch, "bus"), self.buses.row(switch, "element")]
        size = switch["z_ohm"] * self.case.base_mva / self.buses.kv(ends[0]) ** 2
        self.add(switch, ends, switch.flag("closed", True), PiSection(size * _SWITCH_DIRECTION))


def permitted(element: Element, mva: float) -> float:
    """The MVA rating: 0, for none, unless the element has a max_loading_percent."""
    share = element.get("max_loading_percent", 0) / 100
    return share and share * mva * element.get("df", 1) * element.get("parallel", 1)
