"""The schedule that --commit finds costs what the best of all schedules does."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from tests.commitment.small import (
    BATTERY,
    UNITS,
    System,
    Unit,
    hourly_costs,
    keeps_minimum_times,
    least_cost,
    schedule,
    status_file,
)
from tests.study.studies import run_command


@pytest.fixture(scope="module")
def costs():
    return hourly_costs(System())


def rules_file(times):
    rows = (f"{g},{up},{down},{initial or ''}\n" for g, (up, down, initial) in enumerate(times, 1))
    return "gen,min_up_hours,min_down_hours,initial_hours\n" + "".join(rows)


def assert_best(result, expected):
    assert result.objective == pytest.approx(expected, rel=1e-3)
    assert result.objective > expected * (1 - 1e-5)
    run_command("verify", result.folder)


def test_start_up_and_shut_down_costs(costs, tmp_path):
    result = System().solve(tmp_path)
    assert_best(result, least_cost(System(), costs))
    assert result.summary.switching_cost > 0


@pytest.mark.parametrize("seed", range(5))
def test_minimum_times_and_initial_states(seed, costs, tmp_path):
    random, expected = np.random.default_rng(seed), np.inf
    while np.isinf(expected):
        times = [(*random.integers(0, 5, 2), random.integers(-3, 4)) for _ in UNITS]
        expected = least_cost(System(), costs, times)
    result = System().having(commitment__file=rules_file(times)).solve(tmp_path)
    assert_best(result, expected)
    assert all(map(keeps_minimum_times, schedule(result).T, *zip(*times, strict=True)))


def test_reserve(costs, tmp_path):
    expected = least_cost(System(), hourly_costs(System(), reserve=0.2))
    assert expected > 1.002 * least_cost(System(), costs)
    assert_best(System().having(commitment__reserve_percent=20).solve(tmp_path), expected)


@pytest.mark.parametrize(
    "system",
    [
        System(load=(0.5, 0.95), rating=75),
        System(UNITS, load=(0.5, 0.95), reactance=0.22, mvar=95),
    ],
    ids=["a full line", "a low voltage"],
)
def test_the_network_needs_a_unit_that_the_load_does_not(system, tmp_path):
    result = system.solve(tmp_path / "weak")
    assert_best(result, least_cost(system, hourly_costs(system)))
    assert schedule(result)[1:, 2].all()
    assert not schedule(System(load=system.load).solve(tmp_path / "strong"))[:, 2].any()


def test_losses_need_a_unit_that_the_load_does_not(tmp_path):
    system = System(load=(0.5, 0.698, 0.5))  # 139.6 MW, and unit 1 has 140
    assert_best(system.solve(tmp_path), least_cost(system, hourly_costs(system)))


@pytest.mark.parametrize(
    "settings",
    [
        {"ramp__percent_per_minute": 0.6},
        {"storage__file": BATTERY},
        {"generators__minimum": "period,2\n1,20\n2,60\n3,20\n"},
        {"shedding__price": 28},
    ],
    ids=["ramps", "storage", "minimum series", "shedding"],
)
def test_linked_periods_against_every_given_schedule(settings, tmp_path):
    """Unit 1 must run, which leaves eight schedules for unit 2."""
    units = UNITS[0], Unit(3, 40, 90, 260, 24, 150, 30)
    system = replace(System(units), load=(0.5, 0.78, 0.62)).having(**settings)
    found = []
    for k, second in enumerate(itertools.product((0, 1), repeat=3)):
        given = system.having(generators__status=status_file([(1, on) for on in second]))
        result = given.solve(tmp_path / str(k), commit=False, check=False)
        found += [result.objective] * (result.status == "converged")
    chosen = system.having(commitment__file="gen,must_run\n1,1\n").solve(tmp_path)
    assert len(found) > 1
    assert_best(chosen, min(found))
