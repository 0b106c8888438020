"""An earlier result as a warm start, and as the dispatch to ramp from."""

import pytest

import mpacopf
from tests.study.studies import FEATURES, JACOBI, output, run_command, run_on_ranks

DAY = {"case": "pglib_opf_case24_ieee_rts", "periods": 24}


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    return mpacopf.solve(**DAY, out=tmp_path_factory.mktemp("earlier") / "out")


def test_a_warm_start_reaches_the_same_cost_in_fewer_iterations(earlier, tmp_path):
    similar = DAY | {"settings": {"profile.scale": 0.999}}
    cold = mpacopf.solve(**similar, out=tmp_path / "cold")
    warm = mpacopf.solve(**similar, warm_start=earlier.folder, out=tmp_path / "warm")
    assert warm.summary.binding_ramps > 0
    assert warm.objective == pytest.approx(cold.objective, rel=1e-5)
    assert warm.summary.iterations < cold.summary.iterations


def test_a_warm_start_works_on_three_ranks(earlier, tmp_path):
    flags = ("--periods", 24, "--warm-start", earlier.folder, "--out", tmp_path / "warm")
    run_on_ranks(3, "-m", "mpacopf", "solve", DAY["case"], *flags)
    warm = mpacopf.load_result(tmp_path / "warm")
    assert warm.objective == pytest.approx(earlier.objective, rel=1e-5)


@pytest.mark.parametrize("change", [{"periods": 30}, {"periods": 10}, {"case": "case30"}])
def test_an_unlike_start_does_not_change_the_answer(earlier, tmp_path, change):
    study = DAY | {"ramp": 0.15 if "case" in change else None} | change
    cold = mpacopf.solve(**study, out=tmp_path / "cold")
    warm = mpacopf.solve(**study, warm_start=earlier.folder, out=tmp_path / "warm")
    assert warm.objective == pytest.approx(cold.objective, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("fixed_energy", {}),
        ("cost", {"output.format": "parquet"}),
        ("cost", {"solver.backend": "pyomo", "solver.tol": 1e-5}),
        ("cost", {"solver.scheme": "jacobi", "solver.tol": 1e-5, **JACOBI}),
    ],
)
def test_a_result_starts_its_own_study(tmp_path, name, settings):
    study = {"config": FEATURES[name].write(tmp_path), "settings": settings}
    first = mpacopf.solve(**study, out=tmp_path / "first")
    second = mpacopf.solve(**study, warm_start=first.folder, out=tmp_path / "second")
    assert second.objective == pytest.approx(first.objective, rel=1e-5)


def test_a_folder_without_a_result_is_refused_before_anything_is_written(tmp_path):
    (tmp_path / "empty").mkdir()
    with pytest.raises(mpacopf.InputError, match="empty"):
        mpacopf.solve("case9", periods=2, warm_start=tmp_path / "empty", out=tmp_path / "out")
    assert not (tmp_path / "out" / "config.yaml").exists()


@pytest.mark.parametrize("source", ["case", "result"])
def test_the_first_period_ramps_from_the_case_or_from_a_result(tmp_path, source):
    before = mpacopf.solve(config=FEATURES["minimum"].write(tmp_path), out=tmp_path / "before")
    start, initial = (72.3, "case") if source == "case" else (output(before, 1)[-1], before.folder)
    settings = {"ramp.initial": initial, "profile.scale": 1.2 if source == "result" else 1.6}
    after = mpacopf.solve("case9", periods=1, ramp=0.1, settings=settings, out=tmp_path / "after")
    assert abs(output(after, 1)[0] - start) == pytest.approx(15, abs=0.02)
    run_command("verify", after.folder)
