import re

import numpy as np
import pytest
from matplotlib import rc_context

import mpacopf
from mpacopf.inputs.network.case_names import find_case
from mpacopf.results.charts import MAX_POINTS, Chart, Listing, Trace
from mpacopf.results.io.origin import read_origin
from mpacopf.results.report.reading import read_digest
from mpacopf.results.report.sections import sections
from mpacopf.results.summary import Summary, read_summary
from tests.results.browser import CHROMIUM, Browser
from tests.results.solved import edit, run, solve

CHARTS = [
    "shedding", "dispatch", "prices", "price_parts", "map", "voltage", "ramps", "storage_power",
    "storage_energy", "dclines", "curtailment", "residuals", "objective",
]  # fmt: skip
MARKUP = "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    if CHROMIUM is None:
        pytest.skip("Chromium is not installed")
    opened = Browser(tmp_path_factory.mktemp("chromium"))
    yield opened
    opened.close()


def content(folder, with_inputs=True):
    summary = read_summary(folder)
    origin = read_origin(folder, summary) if with_inputs else None
    items = [item for part in sections(read_digest(folder, summary, origin)) for item in part.items]
    charts = {item.name: item for item in items if isinstance(item, Chart)}
    return charts | {item.title: item for item in items if isinstance(item, Listing)}


def report(folder):
    done = run("report", folder, "--figures", "none")
    assert done.exit_code == 0, done.output
    return folder / "report.html"


def test_the_browser_notices_errors_and_requests(browser, tmp_path):
    page = tmp_path / "faulty.html"
    page.write_text("<img src='absent.png'><script>console.error('x'); undefined.y</script>")
    browser.open(page)
    assert browser.requests == [(tmp_path / "absent.png").as_uri()]
    assert len(browser.complaints) >= 2


def test_the_page_draws_offline_without_errors_and_keeps_names_as_text(browser, town, tmp_path):
    browser.open(report(town.write(tmp_path / "r", case=MARKUP, notes=[MARKUP])))
    drawn = "[...document.querySelectorAll('.js-plotly-plot:has(.js-line)')].map(plot => plot.id)"
    assert browser.evaluate(drawn) == CHARTS
    assert MARKUP in browser.evaluate("document.querySelector('h1').textContent")
    browser.evaluate("Plotly.Fx.hover('dispatch', {xval: Date.UTC(2024, 2, 1, 7, 25)})")
    hover = browser.evaluate("document.querySelector('#dispatch .hoverlayer').textContent")
    for text in (
        f"gen 1, {MARKUP}",
        '<a href="x">$\\frac$</a> %{y}',
        "load : 286",
        "period 3 (2024-03-01 07:00",
    ):
        assert text in hover
    ticks = "[...document.querySelectorAll('#dispatch .xtick')].map(tick => tick.textContent)"
    assert browser.evaluate(ticks)[0] == "06:00Mar 1, 2024"
    assert browser.evaluate("document.querySelectorAll('img, svg a').length") == 0
    assert (browser.complaints, browser.requests) == ([], [])


def test_a_failed_run_with_missing_numbers_still_draws(browser, town, tmp_path):
    folder = town.write(tmp_path / "r", status="failed", objective=None, message="period 2 failed")
    for table, columns in (("buses", ["vm_pu", "lmp_p"]), ("dispatch", ["pg_mw"])):

        def blank(frame, columns=columns):
            frame.loc[frame.period == 2, columns] = np.nan

        edit(folder / f"{table}.csv", blank)
    browser.open(report(folder))
    assert "Not a solution" in browser.evaluate("document.querySelector('header').textContent")
    assert not re.search(r"\bnan\b", browser.evaluate("document.body.innerText"), re.IGNORECASE)
    assert browser.complaints == []


def test_the_stack_is_the_load_plus_the_losses(town, folder):
    *stack, load = content(folder)["dispatch"].traces
    assert list(load.values) == pytest.approx([110, 176, 286, 154])
    losses = sum(trace.values for trace in stack) - load.values
    assert list(losses) == pytest.approx(list(town.frame("periods").losses_mw), abs=0.01)


def test_many_units_are_grouped_and_none_is_lost(tmp_path):
    study = solve({"case": "case118", "horizon.periods": 2})
    charts = content(study.write(tmp_path / "r"))
    *stack, _ = charts["dispatch"].traces
    assert len(stack) <= 10 and "units" in charts
    generation = study.frame("periods").generation_mw
    assert list(sum(trace.values for trace in stack)) == pytest.approx(list(generation), abs=0.1)


def test_the_stack_is_by_fuel_where_the_case_names_it(tmp_path):
    text = find_case("case9").read_text() + "mpc.genfuel = {'Coal'; 'peat'; 'coal'};\n"
    (tmp_path / "fuels.m").write_text(text)
    result = mpacopf.solve(tmp_path / "fuels.m", periods=2, out=tmp_path / "r")
    output = result.dispatch.pivot(index="period", columns="gen", values="pg_mw")
    *stack, _ = content(result.folder)["dispatch"].traces
    assert {trace.label: list(trace.values) for trace in stack} == {
        "coal": pytest.approx(list(output[1] + output[3])),
        "peat": pytest.approx(list(output[2])),
    }
    assert stack[0].colour != stack[1].colour


