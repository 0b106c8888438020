"""What a screening reads: a result folder, its inputs and a contingency list."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

from mpacopf.errors import InputError
from mpacopf.inputs.contingencies.lists import read_outages
from mpacopf.inputs.contingencies.ratings import outage_ratings
from mpacopf.inputs.settings.config import load_settings
from mpacopf.inputs.settings.keys import all_keys
from mpacopf.results.flows import net_load
from mpacopf.results.io.files import CONFIG
from mpacopf.results.io.origin import read_origin
from mpacopf.results.io.stored import RowsError, StoredPeriods
from mpacopf.results.spec import Period
from mpacopf.results.summary import read_summary
from mpacopf.results.tables import adjusted
from mpacopf.security.intact import OperatingPoint
from mpacopf.security.points import operating_point

_SCREENING_KEYS = ("security.rating", "security.rating_factor", "network.line_limits")


@dataclass(frozen=True)
class Request:
    folder: Path
    outages: str | PathLike[str] = "all"
    periods: Sequence[int] = ()  # from 1; none means all
    assignments: Sequence[str] = ()  # KEY=VALUE
    flags: Mapping[str, object] = field(default_factory=dict)  # by key


class StoredResult:
    def __init__(self, request: Request) -> None:
        self._folder, self._summary = request.folder, read_summary(request.folder)
        moved = [
            text for text in request.assignments if _names_input(text.partition("=")[0].strip())
        ]
        files = {key: value for key, value in request.flags.items() if _names_input(key)}
        origin = read_origin(self._folder, self._summary, moved, files).require_unchanged()
        self.network, self._horizon = origin.problem.network, origin.problem.horizon
        self.periods = self._chosen(request.periods)
        settings = load_settings(self._folder / CONFIG, request.assignments, request.flags)
        case, rated = origin.case(), settings.network.line_limits
        self.outages, self.notes = read_outages(request.outages, case, self.network)
        self.rating = outage_ratings(case, self.network, settings.security, rated)
        if not rated:
            self.notes.append(
                "ratings are not checked; add --set network.line_limits=true for them"
            )
        if (status := self._summary.status) != "converged":
            self.notes.append(f"the run's status is {status}: this is an iterate, not a solution")

    def points(self) -> Iterator[tuple[int, OperatingPoint]]:
        """The chosen periods, one at a time."""
        last = max(self.periods)
        try:
            for _, point in StoredPeriods(self._folder, self.network, self._horizon):
                if point.period in self.periods:
                    period = adjusted(Period(self.network, self._horizon, point))
                    yield (
                        point.period,
                        operating_point(period, net_load(period.network, point, *period.load)),
                    )
                if point.period == last:
                    return
        except RowsError as error:
            message = f"this {self._summary.status} result is incomplete: {error}."
            raise InputError(message, self._folder) from error

    def _chosen(self, periods: Sequence[int]) -> set[int]:
        held = self._horizon.periods
        for period in periods:
            if period - 1 not in held:
                message = f"has periods 1 to {len(held)}, so no period {period}."
                raise InputError(message, self._folder)
        return {period - 1 for period in periods} or set(held)


def _names_input(key: str) -> bool:
    """Refuses a key that would change the study that was solved."""
    known = all_keys().get(key)
    names_input = key == "case" or (known is not None and known.unit == "path")
    if not names_input and key not in _SCREENING_KEYS:
        raise InputError(
            f"{key} cannot be set here. A screening takes {', '.join(_SCREENING_KEYS)}, and the "
            "keys that name an input file that has moved."
        )
    return names_input
