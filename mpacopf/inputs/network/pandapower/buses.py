"""Buses and switches. Buses that closed switches join become the one with the lowest index."""

import numpy as np

from mpacopf.inputs.network.assembly import Assembly
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.pandapower.tables import Element, Net
from mpacopf.inputs.network.topology import components

_NO_VOLTAGE_LIMITS = {"Vmin": 0.0, "Vmax": 2.0}  # pandapower's own defaults
_SWITCHED_TABLES = {"l": "line", "t": "trafo", "t3": "trafo3w"}


class Buses:
    def __init__(self, case: Assembly, net: Net) -> None:
        self._case = case
        buses = {bus.index: bus for bus in net["bus"]}
        self._rows: dict[int, int] = {}  # by index, for every bus of the network
        self._next_number = max(buses, default=0) + 1
        self._open: set[tuple[str, float, float]] = set()
        self.switches_with_impedance: list[Element] = []
        joined = self._joined(net, buses)
        for index in (index for index in buses if joined[index] == index):
            self._add(buses[index])
        for index, bus in buses.items():
            row = self._rows[index] = case.bus_rows[joined[index]]
            self.limit_voltage(row, bus.get("min_vm_pu", 0), bus.get("max_vm_pu", 2))
            if joined[index] != index:
                case.note("closed switches merge buses", f"{index} into {joined[index]}")

    def row(self, element: Element, column: str = "bus") -> int:
        if (index := element[column]) not in self._rows:
            raise element.error(f"{column} {index:g} is not in net.bus")
        return self._rows[int(index)]

    def number(self, row: int) -> int:
        return int(self._case.bus[row, "bus_i"])

    def kv(self, row: int) -> float:
        return self._case.bus[row, "baseKV"]

    def is_open(self, branch: Element, column: str) -> bool:
        return (branch.table, branch.index, branch[column]) in self._open

    def add_inner(self, owner: Element, beside: int, what: str) -> int:
        """A bus that belongs to an element, at the voltage level of the row `beside`."""
        case, number = self._case, self._next_number
        self._next_number += 1
        case.note("buses were added", f"{number} ({what} of {owner})")
        return case.add_bus(
            number, owner.label, None, "", baseKV=self.kv(beside), **_NO_VOLTAGE_LIMITS,
            area=case.bus[beside, "area"], zone=case.bus[beside, "zone"],
        )  # fmt: skip

    def limit_voltage(self, row: int, low: float, high: float) -> None:
        bus = self._case.bus
        bus[row, "Vmin"], bus[row, "Vmax"] = max(bus[row, "Vmin"], low), min(bus[row, "Vmax"], high)

    def hold_voltage(self, row: int, holder: Element) -> None:
        bus, vm = self._case.bus, holder.positive("vm_pu")
        bus[row, "Vmin"] = bus[row, "Vmax"] = bus[row, "Vm"] = vm
        self._case.note("not controllable, so the bus stays at vm_pu", str(holder))

    def _add(self, bus: Element) -> None:
        zone = bus.text("zone").removesuffix(".0")
        self._case.add_bus(
            bus.index, bus.label, None, bus.text("name"), baseKV=bus.positive("vn_kv"),
            type=c.PQ if bus.in_service else c.NONE, **_NO_VOLTAGE_LIMITS,
            zone=int(zone) if zone.isdecimal() and len(zone) < 10 else 1,
        )  # fmt: skip

    def _joined(self, net: Net, buses: dict[int, Element]) -> dict[int, int]:
        indices = sorted(buses)
        position = {float(index): at for at, index in enumerate(indices)}
        edges = []
        for switch in net["switch"]:
            kind, ends = switch.text("et"), (switch["bus"], switch["element"])
            if kind in _SWITCHED_TABLES:
                if not switch.flag("closed", True):
                    self._open.add((_SWITCHED_TABLES[kind], ends[1], ends[0]))
            elif kind != "b" or not all(end in position for end in ends):
                raise switch.error("et must be b, l, t or t3, and its buses must be in net.bus")
            elif switch.get("z_ohm", 0) > 0:
                self.switches_with_impedance.append(switch)
            elif switch.flag("closed", True) and all(buses[int(end)].in_service for end in ends):
                edges.append([position[end] for end in ends])
        lowest = components(len(indices), np.array(edges, dtype=np.int64).reshape(-1, 2).T)
        return {index: indices[at] for index, at in zip(indices, lowest.tolist(), strict=True)}
