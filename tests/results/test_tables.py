from dataclasses import replace

import numpy as np
import pytest
from pypower.api import ppoption, runopf

from mpacopf.acopf.pyomo.monolithic import solve_monolithic
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.matpower import read_case
from mpacopf.results.tables import from_solver, period_tables, totals_of
from tests.acopf.reference_studies import FIVE_STEPS
from tests.results.solved import solve


def test_prices_flows_and_cost_are_pypowers_in_sign_and_unit(congested):
    case = read_case(congested.settings.case)
    tables = {name: getattr(case, name) for name in ("bus", "gen", "branch", "gencost")}
    theirs = runopf({"version": "2", "baseMVA": 100.0, **tables}, ppoption(VERBOSE=0, OUT_ALL=0))
    assert theirs["success"] and theirs["branch"][:, [c.MU_SF, c.MU_ST]].max() > 1
    for name, table, columns in (
        ("buses", "bus", {"lmp_p": c.LAM_P, "lmp_q": c.LAM_Q, "va_deg": c.VA, "pd_mw": c.PD}),
        ("dispatch", "gen", {"pg_mw": c.PG, "qg_mvar": c.QG}),
        ("branches", "branch", {"pf_mw": c.PF, "qf_mvar": c.QF, "pt_mw": c.PT, "qt_mvar": c.QT}),
        ("branches", "branch", {"mu_sf": c.MU_SF, "mu_st": c.MU_ST}),
    ):
        ours = congested.frame(name)[list(columns)]
        np.testing.assert_allclose(ours, theirs[table][:, list(columns.values())], atol=0.02)
    assert congested.frame("branches").loading_percent.max() == pytest.approx(100, abs=1e-4)
    assert congested.frame("periods").cost.sum() == pytest.approx(theirs["f"], rel=1e-6)


def test_an_angle_limits_price_is_the_saving_from_one_more_degree(congested):
    def with_limit(degrees):
        limits = congested.network.branches.angle_max.copy()
        limits[0] = np.radians(degrees)
        branches = replace(congested.network.branches, angle_max=limits)
        problem = replace(congested.problem, network=replace(congested.network, branches=branches))
        answer = solve_monolithic(problem.network, problem.horizon)
        return replace(congested, problem=problem, answer=answer)

    tight, loose = with_limit(2.0), with_limit(2.001)
    saving = (tight.answer.objective - loose.answer.objective) / 0.001
    assert saving > 1
    assert tight.frame("branches").mu_angmax.iloc[0] == pytest.approx(saving, rel=0.01)


def test_the_cost_column_adds_up_to_the_solvers_objective(town):
    totals = town.totals()
    assert totals["cost"] == pytest.approx(town.answer.objective, rel=1e-6)
    assert totals["shed_mwh"] == pytest.approx(town.frame("shedding").shed_mw.sum() / 2)
    assert totals["binding_ramps"] == len(town.frame("ramps"))
    assert min(totals["shed_mwh"], totals["curtailed_mwh"], totals["binding_ramps"]) > 1


def test_a_ramps_price_is_the_saving_from_one_more_mw(town):
    step_mw = 1e-3
    up = town.horizon.ramp_up.copy()
    up[2] += step_mw / town.network.base_mva
    looser = solve_monolithic(town.network, replace(town.horizon, ramp_up=up))
    rows = town.frame("ramps").query("gen == 4 and direction == 'up'")
    assert rows.change_mw.to_numpy() == pytest.approx(18, abs=1e-4)
    saving = (town.answer.objective - looser.objective) / step_mw
    assert saving > 1
    assert rows.price.sum() * town.horizon.step_hours == pytest.approx(saving, rel=0.01)


def test_a_ramp_binds_only_with_a_price_and_at_the_limit_on_that_side(town):
    period, change = town.periods()[1], town.horizon.ramp_up * [1, 1, 0.9, -1]
    point = period.point.updated(ramp_price=np.array([50.0, 1e-9, 50.0, 50.0]))
    tables = period_tables(replace(period, point=point, before={"pg": point.pg - change}))
    assert list(tables["ramps"]["gen"]) == [1]
    assert list(tables["ramps"]["price"]) == [1.0]


def test_the_published_study_has_ten_binding_ramps_and_ipopts_prices(tmp_path):
    (profile := tmp_path / "load.csv").write_text("\n".join(map(str, ["multiplier", *FIVE_STEPS])))
    flags = {"profile.file": profile, "ramp.percent_per_minute": 10 / 60}
    study = solve({"case": "pglib_opf_case5_pjm", **flags})
    assert len(study.frame("ramps")) == 10
    expected = [23.985, 43.324, 50.317, 69.884, 10.0, 10.026, 10.146, 10.142, 10.116, 10.0]
    assert list(study.frame("buses").lmp_p[:10]) == pytest.approx(expected, abs=1e-3)


def test_losses_are_those_of_branches_shunts_and_dc_lines(town):
    for tables in town.tables():
        branches, lines = tables["branches"], tables["dclines"]
        shunt = 2 * tables["buses"]["vm_pu"][2] ** 2
        lost = sum(branches["pf_mw"] + branches["pt_mw"]) + sum(lines["pf_mw"] - lines["pt_mw"])
        assert tables["periods"]["losses_mw"][0] == pytest.approx(lost + shunt, abs=1e-3)


def test_rows_carry_the_users_numbers_and_leave_out_what_is_not_in_service(town):
    first = town.tables()[0]
    assert list(first["dispatch"]["gen"]) == [1, 3, 4, 5]
    assert list(first["buses"]["bus"]) == [30, 10, 20, 50, 40]
    assert list(first["branches"]["branch"]) == [1, 2, 4, 5, 6]
    assert list(first["buses"]["pd_mw"]) == [0, 10, 45, 20, 35]
    assert first["periods"]["time"][0].startswith("2024-03-01T06:00")


def test_charging_while_discharging_is_flagged(town):
    first = town.periods()[0]
    point = first.point.updated(charge=np.array([0.1]), discharge=np.array([0.01]))
    period = from_solver(replace(first, point=point))
    assert totals_of(period, period_tables(period))["simultaneous_storage_periods"] == 1
    assert not town.frame("storage").simultaneous.any()
