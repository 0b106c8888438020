"""A slice of the random campaign, and properties that hold whatever the study."""

from dataclasses import replace

import numpy as np
import pytest
import yaml

import mpacopf
from benchmarks.campaign import solve, try_study
from benchmarks.random_studies import NETWORKS, write_study
from mpacopf.inputs.network.case_names import find_case
from mpacopf.inputs.network.matpower import read_case, write_case


def seeds(network, count):
    return [NETWORKS.index(network) + len(NETWORKS) * k for k in range(count)]


SMALL = [*seeds("case9", 3), *seeds("pglib_opf_case5_pjm", 3), *seeds("pglib_opf_case14_ieee", 2)]
# Their costs are strictly convex, so the dispatch is unique.
QUADRATIC = [*seeds("case9", 3), *seeds("case30", 2)]


@pytest.mark.parametrize("seed", SMALL)
def test_verdict_and_cost_agree_with_ipopt(seed, tmp_path):
    trial = try_study(seed, tmp_path, compares_cost=True, seconds=60)
    assert not trial.fault
    assert trial.summary.status == "infeasible" or trial.gap < 1e-4


@pytest.mark.parametrize("seed", [*SMALL[3:], *seeds("case39", 2)])
def test_a_looser_ramp_limit_is_feasible_and_no_dearer(seed, tmp_path):
    study = write_study(seed, tmp_path)
    ramp = yaml.safe_load(study.read_text())["ramp.percent_per_minute"]
    tight = solve(study, tmp_path / "tight")
    loose = solve(study, tmp_path / "loose", {"ramp.percent_per_minute": 1.5 * ramp})
    assert {tight.status, loose.status} <= {"converged", "infeasible"}
    if tight.status == "converged":
        assert loose.status == "converged"
        assert loose.objective <= tight.objective * (1 + 1e-6)


def scaled_costs(case, settings):
    costs = case.gencost.copy()
    costs[:, 4:] *= 1e3
    shedding = settings["shedding.price"]
    return replace(case, gencost=costs), {"shedding.price": shedding and 1e3 * shedding}


def idle_unit(case, settings):
    unit, cost = np.zeros(case.gen.shape[1]), np.zeros(case.gencost.shape[1])
    unit[:10] = case.bus[-1, 0], 0, 0, 0, 0, 1, 100, 1, 1000, 0
    cost[:7] = 2, 0, 0, 3, 0, 1e7, 0
    return replace(
        case, gen=np.vstack([case.gen, unit]), gencost=np.vstack([case.gencost, cost])
    ), {}


@pytest.mark.parametrize("change", [scaled_costs, idle_unit])
@pytest.mark.parametrize("seed", QUADRATIC)
def test_the_dispatch_does_not_change(seed, change, tmp_path):
    study = write_study(seed, tmp_path)
    settings = yaml.safe_load(study.read_text())
    case, flags = change(read_case(find_case(settings["case"])), settings)
    write_case(case, tmp_path / "changed.m")
    solve(study, tmp_path / "plain")
    solve(study, tmp_path / "changed", flags | {"case": str(tmp_path / "changed.m")})
    plain, changed = (mpacopf.load_result(tmp_path / name) for name in ("plain", "changed"))
    assert plain.status == changed.status == "converged"
    own = changed.dispatch[changed.dispatch.gen <= plain.dispatch.gen.max()]
    np.testing.assert_allclose(own.pg_mw, plain.dispatch.pg_mw, atol=0.05)


@pytest.mark.parametrize("seed", [79, 258, 689])
def test_a_study_at_the_edge_of_its_ramps_gets_a_verdict(seed, tmp_path):
    flags = {"solver.max_iterations": 400}
    summary = solve(write_study(seed, tmp_path), tmp_path / "out", flags)
    assert summary.status in ("converged", "infeasible")
