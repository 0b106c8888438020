"""commitment.file, as people write it, and what is said of a bad one."""

import numpy as np
import pytest

from mpacopf import InputError
from mpacopf.inputs.problem import read_problem
from mpacopf.inputs.settings.config import load_settings
from tests.commitment.small import UNITS, System, status_file
from tests.study.studies import run_command


def read(folder, system=None, **settings):
    study = (system or System()).having(commitment__enabled=True, **settings).write(folder)
    return read_problem(load_settings(study))


@pytest.mark.parametrize(
    "text",
    [
        "gen,min_up_hours,min_down_hours,must_run,initial_hours\n1,2.5,,1,\n3,,4,0,-6\n",
        "Gen;Min up (h);Min down (h);Must run;Initial hours\n1;2,5;;TRUE;\n3;;4;no;-6\n",
        "GEN UID,a,b,c,d,e,Min Up Time Hr,Min Down Time Hr,must-run,initial_hours\n"
        "1,1,1,1,1,1,2.5,0,yes,NA\n3,1,1,1,1,1,0,4,,-6\n",
    ],
)
def test_spellings(text, tmp_path):
    rules = read(tmp_path, commitment__file=text).horizon.commitment
    assert list(rules.min_up_hours) == [2.5, 0, 0]
    assert list(rules.min_down_hours) == [0, 0, 4]
    assert list(rules.is_free) == [False, True, True]
    assert np.array_equal(rules.initial_hours, [np.nan, np.nan, -6], equal_nan=True)


@pytest.mark.parametrize(
    ("text", "more", "message"),
    [
        ("gen,min_up_hours\n1,2\n9,2\n", {}, "line 3: the case has no generator '9'"),
        ("gen,min_up_hours\n1,2\n1,3\n", {}, "line 3: generator '1' is listed twice"),
        ("gen,min_up_hours\n1,-2\n", {}, "line 2: min_up_hours is -2"),
        ("gen,min_down_hours\n1,2\n2,long\n", {}, "line 3: 'long' .* is not a number"),
        ("gen,initial_hours\n1,0\n", {}, "line 2: initial_hours is 0"),
        ("gen,must_run\n1,2\n", {}, "line 2: must_run is '2'"),
        ("gen,min_up_minutes\n1,30\n", {}, "line 1: unknown column 'min_up_minutes'"),
        ("gen,mut\n1,3\n", {}, "line 1: unknown column 'mut'"),
        (
            "gen,must_run,min_down_hours,initial_hours\n1,1,5,-2\n",
            {},
            "line 2: gen 1 has to stay off for 5 h, but would start in period 1, after 2 h",
        ),
        (
            "gen,initial_hours\n2,-2\n",
            {"ramp__initial": "gen,pg_mw\n2,40\n"},
            "line 2: gen 2 is off before the first period",
        ),
        (
            "gen,min_up_hours\n1,1\n2,3\n",
            {"generators__status": status_file([(1, k in (1, 2)) for k in range(6)])},
            "line 3: gen 2 has to stay on for 3 h, but would stop in period 4, after 2 h",
        ),
        (
            "gen,must_run\n2,1\n",
            {"generators__status": status_file([(1, k < 4) for k in range(6)])},
            "line 2: gen 2 must run, but generators.status has it off in period 5",
        ),
    ],
)
def test_a_bad_file_gets_its_line_and_cause(text, more, message, tmp_path):
    with pytest.raises(InputError, match=rf"commitment\.file\.csv, {message}"):
        read(tmp_path, commitment__file=text, **more)


def test_a_negative_start_up_cost_is_refused_only_where_it_counts(tmp_path):
    system = System((UNITS[0]._replace(startup=-5), *UNITS[1:]))
    with pytest.raises(InputError, match=r"triangle\.m: line \d+: gencost row 1: the start-up"):
        read(tmp_path, system)
    assert read_problem(load_settings(system.write(tmp_path))).horizon.commitment is None


def test_inspect_says_what_is_scheduled(tmp_path):
    study = System().having(commitment__file="gen,must_run\n2,1\n").write(tmp_path)
    shown = run_command("inspect", "--config", study, "--commit")
    assert "schedules 2 of 3 units" in shown and "always on: gen 2" in shown
    assert "commitment.file is not used" in run_command("inspect", "--config", study)


def test_too_many_choices_at_once_are_refused():
    year = {"case": "case1354pegase", "horizon.periods": 8760, "commitment.enabled": True}
    with pytest.raises(InputError, match=r"260 units in 8,760 periods .* horizon\.window"):
        read_problem(load_settings(flags=year))
