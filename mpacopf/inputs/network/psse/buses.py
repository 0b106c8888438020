"""Buses, and the loads, shunts and machines at them."""

import math
from itertools import accumulate

from mpacopf.inputs.network.assembly import Assembly
from mpacopf.inputs.network.matpower import ControlRange
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.psse.records import Record

_SMOOTH = 2  # the MODSW of a shunt that has no steps


def bus_row(case: Assembly, record: Record, field: str = "I") -> int:
    """A minus sign on a bus number marks the metered end."""
    number = abs(record.whole(field))
    if number not in case.bus_rows:
        raise record.error(f"bus {number} is not in the bus data")
    return case.bus_rows[number]


def add_bus(case: Assembly, record: Record) -> None:
    vmax, vmin = record.get("NVHI", 0), record.get("NVLO", 0)
    if not vmax:
        case.note("buses without NVHI and NVLO are held between 0.9 and 1.1 per unit")
    case.add_bus(
        record.whole("I"), {}, record.line, record.text("NAME"),
        type=record.code("IDE", (1, 2, 3, 4)), baseKV=record["BASKV"],
        area=record["AREA"], zone=record["ZONE"], Vm=record["VM"], Va=record["VA"],
        Vmax=vmax or 1.1, Vmin=record.get("NVLO", 0.9) if vmax else vmin or 0.9,
    )  # fmt: skip


def add_load(case: Assembly, record: Record) -> None:
    if not record.is_on("STATUS"):
        return
    row, which = bus_row(case, record), f"bus {record.whole('I')}"
    current, admittance = complex(record["IP"], record["IQ"]), complex(record["YP"], -record["YQ"])
    vm = case.bus[row, "Vm"]
    case.add_load(row, complex(record["PL"], record["QL"]) + current * vm + admittance * vm**2)
    if current or admittance:
        case.note(
            "constant-current and constant-impedance loads are taken as the constant power that "
            "they draw at the file's voltage",
            which,
        )
    if record.get("DGENM", 0) and (generation := complex(record["DGENP"], record["DGENQ"])):
        case.add_load(row, -generation)
        case.note("distributed generation is netted with the load, and follows its profile", which)
    if not record["SCALE"]:
        case.note("loads marked as not scalable follow the load profile too", which)


def add_fixed_shunt(case: Assembly, record: Record) -> None:
    if record.is_on("STATUS"):
        case.add_shunt(bus_row(case, record), complex(record["GL"], record["BL"]) / case.base_mva)


def add_machine(case: Assembly, record: Record) -> None:
    bus, machine, is_on = record.whole("I"), record.text("ID"), record.is_on("STAT")
    name, qmin, qmax = f"{bus}-{machine}", record["QB"], record["QT"]
    if is_on and (mode := record.code("WMOD", range(5))) in (2, 3):
        if not 0 < abs(power_factor := record["WPF"]) <= 1:
            raise record.error(f"WPF is {power_factor:g}; it must be from -1 to 1, and not 0")
        q = record["PG"] * math.tan(math.acos(power_factor))
        qmin, qmax = (-abs(q), abs(q)) if mode == 2 else (q, q)
        case.note("Q limits set by a power factor (WMOD) are those at the file's PG", name)
    if is_on and case.bus[bus_row(case, record), "type"] == c.PQ:
        case.note("machines in service at a bus of type 1 are dispatched like any other", name)
    case.gen.add(
        {"id": machine}, record.line, name,
        bus=bus, status=is_on, Pg=record["PG"], Qg=record["QG"], Vg=record["VS"],
        Pmin=record["PB"], Pmax=record["PT"], Qmin=qmin, Qmax=qmax,
        mBase=record.get("MBASE", case.base_mva),
    )  # fmt: skip


def add_switched_shunts(case: Assembly, records: list[Record]) -> None:
    """Each stands at BINIT. Those at one bus make one control, so call this after all else."""
    at_bus: dict[int, list[Record]] = {}
    for record in records:
        if record.is_on("STAT"):
            at_bus.setdefault(bus_row(case, record), []).append(record)
    for row, shunts in at_bus.items():
        free = [shunt for shunt in shunts if shunt["MODSW"]]
        moving = free or shunts
        case.add_shunt(row, 1j * sum(shunt["BINIT"] for shunt in shunts) / case.base_mva)
        fixed = case.bus[row, "Bs"] - sum(shunt["BINIT"] for shunt in moving)
        if steps := [step for shunt in moving for step in _steps(shunt)]:
            is_smooth = any(shunt["MODSW"] == _SMOOTH for shunt in moving)
            bus = int(case.bus[row, "bus_i"])
            case.controls.append(_shunt_range(bus, fixed, steps, is_smooth, locked=not free))


def _steps(shunt: Record) -> list[float]:
    """Mvar of each step, in switching order. From version 35 a block starts with its status."""
    width = 3 if shunt.version >= 35 else 2
    fields = shunt.numbers_from("BLOCKS", most=8 * width)
    steps = []
    for *status, count, size in zip(*[iter(fields)] * width, strict=False):
        if not count or not size:
            break
        if count not in range(1000):
            raise shunt.error(f"a block has {count:g} steps; it must be a whole number below 1000")
        steps += [size] * int(count) * all(status)
    return steps


def _shunt_range(
    bus: int, fixed: float, steps: list[float], is_smooth: bool, locked: bool
) -> ControlRange:
    reactors = accumulate((step for step in steps if step < 0), initial=fixed)
    capacitors = accumulate((step for step in steps if step > 0), initial=fixed)
    positions = tuple(sorted({*reactors, *capacitors}))
    is_even = len({abs(step) for step in steps}) == 1
    return ControlRange(
        "shunt",
        bus,
        positions[0],
        positions[-1],
        step=abs(steps[0]) if is_even and not is_smooth else 0.0,
        positions=() if is_even or is_smooth else positions,
        locked=locked,
    )