def test_the_bands_span_every_bus(town, folder):
    charts, buses = content(folder), town.frame("buses").groupby("period")
    for name, column in (("prices", "lmp_p"), ("voltage", "vm_pu")):
        band = charts[name].traces[0]
        np.testing.assert_allclose(
            [band.lower, band.values], [buses[column].min(), buses[column].max()]
        )


@pytest.mark.parametrize("with_inputs", [True, False])
def test_the_congested_branch_comes_first(congested, tmp_path, with_inputs):
    listing = content(congested.write(tmp_path / "r"), with_inputs)["The most loaded branches"]
    assert listing.rows[0] == ("8", "8", "9", "55.0", "55.0", "100.0", "1", "1")


def test_a_run_without_line_limits_shows_its_overloads(congested, tmp_path):
    files = {"case": congested.settings.case, "profile.file": congested.settings.profile.file}
    folder = solve(files | {"network.line_limits": False}).write(tmp_path / "r", branches=False)
    worst = content(folder)["The most loaded branches"].rows[0]
    # At case9's own optimum this branch carries 73.2 MVA.
    assert worst[0] == "8" and float(worst[5]) == pytest.approx(100 * 73.2 / 55, abs=0.5)


@pytest.mark.parametrize(
    ("heading", "times", "label", "first"),
    [
        ("time", ["2024-03-01T06:00", "2024-03-01T07:00"], "time", "2024-03-01T06:00"),
        ("hour ending", ["2024-03-01 06:00", "2024-03-01 07:00"], "time", "2024-03-01T05:00"),
        (
            "time",
            ["2024-03-10T01:00-05:00", "2024-03-10T03:00-04:00"],
            "time (UTC-05:00)",
            "2024-03-10T01:00",
        ),
    ],
)
def test_the_axis_has_the_times_that_each_period_spans(heading, times, label, first, tmp_path):
    (tmp_path / "load.csv").write_text(f"{heading},multiplier\n{times[0]},0.9\n{times[1]},1\n")
    folder = mpacopf.solve("case9", profile=tmp_path / "load.csv", out=tmp_path / "r").folder
    chart = content(folder)["dispatch"]
    edges = np.datetime64(first) + np.array([0, 1, 1, 2], "timedelta64[h]")
    assert (chart.x_label, list(chart.outline(chart.x)[0])) == (label, list(edges))


def test_the_parts_of_the_price_stack_up_to_what_the_load_pays(congested, tmp_path):
    *parts, paid = content(congested.write(tmp_path / "r"))["price_parts"].traces
    buses = congested.frame("buses")
    columns = ("lmp_energy", "lmp_losses", "lmp_congestion", "lmp_p")
    means = [np.average(buses[column], weights=buses.pd_mw) for column in columns]
    assert [trace.values[0] for trace in (*parts, paid)] == pytest.approx(means)
    assert [trace.label for trace in parts] == ["energy", "losses", "congestion"]


def test_a_long_horizon_is_condensed_and_a_band_keeps_its_extremes():
    x = np.arange(1.0, 8761)
    spike = np.where(x == 4002, 13.0, 1.0)
    traces = [Trace("band", spike, "red", "band", -spike), Trace("line", spike, "red")]
    chart = Chart("a", "A", "", "", x, traces).condensed()
    assert len(chart.x) <= MAX_POINTS and "blocks of 6" in chart.title
    band, line = chart.traces
    assert (band.values.max(), band.lower.min(), line.values.max()) == (13, -13, 3)


def test_a_residual_of_zero_is_drawn_below_the_tolerance(folder):
    edit(folder / "convergence.csv", lambda frame: frame.assign(primal_residual=[1, 0.1, 0]))
    primal, tolerance = content(folder)["residuals"].traces
    assert 0 < primal.values[-1] < tolerance.values[-1]


def test_static_figures_go_beside_the_page(folder, tmp_path):
    options = "--out", tmp_path / "paper.html", "--figures", "svg"
    with rc_context({"svg.fonttype": "none"}):
        assert run("report", folder, *options).exit_code == 0
    figures = {path.stem: path.read_text() for path in (tmp_path / "paper_figures").iterdir()}
    assert sorted(figures) == sorted(CHARTS)
    for name, texts in {
        "dispatch": ["Generation and load", "MW", "07:00", "shed load", "storage"],
        "map": ["Loading and prices in period 3", "price per MWh", "20"],
    }.items():
        assert [text for text in texts if f">{text}</text>" not in figures[name]] == []


def test_a_result_without_tables_or_inputs_reports_its_verdict(tmp_path):
    summary = Summary(status="infeasible", message="period 3 lacks 12 MW")
    (tmp_path / "summary.json").write_text(summary.to_json())
    assert "period 3 lacks 12 MW" in report(tmp_path).read_text()


def test_bad_usage_and_damaged_tables_are_refused(folder):
    assert run("report", folder, "--out", folder / "buses.csv").exit_code == 2
    assert run("report", folder, "--out", folder / "no" / "page.html").exit_code == 2
    edit(folder / "dispatch.csv", lambda frame: frame[:-1])
    done = run("report", folder)
    assert done.exit_code == 2 and "period 4 is damaged" in done.stderr
