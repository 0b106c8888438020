"""Transformers, in pandapower's default T model, at their present tap positions."""

import cmath
import math
from dataclasses import dataclass

from mpacopf.inputs.network.assembly import reactive_part
from mpacopf.inputs.network.pandapower.branches import Branches, PiSection, permitted
from mpacopf.inputs.network.pandapower.tables import Element

_SIDES = ("hv", "mv", "lv")


@dataclass(frozen=True)
class _Nameplate:
    """Of two windings. The voltages are in kV, turned by the phase shift and the taps."""

    hv: complex
    lv: complex
    shift: float  # degrees, without the taps
    impedance: complex  # per unit on 1 MVA and `lv`
    magnetising: complex  # MVA
    rating: float


def add_transformer(branches: Branches, trafo: Element) -> None:
    ends, on = branches.terminals(trafo, "hv_bus", "lv_bus")
    mva, parallel = trafo.positive("sn_mva"), trafo.positive("parallel", 1)
    plate = _Nameplate(
        hv=trafo.positive("vn_hv_kv") * _tap(trafo, "hv", "tap") * _tap(trafo, "hv", "tap2"),
        lv=trafo.positive("vn_lv_kv") * _tap(trafo, "lv", "tap") * _tap(trafo, "lv", "tap2"),
        shift=trafo.get("shift_degree", 0),
        impedance=_short_circuit(trafo, "") / mva / parallel,
        magnetising=_magnetising(trafo, mva) * parallel,
        rating=permitted(trafo, mva),
    )
    branches.add(trafo, ends, on, _section(branches, trafo, ends, plate))


def add_three_windings(branches: Branches, trafo: Element) -> None:
    """Three transformers that meet at a star point, which is at the hv side's voltage."""
    ends, on = branches.terminals(trafo, *(f"{side}_bus" for side in _SIDES))
    if not on:
        return
    star = branches.buses.add_inner(trafo, ends[0], "star point")
    mva = [trafo.positive(f"sn_{side}_mva") for side in _SIDES]
    # vk_hv is from hv to mv, vk_mv from mv to lv, and vk_lv from lv to hv, on the lesser rating.
    pairs = [
        _short_circuit(trafo, f"_{side}") / min(mva[at], mva[(at + 1) % 3])
        for at, side in enumerate(_SIDES)
    ]
    loss_side = trafo.text("loss_side") or "hv"
    if loss_side not in _SIDES:
        raise trafo.error(f"loss_side {loss_side!r} is not modelled; use hv, mv or lv")
    for at, side in enumerate(_SIDES):
        tap = _tap(trafo, side, "tap")
        at_terminal, at_star = (1, 1 / tap) if trafo.flag("tap_at_star_point") else (tap, 1)
        outer = trafo.positive(f"vn_{side}_kv") * at_terminal
        inner = trafo.positive("vn_hv_kv") * at_star
        plate = _Nameplate(
            hv=inner if at else outer,
            lv=outer if at else inner,
            shift=trafo.get(f"shift_{side}_degree", 0),
            impedance=sum(pairs) / 2 - pairs[(at + 1) % 3],
            magnetising=_magnetising(trafo, mva[at]) if side == loss_side else 0,
            rating=permitted(trafo, mva[at]),
        )
        rows = [star, ends[at]] if at else [ends[at], star]
        branches.add(trafo, rows, True, _section(branches, trafo, rows, plate))


def _section(branches: Branches, trafo: Element, ends: list[int], plate: _Nameplate) -> PiSection:
    hv, lv = plate.hv / branches.buses.kv(ends[0]), plate.lv / branches.buses.kv(ends[1])
    scale = abs(lv) ** 2 * branches.case.base_mva
    series, shunt = plate.impedance * scale, plate.magnetising / scale
    first = complex(
        series.real * trafo.get("leakage_resistance_ratio_hv", 0.5),
        series.imag * trafo.get("leakage_reactance_ratio_hv", 0.5),
    )
    second = series - first
    impedance = series + first * second * shunt  # the T as a pi
    shares = (second / impedance, first / impedance) if impedance else (0.5, 0.5)
    return PiSection(
        impedance,
        from_shunt=shunt * shares[0],
        to_shunt=shunt * shares[1],
        rating=plate.rating,
        ratio=abs(hv / lv),
        shift=plate.shift + math.degrees(cmath.phase(hv / lv)),
    )


def _short_circuit(trafo: Element, side: str) -> complex:
    size, real = trafo[f"vk{side}_percent"], trafo[f"vkr{side}_percent"]
    if abs(real) > abs(size):
        raise trafo.error(f"vkr{side}_percent is above vk{side}_percent")
    return complex(real, math.copysign(reactive_part(size, real), size)) / 100


def _magnetising(trafo: Element, mva: float) -> complex:
    loss = trafo.get("pfe_kw", 0) / 1000
    return complex(loss, -reactive_part(trafo.get("i0_percent", 0) / 100 * mva, loss))


def _tap(trafo: Element, side: str, changer: str) -> complex:
    """The factor on the rated voltage of one side."""
    steps = trafo.get(f"{changer}_pos", math.nan) - trafo.get(f"{changer}_neutral", math.nan)
    if trafo.text(f"{changer}_side") != side or math.isnan(steps):
        return 1
    size = trafo.get(f"{changer}_step_percent", 0) / 100
    angle = math.radians(trafo.get(f"{changer}_step_degree", 0))
    kind = trafo.text(f"{changer}_changer_type")
    if f"{changer}_changer_type" not in trafo.values:  # before pandapower 3
        kind = "Ideal" if trafo.flag(f"{changer}_phase_shifter") else "Ratio"
    if kind in ("Ratio", "Symmetrical"):
        return 1 + cmath.rect(steps * size, angle)
    if kind != "Ideal":
        return 1
    if (size and angle) or abs(steps * size) > 2:
        raise trafo.error(
            "an ideal phase shifter needs tap_step_degree or a small tap_step_percent"
        )
    return cmath.rect(1, steps * angle + 2 * math.asin(steps * size / 2))
