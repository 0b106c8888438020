"""The power flow after an outage by PYPOWER, with pick-up and reactive limits as outer loops."""

from types import SimpleNamespace

import numpy as np
from pypower.api import makeYbus, newtonpf, ppoption
from scipy.optimize import brentq
from scipy.sparse.csgraph import connected_components

from mpacopf.inputs.network.matpower import columns as c

OPTIONS = ppoption(VERBOSE=0, PF_TOL=1e-10, PF_MAX_IT=20)


def after_outage(case, branches=(), gens=()):
    """`case` is a solved one, of one island. Rows count from 1. Returns why, if it has no flow."""
    base, bus, gen, branch = case.base_mva, case.bus.copy(), case.gen.copy(), case.branch.copy()
    index = {number: i for i, number in enumerate(bus[:, c.BUS_I])}
    bus[:, c.BUS_I] = np.arange(len(bus))
    branch[:, :2] = np.vectorize(index.get)(branch[:, :2])
    at = np.array([index[number] for number in gen[:, c.GEN_BUS]])
    branch[np.array(branches, int) - 1, c.BR_STATUS] = 0
    gen[np.array(gens, int) - 1, c.GEN_STATUS] = 0
    gen[gen[:, c.GEN_STATUS] <= 0] = 0
    admittance, from_side, to_side = makeYbus(base, bus, branch)
    admittance.eliminate_zeros()
    if connected_components(abs(admittance))[0] > 1:
        return "islanded"

    def by_bus(values):
        return np.bincount(at, values, len(bus)) / base

    def outputs(level):
        moved = gen[:, c.PG] + level * (gen[:, c.PMAX] - gen[:, c.PMIN])
        return moved.clip(gen[:, c.PMIN], gen[:, c.PMAX])

    load, setpoint = (bus[:, c.PD] + 1j * bus[:, c.QD]) / base, bus[:, c.VM]
    qmin, qmax = by_bus(gen[:, c.QMIN]), by_bus(gen[:, c.QMAX])
    side = np.where(qmin < qmax, 0, 1)
    voltage, total = setpoint * np.exp(1j * np.radians(bus[:, c.VA])), case.gen[:, c.PG].sum()
    for _ in range(300):
        if not outputs(-1).sum() < total < outputs(1).sum() or side.all():
            return "unsolved"
        pg = outputs(brentq(lambda level, t=total: outputs(level).sum() - t, -1, 1, xtol=1e-14))
        held = np.flatnonzero(side == 0)
        voltage[held] *= setpoint[held] / abs(voltage[held])
        wanted = by_bus(pg) + 1j * np.choose(side + 1, [qmin, 0, qmax]) - load
        slack = held[[by_bus(gen[:, c.PMAX])[held].argmax()]]
        kinds = slack, np.setdiff1d(held, slack), np.flatnonzero(side)
        voltage, converged, _ = newtonpf(admittance, wanted, voltage, *kinds, OPTIONS)
        if not converged:
            return "unsolved"
        made = voltage * np.conj(admittance @ voltage) + load
        lacking = (made.real - by_bus(pg))[slack[0]]
        total, before = total + lacking * base, side.copy()
        if abs(lacking) < 1e-3:
            side[(before == 0) & (made.imag > qmax + 1e-8)] = 1
            side[(before == 0) & (made.imag < qmin - 1e-8)] = -1
            side[(qmin < qmax) & (before * (abs(voltage) - setpoint) > 1e-9)] = 0
        if abs(lacking) < 1e-8 and (side == before).all():
            ends = voltage[branch[:, :2].astype(int).T]
            flows = abs(ends * np.array([from_side @ voltage, to_side @ voltage]))
            return SimpleNamespace(
                voltage=voltage,
                pg=pg,
                bus_qg=made.imag * base,
                mva=flows.max(axis=0) * base,
                limited=int((side[qmin < qmax] != 0).sum()),
            )
    return "unsolved"
