"""The counts and the worst cases of a screening, in memory that no further period adds to."""

import numpy as np

from mpacopf.arrays import Bools, Floats, Ints
from mpacopf.grid.network import Network
from mpacopf.inputs.tabular.names import quoted
from mpacopf.results.summary import counted
from mpacopf.security.findings import (
    DIVERGED,
    ISLANDED,
    OUTCOMES,
    P_BALANCE,
    RATING,
    VOLTAGE,
    Findings,
)
from mpacopf.security.tables import element_indices, element_names

SHOWN = 5
_VIOLATION = np.dtype(
    [(name, np.int64) for name in ("period", "outage", "kind", "element")]
    + [(name, float) for name in ("value", "limit", "excess")]
)


class Digest:
    def __init__(self, network: Network, names: tuple[str, ...]) -> None:
        self._network, self._names = network, names
        self._counts = np.zeros(len(OUTCOMES), np.int64)
        self._seen = np.zeros((len(OUTCOMES), len(names)), bool)
        self._by_outage = np.zeros(len(names), _VIOLATION)
        self._by_element = np.zeros(len(network.branches) + len(network.buses), _VIOLATION)

    @property
    def counts(self) -> dict[str, int]:
        return dict(zip(OUTCOMES, self._counts.tolist(), strict=True))

    def add(self, period: int, findings: Findings) -> None:
        self._counts += np.bincount(findings.outcome, minlength=len(OUTCOMES))
        self._seen[findings.outcome, findings.outage] = True
        found = findings.violations
        rows = np.zeros(len(found.kind), _VIOLATION)
        rows["period"], rows["outage"], rows["kind"] = period, found.outage, found.kind
        rows["element"] = element_indices(self._network, found)
        rows["value"], rows["limit"] = found.value, found.limit
        # Relative to the limit. A lack of power has none, and counts per unit.
        rows["excess"] = np.abs(found.value - found.limit) / np.where(found.limit, found.limit, 1)
        _keep_worst(self._by_outage, found.outage, rows)
        limited = rows[found.kind != P_BALANCE]
        _keep_worst(self._by_element, limited["element"], limited)

    def lines(self, periods: int) -> list[str]:
        counts = ", ".join(f"{count:,} {outcome}" for outcome, count in self.counts.items())
        lines = [f"{counted(len(self._names), 'outage')} in {counted(periods, 'period')}: {counts}"]
        branches, elements = len(self._network.branches), element_names(self._network)
        for title, rows in (
            ("Worst outages", self._by_outage),
            ("Most overloaded branches", self._by_element[:branches]),
            ("Voltages furthest past a limit", self._by_element[branches:]),
        ):
            worst = [self._line(row, elements) for row in rows[_largest(rows["excess"])]]
            lines += ["", title, *worst] if worst else []
        unsolved = [
            f"{title}: {self._listed(self._seen[outcome])}"
            for title, outcome in (
                ("No power flow found", DIVERGED),
                ("Splits the network", ISLANDED),
            )
            if self._counts[outcome]
        ]
        return [*lines, "", *unsolved] if unsolved else lines

    def _listed(self, chosen: Bools) -> str:
        return quoted((self._names[index] for index in np.flatnonzero(chosen)), SHOWN)

    def _line(self, row: np.void, elements: list[str]) -> str:
        value, limit, base = row["value"], row["limit"], self._network.base_mva
        element = elements[row["element"]]
        if row["kind"] == RATING:
            state = f"{element} at {100 * value / limit:.1f}% of {limit * base:,.6g} MVA"
        elif row["kind"] == VOLTAGE:
            state = f"{element} at {value:.4f} pu, past {limit:g}"
        else:
            state = f"the units are {abs(value) * base:,.2f} MW {'short' if value > 0 else 'over'}"
        name = "".join(c if c.isprintable() else " " for c in self._names[row["outage"]][:60])
        return f"  without {name}, period {row['period'] + 1}: {state}"


def _keep_worst(worst: np.ndarray, keys: Ints, rows: np.ndarray) -> None:
    worse = np.flatnonzero(rows["excess"] > worst["excess"][keys])
    worse = worse[np.argsort(-rows["excess"][worse], kind="stable")]
    distinct, first = np.unique(keys[worse], return_index=True)
    worst[distinct] = rows[worse[first]]


def _largest(excess: Floats) -> Ints:
    order = np.argsort(-excess, kind="stable")[:SHOWN]
    return order[excess[order] > 0]
