"""What feeds or draws from a bus, with the freedom that pandapower's runopp gives it."""

import math
from math import inf

from mpacopf.inputs.network.assembly import Assembly, reactive_part
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.pandapower.branches import Branches, PiSection
from mpacopf.inputs.network.pandapower.tables import Element


class Injections:
    def __init__(self, case: Assembly, branches: Branches) -> None:
        self._case, self._branches, self._buses = case, branches, branches.buses

    def add_external_grid(self, grid: Element) -> None:
        row = self._add_unit(grid, _limits(grid), Vg=grid.get("vm_pu", 1))
        if grid.in_service and self._case.is_live(row):
            self._case.bus[row, "type"], self._case.bus[row, "Va"] = c.REF, grid.get("va_degree", 0)
            if not grid.flag("controllable"):
                self._buses.hold_voltage(row, grid)

    def add_generator(self, gen: Element) -> None:
        power, limits = gen.get("p_mw", 0) * gen.get("scaling", 1), _limits(gen)
        is_free = gen.flag("controllable", True)
        if not is_free:
            limits |= {"Pmin": power, "Pmax": power}
        row = self._add_unit(gen, limits, Pg=power, Vg=gen.get("vm_pu", 1))
        if gen.in_service and self._case.is_live(row):
            kind = c.REF if gen.flag("slack") else c.PV
            self._case.bus[row, "type"] = max(kind, self._case.bus[row, "type"])
            self._buses.limit_voltage(row, gen.get("min_vm_pu", 0), gen.get("max_vm_pu", inf))
            if not is_free:
                self._buses.hold_voltage(row, gen)

    def add_static(self, element: Element) -> None:
        """A load, a static generator or a storage unit."""
        draws = element.table != "sgen"
        if not element.flag("controllable"):
            self._add_fixed(element, draws)
        elif element.table == "storage":
            self._add_storage(element)
        else:
            power = element.get("p_mw", 0) * element.get("scaling", 1)
            self._add_unit(element, _limits(element, draws), Pg=-power if draws else power)

    def add_motor(self, motor: Element) -> None:
        if motor.in_service:
            loading = motor.get("loading_percent", 100) * motor.get("scaling", 1)
            power = motor["pn_mech_mw"] * loading / motor.positive("efficiency_percent", 100)
            reactive = reactive_part(power / motor.positive("cos_phi"), power)
            self._case.add_load(self._buses.row(motor), complex(power, reactive))

    def add_shunt(self, shunt: Element) -> None:
        if shunt.in_service:
            row = self._buses.row(shunt)
            voltage = self._buses.kv(row) / shunt.positive("vn_kv", self._buses.kv(row))
            power = complex(shunt.get("p_mw", 0), -shunt["q_mvar"]) * shunt.get("step", 1)
            self._case.add_shunt(row, power * voltage**2 / self._case.base_mva)

    def add_ward(self, ward: Element) -> None:
        """An extended ward also has a voltage source, of no active power, behind an impedance."""
        case, row = self._case, self._buses.row(ward)
        if not (ward.in_service and case.is_live(row)):
            return
        case.add_load(row, complex(ward["ps_mw"], ward["qs_mvar"]))
        case.add_shunt(row, complex(ward["pz_mw"], -ward["qz_mvar"]) / case.base_mva)
        if ward.table == "xward":
            source = self._buses.add_inner(ward, row, "source")
            impedance = (
                complex(ward["r_ohm"], ward["x_ohm"]) * case.base_mva / self._buses.kv(row) ** 2
            )
            self._branches.add(ward, [row, source], True, PiSection(impedance))
            self._buses.hold_voltage(source, ward)
            case.bus[source, "type"] = c.PV
            case.gen.add(ward.label, bus=self._buses.number(source), Qmin=-inf, Qmax=inf)

    def add_dc_line(self, line: Element) -> None:
        if line.in_service and line.get("p_mw", 0) < 0:
            raise line.error("p_mw is negative, and a DC line runs one way; swap its buses")
        from_bus, to_bus = (self._buses.row(line, end) for end in ("from_bus", "to_bus"))
        self._case.dcline.add(
            line.label, fbus=self._buses.number(from_bus), tbus=self._buses.number(to_bus),
            status=line.in_service, Pmax=line.get("max_p_mw", inf),
            QminF=line.get("min_q_from_mvar", -inf), QmaxF=line.get("max_q_from_mvar", inf),
            QminT=line.get("min_q_to_mvar", -inf), QmaxT=line.get("max_q_to_mvar", inf),
            loss0=line.get("loss_mw", 0), loss1=line.get("loss_percent", 0) / 100,
        )  # fmt: skip

    def _add_unit(self, unit: Element, limits: dict[str, float], **values: float) -> int:
        """Returns the row of its bus."""
        case, row = self._case, self._buses.row(unit)
        values |= {
            "bus": self._buses.number(row),
            "status": unit.in_service,
            "mBase": case.base_mva,
        }
        case.gen.add(unit.label, None, unit.text("name"), **limits, **values)
        return row

    def _add_fixed(self, element: Element, draws: bool) -> None:
        if not element.in_service:
            return
        power = complex(element["p_mw"], element.get("q_mvar", 0)) * element.get("scaling", 1)
        self._case.add_load(self._buses.row(element), power if draws else -power)
        if element.table != "load":
            self._case.note(
                "not controllable, so netted with the load, whose profile it follows", str(element)
            )
        if any(name.startswith("const_") and element.get(name, 0) for name in element.values):
            self._case.note("taken as constant power, as in pandapower's runopp", str(element))

    def _add_storage(self, unit: Element) -> None:
        if not unit.in_service:
            return
        charge, discharge = unit.get("max_p_mw", inf), -unit.get("min_p_mw", -inf)
        if min(charge, discharge) < 0:
            raise unit.error("storage that cannot idle is not modelled; let its P range hold 0")
        if any(math.isnan(unit.get(name, math.nan)) for name in ("soc_percent", "max_e_mwh")):
            raise unit.error("controllable storage needs soc_percent and max_e_mwh")
        floor, full = unit.get("min_e_mwh", 0), unit["max_e_mwh"]
        self._case.storage.add(
            unit.label, storage_bus=self._buses.number(self._buses.row(unit)),
            energy=unit["soc_percent"] / 100 * full - floor, energy_rating=full - floor,
            charge_rating=charge, discharge_rating=discharge, thermal_rating=inf,
            qmin=unit.get("min_q_mvar", -inf), qmax=unit.get("max_q_mvar", inf),
        )  # fmt: skip
        self._case.note("storage is lossless, and its energy counts from min_e_mwh", str(unit))


def _limits(unit: Element, draws: bool = False) -> dict[str, float]:
    limits = {}
    for heading, quantity in (("P", "p_mw"), ("Q", "q_mvar")):
        low, high = unit.get(f"min_{quantity}", -inf), unit.get(f"max_{quantity}", inf)
        limits[f"{heading}min"], limits[f"{heading}max"] = (-high, -low) if draws else (low, high)
    return limits
