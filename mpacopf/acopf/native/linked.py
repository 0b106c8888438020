"""What ties a state after an outage to its period, in the native model."""

from collections.abc import Mapping, Sequence

import numpy as np

from mpacopf.acopf.linked import FAR, SCHEDULED, Linked, picks_up
from mpacopf.acopf.native.builder import Builder, slots_of
from mpacopf.acopf.native.form import Form
from mpacopf.arrays import Ints
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network


def pick_up(
    builder: Builder, network: Network, horizon: Horizon, coupled: Mapping[str, Ints]
) -> Form:
    """pg = scheduled + share * imbalance of the island. `Horizon.fixed` gives the shares."""
    if not picks_up(horizon):
        return Form()
    units, buses = network.generators, network.buses
    imbalance = slots_of(builder.add_nodes(len(buses.references), (-FAR, FAR))).first
    share, _, rows, _ = slots_of(builder.add_nodes(len(units), (-np.inf, np.inf)))
    builder.link(rows, 1.0, coupled["pg"])
    builder.link(rows, -1.0, coupled[SCHEDULED])
    builder.add_monomial(rows, -1.0, (share, 1), (imbalance[buses.island[units.bus]], 1))
    return Form(variables={"share": share})


def add_copies(
    builder: Builder,
    network: Network,
    linked: Mapping[str, Linked],
    coupled: Mapping[str, Ints],
    forms: Sequence[Form],
) -> None:
    """Coupling rows take only eliminated variables of x. A device may have made one its own."""
    variables = {"vm": slots_of(np.arange(len(network.buses))).second}
    variables |= {name: slots for form in forms for name, slots in form.variables.items()}
    eliminated = {
        **coupled,
        **{name: own for form in forms for name, own in form.eliminated.items()},
    }
    for name, (quantity, elements, *_) in linked.items():
        if eliminated.get(quantity) is coupled[name]:
            continue
        unused, _, rows, _ = slots_of(builder.add_nodes(len(elements)))
        builder.link(rows, 1.0, coupled[name])
        if quantity in variables:
            builder.add_monomial(rows, -1.0, (variables[quantity][elements], 1), (unused, 0))
        else:
            builder.link(rows, -1.0, eliminated[quantity][elements])
