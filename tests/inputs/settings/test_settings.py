import contextlib
import runpy
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mpacopf.errors import InputError
from mpacopf.inputs.settings.config import dump_settings, load_settings, read_yaml
from mpacopf.inputs.settings.schema import Settings
from mpacopf.shipped import shipped_folder

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    path = tmp_path_factory.mktemp("settings") / "study.yaml"

    def write(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return path

    return write


def test_flags_beat_assignments_which_beat_the_file(config):
    path = config("solver:\n  tol: 1e-3\n  rho0: 1\n  chi: 5\n")
    flags = {"solver.tol": 0.5, "solver.chi": None}
    solver = load_settings(path, ["solver.tol=0.1", "solver.rho0=2"], flags).solver
    assert (solver.tol, solver.rho0, solver.chi, solver.omega) == (0.5, 2, 5, 32)


def test_non_breaking_spaces_from_a_web_page(config):
    text = "profile:\n  scale: 0.9 # less\n  level: bus\n"
    assert load_settings(config(text.replace(" ", "\u00a0"))) == load_settings(config(text))


def test_the_papers_configurations():
    for name, rho0, kappa_x in (("paper", 1e-5, 2.5), ("paper-118", 1e-3, 2)):
        loaded = load_settings(name)
        assert not loaded.network.line_limits
        assert (loaded.solver.scheme, loaded.solver.tol) == ("jacobi", 1e-3)
        assert (loaded.solver.rho0, loaded.solver.kappa_x) == (rho0, kappa_x)
    with pytest.raises(InputError, match="example, jacobi, paper-118, paper"):
        load_settings("papers")


def test_the_example_is_valid_with_its_comments_switched_on(config):
    _, _, text = (shipped_folder("configs") / "example.yaml").read_text().partition("\n\n")
    lines = [line.replace("# ", "", line.lstrip().startswith("#")) for line in text.splitlines()]
    loaded = load_settings(config("\n".join(lines)), ["storage.final_energy=free"])
    assert (loaded.horizon.window, loaded.shedding.price) == (168, 10_000)


def test_paths_are_relative_to_their_source(config, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = config("case: own.m\nprofile.file: data/load.csv\nramp:\n  initial: case\n")
    path.with_name("own.m").touch()
    loaded = load_settings(path, ["ramp.file=ramps.csv"])
    assert loaded.case == str(path.with_name("own.m"))
    assert loaded.profile.file == str(path.parent / "data" / "load.csv")
    assert (loaded.ramp.file, loaded.ramp.initial) == (str(tmp_path / "ramps.csv"), "case")
    assert load_settings(path, flags={"case": "case9"}).case == "case9"


def test_values_mean_what_people_mean(config):
    text = (
        "horizon: {periods: 010}\r\nprofile:\r\n  column: NO\r\n  start: 2024-07-15 12:30\r\n"
        "network:\r\n  line_limits: off\r\nsolver:\r\n  scheme: Jacobi\r\n  tau_x: 0\r\noutput:\r\n"
    )
    loaded = load_settings(config(text, "utf-16"))
    assert (loaded.horizon.periods, loaded.solver.scheme, loaded.solver.tau_x) == (10, "jacobi", 0)
    assert (loaded.profile.column, loaded.profile.start) == ("NO", "2024-07-15 12:30")
    assert not loaded.network.line_limits
    assert load_settings(config("# nothing\n")) == Settings()


def test_aliases_and_merges_are_plain_data(config):
    data = read_yaml(config("a: &base {x: 1e-3, y: [1, '2']}\nb:\n  <<: *base\n  x: null\n"))
    assert data == {"a": {"x": 0.001, "y": [1, "2"]}, "b": {"x": None, "y": [1, "2"]}}


LAUGHS = "a0: &a0 [x, x]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 12)
)
REFUSED = {
    "line 2: unknown key solver.toll; the nearest is solver.tol": "solver:\n  toll: 1\n",
    "the nearest is horizon.periods": "periods: 24\n",
    "solver is a section": "solver: jacobi\n",
    "line 3: solver.tol is repeated from line 2": "solver:\n  tol: 0.1\n  tol: 0.2\n",
    "solver.tol is given twice": "solver.tol: 0.1\nsolver:\n  tol: 0.2\n",
    "line 1: solver.time_limit (seconds) must be a number above 0, or null; it is -1": (
        "solver.time_limit: -1\n"
    ),
    "must be a whole number from 1 to 1,000,000": "horizon.periods: true\n",
    "it is 'nan'": "solver.rho0: nan\n",
    "must be native or pyomo": "solver.backend: ipopt\n",
    "at most 1,000, or auto": "profile.scale: 0\n",
    "must be less than horizon.window": "horizon: {window: 4, overlap: 4}\n",
    "needs horizon.window": "horizon.overlap: 4\n",
    "cannot be used with horizon.window": "horizon.window: 4\nstorage.final_energy: cyclic\n",
    "format_version 2 is newer": "new_key: 1\nformat_version: 2\n",
    "indent with spaces": "solver:\n\ttol: 1\n",
    "a space after the colon": "case:case9\n",
    "tags": "case: !!python/name:math.pi ''\n",
    "nested more than 20": "a: " + "[" * 5000,
    "aliases nest more than 20": "a: &a [*a]\n",
    "aliases expand to more than": LAUGHS,
    "at most 200,000 characters": "#" * 200_001,
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_file_is_refused_with_its_cause(config, message):
    with pytest.raises(InputError) as caught:
        load_settings(config(REFUSED[message]))
    assert message in str(caught.value)


def test_an_assignment_needs_an_equals_sign():
    with pytest.raises(InputError, match="expected KEY=VALUE"):
        load_settings(assignments=["solver.tol"])


@given(
    column=st.sampled_from(["1e3", "null", "TRUE", "a: b", "007"])
    | st.text(st.characters(codec="utf-8", min_codepoint=1), min_size=1),
    tol=st.floats(1e-12, 0.5),
    start=st.none() | st.integers(1, 99) | st.just("2024-07-15"),
)
def test_dumped_settings_load_as_the_same(config, column, tol, start):
    flags = {"profile.column": column, "solver.tol": tol, "profile.start": start, "ramp.file": "r"}
    original = load_settings("paper", flags=flags)
    assert load_settings(config(dump_settings(original))) == original
    assert original.profile.file is None


@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 9), st.text('\n :-[{&*!"\\U9.<~', max_size=3)),
        max_size=4,
    )
)
def test_a_mutated_file_is_read_or_refused(config, edits):
    text = dump_settings(Settings())
    for where, length, piece in edits:
        at = int(where * len(text))
        text = text[:at] + piece + text[at + length :]
    with contextlib.suppress(InputError):
        assert 0 < load_settings(config(text)).solver.tol < 1


def test_the_settings_page_is_current():
    script = runpy.run_path(str(ROOT / "scripts" / "write_settings_page.py"))
    page = (ROOT / "docs" / "settings.md").read_text()
    assert page == script["page"](), "run scripts/write_settings_page.py"
