"""Soft limits, against amounts worked out by hand on two buses, and against the Pyomo model."""

import json
import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from click.testing import CliRunner

import mpacopf
from benchmarks.random_studies import write_study
from mpacopf.cli import main
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.matpower import read_case
from tests.acopf.reference_studies import case_of
from tests.study.studies import BATTERIES, Study, column, run_command, run_on_ranks

KINDS = ("voltage", "rating", "angle", "ramp", "p_balance", "q_balance")
X = 0.1


def two_buses(load=(100, 0), rating=0, angle=360, vmin=0.5, pmin=0, pmax=200):
    """A unit that costs 10 a MWh and holds 1 per unit, a line with no losses, and a load."""
    case = case_of("case9")
    bus, gen, branch = case.bus[[0, 1]].copy(), case.gen[:1].copy(), case.branch[:1].copy()
    bus[0, [c.VMIN, c.VMAX]] = 1
    bus[1, [c.BUS_TYPE, c.PD, c.QD, c.VMIN]] = c.PQ, *load, vmin
    gen[0, [c.PMIN, c.PMAX]] = pmin, pmax
    branch[0] = 1, 2, 0, X, 0, rating, 0, 0, 0, 0, 1, -angle, angle
    costs = np.array([[2.0, 0, 0, 2, 10, 0]])
    return replace(case, bus=bus, gen=gen, branch=branch, gencost=costs, lines={})


def only(kind, price="auto"):
    return {f"soft_limits.{k}": price if k == kind else "hard" for k in KINDS}


def solve(folder, settings, load=(1,), **how):
    given = {"profile.file": column("multiplier", load), "soft_limits.enabled": True, **settings}
    return mpacopf.solve(config=Study(given).write(folder), out=folder / "out", **how)


# With 1 per unit of load and none reactive, vm = cos(angle) and sin(2 * angle) = 2 * X.
ANGLE = math.asin(2 * X) / 2
BY_HAND = {
    # The far voltage rises a little faster than the near one, so it is the near one that breaks.
    "voltage": (two_buses(vmin=1.0), (1,), 1, math.hypot(1, X) - 1, "above"),
    "rating": (two_buses(rating=60), (1,), 1, 100 / math.cos(ANGLE) - 60, "above"),
    "angle": (two_buses(angle=4), (1,), 1, math.degrees(ANGLE) - 4, "above"),
    "ramp": (two_buses(), (1, 0.5), 1, 50 - 0.003 * 60 * 200, "down"),
    "p_balance": (two_buses(rating=60), (1,), 2, 100 - 60 * math.sqrt(1 - 0.06**2), "short"),
    # At vm = 0.99 the line delivers 0.99 * 0.01 / X per unit.
    "q_balance": (two_buses(load=(0, 30), vmin=0.99), (1,), 2, 30 - 9.9, "short"),
}
WAYS = {"native": {}, "pyomo": {"backend": "pyomo"}, "monolithic": {"scheme": "monolithic"}}


# Pyomo blocks and the monolithic model differ only in how they link the periods.
@pytest.mark.parametrize(
    ("kind", "way"), [*product(KINDS, ("native", "monolithic")), ("ramp", "pyomo")]
)
def test_each_kind_breaks_by_the_amount_worked_out_by_hand(kind, way, tmp_path):
    case, load, element, amount, direction = BY_HAND[kind]
    price = {"voltage": 7e4, "ramp": 0.7}.get(kind, 70)
    settings = {"case": case, **only(kind, price)}
    result = solve(tmp_path, settings, load, **WAYS[way])
    (row,) = result.violations.itertuples()
    assert (row.period, row.kind, row.id, row.direction) == (len(load), kind, element, direction)
    assert (row.amount, row.cost) == pytest.approx((amount, price * amount), rel=1e-5)
    assert result.summary.penalty_cost == pytest.approx(row.cost)
    assert result.objective == pytest.approx(10 * result.dispatch.pg_mw.sum() + row.cost)
    run_command("verify", result.folder)


def test_a_surplus_is_listed_and_costs_by_the_hour(tmp_path):
    settings = {"case": two_buses(pmin=130, rating=101), "horizon.step_minutes": 15}
    result = solve(tmp_path, settings | {"soft_limits.p_balance": 500})
    assert set(zip(result.violations.kind, result.violations.direction, strict=True)) == {
        ("p_balance", "surplus")
    }
    assert result.violations.amount.sum() == pytest.approx(30)
    assert result.summary.penalty_cost == pytest.approx(30 * 500 / 4)
    assert result.buses.lmp_p.to_numpy() == pytest.approx(-500, rel=1e-4)


def test_a_hard_kind_still_makes_a_study_infeasible(tmp_path):
    with pytest.raises(mpacopf.InfeasibleError):
        solve(tmp_path, {"case": two_buses(rating=60), **only("voltage"), "soft_limits.ramp": 5})


def strained():
    """case9 with a weak branch, narrow voltages and slow units, so that several kinds break."""
    case = case_of("case9")
    bus, branch = case.bus.copy(), case.branch.copy()
    bus[:, c.VMIN], bus[:, c.VMAX], branch[:, c.RATE_A] = 1.0, 1.01, 70
    branch[:, [c.ANGMIN, c.ANGMAX]] = -4, 4
    prices = dict(zip(KINDS, (3e4, 30, 200, 25, 150, 150), strict=True))
    return {
        "case": replace(case, bus=bus, branch=branch),
        "ramp.percent_per_minute": 0.05,
        "storage.file": BATTERIES,
        **{f"soft_limits.{kind}": price for kind, price in prices.items()},
    }


