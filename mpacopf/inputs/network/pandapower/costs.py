"""poly_cost and pwl_cost as MATPOWER's cost tables. A load's cost is of the power it draws."""

from collections.abc import Iterator, Sequence

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.inputs.network.assembly import Assembly, Rows
from mpacopf.inputs.network.costs import stacked_costs
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.pandapower.tables import Element, Net

_FREE = (c.POLYNOMIAL, 0, 0, 0)

Curves = dict[tuple[str, object, object], Sequence[float]]  # by "p" or "q", table and index


def cost_tables(case: Assembly, net: Net) -> dict[str, Floats | None]:
    curves: Curves = {}
    priced = {*_elements(case.gen), *_elements(case.dcline)}
    stores = set(_elements(case.storage))
    for cost, power, curve in _curves(net):
        element = cost.text("et"), cost["element"]
        which = f"{element[0]} {element[1]:g}"
        if element in stores or (element in priced and (element[0], power) == ("dcline", "q")):
            raise cost.error(f"this cost on {which} is not modelled; remove it")
        if element not in priced:
            case.note("costs of elements that are not controllable are left out", which)
        elif curves.setdefault((power, *element), curve) is not curve:
            raise cost.error(f"{which} already has a cost; keep one")
    if not any(True for table in ("poly_cost", "pwl_cost") for _ in net[table]):
        return {}

    def table(rows: Rows, powers: str) -> Floats | None:
        keys = [(power, *element) for power in powers for element in _elements(rows)]
        return stacked_costs([curves.get(key, _FREE) for key in keys]) if keys else None

    powers = "pq" if any(power == "q" for power, *_ in curves) else "p"
    return {"gencost": table(case.gen, powers), "dclinecost": table(case.dcline, "p")}


def _elements(rows: Rows) -> list[tuple[object, object]]:
    return list(zip(rows.labels.get("element", ()), rows.labels.get("index", ()), strict=True))


def _curves(net: Net) -> Iterator[tuple[Element, str, Sequence[float]]]:
    """Those that are not all zeros, over the power that the element injects."""
    for cost in net["poly_cost"]:
        for power, unit in (("p", "mw"), ("q", "mvar")):
            c2, c1 = (
                cost.get(f"c{power}{n}_eur_per_{unit}{end}", 0) for n, end in ((2, 2), (1, ""))
            )
            terms = [c2, c1 * _sign(cost), cost.get(f"c{power}0_eur", 0)]
            if any(terms):
                yield cost, power, [c.POLYNOMIAL, 0, 0, 3, *terms]
    for cost in net["pwl_cost"]:
        points = (_points(cost) * [_sign(cost), 1])[:: _sign(cost)]
        power = "q" if cost.text("power_type") == "q" else "p"
        yield cost, power, [c.PW_LINEAR, 0, 0, len(points), *points.ravel().tolist()]


def _sign(cost: Element) -> int:
    return -1 if cost.text("et") == "load" else 1


def _points(cost: Element) -> Floats:
    """The first segment, extended, costs nothing at no power."""
    try:
        start, end, slope = np.array(cost.values.get("points"), dtype=float, ndmin=2).T
    except (TypeError, ValueError):
        raise cost.error("points must be a list of [from, to, slope]") from None
    if start.ndim != 1 or (start[1:] != end[:-1]).any():
        raise cost.error("each segment of points must start where the one before it ends")
    costs = np.cumsum([start[0] * slope[0], *((end - start) * slope)])
    return np.column_stack([[start[0], *end], costs])
