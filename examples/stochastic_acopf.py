"""Two-stage stochastic ACOPF on the nine-bus network (the numbers of cases/case9.m).

Generators 2 and 3 are dispatched before the load is known; generator 1 follows the load. Each
load scenario is a block. The coupling constraints set each scenario's first-stage dispatch equal to
the mean over the scenarios, so every constraint involves every block.

    python examples/stochastic_acopf.py
    mpiexec -n 3 python examples/stochastic_acopf.py
"""

import numpy as np
import pyomo.environ as pyo

from mpacopf.decomposition import PyomoBlock, solve

SCENARIOS = [(0.85, 0.3), (1.0, 0.5), (1.2, 0.2)]  # load multiplier, probability
FIRST_STAGE = (2, 3)
COST_UNIT = 1000.0  # $/h; the schemes work best with prices near 1

# Per unit on 100 MVA. Bus: (Pmax, quadratic, linear and constant cost); bus: (P, Q).
GENERATORS = {1: (2.5, 1100, 500, 150), 2: (3.0, 850, 120, 600), 3: (2.7, 1225, 100, 335)}
LOADS = {5: (0.9, 0.3), 7: (1.0, 0.35), 9: (1.25, 0.5)}
BRANCHES = [  # from, to, r, x, charging; their ratings are far from binding, and left out
    (1, 4, 0.0, 0.0576, 0.0),
    (4, 5, 0.017, 0.092, 0.158),
    (5, 6, 0.039, 0.17, 0.358),
    (3, 6, 0.0, 0.0586, 0.0),
    (6, 7, 0.0119, 0.1008, 0.209),
    (7, 8, 0.0085, 0.072, 0.149),
    (8, 2, 0.0, 0.0625, 0.0),
    (8, 9, 0.032, 0.161, 0.306),
    (9, 4, 0.01, 0.085, 0.176),
]
BUSES = range(1, 10)


def outflow(m, bus):
    """The active and reactive power that leaves a bus over its branches."""
    p = q = 0
    for *ends, r, x, charging in BRANCHES:
        if bus in ends:
            other, y = sum(ends) - bus, 1 / complex(r, x)
            product, angle = m.vm[bus] * m.vm[other], m.va[bus] - m.va[other]
            cos, sin = product * pyo.cos(angle), product * pyo.sin(angle)
            p += y.real * (m.vm[bus] ** 2 - cos) - y.imag * sin
            q += y.imag * cos - (y.imag + charging / 2) * m.vm[bus] ** 2 - y.real * sin
    return p, q


def acopf(multiplier, probability):
    m = pyo.ConcreteModel()
    m.vm, m.va = pyo.Var(BUSES, bounds=(0.9, 1.1), initialize=1.0), pyo.Var(BUSES, initialize=0.0)
    m.pg = pyo.Var(list(GENERATORS), bounds=lambda _, g: (0.1, GENERATORS[g][0]), initialize=1.0)
    m.qg = pyo.Var(list(GENERATORS), bounds=(-3, 3), initialize=0.0)
    m.va[1].fix(0.0)
    m.balance = pyo.ConstraintList()
    for bus in BUSES:
        made = (m.pg[bus], m.qg[bus]) if bus in GENERATORS else (0, 0)
        for supply, load, flow in zip(made, LOADS.get(bus, (0, 0)), outflow(m, bus), strict=True):
            m.balance.add(supply - multiplier * load == flow)
    cost = sum(a * m.pg[g] ** 2 + b * m.pg[g] + c for g, (_, a, b, c) in GENERATORS.items())
    m.cost = pyo.Objective(expr=probability * cost / COST_UNIT)
    return m


def scenario(s):
    m = acopf(*SCENARIOS[s])
    return PyomoBlock(m, [m.pg[g] for g in FIRST_STAGE])


def shared_dispatch():
    """The first scenario needs no constraints, because those of the others imply them."""
    probabilities = [probability for _, probability in SCENARIOS]
    deviation = (np.eye(len(SCENARIOS)) - probabilities)[1:]
    matrices = [np.kron(column[:, None], np.eye(len(FIRST_STAGE))) for column in deviation.T]
    return matrices, np.zeros(len(matrices[0]))


def main():
    solution = solve(scenario, *shared_dispatch(), tol=1e-5)
    cost = COST_UNIT * solution.objective
    print(f"{solution.status} in {len(solution.history)} iterations, expected cost {cost:.2f} $/h")
    for g, pg in zip(FIRST_STAGE, solution.x[0], strict=True):
        print(f"generator {g}: {100 * pg:.2f} MW")
    return solution


if __name__ == "__main__":
    raise SystemExit(main().status != "converged")
