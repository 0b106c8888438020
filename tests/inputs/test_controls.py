"""Which controls move, and what controls.file may hold."""

import numpy as np
import pytest

from mpacopf.errors import InputError
from mpacopf.grid.controls import KINDS
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.problem import read_problem
from mpacopf.inputs.settings.config import load_settings
from tests.study.studies import Study
from tests.study.test_controls import HEADER, steerable


def ranges(folder, settings):
    case = steerable()
    case.branch[0, c.TAP], case.branch[2, c.SHIFT], case.branch[4, c.TAP] = 1.2, -45, 1
    case.branch[4, c.BR_STATUS] = 0
    config = Study({"case": case, **settings}).write(folder)
    problem = read_problem(load_settings(str(config), (), {}))
    own = problem.network.controls
    limits = np.round(np.array([own.lower, own.upper, own.max_change]) * own.scale(100), 9).T
    keys = (f"{KINDS[kind]} {label}" for kind, label in zip(own.kind, own.id, strict=True))
    return dict(zip(keys, map(tuple, limits.tolist()), strict=True)), problem.notes


def test_the_usual_ranges_widen_to_the_cases_values(tmp_path):
    found, _ = ranges(tmp_path, {"controls.enabled": True})
    assert {key: limits[:2] for key, limits in found.items()} == {
        "tap 1": (0.9, 1.2),
        "tap 2": (0.9, 1.1),
        "tap 8": (0.9, 1.1),
        "shift 3": (-45, 30),
        "shift 8": (-30, 30),
        "shunt 5": (0, 60),
        "shunt 9": (-30, 0),
    }


@pytest.mark.parametrize(
    "settings",
    [
        {"controls.shunts": True},
        {"controls.enabled": True, "controls.taps": False, "controls.shifts": False},
    ],
)
def test_one_kind_moves_alone(settings, tmp_path):
    assert list(ranges(tmp_path, settings)[0]) == ["shunt 5", "shunt 9"]


def test_a_file_overrides_and_adds(tmp_path):
    rows = "Shunt,5,,50,15,20\nshunt,7,-5,5,,inf\ntap,5,0.9,1.1,,\ntap,4,1,1,0,0.5\n"
    found, notes = ranges(tmp_path, {"controls.shunts": True, "controls.file": HEADER + rows})
    assert found == {
        "tap 4": (1, 1, 0.5),
        "shunt 5": (0, 45, 15),  # in whole steps
        "shunt 7": (-5, 5, np.inf),
        "shunt 9": (-30, 0, np.inf),
    }
    assert "controls: left out as out of service: tap 5" in notes


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("valve,1,0,1,,", "it must be tap, shift or shunt"),
        ("tap,1.5,0.9,1.1,,", "a branch's row"),
        ("tap,10,0.9,1.1,,", "branches 1 to 9"),
        ("shunt,77,0,1,,", "no bus 77"),
        ("tap,2,0.9,1.1,,", "on line 2 too"),
        ("tap,1,1.1,0.9,,", "min 1.1 is above max 0.9"),
        ("tap,1,90,110,,", "no range of ratios"),
        ("tap,1,0,1.1,,", "no range of ratios"),
        ("tap,1,0.9,1.1,33,", "not a count of steps"),
        ("tap,1,0.9,1.1,1e-9,", "more than 10,000 positions"),
        ("shift,1,-400,400,,", "full turn"),
        ("shunt,5,0,inf,,", "finite"),
        ("shunt,5,0,10,,-1", "0 or more"),
        ("shunt,5,none of it,10,,", "not a number"),
    ],
)
def test_a_bad_row_gets_its_file_line_and_cause(row, cause, tmp_path):
    with pytest.raises(InputError, match=rf"controls.file.csv\D+3\b.*{cause}"):
        ranges(tmp_path, {"controls.file": f"{HEADER}tap,2,0.9,1.1,,\n{row}\n"})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("kind,id,min\ntap,2,0.9\n", "no column 'max'"),
        ("kind,id,min,max,steps\ntap,2,0.9,1.1,0.01\n", "unknown column 'steps'"),
    ],
)
def test_a_bad_header_says_what_is_expected(text, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        ranges(tmp_path, {"controls.file": text})
