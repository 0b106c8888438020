"""From a profile's numbers, multipliers or megawatts, to the load of every bus."""

import numpy as np

from mpacopf.arrays import Floats, Ints
from mpacopf.errors import InputError
from mpacopf.grid.horizon import Load, Series
from mpacopf.grid.network import Buses, Network
from mpacopf.inputs.series.load_file import Profile
from mpacopf.inputs.series.units import NEAR_ONE
from mpacopf.inputs.tabular.names import quoted
from mpacopf.inputs.validation import listing

SURELY_MEGAWATTS = 10.0
LARGEST_MULTIPLIER = 100.0


def build_load(
    profile: Profile, values: Floats, network: Network, normalize: str, row_hours: float
) -> tuple[Load, str]:
    """`values` are the profile's at each period. Also says how they were taken, in words."""
    group = _groups(profile, network.buses)
    multipliers = _holds_multipliers(profile, normalize)
    if normalize == "auto":
        normalize = "none" if multipliers or profile.level == "bus" else "peak"
    if normalize == "none" and not multipliers:
        _require_known_units(profile)
        per_unit = values * [unit.megawatts(row_hours) for unit in profile.units]
        build = _from_bus_powers if profile.level == "bus" else _from_group_powers
        return build(profile, per_unit / network.base_mva, group, network.buses), "MW as given"
    if any(place.reactive for place in profile.places):
        message = "has reactive loads, which are used as given; use --set profile.normalize=none"
        raise InputError(message, profile.series.path)
    divisors, how = _divisors(profile, values, normalize)
    return _scaling(network.buses, group, values / divisors), how


def notes_on_coverage(profile: Profile, buses: Buses) -> list[str]:
    if profile.level == "system":
        return []
    labels, notes = _labels(profile.level, buses), []
    listed = [place.number for place in profile.places if not place.reactive]
    if len(constant := np.setdiff1d(labels[buses.pd != 0], listed)):
        notes.append(f"not listed, so kept at the case's load: {profile.level} {listing(constant)}")
    if len(unused := np.setdiff1d(listed, labels)):
        notes.append(f"not used, as out of service: {profile.level} {listing(unused)}")
    return notes


def _labels(level: str, buses: Buses) -> Ints:
    return {"bus": buses.number, "area": buses.area, "zone": buses.zone}[level]


def _groups(profile: Profile, buses: Buses, reactive: bool = False) -> Ints:
    """Each bus's column; one past the last where it has none."""
    if profile.level == "system":
        return np.zeros(len(buses), dtype=np.int64)
    columns = {p.number: i for i, p in enumerate(profile.places) if p.reactive == reactive}
    labels = _labels(profile.level, buses).tolist()
    return np.array([columns.get(label, len(profile.places)) for label in labels])


def _holds_multipliers(profile: Profile, normalize: str) -> bool:
    kind, values = profile.units[0].kind, profile.series.values
    if kind in ("multiplier", "%"):
        return True
    if kind == "factor" or (kind == "pu" and profile.level != "bus"):
        if values.max() > SURELY_MEGAWATTS and normalize in ("auto", "none"):
            _require_known_units(profile)
        return True
    if kind in ("power", "energy") or profile.level == "bus" or values.max() > SURELY_MEGAWATTS:
        return False
    if values.max() != 1 or normalize != "auto":  # else a division by the peak changes nothing
        _require_known_units(profile)
    if values.max() > NEAR_ONE and values.min() > 1.5 and normalize == "auto":
        raise InputError(
            f"values from {values.min():g} to {values.max():g} could be multipliers or power; say "
            "which with --set profile.normalize=none (multipliers) or peak",
            profile.series.path,
        )
    return True


def _require_known_units(profile: Profile) -> None:
    for name, unit in zip(profile.series.names, profile.units, strict=True):
        if unit.kind in ("unknown", "factor", "pu"):
            raise InputError(
                f"the unit of {quoted([name])} is not clear; say what it is with "
                "--set profile.unit=kW, '10 MW', multiplier, % or the like",
                profile.series.path,
            )


def _divisors(profile: Profile, values: Floats, normalize: str) -> tuple[Floats, str]:
    names, path = profile.series.names, profile.series.path
    if normalize == "none":
        in_percent = np.array([unit.kind == "%" for unit in profile.units])
        # Cells written as 95% are fractions already, whatever the heading.
        divisors = np.where(in_percent & (profile.series.values.max(axis=0) > NEAR_ONE), 100.0, 1.0)
        if (largest := (values / divisors).max()) > LARGEST_MULTIPLIER:
            message = f"a multiplier of {largest:g} cannot be meant; use --set profile.unit=MW"
            raise InputError(message, path)
        return divisors, "as given"
    divisors = profile.series.values.max(axis=0) if normalize == "peak" else values[0]
    what = "peak" if normalize == "peak" else "first value"
    for column in np.flatnonzero(divisors < 1e-12)[:1]:
        message = f"cannot be divided by its {what}, which is {divisors[column]:g}"
        raise InputError(f"column {quoted([names[column]])} {message}", path)
    how = f"divided by its {what} of {divisors[0]:.10g}"
    return divisors, how if len(divisors) == 1 else f"each divided by its {what}"


def _with_ones(factors: Floats) -> Floats:
    return np.hstack([factors, np.ones((len(factors), 1))])


def _scaling(buses: Buses, group: Ints, factors: Floats) -> Load:
    series = Series(_with_ones(factors) if group.max() == factors.shape[1] else factors)
    return Load(buses.pd, buses.qd, group, series, series)


def _from_group_powers(profile: Profile, powers: Floats, group: Ints, buses: Buses) -> Load:
    columns = powers.shape[1]
    totals = np.bincount(group, buses.pd, minlength=columns)[:columns]
    for column in np.flatnonzero((totals <= 0) & powers.any(axis=0))[:1]:
        where = f" in {profile.level} {profile.places[column].number}" if profile.places else ""
        message = f"the case has no load{where} to share these MW out by; give loads by bus"
        raise InputError(message, profile.series.path)
    return _scaling(buses, group, powers / np.where(totals > 0, totals, 1.0))


def _from_bus_powers(profile: Profile, powers: Floats, group: Ints, buses: Buses) -> Load:
    """Q follows P unless it is given. With no P in the case there is no power factor: Q stays."""
    constant, powers = powers.shape[1], _with_ones(powers)
    q_column = _groups(profile, buses, reactive=True)
    given, follows = q_column != constant, (group != constant) & (buses.pd != 0)
    qd = np.where(given, 1.0, buses.qd / np.where(follows, buses.pd, 1.0))
    q_column = np.where(given, q_column, np.where(follows, group, constant))
    pairs, pair = np.unique(np.stack([group, q_column]), axis=1, return_inverse=True)
    p_factor, q_factor = (Series(np.ascontiguousarray(powers[:, columns])) for columns in pairs)
    return Load(np.where(group == constant, buses.pd, 1.0), qd, pair.ravel(), p_factor, q_factor)
