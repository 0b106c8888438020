"""`--config jacobi` on the studies of reference_costs.csv, against Ipopt's costs.

python -m benchmarks.jacobi [--only TEXT] [--config NAME]

Exits with 1 unless every study converges to within 1e-4 of its cost.
"""

import sys
import tempfile

import click

import mpacopf
from benchmarks import table
from benchmarks.references import read_references

MOST_GAP = 1e-4


@click.command()
@click.option("--only", default="", help="Only the studies with this text in their name.")
@click.option("--config", default="jacobi", help="`paper` gives the paper's own tuning.")
def main(only: str, config: str) -> None:
    table.header("study", "status", "iterations", "cost over Ipopt's, less 1")
    all_pass = True
    for study in (study for study in read_references() if only in study.name):
        with tempfile.TemporaryDirectory() as out:
            result = mpacopf.solve(config=config, settings=study.settings, out=out, check=False)
        gap = result.summary.objective / float(study.cost) - 1
        table.row(study.name, result.status, result.summary.iterations, f"{gap:.1e}")
        all_pass &= result.status == "converged" and abs(gap) <= MOST_GAP
    sys.exit(0 if all_pass else 1)


if __name__ == "__main__":
    main()
