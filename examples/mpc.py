"""Nonlinear model predictive control: bring a pendulum upright with a limited torque.

This is the problem that the controller solves at one sampling time. The horizon is cut into
stretches, and each is a block with its own dynamics. The coupling constraints make each stretch
start in the state where the one before it ends.

    python examples/mpc.py
    mpiexec -n 3 python examples/mpc.py
"""

import numpy as np
import pyomo.environ as pyo
from scipy.sparse import lil_array

from mpacopf.decomposition import PyomoBlock, solve

STRETCHES, STEPS, DT = 3, 5, 0.2
INITIAL_STATE = (0.6, 0.0)  # the angle from upright, and its rate
MAX_TORQUE = 1.0


def stretch(t):
    """The block's coupled variables are its first state, and then its last one."""
    m = pyo.ConcreteModel()
    m.angle = pyo.Var(range(STEPS + 1), bounds=(-np.pi, np.pi), initialize=0.0)
    m.rate = pyo.Var(range(STEPS + 1), bounds=(-5, 5), initialize=0.0)
    m.torque = pyo.Var(range(STEPS), bounds=(-MAX_TORQUE, MAX_TORQUE), initialize=0.0)
    m.dynamics = pyo.ConstraintList()
    for k in range(STEPS):
        m.dynamics.add(m.angle[k + 1] == m.angle[k] + DT * m.rate[k])
        m.dynamics.add(m.rate[k + 1] == m.rate[k] + DT * (pyo.sin(m.angle[k]) + m.torque[k]))
    squares = (m.angle[k + 1] ** 2 + m.rate[k + 1] ** 2 + m.torque[k] ** 2 / 10 for k in m.torque)
    m.cost = pyo.Objective(expr=DT * sum(squares))
    if t == 0:
        m.angle[0].fix(INITIAL_STATE[0])
        m.rate[0].fix(INITIAL_STATE[1])
    return PyomoBlock(m, [m.angle[0], m.rate[0], m.angle[STEPS], m.rate[STEPS]])


def continuity():
    """Rows 2t and 2t + 1: the end of stretch t, less the start of stretch t + 1."""
    matrices = [lil_array((2 * (STRETCHES - 1), 4)) for _ in range(STRETCHES)]
    for t in range(STRETCHES - 1):
        matrices[t][2 * t : 2 * t + 2, 2:] = np.eye(2)
        matrices[t + 1][2 * t : 2 * t + 2, :2] = -np.eye(2)
    return matrices, np.zeros(2 * (STRETCHES - 1))


def main():
    solution = solve(stretch, *continuity(), tol=1e-5)
    print(f"{solution.status} in {len(solution.history)} iterations, cost {solution.objective:.5f}")
    for t, (_, _, angle, rate) in enumerate(solution.x):
        print(f"after {(t + 1) * STEPS * DT:.1f} s: angle {angle:.4f}, rate {rate:.4f}")
    return solution


if __name__ == "__main__":
    raise SystemExit(main().status != "converged")
