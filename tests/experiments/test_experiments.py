"""`mpacopf experiment`, at its quick size."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure
from matplotlib.image import imread

from mpacopf.cli import main
from mpacopf.experiments import table
from mpacopf.experiments.scaling import replay


def invoke(name, out, *more):
    return CliRunner().invoke(main, ["experiment", name, "--quick", "--out", str(out), *more])


@pytest.fixture
def figures(monkeypatch):
    """Those that get saved."""
    saved, save = [], Figure.savefig
    monkeypatch.setattr(Figure, "savefig", lambda f, *a, **k: saved.append(f) or save(f, *a, **k))
    return saved


def curves(figure, panel):
    """The labelled lines of a panel: the y of each."""
    lines = figure.axes[panel].get_lines()
    return {
        line.get_label(): list(line.get_ydata()) for line in lines if line.get_label()[0] != "_"
    }


def columns(path, key, name, label="{}"):
    runs = pd.read_csv(path).groupby(key)[name]
    return {label.format(run): pytest.approx(list(rows), nan_ok=True) for run, rows in runs}


def experiment(name, out, *more):
    result = invoke(name, out, *more)
    assert result.exit_code == 0, result.output or result.exception
    assert imread(out / f"{name}.png").std() > 0
    return pd.read_csv(out / f"{name}.csv")


def test_lyapunov_diverges_without_the_proximal_term(figures, tmp_path):
    runs = experiment("lyapunov", tmp_path).set_index("tau_x")
    assert runs.last_lyapunov[0] > runs.first_lyapunov[0]
    assert runs.last_lyapunov[2] < runs.first_lyapunov[2]
    steps = pd.read_csv(tmp_path / "lyapunov-iterations.csv")
    assert steps.groupby("tau_x").size().to_dict() == {0: 20, 1: 20, 2: 20}
    assert (set(steps.rho), set(steps.theta)) == ({1}, {1e6})
    above = (steps.lyapunov - steps.lyapunov.min()) / abs(steps.lyapunov.min())
    assert curves(figures[0], 0) == {
        rf"$\tau_x={tau}$": pytest.approx(list(above[steps.tau_x == tau])) for tau in (0, 1, 2)
    }


def test_comparison_runs_four_schemes_to_one_cost(figures, tmp_path):
    runs = experiment("comparison", tmp_path).set_index("scheme")
    assert set(runs.index) == {"jacobi", "two-level-admm", "accelerated", "linearized"}
    assert runs.status["accelerated"] == "converged"
    np.testing.assert_allclose(runs.objective, runs.objective["accelerated"], rtol=1e-5)
    for panel, name in enumerate(("primal_residual", "dual_residual")):
        assert curves(figures[0], panel) == columns(
            tmp_path / "comparison-iterations.csv", "scheme", name
        )


def test_table_runs_only_what_is_missing(figures, tmp_path, monkeypatch):
    monkeypatch.setattr(table, "warm_up", lambda: None)
    profile = tmp_path / "a week: #1.csv"
    profile.write_text("multiplier\n" + "0.8\n0.85\n" * 12)
    rows = experiment("table", tmp_path, "--profile", str(profile))
    assert list(zip(rows.ramp, rows.status, strict=True)) == [(r, "converged") for r in (0.33, 0.5)]
    # The paper's sizes for 168 periods, less 144 periods of 118 buses and 54 generators.
    assert set(rows.variables) == {66_810 - 144 * (2 * 118 + 3 * 54)}
    assert set(rows.constraints) == {48_666 - 144 * (2 * 118 + 54)}
    assert rows.paper_seconds.isna().all()

    rows[:1].assign(seconds=-1).to_csv(tmp_path / "table.csv", index=False)
    again = experiment("table", tmp_path, "--profile", str(profile), "--case", "case118")
    assert list(again.seconds > 0) == [False, True]
    assert len(pd.read_csv(tmp_path / "table-iterations.csv")) == rows.iterations.sum()
    points = tmp_path / "table-iterations.csv"
    assert curves(figures[-1], 0) == columns(
        points, "ramp", "primal_residual", "case118, ramp {:.2f}"
    )

    other = invoke("table", tmp_path)
    assert other.exit_code == 2
    assert "another profile" in other.output


def test_scaling_labels_its_projection(figures, tmp_path):
    seconds = experiment("scaling", tmp_path).set_index(["kind", "ranks"]).seconds
    assert seconds["projected", 1] == pytest.approx(seconds["measured", 1])
    assert seconds["projected", 48] == seconds["projected", 24] < seconds["projected", 1]
    drawn = curves(figures[0], 0)
    assert {kind: drawn[kind] for kind in ("measured", "projected")} == columns(
        tmp_path / "scaling.csv", "kind", "seconds"
    )


@pytest.mark.parametrize(("ranks", "expected"), [(1, 14), (2, 8), (3, 7), (7, 7)])
def test_an_iteration_lasts_as_long_as_its_slowest_rank(ranks, expected):
    assert replay(np.array([[1.0, 2.0, 3.0], [4.0, 1.0, 3.0]]), ranks) == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["lyapunov", "--case", "case118"], "for the table"),
        (["comparison", "--profile", "absent.csv"], "absent.csv"),
        (["table", "--profile", "absent.csv"], "absent.csv"),
    ],
)
def test_bad_usage_is_explained(arguments, message, tmp_path):
    result = invoke(arguments[0], tmp_path, *arguments[1:])
    assert result.exit_code == 2
    assert message in result.output
