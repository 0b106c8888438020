"""Names that could mean two things: the values settle it, or the file is refused with a fix."""

import re
import shlex

import numpy as np
import pytest
from pytest import approx

from tests.inputs.series.test_roles import LOAD, OTHER, long, megawatts, wide

SOUTH = np.array([110, 260, 130, 180])
SYSTEM = {"profile__level": "system"}


def each_fix(study, content, **keys):
    """The MW that come of following each setting in the refusal."""
    message = study.error(content, profile__normalize="none", **keys)
    flags = [flag.split("=", 1) for flag in re.findall(r"--set (\S+='[^']*'|\S*[^\s,])", message)]
    fixes = [{key.replace(".", "__"): shlex.split(value)[0]} for key, value in flags]
    return [megawatts(study, content, **keys | fix).tolist() for fix in fixes]


@pytest.mark.parametrize(
    "name", ["Wind", "Price", "PV", "Import", "EUR", "DA", "Raw", "Dew", "HZ", "Fort Price", "Sum"]
)
def test_a_zone_named_as_a_quantity_is_added_or_left_out_only_on_request(study, name):
    expected = [approx(LOAD + SOUTH + OTHER), approx(LOAD + SOUTH)]
    by_column = wide(f"time,North,{name},South", LOAD, OTHER, SOUTH)
    assert each_fix(study, by_column, **SYSTEM) == expected
    by_label = long("time,zone,mw", North=LOAD, South=SOUTH, **{name: OTHER})
    assert each_fix(study, by_label) == expected


@pytest.mark.parametrize(
    ("names", "values"),
    [
        ("North,South,Price", [31.5, 28, 44, 35]),
        ("North,South,Imports", [-50, 200, 300, -10]),
        ("North,South,Solar", [0, 0, 200, 300]),
        ("North,South,DA", LOAD + SOUTH + 20),
        ("North,South,Spot price", SOUTH + 9),
        ("North,South,Temp (F)", SOUTH + 9),
        ("North,South,Generation", SOUTH + 9),
        ("North (MW),South (MW),Price", SOUTH + 9),
        ("North load,South load,Wind", SOUTH + 9),
    ],
)
def test_more_than_one_word_leaves_a_series_out_of_a_sum(study, names, values):
    content = wide(f"time,{names}", LOAD, SOUTH, values)
    assert megawatts(study, content, **SYSTEM) == approx(LOAD + SOUTH)


def test_a_whole_day_tells_wind_and_sun_from_zones(study):
    hours = np.arange(24)
    town, gusts = 300 + 5 * hours, 5 + 37 * hours % 200
    times = [f"2025-02-18 {hour:02}:00" for hour in hours]
    content = wide("time,Town,Solar City,Wind", town, town / 2, gusts, times=times)
    assert megawatts(study, content, **SYSTEM) == approx(1.5 * town)


@pytest.mark.parametrize("total", [LOAD + SOUTH, LOAD + SOUTH + OTHER])
def test_a_total_needs_no_decision_on_its_parts(study, total):
    content = wide("time,A,B,Wind,All", LOAD, SOUTH, OTHER, total)
    assert megawatts(study, content, **SYSTEM) == approx(total)


@pytest.mark.parametrize(
    "names", ["Lake (E),Lake (W)", "Load (NY),Load (NJ)", "Export zone,B", "A (MWmed),B"]
)
def test_parts_of_a_name_that_are_no_unit_or_quantity(study, names):
    assert megawatts(study, wide(f"time,{names}", LOAD, SOUTH), **SYSTEM) == approx(LOAD + SOUTH)


def test_a_zone_whose_code_is_also_a_name_for_load(study):
    assert megawatts(study, long("time,zone,mw", VE=LOAD, PD=SOUTH)) == approx(LOAD + SOUTH)


def test_a_sum_does_not_mix_units_that_may_differ(study):
    content = wide("time,Town,Lake (W)", LOAD, SOUTH)
    assert each_fix(study, content, **SYSTEM) == [approx(LOAD + SOUTH)]


@pytest.mark.parametrize(
    "header",
    ["time,Load (therms)", "time,Load_10kW", "time,Load (Mio. kWh)", "time,Load (MWh/day)",
     "Values x1000\ntime,Load MW", "Figures in MU\ntime,Load", "time,Load factor",
     "time,Load (500 kW)"],
)  # fmt: skip
def test_an_odd_unit_is_never_taken_as_a_known_one(study, header):
    assert "is not clear" in study.error(wide(header, LOAD), profile__normalize="none")


@pytest.mark.parametrize("heading", ["Load (k W)", "Load (kW·h)", "Load (kilo W)", "Load (kWe)"])
def test_spellings_of_a_known_unit(study, heading):
    assert megawatts(study, wide(f"time,{heading}", 1000 * LOAD)) == approx(LOAD)


def test_a_load_factor_is_a_multiplier_only_near_one(study):
    assert study.multipliers(wide("time,Town,Load factor", LOAD, OTHER / 100)) == approx(
        OTHER / 100
    )
    assert "several series" in study.error(wide("time,Town,Load factor", LOAD, OTHER))
    in_percent = wide("time,Load factor", OTHER)
    assert study.multipliers(in_percent, profile__unit="%") == approx(OTHER / 100)


@pytest.mark.parametrize(
    "headings",
    [
        ["Night", "Morning", "Afternoon", "Evening"],
        ["00-08", "08-16", "16-24"],
        ["Off-peak", "Evening peak"],
        [f"HE{(hour + 6) % 24 + 1}" for hour in range(24)],
        list("ABCDEFGHIJKLMNOPQRSTUVWX"),
        [f"{word} {half}" for half in ("früh", "spät") for word in "abcdefghijkl"],
    ],
    ids=len,
)
@pytest.mark.parametrize("keys", [{}, SYSTEM])
def test_a_daily_total_is_not_taken_beside_what_may_be_hours(study, headings, keys):
    days = 200 + np.arange(2 * len(headings)).reshape(2, -1)
    header = ",".join(["Date", *headings, "Total"])
    content = wide(header, *days.T, days.sum(axis=1), times=["2025-02-18", "2025-02-19"])
    assert each_fix(study, content, **keys) == [approx(days.ravel()), approx(days.sum(axis=1))]
    across = study.read(content, profile__time_columns="across")
    assert across.horizon.step_hours == 24 / len(headings)


def test_rows_out_of_order_with_no_time_to_sort_them_by(study):
    content = wide("when,Load", LOAD, times=["Tuesday", "Monday", "Sunday", "Saturday"])
    assert "not a known way to write a time" in study.error(content)
    assert "line 6: '0'" in study.error(wide("period,Load", LOAD, times=range(1, 5)) + "0,0\n")