LOAD = (0.6, 0.9, 1.5, 0.8)


@pytest.fixture(scope="module")
def native(tmp_path_factory):
    return solve(tmp_path_factory.mktemp("soft"), strained(), LOAD)


def test_many_kinds_at_once_agree_with_the_monolithic_model(native, tmp_path):
    whole = solve(tmp_path, strained(), LOAD, scheme="monolithic")
    assert set(native.violations.kind) >= {"voltage", "rating", "angle", "ramp"}
    assert native.objective == pytest.approx(whole.objective, rel=1e-6)
    assert native.violations.amount.to_numpy() == pytest.approx(whole.violations.amount, abs=0.01)
    assert native.buses.lmp_p.to_numpy() == pytest.approx(whole.buses.lmp_p, abs=0.02)


def test_the_papers_scheme_prices_the_bounds_of_its_slacks(tmp_path):
    case, load, _, amount, _ = BY_HAND["ramp"]
    for backend in ("native", "pyomo"):
        settings = {"case": case, **only("ramp", 0.7), "solver.rho0": 1}
        result = solve(tmp_path / backend, settings, load, scheme="jacobi", backend=backend)
        assert result.violations.amount.tolist() == pytest.approx([amount], abs=0.02)


def test_two_ranks_stop_and_resume_to_the_same_answer(native, tmp_path):
    study = {"config": str(native.folder / "config.yaml"), "out": str(tmp_path)}
    script = (
        f"import mpacopf; study = {study!r}\n"
        "assert mpacopf.solve(**study, max_iterations=3, check=False).status == 'iteration_limit'\n"
        "mpacopf.solve(**study, resume=True)"
    )
    run_on_ranks(2, "-c", script)
    assert mpacopf.load_result(tmp_path).objective == pytest.approx(native.objective, rel=1e-6)
    run_command("verify", tmp_path)


def test_rolling_windows_break_a_ramp_at_their_seam(tmp_path):
    result = solve(tmp_path, {"case": two_buses(), "horizon.window": 2}, (1, 1, 0.5, 0.5))
    (row,) = result.violations.itertuples()
    assert (row.period, row.kind, row.amount) == (3, "ramp", pytest.approx(14))
    run_command("verify", result.folder)


@pytest.mark.parametrize("seed", [0, 7])
def test_a_feasible_study_keeps_its_answer(seed, tmp_path):
    study = {"config": write_study(seed, tmp_path), "periods": 6}
    plain = mpacopf.solve(**study, out=tmp_path / "plain")
    # A stated price has the elastic problem solved at once.
    for name, settings in (("auto", {}), ("stated", {"soft_limits.p_balance": 1e6})):
        soft = mpacopf.solve(**study, soft_limits=True, settings=settings, out=tmp_path / name)
        assert soft.objective == pytest.approx(plain.objective, rel=1e-6)
        assert (len(soft.violations), soft.summary.penalty_cost) == (0, 0)


def test_a_quiet_run_warns_that_limits_are_broken(tmp_path):
    config = Study({"case": two_buses(rating=60)}).write(tmp_path)
    arguments = "--config", config, "--soft-limits", "--quiet", "--out", tmp_path / "out"
    printed = run_command("solve", *arguments).splitlines()
    assert printed[0].startswith("converged")
    assert any(line.startswith("warning: limits are broken") for line in printed)
    assert "limits may break" in run_command("inspect", "--config", tmp_path / "out/config.yaml")


@pytest.mark.parametrize("edit", ["drop", "shrink", "turn", "penalty"])
def test_verify_catches_a_violation_that_is_misstated(edit, tmp_path):
    kind = "p_balance" if edit == "turn" else "rating"
    folder = solve(tmp_path, {"case": BY_HAND[kind][0], **only(kind)}).folder
    table, summary = mpacopf.load_result(folder).violations, folder / "summary.json"
    edited = {
        "drop": table[:0],
        "shrink": table.assign(amount=table.amount - 0.01),
        "turn": table.assign(direction="surplus"),
    }
    edited.get(edit, table).to_csv(folder / "violations.csv", index=False)
    if edit == "penalty":
        summary.write_text(json.dumps(json.loads(summary.read_text()) | {"penalty_cost": 0.0}))
    outcome = CliRunner().invoke(main, ["verify", str(folder)])
    expected = {"turn": "P balance", "penalty": "penalty_cost"}.get(edit, "violations.csv")
    assert outcome.exit_code != 0
    assert expected in outcome.output.rpartition("Not covered")[2]


def test_the_export_takes_the_imbalance_off_the_load(tmp_path):
    case, load, _, amount, _ = BY_HAND["p_balance"]
    folder = solve(tmp_path, {"case": case, **only("p_balance")}, load).folder
    run_command("export", folder, "--period", 1, "--out", tmp_path / "short.m")
    assert read_case(tmp_path / "short.m").bus[1, c.PD] == pytest.approx(100 - amount)


def test_the_report_lists_the_dearest_violation(native):
    run_command("report", native.folder, "--figures", "none")
    page = (native.folder / "report.html").read_text()
    dearest = native.violations.groupby(["kind", "id"]).cost.sum().max()
    assert "Penalties for broken limits" in page
    assert f"{dearest:,.1f}" in page or f"{dearest:,.0f}" in page
