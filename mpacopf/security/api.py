"""`mpacopf.contingencies`."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pandas import DataFrame

    from mpacopf.grid.network import Network
    from mpacopf.grid.outages import Security
    from mpacopf.results.verification.outages import PowerFlows
    from mpacopf.security.analysis import Screening


def contingencies(
    folder: str | PathLike[str],
    list: "str | PathLike[str] | DataFrame" = "all",
    *,
    periods: Iterable[int] = (),
    threads: int | None = None,
    settings: Mapping[str, object] | None = None,
    case: str | PathLike[str] | None = None,
    profile: str | PathLike[str] | None = None,
    strict: bool = False,
    quiet: bool = True,
) -> "Screening":
    """Run an AC power flow for each period and outage of a result, and write what it finds there.

    The arguments are those of `mpacopf contingencies`. Under MPI, call it on every rank.

    Args:
        folder: a result folder, or a Result.
        list: "branches", "generators", "all", a file, or a DataFrame of name, kind and id.
        periods: which to screen, from 1. All of them by default.
        settings: such as {"security.rating": "c"}, or the key of an input that has moved.
        case: where the case is now, if it moved.
        profile: where the profile is now, if it moved.
        strict: raise if any outage is violated or diverged.

    Raises:
        InputError: for a bad result, list or setting.
        OutputError: if the folder cannot be written.
        InfeasibleError: with `strict`. Its `result` is what would have been returned.
    """
    from mpacopf.errors import InfeasibleError, in_python_terms
    from mpacopf.inputs.objects import ObjectFiles
    from mpacopf.launch import connect
    from mpacopf.security.analysis import screen_result
    from mpacopf.security.stored import Request

    moved = {key: path for key, path in (("case", case), ("profile.file", profile)) if path}
    with in_python_terms(), ObjectFiles() as files:
        outages, flags = files.table("list", list), files.flags({**(settings or {}), **moved})
        request = Request(Path(folder), outages, tuple(periods), flags=flags)
        found = screen_result(connect(), request, threads, quiet)
    if strict and found.counts["violated"] + found.counts["diverged"]:
        raise InfeasibleError(found.text, found)
    return found


def power_flows(network: "Network", security: "Security") -> "PowerFlows":
    """For `verify`, which loads the kernels only if a result is a secure one."""
    from mpacopf.security.flows import SecureFlows

    return SecureFlows(network, security).propose
