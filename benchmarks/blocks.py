"""The native solver beside Ipopt on single periods, one thread each, and one Newton step.

python -m benchmarks.blocks pglib | matpower | step
"""

import statistics
import time
from collections.abc import Callable

import click
from threadpoolctl import threadpool_limits

from benchmarks import table
from benchmarks.ipopt import solve_with_ipopt
from benchmarks.pglib import BASELINE
from benchmarks.single import Single, network_of
from mpacopf.errors import InputError
from mpacopf.inputs.network.case_names import cases_by_source


@click.group()
def main() -> None:
    threadpool_limits(1)
    Single("case9").fallback().solve()


@main.command()
@click.option("--max-buses", default=13_659)
@click.option("--time-limit", default=300.0)
def pglib(max_buses: int, time_limit: float) -> None:
    """The typical set, from 1,000 buses."""
    names = [
        n for n, (buses, _) in BASELINE.items() if "__" not in n and 1000 <= buses <= max_buses
    ]
    ratios = _compare(names, time_limit)
    print(f"\ngeometric mean {statistics.geometric_mean(ratios):.1f}, least {min(ratios):.1f}")


@main.command()
@click.option("--time-limit", default=300.0)
def matpower(time_limit: float) -> None:
    (cases,) = (
        names for source, names in cases_by_source().items() if "matpower" in source.lower()
    )
    _compare(sorted(cases, key=lambda name: cases[name].stat().st_size), time_limit)


def _compare(names: list[str], time_limit: float) -> list[float]:
    table.header(
        "case",
        "native",
        "steps",
        "s",
        "Ipopt",
        "steps",
        "s",
        "s, no evaluations",
        "cost gap",
        "ratio",
    )
    ratios = []
    for name in names:
        try:
            network = network_of(name)
        except InputError:
            continue
        started = time.perf_counter()
        single = Single(name, network=network)
        fallback = single.fallback().solve()
        seconds = time.perf_counter() - started
        peer = solve_with_ipopt(network, single.horizon, single.start_for_ipopt(), time_limit, True)
        solved = fallback.solved and not single.failures(fallback.solved)
        cost = single.cost(fallback.solved) if solved else None
        ratios.append(peer.seconds / seconds)
        table.row(
            name.removeprefix("pglib_opf_"),
            f"{cost:.7g}" if solved else "infeasible" if fallback.infeasibility else "failed",
            fallback.steps,
            f"{seconds:.3f}",
            f"{peer.objective:.7g}" if peer.solved else peer.status.split("_")[0].lower(),
            peer.iterations,
            f"{peer.seconds:.3f}",
            f"{peer.seconds_without_evaluations:.3f}",
            f"{cost / peer.objective - 1:.0e}" if solved and peer.solved and peer.objective else "",
            f"{ratios[-1]:.1f}",
        )
    return ratios


@main.command()
@click.argument("name", default="case9241pegase")
@click.option("--peak-gflops", default=0.0, help="Of one core. Default: measured with dgemm.")
def step(name: str, peak_gflops: float) -> None:
    """The parts of a Newton step at the solution, and a warm re-solve."""
    single = Single(name, 0.8)
    system, program, point = single.system, single.program, single.fallback().solve().solved.point
    parts = {
        "evaluate": lambda: system.evaluate(program, point),
        "linearise": lambda: system.linearise(program, point),
        "factorise": lambda: system.factorise(program, 0.0),
        "solve": lambda: system.solve(program, point, 1e-8),
    }
    rounds = [[_seconds(part) for part in parts.values()] for _ in range(200)]
    times = dict(zip(parts, map(statistics.median, zip(*rounds, strict=True)), strict=True))
    table.header(*parts, "step")
    table.row(*(f"{1e3 * t:.2f} ms" for t in (*times.values(), sum(times.values()))))
    pattern = single.model.pattern
    blocks, updates = len(pattern.column), len(pattern.target)
    rate = 128 * (updates + blocks) / times["factorise"] / 1e9
    peak = peak_gflops or _dgemm_gflops()
    print(f"\n{blocks:,} blocks, {updates:,} updates: {rate:.1f} of {peak:.1f} Gflop/s")
    for size in (1e-5, 1e-4, 1e-3, 1e-2):
        print(f"prices moved by {size:.0e}: {single.steps_after_price_change(size)} steps")


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _dgemm_gflops() -> float:
    import numpy as np

    matrix = np.ones((1000, 1000))
    return 2.0 / min(_seconds(lambda: matrix @ matrix) for _ in range(10))


if __name__ == "__main__":
    main()
