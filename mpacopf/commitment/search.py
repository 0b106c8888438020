"""The search for a schedule: propose one, try it on the AC network, learn, and propose again."""

import hashlib
import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mpacopf.arrays import Bools, Floats
from mpacopf.commitment.cuts import Cut, Cutter
from mpacopf.commitment.fleet import Fleet
from mpacopf.commitment.integer_program import IntegerProgram, Proposal
from mpacopf.commitment.linear_network import Reference
from mpacopf.commitment.observation import Observation
from mpacopf.commitment.state import SearchState, as_rows
from mpacopf.grid.soft_limits import SoftLimits
from mpacopf.inputs.settings.commitment import CommitmentSettings
from mpacopf.inputs.validation import listing

logger = logging.getLogger(__name__)

# Losing a unit's Mvar costs more than their price, which is that of the last one. At these
# multiples a unit runs if the relaxation needs an eighth of it, or half of it.
_CAUTIOUS, _BOLD = 8.0, 2.0
_RAMP_SHARE = 0.95  # in a repair, which leaves room for the error of the linear network
_LEAST_SAVING = 5e-4  # of the cost, for another trial
_NEAR_UNAVOIDABLE = 1.05
_MOST_MISSES = 2  # one more while no schedule keeps the limits


@dataclass(frozen=True)
class Search:
    """Its methods change `state`, and return whether its schedule is a new one to try."""

    fleet: Fleet
    prices: SoftLimits
    settings: CommitmentSettings
    state: SearchState

    def begin(self, relaxation: list[Observation] | None) -> bool:
        state = self.state
        state.unavoidable = [0.0] * len(self.fleet.pmin)
        if relaxation:
            worth = np.array([-period.reactive_gain for period in relaxation]) * self.fleet.is_open
            places = np.argwhere(worth > 1e-4 * abs(self.fleet.cost(self.fleet.pmax)) + 1e-9)
            state.support = [[t, unit, float(worth[t, unit])] for t, unit in places.tolist()]
            state.unavoidable = [float(period.penalties.sum()) for period in relaxation]
        program = self._program(self.fleet, relaxation, _CAUTIOUS)
        proposal = program.solve(self.settings.gap, self.settings.time_limit)
        if proposal and (proposal.gap or 0) <= self.settings.gap + 1e-6:
            state.impossible = self._imbalances(proposal)
        state.is_too_hard = proposal is None
        return self._adopt(proposal) or self.fill_up()

    def go_on(self, seen: list[Observation]) -> bool:
        """After a trial of the present schedule."""
        state = self.state
        self._record(seen)
        assert state.best
        patience = _MOST_MISSES + state.best["rank"][0]
        is_spent = len(state.tried) >= self.settings.trials or state.misses >= patience
        if is_spent or state.is_too_hard:
            return False
        return any(map(self._adopt, self._proposals(seen)))

    def fill_up(self, periods: list[int] | slice = slice(None)) -> bool:
        """The last resort: in those periods, as many units run as the load has room for."""
        program, wanted = IntegerProgram(self.fleet, self.prices, None), self.state.on
        wanted[periods] = self.fleet.may_be_on[periods]
        program.charge_changes(wanted, 10 * self._change_prices() * wanted)
        if self.state.is_too_hard:
            program.ignore_flows()
        proposal = program.solve(self.settings.gap)
        if proposal and self.state.is_too_hard:
            proposal = proposal._replace(gap=None)
        return self._adopt(proposal or Proposal(self.fleet.may_be_on, np.nan, None, np.zeros(0)))

    def _adopt(self, proposal: Proposal | None) -> bool:
        state = self.state
        if proposal is None or (digest := _digest(proposal.on)) in state.tried:
            return False
        state.schedule, state.gap = as_rows(proposal.on), proposal.gap
        state.tried.append(digest)
        return True

    def _record(self, seen: list[Observation]) -> None:
        """A schedule that keeps the limits beats any that does not; then the cheaper wins."""
        state, broken = self.state, sorted(frozenset().union(*(period.broken for period in seen)))
        rank = [any(period.unwanted.any() for period in seen), sum(period.cost for period in seen)]
        logger.info("schedule %d costs %.8g and breaks %s", len(state.tried), rank[1], broken)
        before = state.best["rank"] if state.best else [True, np.inf]
        is_gain = [rank[0], rank[1] + _LEAST_SAVING * abs(rank[1])] < before
        state.trials, state.misses = state.trials + 1, 0 if is_gain else state.misses + 1
        if rank < before:
            state.best = {
                "rank": rank,
                "schedule": state.schedule,
                "gap": state.gap,
                "broken": broken,
            }

    def _proposals(self, seen: list[Observation]) -> Iterator[Proposal | None]:
        state, cutter = self.state, Cutter(self.fleet, self.state.on)
        penalties = np.array([period.penalties.sum() for period in seen])
        is_avoidable = penalties > _NEAR_UNAVOIDABLE * np.array(state.unavoidable)
        is_broken = is_avoidable & [period.unwanted.any() for period in seen]
        avoidable = np.flatnonzero(is_avoidable).tolist()
        first_time = [t for t in avoidable if t not in state.penalised]
        state.penalised += first_time
        for only_reactive in (first_time, [])[: 1 + bool(first_time)]:
            for t in avoidable:
                self._keep(cutter.cuts(t, seen[t], with_active=t not in only_reactive))
            yield self._repair(seen, is_broken) if is_broken.any() else self._improve(seen)

    def _keep(self, cuts: list[Cut]) -> None:
        """Of cuts that ask for the same, the dearest."""
        every = sorted(map(Cut._make, self.state.cuts + cuts), key=lambda cut: cut.price)
        self.state.cuts = list({str(cut[:3]): cut for cut in every}.values())

    def _repair(self, seen: list[Observation], is_broken: Bools) -> Proposal | None:
        """Any change may break another limit, so only starts in broken periods are free."""
        near = np.convolve(is_broken, [1, 1, 1])[1:-1] > 0
        fleet = replace(self.fleet, ramp_share=np.where(near, _RAMP_SHARE, 1.0))
        program, on = self._program(fleet, seen, _CAUTIOUS), self.state.on
        program.charge_changes(on, self._change_prices() * (on | ~is_broken[:, None]))
        return program.solve(self.settings.gap, known=program.at(on))

    def _improve(self, seen: list[Observation]) -> Proposal | None:
        """A schedule that the corrected program expects to beat the best."""
        assert self.state.best
        on, best = self.state.on, self.state.best["rank"][1]
        program = self._program(self.fleet, seen, _BOLD)
        worth = np.array([period.reactive_gain * (not period.penalties.any()) for period in seen])
        program.charge_changes(self.fleet.may_be_on, worth / 2 * ~on)  # prices fall as units start
        present = program.at(on)
        proposal = program.solve(self.settings.gap, self.settings.time_limit, present)
        if proposal is None or present is None:
            return proposal
        expected = sum(period.cost for period in seen) + proposal.value - present.value
        least_saving = min(_LEAST_SAVING, self.settings.gap) * abs(best)
        return proposal if expected < best - least_saving else None

    def _program(
        self, fleet: Fleet, seen: list[Observation] | None, caution: float
    ) -> IntegerProgram:
        parts = zip(*(period.reference for period in seen or ()), strict=True)
        reference = Reference(*map(np.array, parts)) if seen else None
        program = IntegerProgram(fleet, self.prices, reference)
        program.add_cuts([Cut._make(cut) for cut in self.state.cuts])
        worth = np.zeros(fleet.pmin.shape)
        for period, unit, value in self.state.support:
            worth[period, unit] = value
        program.charge_changes(fleet.may_be_on, caution * worth)
        return program

    def _change_prices(self) -> Floats:
        """More than switching a unit for a period can save."""
        full_cost = abs(self.fleet.cost(self.fleet.pmax))
        return np.asarray(np.maximum(full_cost, full_cost.mean()))

    def _imbalances(self, proposal: Proposal) -> str:
        mw, sentences = proposal.imbalance * self.fleet.network.base_mva, []
        for amounts, verb in ((mw, "are missing"), (-mw, "are left over")):
            if len(periods := np.flatnonzero(amounts > 1e-3) + self.state.first + 1):
                most = f"{amounts.max():,.1f} MW"
                sentences.append(f"up to {most} {verb} in period {listing(periods)}")
        return "; ".join(sentences)


def _digest(on: Bools) -> str:
    return hashlib.sha256(on.tobytes()).hexdigest()[:16]
