"""The search for a schedule: propose one, try it on the AC network, learn, and propose again."""

import hashlib
import logging
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mpacopf.arrays import Bools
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

_RAMP_SHARE = 0.95  # in a repair, which leaves room for the error of the linear network
_LEAST_SAVING = 1e-4  # of the cost, for another trial


@dataclass(frozen=True)
class Search:
    """Its methods change `state`."""

    fleet: Fleet
    prices: SoftLimits
    settings: CommitmentSettings
    state: SearchState

    def begin(self) -> None:
        """If the integer program finds nothing, every unit runs that may."""
        proposal = self._program(None).solve(self.settings.gap, self.settings.time_limit)
        self.state.schedule = as_rows(proposal.on if proposal else self.fleet.may_be_on)
        self.state.gap = proposal and proposal.gap
        if proposal and proposal.gap <= self.settings.gap + 1e-6:
            self.state.impossible = self._imbalances(proposal)

    def go_on(self, seen: list[Observation]) -> bool:
        """Learn from the trial of the present schedule. Returns whether there is another to try."""
        state = self.state
        self._record(seen)
        if len(state.tried) >= self.settings.trials:
            return False
        for proposal in self._proposals(seen):
            if proposal and _digest(proposal.on) not in state.tried:
                state.schedule, state.gap = as_rows(proposal.on), proposal.gap
                return True
        return False

    def _record(self, seen: list[Observation]) -> None:
        """A schedule that keeps the limits beats any that does not; then the cheaper wins."""
        state, broken = self.state, frozenset().union(*(period.broken for period in seen))
        rank = [any(period.unwanted.any() for period in seen), sum(period.cost for period in seen)]
        state.tried.append(_digest(state.on))
        state.trials += 1
        logger.info("schedule %d costs %.8g and breaks %s", len(state.tried), rank[1], set(broken))
        if state.best is None or rank < state.best["rank"]:
            state.best = {
                "rank": rank,
                "schedule": state.schedule,
                "gap": state.gap,
                "broken": sorted(broken),
            }

    def _proposals(self, seen: list[Observation]) -> Iterator[Proposal | None]:
        state, cutter = self.state, Cutter(self.fleet, self.state.on)
        reference = Reference(
            *map(np.array, zip(*(period.reference for period in seen), strict=True))
        )
        penalised = [t for t, period in enumerate(seen) if period.penalties.any()]
        is_new = [t for t in penalised if t not in state.penalised]
        state.penalised += is_new
        for t, period in enumerate(seen):
            self._keep(cutter.cuts(t, period, with_active=t in penalised and t not in is_new))
        is_broken = np.array([period.unwanted.any() for period in seen])
        for periods in ([], is_new) if is_new else ([],):
            for t in periods:  # reactive power alone has led to nothing new
                self._keep(cutter.cuts(t, seen[t], with_active=True))
            yield (
                self._repair(reference, is_broken)
                if is_broken.any()
                else self._improve(reference, seen)
            )

    def _keep(self, cuts: list[Cut]) -> None:
        """Of cuts that ask for the same, the dearest."""
        kept: dict[str, Cut] = {}
        for cut in sorted((Cut(*cut) for cut in self.state.cuts + cuts), key=lambda cut: cut.price):
            kept[str(cut[:3])] = cut
        self.state.cuts = list(kept.values())

    def _repair(self, reference: Reference, is_broken: Bools) -> Proposal | None:
        """Any change may break another limit, so only starts in broken periods are free."""
        near = np.convolve(is_broken, [1, 1, 1])[1:-1] > 0
        fleet = replace(self.fleet, ramp_share=np.where(near, _RAMP_SHARE, 1.0))
        program, on = replace(self, fleet=fleet)._program(reference), self.state.on
        full_cost = abs(self.fleet.cost(self.fleet.pmax))
        program.charge_changes(
            on, np.maximum(full_cost, full_cost.mean()) * (on | ~is_broken[:, None])
        )
        return program.solve(self.settings.gap)

    def _improve(self, reference: Reference, seen: list[Observation]) -> Proposal | None:
        """A schedule that the corrected program expects to beat the best."""
        assert self.state.best
        program, gap = self._program(reference), self.settings.gap
        present, best = program.at(self.state.on), self.state.best["rank"][1]
        proposal = program.solve(gap, self.settings.time_limit, present)
        if proposal is None or present is None:
            return proposal
        expected = sum(period.cost for period in seen) + proposal.value - present.value
        return proposal if expected < best - max(gap / 2, _LEAST_SAVING) * abs(best) else None

    def _program(self, reference: Reference | None) -> IntegerProgram:
        program = IntegerProgram(self.fleet, self.prices, reference)
        program.add_cuts(self.state.cuts)
        return program

    def _imbalances(self, proposal: Proposal) -> str:
        mw, sentences = proposal.imbalance * self.fleet.network.base_mva, []
        for amounts, verb in ((mw, "are missing"), (-mw, "are left over")):
            if len(periods := np.flatnonzero(amounts > 1e-3) + self.state.first + 1):
                sentences.append(
                    f"up to {amounts.max():,.1f} MW {verb} in period {listing(periods)}"
                )
        return "; ".join(sentences)


def _digest(on: Bools) -> str:
    return hashlib.sha256(on.tobytes()).hexdigest()[:16]
