"""A study solved by the Pyomo model, and written as a result folder."""

from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
from click.testing import CliRunner

from mpacopf.acopf.congestion import Congestion
from mpacopf.acopf.pyomo.monolithic import solve_monolithic
from mpacopf.cli import main
from mpacopf.inputs.problem import read_problem
from mpacopf.inputs.settings.config import dump_settings, load_settings
from mpacopf.results.devices.network import with_congestion
from mpacopf.results.io.writer import TableWriter, encode, write_convergence
from mpacopf.results.spec import Period, TableOptions
from mpacopf.results.summary import Summary
from mpacopf.results.tables import ending, from_solver, period_tables, summed, totals_of

TOWN = Path(__file__).with_name("town.m")
TOWN_TABLES = (
    "periods", "dispatch", "buses", "branches", "ramps", "storage", "dclines", "shedding",
    "curtailment",
)  # fmt: skip


@dataclass(frozen=True)
class Solved:
    settings: object
    problem: object
    answer: object

    @property
    def network(self):
        return self.problem.network

    @property
    def horizon(self):
        return self.problem.horizon

    def periods(self, branches=True, ramps=True):
        left_out = ("branches",) * (not branches) + ("ramps",) * (not ramps)
        options, points = TableOptions(self.settings.solver.tol, left_out), self.answer.solutions
        periods = [
            from_solver(Period(self.network, self.horizon, point, ending(points[t - 1]), options))
            for t, point in enumerate(points)
        ]
        congestion = Congestion(self.network)
        return [with_congestion(p, congestion.prices(p.branches, p.point)) for p in periods]

    def tables(self, **written):
        return [period_tables(period) for period in self.periods(**written)]

    def totals(self):
        return summed(totals_of(period, period_tables(period)) for period in self.periods())

    def frame(self, name):
        return pd.concat([pd.DataFrame(period[name]) for period in self.tables()])

    def write(self, folder, format="csv", branches=True, ramps=True, **summary_changes):
        folder.mkdir()
        periods = self.tables(branches=branches, ramps=ramps)
        writer = TableWriter(folder, format)
        writer.append(encode(periods, format))
        writer.close()
        totals = self.totals()
        rows = [{"iteration": k, "objective": 9 / k, "primal_residual": 0.1**k} for k in (1, 2, 3)]
        write_convergence(folder, rows)
        summary = Summary(
            status="converged",
            objective=totals.pop("cost"),
            case=self.network.name,
            periods=len(periods),
            step_minutes=60 * self.horizon.step_hours,
            tol=self.settings.solver.tol,
            input_hashes=self.problem.hashes,
            **totals,
        )
        (folder / "config.yaml").write_text(dump_settings(self.settings))
        (folder / "summary.json").write_text(replace(summary, **summary_changes).to_json())
        return folder


def solve(flags):
    settings = load_settings(flags=flags)
    problem = read_problem(settings)
    answer = solve_monolithic(problem.network, problem.horizon)
    assert answer.status == "solved"
    return Solved(settings, problem, answer)


def run(*arguments):
    return CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)


def edit(path, change):
    """Rewrites a CSV file as `change` leaves or returns its DataFrame."""
    frame = pd.read_csv(path)
    changed = change(frame)
    (frame if changed is None else changed).to_csv(path, index=False)
