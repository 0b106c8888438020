"""The optimum against Ipopt's. `python -m benchmarks.references` remakes the table of costs."""

import pytest

import mpacopf
from benchmarks.references import ipopt_cost, read_references

STUDIES = {study.name: study for study in read_references()}


@pytest.mark.parametrize("name", STUDIES)
def test_the_default_scheme_reaches_the_reference_cost(name, tmp_path):
    summary = mpacopf.solve(settings=STUDIES[name].settings, out=tmp_path).summary
    assert -1e-5 < summary.objective / float(STUDIES[name].cost) - 1 < 1e-6
    assert summary.max_ramp_violation_mw <= 0.01
    assert summary.uncoupled_objective <= summary.objective * (1 + 1e-7)


def test_the_table_is_what_its_command_computes():
    study = STUDIES["case30-24-0.15-on"]
    assert ipopt_cost(study) == pytest.approx(float(study.cost), rel=1e-7)
