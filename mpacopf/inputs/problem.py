"""Read everything that a run's settings name."""

import gc
import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from operator import attrgetter
from pathlib import Path

from mpacopf.arrays import Floats
from mpacopf.errors import InputError
from mpacopf.grid.horizon import GeneratorSeries, Horizon
from mpacopf.grid.network import Network
from mpacopf.inputs.commitment import with_commitment
from mpacopf.inputs.initial import dispatch_file, read_initial
from mpacopf.inputs.network.build import build_network
from mpacopf.inputs.network.case_names import find_case
from mpacopf.inputs.network.formats import load_case
from mpacopf.inputs.network.generator_names import GeneratorNames
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.storage import read_storage
from mpacopf.inputs.ramps import read_ramps
from mpacopf.inputs.series.generator_series import (
    Kind,
    read_generator_series,
    without_piecewise_costs,
)
from mpacopf.inputs.series.load import profile_path, read_load
from mpacopf.inputs.series.matrices import is_matrix, reactive_matrix
from mpacopf.inputs.series.time_series import Column
from mpacopf.inputs.series.timeline import Timeline
from mpacopf.inputs.settings.keys import all_keys
from mpacopf.inputs.settings.schema import Settings
from mpacopf.inputs.soft_limits import with_soft_limits
from mpacopf.inputs.tabular.stamps import HOUR


@dataclass(frozen=True)
class Problem:
    network: Network
    horizon: Horizon
    notes: list[str]  # what was read and assumed
    hashes: dict[str, str]  # role -> SHA-256 of the file
    columns: list[Column] = field(default_factory=list)  # of every time series
    times_are_ends: bool = False  # the horizon's times are those at which its periods end
    fuels: tuple[str, ...] = ()  # for each row of the case's generators, if it names them


def read_problem(settings: Settings) -> Problem:
    reader = _Reader(settings, load_case(settings))
    with _garbage_collection_paused():
        horizon = reader.horizon()
    horizon, notes = with_commitment(horizon, settings, reader.case, reader.names)
    reader.note("commitment", notes)
    reader.controls(horizon)
    horizon, notes = with_soft_limits(settings, reader.network, horizon)
    reader.note("soft limits", notes)
    if settings.security.contingencies:
        from mpacopf.inputs.contingencies.security import with_security

        horizon, notes = with_security(settings, reader.case, reader.network, horizon)
        reader.note("security", notes)
    return Problem(
        reader.network,
        horizon,
        reader.notes,
        _hashes(settings),
        reader.columns,
        reader.times_are_ends,
        reader.case.gen_fuels,
    )


@contextmanager
def _garbage_collection_paused() -> Iterator[None]:
    """Scanning a million new rows for cycles, again and again, takes longer than reading them."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


class _Reader:
    """Reads the files one after another, and gathers the notes on each under its topic."""

    def __init__(self, settings: Settings, case: Case) -> None:
        self.settings, self.case, self.decimal = settings, case, settings.profile.decimal
        path = settings.storage.file
        storage, notes = read_storage(path, self.decimal) if path else (None, [])
        options = settings.network.model_dump()
        self.network, self.notes = build_network(case, storage=storage, **options)
        if settings.storage.exclusive:
            exclusive = replace(self.network.storage, is_exclusive=True)
            self.network = replace(self.network, storage=exclusive)
        self.columns: list[Column] = []
        self.names = GeneratorNames(case, self.network)
        if path:
            units = len(self.network.storage)
            self.note("storage", [f"{Path(path).name}, {units} unit(s) in service", *notes])

    def note(self, topic: str, notes: list[str]) -> None:
        self.notes += [f"{topic}: {note}" for note in notes]

    def horizon(self) -> Horizon:
        settings = self.settings
        load, timeline, notes = read_load(settings, self.case, self.network)
        self.note("profile", notes)
        self.columns += timeline.load.columns
        self.times_are_ends = timeline.load.edge == "end"
        up, down, notes = read_ramps(settings.ramp, self.names, timeline.step / 60, self.decimal)
        self.note("ramps", notes)
        return Horizon(
            periods=range(timeline.periods),
            step_hours=timeline.step / HOUR,
            load=load,
            ramp_up=up,
            ramp_down=down,
            times=timeline.times,
            available=self.series("available", timeline),
            minimum=self.series("minimum", timeline),
            marginal_cost=self.cost(timeline),
            status=self.series("status", timeline),
            initial_pg=self.initial_pg(),
            final_energy=settings.storage.final_energy,
            shed_price=self.shed_price(),
        )

    def series(self, kind: Kind, timeline: Timeline) -> GeneratorSeries | None:
        series, notes, columns = read_generator_series(kind, self.settings, self.names, timeline)
        self.columns += columns
        self.note(f"generators.{kind}", notes)
        return series

    def cost(self, timeline: Timeline) -> GeneratorSeries | None:
        if self.settings.generators.cost and self.settings.network.objective == "losses":
            raise InputError("generators.cost cannot be used with network.objective: losses")
        if series := self.series("cost", timeline):
            self.network, notes = without_piecewise_costs(self.network, series.generators)
            self.note("generators.cost", notes)
        return series

    def initial_pg(self) -> Floats | None:
        if self.settings.ramp.initial is None:
            return None
        pg, notes = read_initial(self.settings.ramp.initial, self.names, self.decimal)
        self.note("initial dispatch", notes)
        return pg

    def controls(self, horizon: Horizon) -> None:
        if self.settings.controls.is_used:
            from mpacopf.inputs.controls.build import with_controls

            self.network, notes = with_controls(self.settings, self.case, self.network, horizon)
            self.note("controls", notes)

    def shed_price(self) -> float | None:
        if (price := self.settings.shedding.price) is None:
            return None
        self.note("shedding", [f"load may be shed, at {price:g} per MWh"])
        return price * self.network.base_mva


def named_files(settings: Settings) -> dict[str, Path]:
    """The files and folders that a run reads, by their keys."""
    keys = (name for name, key in all_keys().items() if key.unit == "path" and name != "output.dir")
    named = {key: attrgetter(key)(settings) for key in ("case", *keys)}
    named |= {f"generators.{name}": path for name, path in settings.generators.files().items()}
    return {key: Path(text) for key, text in named.items() if text and Path(text).is_absolute()}


def _hashes(settings: Settings) -> dict[str, str]:
    profile, initial = profile_path(settings), settings.ramp.initial
    files = {
        "case": settings.case and find_case(settings.case),
        "profile": profile,
        "profile_qd": is_matrix(profile) and reactive_matrix(profile),
        "ramp": settings.ramp.file,
        "initial": initial and initial != "case" and dispatch_file(initial),
    }
    for key, path in named_files(settings).items():
        if key not in ("case", "ramp.initial", "solver.warm_start"):
            files.setdefault(key.removeprefix("generators.").removesuffix(".file"), path)
    paths = {role: Path(path) for role, path in files.items() if isinstance(path, str | Path)}
    # A pipe cannot be read a second time.
    return {role: _sha256(path) for role, path in paths.items() if path.is_file()}


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
