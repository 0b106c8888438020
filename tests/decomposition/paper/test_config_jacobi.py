"""`--config jacobi`, against Ipopt's costs. benchmarks/jacobi.py runs the larger studies."""

from dataclasses import replace

import pytest

import mpacopf
from benchmarks.references import read_references
from mpacopf.inputs.network.case_names import find_case
from mpacopf.inputs.network.matpower import read_case, write_case

STUDIES = {study.case: study for study in read_references()}


def solve(study, out, **more):
    return mpacopf.solve(settings=study.settings, out=out, **{"config": "jacobi"} | more).summary


def test_it_converges_where_the_papers_tuning_stalls(tmp_path):
    study = STUDIES["pglib_opf_case39_epri"]
    assert solve(study, tmp_path).objective == pytest.approx(float(study.cost), rel=1e-4)


def test_it_needs_no_scale_whatever_the_currency(tmp_path):
    study, case = STUDIES["case30"], read_case(find_case("case30"))
    costs = case.gencost.copy()
    costs[:, 4:] *= 1e5
    write_case(replace(case, gencost=costs), tmp_path / "dear.m")
    plain = solve(study, tmp_path / "plain")
    dear = solve(study._replace(case=str(tmp_path / "dear.m")), tmp_path / "dear")
    assert dear.iterations == plain.iterations > 5
    assert dear.objective == pytest.approx(1e5 * float(study.cost), rel=1e-4)


@pytest.mark.parametrize(("config", "is_named"), [("paper", True), ("jacobi", False)])
def test_a_stalled_run_of_the_papers_tuning_names_it(config, is_named, tmp_path):
    summary = solve(STUDIES["case30"], tmp_path, config=config, max_iterations=2, check=False)
    assert summary.status == "iteration_limit"
    assert ("--config jacobi" in summary.message) == is_named
