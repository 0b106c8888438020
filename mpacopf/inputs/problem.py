"""Read everything that a run's settings name."""

import csv
import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mpacopf.errors import InputError
from mpacopf.grid.horizon import Horizon, Load, Series
from mpacopf.grid.network import Network
from mpacopf.inputs.case_names import find_case
from mpacopf.inputs.files import read_text
from mpacopf.inputs.matpower import read_case
from mpacopf.inputs.network import build_network
from mpacopf.inputs.settings import Settings
from mpacopf.shipped import shipped_folder


@dataclass(frozen=True)
class Problem:
    network: Network
    horizon: Horizon
    notes: list[str]  # what was read and assumed
    hashes: dict[str, str]  # role -> SHA-256 of the file


def read_problem(settings: Settings) -> Problem:
    if settings.case is None:
        raise InputError("no case: name one on the command line, or set `case`")
    unread = (
        settings.ramp.file,
        settings.ramp.initial,
        settings.storage.file,
        settings.profile.start,
    )
    if any(unread) or any(settings.generators.model_dump().values()):
        raise InputError("only a case and a plain load profile can be read")
    case = find_case(settings.case)
    network, notes = build_network(read_case(case), **settings.network.model_dump())
    profile = Path(settings.profile.file or shipped_folder("profiles") / "synthetic-week.csv")
    header, *rows = csv.reader(read_text(profile).splitlines())
    if len(header) != 2:
        raise InputError("expected two columns: the period and the load", profile)
    factors = np.array([float(row[1]) for row in rows])
    if header[1] != "multiplier":
        factors /= factors.max()
    periods = settings.horizon.periods or len(factors)
    if settings.profile.file and periods > len(factors):
        raise InputError(f"has {len(factors)} periods, and {periods} were asked for", profile)
    series = Series(np.resize(factors, periods)[:, None])
    buses, generators = network.buses, network.generators
    load = Load(buses.pd, buses.qd, np.zeros(len(buses), int), series, series)
    minutes = settings.horizon.step_minutes or 60
    size = np.where(generators.pmax > 0, generators.pmax, np.abs(generators.pmin))
    by_percent = size * settings.ramp.percent_per_minute / 100
    ramp = minutes * (generators.case_ramp if settings.ramp.source == "case" else by_percent)
    scale, price = settings.profile.scale, settings.shedding.price
    horizon = Horizon(
        range(periods),
        minutes / 60,
        load if scale == "auto" else load.scaled(scale),
        ramp,
        ramp,
        final_energy=settings.storage.final_energy,
        shed_price=price and price * network.base_mva,
    )
    files = {"case": case, "profile": profile}
    hashes = {role: hashlib.sha256(path.read_bytes()).hexdigest() for role, path in files.items()}
    return Problem(network, horizon, [*notes, f"profile: {profile.name}, {header[1]}"], hashes)
