"""The rules of unit commitment: from the case's costs, the settings and `commitment.file`."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mpacopf.arrays import Bools, Floats
from mpacopf.errors import InputError
from mpacopf.grid.commitment import Commitment
from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Generators
from mpacopf.inputs.commitment_file import UnitRules, read_unit_rules
from mpacopf.inputs.initial import ROUNDING
from mpacopf.inputs.network.generator_names import GeneratorNames
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower.columns import SHUTDOWN, STARTUP
from mpacopf.inputs.settings.schema import Settings
from mpacopf.inputs.validation import MAX_MAGNITUDE, Problems, counted, listing

MAX_DECISIONS = 500_000  # units times periods, in one window


def with_commitment(
    horizon: Horizon, settings: Settings, case: Case, names: GeneratorNames
) -> tuple[Horizon, list[str]]:
    """The horizon with its rules, and notes."""
    asked, units = settings.commitment, names.network.generators
    switches, notes = asked.enabled or horizon.status is not None, []
    if asked.file and not switches:
        notes.append("commitment.file is not used without --commit or generators.status")
    if not (switches or asked.reserve_percent):
        return horizon, notes
    listed = UnitRules.none(units)
    if asked.file and switches:
        listed, notes = read_unit_rules(Path(asked.file), names, settings.profile.decimal)
    holds_reserve = (units.pmax > 0) & ~_among(units, horizon, "available")
    is_free = asked.enabled & holds_reserve & ~listed.must_run & ~_among(units, horizon, "status")
    is_priced = switches and settings.network.objective == "cost"
    startup, shutdown = _switching_costs(case, units) if is_priced else np.zeros((2, len(units)))
    rules = Commitment(
        startup,
        shutdown,
        listed.min_up_hours,
        listed.min_down_hours,
        _initial_hours(listed, units, horizon),
        is_free,
        holds_reserve,
        asked.reserve_percent / 100,
        asked.enabled,
    )
    horizon = replace(horizon, commitment=rules, initial_pg=_initial_pg(listed, horizon))
    _require_kept(listed, units, horizon)
    _require_reserve_holders(rules)
    _require_size(int(is_free.sum()), len(horizon.periods[: settings.horizon.window]))
    return horizon, notes + _notes(rules, units, horizon)


def _among(units: Generators, horizon: Horizon, series: str) -> Bools:
    listed = getattr(horizon, series)
    return np.isin(np.arange(len(units)), listed.generators if listed else ())


def _switching_costs(case: Case, units: Generators) -> Floats:
    assert case.gencost is not None
    costs, problems = case.gencost[:, [STARTUP, SHUTDOWN]], Problems(case.path, case.lines)
    used = np.isin(np.arange(len(costs)) + 1, units.row)
    problems.add_rows(
        "gencost",
        used & ~((costs >= 0) & (costs < MAX_MAGNITUDE)).all(axis=1),
        lambda row: (
            f"the start-up and shut-down costs are {costs[row, 0]:g} and {costs[row, 1]:g}; "
            "both must be finite and 0 or more"
        ),
    )
    problems.raise_if_any()
    return costs[units.row - 1].T


def _initial_hours(listed: UnitRules, units: Generators, horizon: Horizon) -> Floats:
    """Where the file is silent, an initial output shows the state, but not for how long."""
    if horizon.initial_pg is None:
        return listed.initial_hours
    runs, is_idle = abs(horizon.initial_pg) > ROUNDING, abs(horizon.initial_pg) <= ROUNDING
    for unit in np.flatnonzero(runs & (listed.initial_hours < 0))[:1]:
        raise listed.error(
            unit, "is off before the first period, but has an output in ramp.initial"
        )
    shown = np.select([runs, is_idle & (units.pmin > 0)], [np.inf, -np.inf], np.nan)
    return np.where(np.isnan(listed.initial_hours), shown, listed.initial_hours)


def _initial_pg(listed: UnitRules, horizon: Horizon) -> Floats | None:
    """A unit that starts in the first period ramps from zero."""
    if not (is_off := listed.initial_hours < 0).any():
        return horizon.initial_pg
    return np.where(is_off, 0.0, np.nan if horizon.initial_pg is None else horizon.initial_pg)


def _require_kept(listed: UnitRules, units: Generators, horizon: Horizon) -> None:
    """Units that the program does not schedule have to keep the file's rules as they are."""
    rules = horizon.commitment
    assert rules
    if listed.path is None:
        return
    state, hours = np.sign(rules.initial_hours), np.nan_to_num(abs(rules.initial_hours), nan=np.inf)
    for period in horizon.periods if horizon.status else horizon.periods[:1]:
        on = horizon.is_on(units, period)
        for unit in np.flatnonzero(listed.must_run & ~on)[:1]:
            raise listed.error(
                unit, f"must run, but generators.status has it off in period {period + 1}"
            )
        switches = (state == np.where(on, -1, 1)) & ~rules.is_free
        least = np.where(on, rules.min_down_hours, rules.min_up_hours)
        for unit in np.flatnonzero(switches & (hours < least - 1e-9))[:1]:
            was, verb = ("off", "start") if on[unit] else ("on", "stop")
            raise listed.error(
                unit,
                f"has to stay {was} for {least[unit]:g} h, but would {verb} in period "
                f"{period + 1}, after {hours[unit]:g} h; change this row or the unit's schedule",
            )
        state, hours = np.where(on, 1, -1), np.where(switches, 0, hours) + horizon.step_hours


def _require_reserve_holders(rules: Commitment) -> None:
    if rules.reserve and not rules.holds_reserve.any():
        raise InputError(
            "commitment.reserve_percent needs a unit that can hold reserve, and every unit is a "
            "condenser, a load or has an availability series"
        )


def _require_size(units: int, periods: int) -> None:
    if units * periods > MAX_DECISIONS:
        raise InputError(
            f"--commit would choose for {units:,} units in {periods:,} periods at once, and its "
            f"limit is {MAX_DECISIONS:,} such choices. Set horizon.window, say to a day or two."
        )


def _notes(rules: Commitment, units: Generators, horizon: Horizon) -> list[str]:
    notes = []
    if rules.is_chosen:
        notes.append(
            f"the program schedules {rules.is_free.sum():,} of {counted(len(units), 'unit')}"
        )
        if len(kept := units.row[~rules.is_free & ~_among(units, horizon, "status")]):
            notes.append(f"always on: gen {listing(kept)}")
    if rules.is_chosen or horizon.status:
        known = int(np.sum(~np.isnan(rules.initial_hours)))
        notes.append(f"the state before the first period is given for {counted(known, 'unit')}")
    if rules.reserve:
        holders = counted(int(rules.holds_reserve.sum()), "unit")
        notes.append(f"{100 * rules.reserve:g} % of the load is kept as reserve, on {holders}")
    return notes
