"""Seeded random days on stock networks, with wind, sun, batteries, shedding and tight ramps."""

from functools import cache
from pathlib import Path

import numpy as np
import yaml

from benchmarks.single import network_of
from mpacopf.grid.network import Network
from mpacopf.shipped import shipped_folder

PERIODS = 24
NETWORKS = (
    "case9", "case14", "case24_ieee_rts", "case30", "case39", "case57", "case118",
    *(f"pglib_opf_case{name}" for name in (
        "5_pjm", "14_ieee", "24_ieee_rts", "24_ieee_rts__api", "30_as", "30_ieee", "39_epri",
        "39_epri__api", "57_ieee", "60_c", "73_ieee_rts", "73_ieee_rts__sad", "89_pegase",
        "118_ieee", "118_ieee__api", "197_snem", "240_pserc",
    )),
)  # fmt: skip

_network = cache(network_of)


def write_study(seed: int, folder: Path) -> Path:
    """The study's files, as a user would write them. Returns the YAML file."""
    rng, name = np.random.default_rng(seed), NETWORKS[seed % len(NETWORKS)]
    minutes, sheds = int(rng.choice([15, 60, 60])), rng.random() < 0.4
    hours = rng.integers(0, 140) + np.arange(PERIODS) * minutes / 60
    scale = rng.uniform(1.0, 1.35) if sheds else rng.uniform(0.9, 1.0)
    files = {"profile.file": _table(["multiplier"], scale * _load(hours)[:, None])}
    settings = {
        "case": name,
        "horizon.step_minutes": minutes,
        "ramp.percent_per_minute": round(float(np.exp(rng.uniform(*np.log([0.08, 0.6])))), 3),
        "shedding.price": 5000.0 if sheds else None,
    }
    if rng.random() < 0.55:
        files |= _renewables(rng, _network(name), hours)
    if rng.random() < 0.5:
        files["storage.file"] = _batteries(rng, _network(name))
        settings["storage.final_energy"] = str(rng.choice(["free", "cyclic", "cyclic"]))
    folder.mkdir(parents=True, exist_ok=True)
    for key, text in files.items():
        (folder / f"{key}.csv").write_text(text)
    settings |= {key: f"{key}.csv" for key in files}
    (folder / "study.yaml").write_text(yaml.safe_dump(settings))
    return folder / "study.yaml"


def _load(hours: np.ndarray) -> np.ndarray:
    path = shipped_folder("profiles") / "new-england.csv"
    rows = [line for line in path.read_text().splitlines() if line[:1].isdigit()]
    week = np.array([float(row.split(",")[-1]) for row in rows])
    return np.interp(hours, np.arange(len(week)), week / week.max())


def _renewables(rng: np.random.Generator, network: Network, hours: np.ndarray) -> dict[str, str]:
    """Up to a quarter of the units become wind or sun: free, with no minimum and no ramp limit."""
    units = network.generators
    able = np.flatnonzero(units.pmax > 0)
    chosen = np.sort(rng.choice(able, max(len(able) // 4, 1), replace=False))
    sun = np.maximum(np.sin((hours - 11) * np.pi / 12), 0)
    gusts = rng.normal(0, 0.1, (PERIODS, len(chosen))).cumsum(axis=0)
    wind = np.clip(rng.uniform(0.2, 0.8, len(chosen)) + gusts, 0, 1)
    shares = np.where(rng.random(len(chosen)) < 0.5, sun[:, None], wind)
    rows = list(map(str, units.row[chosen]))
    return {
        "generators.available": _table(rows, shares * units.pmax[chosen] * network.base_mva),
        "generators.minimum": _table(rows, 0 * shares),
        "generators.cost": _table(rows, 0 * shares),
        "ramp.file": "gen,mw_per_min\n" + "".join(f"{row},inf\n" for row in rows),
    }


def _batteries(rng: np.random.Generator, network: Network) -> str:
    """Four hours each, of up to 9 % of the load."""
    buses = rng.choice(network.buses.number, rng.integers(1, 5), replace=False)
    sizes = (rng.uniform(0.01, 0.09, len(buses)) * network.buses.pd.sum() * network.base_mva).round(
        1
    )
    header = "bus,energy,energy_rating,charge_rating,discharge_rating,"
    return f"{header}charge_efficiency,discharge_efficiency\n" + "".join(
        f"{bus},{2 * mw},{4 * mw},{mw},{mw},0.92,0.92\n"
        for bus, mw in zip(buses, sizes, strict=True)
    )


def _table(columns: list[str], values: np.ndarray) -> str:
    rows = (",".join([str(t), *(f"{v:.4f}" for v in row)]) for t, row in enumerate(values, 1))
    return "\n".join([",".join(["period", *columns]), *rows]) + "\n"
