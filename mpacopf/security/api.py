"""`mpacopf.contingencies`."""

from collections.abc import Iterable, Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mpacopf.security.analysis import Screening


def contingencies(
    folder: str | PathLike[str],
    list: str | PathLike[str] = "all",
    *,
    periods: Iterable[int] = (),
    threads: int | None = None,
    settings: Mapping[str, object] | None = None,
    quiet: bool = True,
) -> "Screening":
    """Run an AC power flow for each period and outage of a result, and write what it finds there.

    The arguments are those of `mpacopf contingencies`. Under MPI, call it on every rank.

    Args:
        list: "branches", "generators", "all" or a file.
        periods: which to screen, from 1. All of them by default.
        settings: such as {"security.rating": "c"}, or {"case": path} for an input that has moved.

    Raises:
        InputError: for a bad result, list or setting.
        OutputError: if the folder cannot be written.
    """
    from mpacopf.launch import connect
    from mpacopf.security.analysis import screen_result
    from mpacopf.security.stored import Request

    flags = {k: fspath(v) if isinstance(v, PathLike) else v for k, v in (settings or {}).items()}
    request = Request(Path(folder), list, tuple(periods), flags=flags)
    return screen_result(connect(), request, threads, quiet)
