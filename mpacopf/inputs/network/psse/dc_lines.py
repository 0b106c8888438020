"""Two-terminal DC lines, held at their schedule. Voltages are in kV, and currents in kA."""

import math

from mpacopf.inputs.network.assembly import Assembly, reactive_part
from mpacopf.inputs.network.psse.buses import bus_row
from mpacopf.inputs.network.psse.records import RawFile, Record

_BRIDGE = 3 * math.sqrt(2) / math.pi  # a six-pulse bridge's no-load DC voltage over its AC voltage


def add_dc_line(case: Assembly, head: Record, file: RawFile) -> None:
    rectifier, inverter = file.more("converter"), file.more("converter")
    on = head.code("MDC", (0, 1, 2)) > 0
    flows = _scheduled(case, head, rectifier, inverter) if on else {}
    ends = {"fbus": rectifier.whole("IP"), "tbus": inverter.whole("IP")}
    case.dcline.add({"id": head.text("NAME")}, head.line, "", status=on, **ends, **flows)
    if on:
        case.note("two-terminal DC lines keep their scheduled flow", head.text("NAME"))


def _scheduled(
    case: Assembly, head: Record, rectifier: Record, inverter: Record
) -> dict[str, float]:
    current = _current(head)
    receiving = head["VSCHD"] - current * head["RCOMP"]
    sending = receiving + current * head["RDC"]
    taken, qf_min, qf_max = _converter(case, rectifier, sending, current, +1)
    given, qt_min, qt_max = _converter(case, inverter, receiving, current, -1)
    return {
        "Pf": taken, "Pt": given, "Pmin": taken, "Pmax": taken, "loss0": taken - given,
        "QminF": qf_min, "QmaxF": qf_max, "QminT": qt_min, "QmaxT": qt_max,
    }  # fmt: skip


def _current(head: Record) -> float:
    """VSCHD is the inverter's voltage plus the drop over RCOMP."""
    setting, voltage = head["SETVL"], head.positive("VSCHD")
    if head["MDC"] == 2:
        return abs(setting) / 1000
    # A positive setting is the rectifier's MW, and a negative one the inverter's.
    resistance = head["RDC"] * (setting > 0) - head["RCOMP"]
    discriminant = voltage**2 + 4 * resistance * abs(setting)
    if discriminant < 0:
        raise head.error(f"at VSCHD {voltage:g} kV the line cannot carry SETVL {setting:g} MW")
    return 2 * abs(setting) / (voltage + math.sqrt(discriminant))


def _converter(
    case: Assembly, record: Record, voltage: float, current: float, sign: int
) -> tuple[float, float, float]:
    """The AC side's MW, and the range of Mvar that it injects, from its angle and tap limits.

    The apparent power is the no-load DC voltage times the current. `sign` is +1 for a rectifier.
    """
    if record["XCAP"]:
        raise record.error("capacitor-commutated converters (XCAP) are not modelled")
    angles = sorted(min(record[name], 90) for name in ("ANMN", "ANMX"))
    if not 0 <= angles[0] < 90:
        raise record.error(f"the least firing angle is {angles[0]:g}; it must be from 0 to 90")
    bridges = record["NB"]
    behind_losses = voltage + sign * 2 * bridges * record["RC"] * current
    needed = behind_losses + 3 / math.pi * bridges * record["XC"] * current
    least, most = (needed / math.cos(math.radians(angle)) for angle in angles)
    ac_voltage = case.bus[bus_row(case, record, "IP"), "Vmax"] * record["EBAS"] * record["TR"]
    most = max(least, min(most, _BRIDGE * bridges * ac_voltage / (record["TMN"] or 1)))
    power = behind_losses * current
    return power, -reactive_part(most * current, power), -reactive_part(least * current, power)
