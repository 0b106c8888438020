"""Optimal operating points from PYPOWER, which owe nothing to our solver."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
from pypower import api

from mpacopf.grid.outages import Outages, branch_outages, generator_outages
from mpacopf.inputs.network.build import build_network
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.security.intact import OperatingPoint
from mpacopf.security.screen import Screen


@cache
def solved(name):
    found = api.runopf(getattr(api, name)(), api.ppoption(VERBOSE=0, OUT_ALL=0))
    assert found["success"]
    tables = (
        found[table][:, :width] for table, width in (("bus", 13), ("gen", 21), ("branch", 13))
    )
    return Case(name, Path(name), found["baseMVA"], *tables)


def changed(case, table, rows, columns, values):
    """Rows count from 0."""
    copy = getattr(case, table).copy()
    copy[rows, columns] = values
    return replace(case, **{table: copy})


def point_of(case):
    network = build_network(case, objective="losses")[0]
    gen, buses = case.gen[network.generators.row - 1] / case.base_mva, network.buses
    vm, va = case.bus[:, c.VM], np.radians(case.bus[:, c.VA])
    return OperatingPoint(network, buses.pd + 1j * buses.qd, vm, va, gen[:, c.PG], gen[:, c.QG])


def screen_of(point, outages=None):
    network = point.network
    outages = outages or branch_outages(network) + generator_outages(network)
    return Screen(network, Outages.of(outages), network.branches.rating)
