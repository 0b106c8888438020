"""Which outages a period's dispatch survives, and which of the others to optimise with."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.grid.outages import OutageState, outage_states
from mpacopf.results.devices.outage_violations import (
    NEGLIGIBLE,
    penalty,
    priced,
    unpriced,
)
from mpacopf.results.spec import Period
from mpacopf.security.correction import Corrector
from mpacopf.security.flows import Failure, SecureFlows

_MOST_A_ROUND = 20  # in a period
_MOST_UNITS_A_LIMIT = 4  # the loss of each unit has a cure of its own, so more of those are added


@dataclass
class Survival:
    """If nothing is `to_add`, every outage has a state, takes one's set points, or needs none."""

    states: list[OutageState]
    to_add: list[int] = field(default_factory=list)


@dataclass(frozen=True)
class Examiner:
    flows: SecureFlows
    corrector: Corrector
    may_break: bool  # an outage that soft limits can price is not added

    def examine(
        self,
        period: Period,
    ) -> Survival:
        """The period holds the checked states that the dispatch was chosen with.

        Branch outages that fail at the same limit mostly have the same cure, so only the worst is
        added, and the others wait for the next dispatch. Not so if that limit stays broken.
        """
        assert period.horizon.security
        outages, added = period.horizon.security.outages, outage_states(period.point)
        found, failing = Survival(list(added)), self._failing(period, added)
        broken = _broken_limits(period, added)
        taken: Counter[tuple[str, int]] = Counter()
        while failing and len(found.to_add) < _MOST_A_ROUND:
            outage = next(iter(failing))
            limit = failing.pop(outage)[1:]
            if taken[limit] >= (_MOST_UNITS_A_LIMIT if outages[outage].generators else 1):
                continue
            if state := self._settled(period, outage):
                found.states.append(self._shared(period, state, failing))
            else:
                found.to_add.append(outage)
                taken[limit] += limit not in broken
        return found

    def _failing(self, period: Period, added: Sequence[OutageState]) -> dict[int, Failure]:
        """The worst first."""
        assert period.horizon.security
        is_open = ~period.horizon.security.is_islanded
        is_open[[state.outage for state in added]] = False
        failures = self.flows.failures(period, None, np.flatnonzero(is_open))
        return dict(sorted(failures.items(), key=lambda item: -item[1].size))

    def _settled(self, period: Period, outage: int) -> OutageState | None:
        """A state that needs no change of the dispatch, if there is one."""
        assert period.horizon.security
        if period.horizon.security.is_preventive and not self.may_break:
            return None  # nothing is free, so the power flow's state is the only one
        state = self.corrector.best(period, outage)
        if state is None or not _holds(unpriced(period, state)):
            return None
        return state if self.may_break or not penalty(period, state) else None

    def _shared(
        self, period: Period, state: OutageState, failing: dict[int, Failure]
    ) -> OutageState:
        """Takes out of `failing` the outages that this state's set points make secure."""
        assert period.horizon.security
        if not failing or penalty(period, state) or period.horizon.security.is_preventive:
            return state
        still = self.flows.failures(period, state, np.array(list(failing)))
        served = sorted(failing.keys() - still.keys())
        for outage in served:
            del failing[outage]
        return replace(state, serves=served)


def _holds(past: Mapping[str, Floats]) -> bool:
    return all((abs(amounts) <= NEGLIGIBLE).all() for amounts in past.values())


def _broken_limits(period: Period, states: Sequence[OutageState]) -> set[tuple[str, int]]:
    return {
        (kind, element)
        for state in states
        for kind, amounts in priced(period, state).items()
        for element in np.flatnonzero(amounts).tolist()
    }
