"""What screening finds, per unit."""

from dataclasses import dataclass

from mpacopf.arrays import Floats, Ints
from mpacopf.security.intact import Complexes

OUTCOMES = ("secure", "violated", "islanded", "diverged")
SECURE, VIOLATED, ISLANDED, DIVERGED = range(4)
KINDS = ("rating", "voltage", "p_balance")
RATING, VOLTAGE, P_BALANCE = range(3)


@dataclass(frozen=True)
class Violations:
    """An entry for each element past its limit, in the order of the outages screened."""

    outage: Ints  # the index in the whole list
    kind: Ints
    element: Ints  # the index of a branch, a bus, or for P_BALANCE the island's reference bus
    # The apparent power at the fuller end, the voltage, or the active power that the units lack
    # (negative if they cannot come down far enough).
    value: Floats
    limit: Floats


@dataclass(frozen=True)
class Findings:
    """An entry for each outage screened. The numbers are NaN where there is no power flow."""

    outage: Ints  # the index in the whole list
    outcome: Ints
    max_loading: Floats  # as a share of the rating; NaN if no branch has one
    min_vm: Floats
    max_vm: Floats
    steps: Ints  # of Newton's method
    violations: Violations
    voltage: Complexes  # outages x buses; no rows unless they were asked for
    pg: Floats  # outages x units; likewise


@dataclass(frozen=True)
class PowerFlow:
    """The power flow after an outage, in the order of the network. A lost unit gives 0."""

    vm: Floats
    va: Floats
    pg: Floats
    qg: Floats
