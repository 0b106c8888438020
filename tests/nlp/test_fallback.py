"""Each attempt of the fallback on its own, against the costs that PGLib publishes."""

import numpy as np
import pytest

from benchmarks.pglib import BASELINE
from benchmarks.single import Single
from mpacopf.nlp import fallback
from mpacopf.nlp.iterate import Iterate, centred_point
from mpacopf.nlp.projected import FROM_AFAR, solve_projected

SMALL = [name for name, (buses, _) in BASELINE.items() if buses <= 300]
HARD = ["pglib_opf_case300_ieee__api", "pglib_opf_case162_ieee_dtc__sad", "pglib_opf_case240_pserc"]


def matches_baseline(single, iterate):
    # The baseline has five digits.
    return single.cost(iterate) == pytest.approx(BASELINE[single.name][1], rel=1e-4)


@pytest.mark.parametrize("name", SMALL)
def test_pglib_from_a_cold_start(name):
    single = Single(name)
    assert single.cost(single.fallback().solve().solved) <= BASELINE[name][1] * (1 + 1e-4)
    assert not single.failures(single.fallback().solve().solved)


@pytest.mark.parametrize("name", HARD)
def test_filter_method_alone(name):
    single = Single(name)
    point = centred_point(single.system, single.program, single.start(), 0.1, 0.1)
    iterate = Iterate(single.system, single.program, point)
    assert fallback.solve_with_filter(iterate)
    assert matches_baseline(single, iterate)


@pytest.mark.parametrize("name", HARD)
def test_restoration_leads_to_the_optimum_when_the_fast_steps_fail(name, monkeypatch):
    monkeypatch.setattr(fallback, "solve_projected", lambda iterate, pace: False)
    single = Single(name)
    ended = single.fallback().solve()
    assert "restored" in ended.attempts
    assert matches_baseline(single, ended.solved)


def test_a_warm_start_full_of_nan_is_retried_cold():
    single = Single(HARD[0])
    point = single.fallback().solve().solved.point
    point.v[:] = np.nan
    ended = single.fallback().solve(point)
    assert ended.attempts == ["warm", "recentred", "cold"]
    assert matches_baseline(single, ended.solved)


@pytest.mark.parametrize("array", ["v", "s", "z"])
def test_one_nan_is_never_a_solution(array):
    single = Single("pglib_opf_case14_ieee")
    point = single.fallback().solve().solved.point
    assert Iterate(single.system, single.program, point).is_solved()
    getattr(point, array)[5] = np.nan
    iterate = Iterate(single.system, single.program, point)
    assert not iterate.is_solved()
    assert not solve_projected(iterate, FROM_AFAR)


def test_a_nan_load_ends_as_failed():
    ended = Single("case9", multiplier=np.nan).fallback().solve()
    assert ended.solved is None
    assert ended.infeasibility is None


@pytest.mark.parametrize("name", ["case118", "pglib_opf_case118_ieee", "pglib_opf_case1354_pegase"])
def test_a_small_change_of_prices_takes_at_most_three_steps(name):
    """Not so where all units cost the same: any change then reorders them."""
    assert 1 <= Single(name).steps_after_price_change(1e-4) <= 3


@pytest.mark.parametrize(("name", "load"), [("case1888rte", 0.7), ("case2848rte", 0.8)])
def test_twin_buses_leave_their_saddle(name, load):
    """Identical units behind identical transformers, which do better by differing."""
    single = Single(name, load)
    ended = single.fallback().solve()
    assert ended.attempts == ["cold"]
    assert ended.steps < 150
    assert not single.failures(ended.solved)
