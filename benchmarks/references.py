"""The costs that the tests of the optimum expect, from Ipopt on the whole horizon.

python -m benchmarks.references

This solves every study in reference_costs.csv again and rewrites its cost. To add a study, add a
row with the cost left empty and pass --missing. The load is the shipped New England week.
"""

import csv
from pathlib import Path
from typing import Any, NamedTuple

import click

from mpacopf.inputs.problem import read_problem
from mpacopf.inputs.settings.config import load_settings

TABLE = Path(__file__).with_name("reference_costs.csv")


class Reference(NamedTuple):
    case: str
    periods: str
    ramp_percent_per_minute: str
    line_limits: str
    cost: str

    @property
    def name(self) -> str:
        return "-".join(self[:-1])

    @property
    def settings(self) -> dict[str, Any]:
        return {
            "case": self.case,
            "profile.file": "new-england",
            "horizon.periods": int(self.periods),
            "ramp.percent_per_minute": float(self.ramp_percent_per_minute),
            "network.line_limits": self.line_limits == "on",
        }


def read_references() -> list[Reference]:
    return [Reference(**row) for row in csv.DictReader(TABLE.read_text().splitlines())]


def ipopt_cost(study: Reference) -> float:
    from benchmarks.ipopt import solve_with_ipopt

    problem = read_problem(load_settings(flags=study.settings))
    run = solve_with_ipopt(problem.network, problem.horizon)
    if not run.solved:
        raise click.ClickException(f"{study.name}: Ipopt ended with {run.status}")
    return run.objective


@click.command()
@click.option("--missing", is_flag=True, help="Only the rows that have no cost yet.")
def main(missing: bool) -> None:
    studies = read_references()
    for index, study in enumerate(studies):
        if not (missing and study.cost):
            studies[index] = study._replace(cost=f"{ipopt_cost(study):.4f}")
            TABLE.write_text("".join(",".join(row) + "\n" for row in [Reference._fields, *studies]))
            print(study.name, studies[index].cost, flush=True)


if __name__ == "__main__":
    main()
