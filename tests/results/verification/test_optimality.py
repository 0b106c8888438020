"""A feasible dispatch that is not the cheapest fails `verify`, and right results pass."""

import json
from dataclasses import replace

import numpy as np
import pytest

import mpacopf
from mpacopf.results.summary import Summary
from mpacopf.results.verification.optimality import OptimalityTest
from tests.results.solved import edit, run
from tests.study.studies import FEATURES


def optimality(folder):
    return json.loads(run("verify", folder, "--json").stdout)["optimality"]


def test_the_gap_is_what_a_unit_would_save_at_its_price(congested):
    """Unit 2 costs 0.085 p^2 + 1.2 p. Paid 5.1 too much, it gains by rising by up to 30 MW."""
    (period,) = congested.periods()
    prices = period.point.lmp_p + 100 * 5.1 * (np.arange(9) == 1)
    test = OptimalityTest()
    test.add(replace(period, point=period.point.updated(lmp_p=prices)), None)
    found = test.result(Summary(status="converged", scheme="accelerated"), (), 1e-4)
    saving = found.gap * congested.answer.objective
    assert 0.6 * 5.1 * 30 / 2 < saving <= 5.1 * 30 / 2  # it tries a few moves only
    assert (found.holds, found.where) == (False, "gen 2 in period 1")


def test_a_wrong_ramp_price_is_caught(folder):
    assert optimality(folder)["gap"] < 1e-7
    edit(folder / "ramps.csv", lambda frame: frame.assign(price=frame.price / 2))
    assert not optimality(folder)["holds"]


def test_a_result_of_other_costs_is_caught(tmp_path):
    """The point is feasible and its cost adds up, so no other check can tell."""
    (tmp_path / "cost.csv").write_text("period,2\n1,6\n")
    study = {"periods": 1, "settings": {"generators.cost": tmp_path / "cost.csv"}}
    folder = mpacopf.solve("case9", out=tmp_path / "r", **study).folder
    assert optimality(folder)["holds"]
    (tmp_path / "cost.csv").write_text("period,2\n1,1.2\n")
    assert not optimality(folder)["holds"]


@pytest.mark.parametrize("name", FEATURES)
def test_right_results_pass_with_room_to_spare(name, tmp_path):
    result = mpacopf.solve(config=FEATURES[name].write(tmp_path), out=tmp_path / "r")
    assert optimality(result.folder)["gap"] < 1e-6


@pytest.mark.parametrize(
    ("change", "reason"),
    [({"status": "time_limit"}, "did not converge"), ({"added_cost": 0.0}, "of its own")],
)
def test_verify_says_when_the_test_does_not_apply(town, tmp_path, change, reason):
    found = optimality(town.write(tmp_path / "r", **change))
    assert found["gap"] is None and reason in found["why_not"]
