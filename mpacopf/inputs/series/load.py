"""The load over the horizon, from the profile that the settings name."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mpacopf.arrays import Floats
from mpacopf.grid.horizon import Load
from mpacopf.grid.network import Network
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower.columns import BUS_I
from mpacopf.inputs.series.bus_loads import build_load, notes_on_coverage
from mpacopf.inputs.series.load_file import LoadFile
from mpacopf.inputs.series.matrices import is_matrix, read_matrices
from mpacopf.inputs.series.places import Geography
from mpacopf.inputs.series.time_series import minutes
from mpacopf.inputs.series.timeline import Timeline, plan_timeline
from mpacopf.inputs.settings.schema import Settings
from mpacopf.inputs.settings.series import SHIPPED_PROFILES, FileOptions
from mpacopf.inputs.tabular.stamps import HOUR
from mpacopf.shipped import shipped_folder


def profile_path(settings: Settings) -> Path:
    """Loading the settings has made a file's path absolute, so a bare name is a shipped one."""
    file = settings.profile.file
    if file is None or file in SHIPPED_PROFILES:
        return shipped_folder("profiles") / f"{file or 'synthetic-week'}.csv"
    return Path(file)


def read_load(settings: Settings, case: Case, network: Network) -> tuple[Load, Timeline, list[str]]:
    """The first note is the line that every run prints. A scale of `auto` is left at 1."""
    shipped, options = settings.profile.file is None, settings.profile
    is_whole = not (settings.horizon.periods or settings.horizon.step_minutes or options.start)
    file, buses = FileOptions(profile_path(settings), options, None, is_whole), case.bus[:, BUS_I]
    if is_matrix(file.path):
        profile = read_matrices(file, buses)
    else:
        profile = LoadFile(file, Geography(network.buses, buses)).profile()
    if shipped:
        profile = replace(profile, series=replace(profile.series, step=HOUR))
    timeline = plan_timeline(profile.series, settings, repeats=shipped)
    values = timeline.load_values(repeats=shipped)
    row_hours = timeline.row_step(profile.series) / HOUR
    load, how = build_load(profile, values, network, options.normalize, row_hours)
    if options.scale != "auto" and options.scale != 1:
        load, how = load.scaled(options.scale), f"{how}, times {options.scale:g}"
    source = f"{profile.series.path.name}, {profile.source}"
    source = "the shipped synthetic week" if shipped else source
    summary = f"{source}, {how}; {_periods(timeline)}; {_range(load, network)}"
    return load, timeline, [summary, *profile.notes, *notes_on_coverage(profile, network.buses)]


def _periods(timeline: Timeline) -> str:
    text = f"{timeline.periods} period{'s' * (timeline.periods > 1)} of {minutes(timeline.step)}"
    if (own := timeline.row_step(timeline.load)) != timeline.step:
        text += f" ({'averaged' if own < timeline.step else 'interpolated'} from {minutes(own)})"
    if times := timeline.times:
        return f"{text}, {'ending ' * (timeline.load.edge == 'end')}{times[0]} to {times[-1]}"
    return f"{text}, no dates" + f", from row {timeline.first_row + 1}" * bool(timeline.first_row)


def total_load(load: Load) -> Floats:
    """The system's active load in each period, in per unit."""
    factors = load.p_factor.values
    return factors @ np.bincount(load.group, load.pd, minlength=factors.shape[1])


def _range(load: Load, network: Network) -> str:
    totals, in_case = total_load(load), network.buses.pd.sum()
    low, high = totals.min(), totals.max()
    power = f"{low * network.base_mva:.6g} to {high * network.base_mva:.6g} MW"
    return (
        f"multipliers {low / in_case:.4g} to {high / in_case:.4g} ({power})"
        if in_case > 0
        else power
    )
