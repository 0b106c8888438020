import pickle
from dataclasses import replace

import numpy as np
import pytest

from mpacopf.results.verification.check import check_period
from mpacopf.results.verification.violations import Check

TOL = 1e-4
BASE = 50


def check(town, period, network=None, horizon=None, **changes):
    points = town.answer.solutions
    point = points[period].updated(**changes)
    return check_period(network or town.network, horizon or town.horizon, point, points[period - 1])


def broken(found):
    return {violation.kind: violation for violation in found.broken(TOL)}


def bumped(values, index, amount):
    values = values.copy()
    values[index] += amount
    return values


def test_a_point_from_the_pyomo_model_holds(town):
    worst = Check.worst(check(town, period) for period in range(4))
    assert worst.failures(1e-6) == []
    assert pickle.loads(pickle.dumps(worst)) == worst


def test_an_imbalance_is_reported_in_mw_at_the_users_bus_and_period(town):
    found = check(town, 1, qg=bumped(town.answer.solutions[1].qg, 1, 2 / BASE))
    assert found.failures(TOL) == ["Q balance: off by 2 Mvar at bus 10 in period 2"]
    assert found.max_balance_violation_mw == pytest.approx(2, abs=1e-4)


# Each limit is moved 0.01 per unit past the solved value: (equipment, limit, value, side, kind).
LIMITS = [
    ("buses", "vmax", "vm", -1, "voltage"),
    ("buses", "vmin", "vm", 1, "voltage"),
    ("generators", "pmax", "pg", -1, "generator P"),
    ("generators", "pmin", "pg", 1, "generator P"),
    ("generators", "qmax", "qg", -1, "generator Q"),
    ("generators", "qmin", "qg", 1, "generator Q"),
    ("dc_lines", "pmax", "dc_pf", -1, "DC line P"),
    ("dc_lines", "pmin", "dc_pf", 1, "DC line P"),
    ("dc_lines", "qf_max", "dc_qf", -1, "DC line Q"),
    ("dc_lines", "qf_min", "dc_qf", 1, "DC line Q"),
    ("dc_lines", "qt_max", "dc_qt", -1, "DC line Q"),
    ("dc_lines", "qt_min", "dc_qt", 1, "DC line Q"),
    ("storage", "charge_rating", "charge", -1, "charge"),
    ("storage", "discharge_rating", "discharge", -1, "discharge"),
    ("storage", "energy_rating", "energy_end", -1, "energy limit"),
    ("storage", "qmin", "qs", 1, "storage Q"),
]


def network_with(town, equipment, **changes):
    changed = replace(getattr(town.network, equipment), **changes)
    return replace(town.network, **{equipment: changed})


@pytest.mark.parametrize(("equipment", "limit", "value", "side", "kind"), LIMITS)
def test_each_bound_is_checked(town, equipment, limit, value, side, kind):
    moved = getattr(getattr(town.network, equipment), limit).copy()
    moved[0] = getattr(town.answer.solutions[0], value)[0] + 0.01 * side
    found = broken(check(town, 0, network_with(town, equipment, **{limit: moved})))
    assert found[kind].per_unit == pytest.approx(0.01, abs=1e-6)


@pytest.mark.parametrize(
    ("equipment", "name", "index", "amount", "kind"),
    [
        ("buses", "reference_angles", 0, 0.01, "reference angle"),
        ("buses", "gs", 2, 0.01, "P balance"),
        ("buses", "bs", 2, 0.01, "Q balance"),
        ("branches", "shift", 2, 0.01, "P balance"),
        ("branches", "rating", 1, -0.01, "rating"),
        ("branches", "angle_max", 4, -1.0, "angle difference"),
        ("branches", "angle_min", 4, 1.0, "angle difference"),
        ("dc_lines", "loss1", 0, 0.01, "P balance"),
        ("storage", "p_loss", 0, 0.01, "storage output"),
        ("storage", "r", 0, 0.1, "storage output"),
        ("storage", "q_loss", 0, 0.3, "storage Q"),
        ("storage", "rating", 0, -0.2, "storage rating"),
        ("storage", "discharge_efficiency", 0, 0.05, "energy balance"),
    ],
)
def test_each_equation_is_checked(town, equipment, name, index, amount, kind):
    changed = bumped(getattr(getattr(town.network, equipment), name), index, amount)
    assert kind in broken(check(town, 2, network_with(town, equipment, **{name: changed})))


