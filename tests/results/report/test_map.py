import numpy as np
import pytest
from scipy.spatial.distance import pdist

from mpacopf.results.io.origin import read_origin
from mpacopf.results.report import drawings, network_map
from mpacopf.results.report.graph_layout import layout, nearest
from mpacopf.results.summary import read_summary
from tests.results.solved import run


def drawn(folder, with_inputs=True, period=None):
    summary = read_summary(folder)
    origin = read_origin(folder, summary) if with_inputs else None
    return drawings(folder, summary, origin, period)["map"]


def ring(first, count):
    return first + np.column_stack([np.arange(count), np.roll(np.arange(count), 1)])


def test_a_ring_is_drawn_round():
    places = layout(12, ring(0, 12))
    radii = np.hypot(*(places - places.mean(axis=0)).T)
    assert radii == pytest.approx(radii.mean(), rel=0.01)


def test_islands_twins_and_lone_buses_keep_apart():
    edges = np.vstack([ring(0, 6), ring(6, 3), [[0, 9], [0, 10], [0, 10], [11, 12]]])
    places = layout(14, edges)
    assert pdist(places).min() > 0.6
    assert np.hypot(*(places[edges[:, 0]] - places[edges[:, 1]]).T).max() < 1.5


def test_the_surroundings_stay_on_the_seeds_island():
    edges = np.vstack([ring(0, 8), ring(8, 3)])
    assert list(nearest(11, edges, np.array([0]), 5)) == [0, 1, 2, 6, 7]
    assert list(nearest(11, edges, np.array([9]), 5)) == [8, 9, 10]


@pytest.mark.parametrize("with_inputs", [True, False])
def test_the_map_marks_the_congested_branch_and_the_prices(congested, tmp_path, with_inputs):
    found = drawn(congested.write(tmp_path / "r"), with_inputs)
    top = found.lines[-1]
    assert (top.label, top.ends.tolist()) == ("at the rating or above", [[7, 8]])
    assert top.texts == ["branch 8, bus 8 to 9: 55.0 MVA, 100.0 % of its rating"]
    assert sum(len(lines.ends) for lines in found.lines) == 9
    assert list(found.prices) == list(congested.frame("buses").lmp_p)
    assert list(np.flatnonzero(found.has_generator)) == [0, 1, 2]


def test_a_large_network_shows_the_surroundings_of_what_binds(congested, tmp_path, monkeypatch):
    monkeypatch.setattr(network_map, "MAX_BUSES", 5)
    assert drawn(congested.write(tmp_path / "r")).labels == ["2", "4", "7", "8", "9"]


def test_the_period_is_chosen_or_has_the_widest_prices(town, folder):
    prices = town.frame("buses").groupby("period").lmp_p
    assert drawn(folder).title.endswith(f"period {(prices.max() - prices.min()).idxmax()}")
    assert list(drawn(folder, period=2).prices) == list(prices.get_group(2))
    done = run("report", folder, "--period", 5)
    assert done.exit_code == 2 and "has 4 periods, so there is no period 5" in done.stderr
