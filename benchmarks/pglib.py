"""Every PGLib-OPF case from a cold start, on the native solver alone, against its baseline.

python -m benchmarks.pglib [--max-buses N]
"""

import re
import time

import click

from benchmarks import table
from benchmarks.single import Single, network_of
from mpacopf.inputs.network.case_names import find_case

_ROW = re.compile(r"\| (pglib_opf_\S+) \| (\d+) \| \d+ \| \S+ \| (\S+) \|")
_PAGE = find_case("pglib_opf_case3_lmbd").with_name("BASELINE.md").read_text(encoding="utf-8")
BASELINE = {name: (int(buses), float(cost)) for name, buses, cost in _ROW.findall(_PAGE)}


@click.command()
@click.option("--max-buses", default=100_000)
def main(max_buses: int) -> None:
    """A row a network; for each of its three sets, the gap to the baseline and the steps."""
    Single("case9").fallback().solve()
    table.header(
        "case", *(f"{s} {c}" for s in ("typ", "api", "sad") for c in ("gap", "steps", "s"))
    )
    for name, (buses, _) in BASELINE.items():
        if "__" not in name and buses <= max_buses:
            cells = [cell for suffix in ("", "__api", "__sad") for cell in _solve(name + suffix)]
            table.row(name.removeprefix("pglib_opf_"), *cells)


def _solve(name: str) -> tuple[str, str, str]:
    network = network_of(name)
    started = time.perf_counter()
    single = Single(name, network=network)
    fallback = single.fallback().solve()
    seconds = f"{time.perf_counter() - started:.2f}"
    steps = f"{fallback.steps}{'*' * (len(fallback.attempts) > 1)}"
    if fallback.solved is None or single.failures(fallback.solved):
        return "**unsolved**", steps, seconds
    gap = single.cost(fallback.solved) / BASELINE[name][1] - 1
    return f"**{gap:.0e}**" if gap > 1e-4 else f"{gap:.0e}", steps, seconds


if __name__ == "__main__":
    main()