def test_a_dispatchable_load_keeps_its_power_factor(town):
    found = broken(check(town, 0, qg=bumped(town.answer.solutions[0].qg, 3, 0.01)))
    assert found["power factor"].where == "gen 5"


def test_shedding_is_a_violation_where_it_is_off_or_exceeds_the_load(town):
    assert "P balance" in broken(check(town, 2, horizon=replace(town.horizon, shed_price=None)))
    found = broken(check(town, 2, shed=bumped(town.answer.solutions[2].shed, 0, 0.1)))
    assert (found["shedding"].where, found["shedding"].size) == ("bus 30", pytest.approx(5))


@pytest.mark.parametrize("side", [-1, 1])
def test_a_ramp_holds_to_the_coupling_tolerance(town, side):
    before, point = town.answer.solutions[:2]
    limit = 0.01 * 30 * 160 / BASE
    pg = before.pg.copy()
    pg[0] = point.pg[0] - side * (limit + 5e-4)
    found = check_period(town.network, town.horizon, point, before.updated(pg=pg))
    assert found.failures(1e-3) == []
    assert found.failures(1e-4) == ["ramp: off by 0.025 MW at gen 1 in period 2"]
    assert found.max_ramp_violation_mw == pytest.approx(0.025)


def test_the_first_period_ramps_from_the_initial_dispatch_where_it_is_known(town):
    far = bumped(town.horizon.initial_pg, 0, 3.0)
    assert list(broken(check(town, 0, horizon=replace(town.horizon, initial_pg=far)))) == [
        "initial ramp"
    ]
    far[0] = np.nan
    assert not broken(check(town, 0, horizon=replace(town.horizon, initial_pg=far)))


def test_energy_is_carried_between_periods_and_round_the_cycle(town):
    points = town.answer.solutions
    for period, kind in ((0, "cyclic energy"), (1, "energy link")):
        before = points[period - 1].updated(energy_end=points[period - 1].energy_end + 0.01)
        found = check_period(town.network, town.horizon, points[period], before)
        assert list(broken(found)) == [kind]


def test_the_ends_of_a_horizon_fix_the_energy(town):
    horizon = replace(town.horizon, final_energy="fixed")
    level = town.answer.solutions[0].energy_start
    for shift, expected in ((0.0, set()), (0.01, {"initial energy", "final energy"})):
        network = network_with(town, "storage", energy=level + shift, final_energy=level + shift)
        worst = Check.worst(check(town, period, network, horizon) for period in range(4))
        assert set(broken(worst)) == expected


@pytest.mark.parametrize("period", [0, 1])
def test_a_link_is_never_skipped_for_want_of_the_period_before(town, period):
    with pytest.raises(ValueError, match="previous"):
        check_period(town.network, town.horizon, town.answer.solutions[period], None)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_value_that_is_not_finite_is_an_infinite_violation(town, bad):
    point = town.answer.solutions[1]
    for name in ("vm", "va", "pg", "qg", "lmp_p", "lmp_q", *point.added):
        if len(getattr(point, name)) and not name.endswith("_price"):
            found = check(town, 1, **{name: bumped(getattr(point, name), -1, bad)})
            merged = Check.worst([check(town, 0), found, check(town, 2)])
            assert merged.broken(TOL)[0].per_unit == np.inf, name


def test_merging_does_not_depend_on_order(town):
    checks = [check(town, period) for period in range(4)]
    assert Check.worst(checks) == Check.worst([Check.worst(checks[2:]), *checks[1::-1]])
