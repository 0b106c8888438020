"""Steps, gaps, clock changes, the start and resampling."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from mpacopf.shipped import shipped_folder


def profile(*rows, day="2024-07-15", heading="time"):
    return f"{heading},multiplier\n" + "".join(f"{day} {row}\n" for row in rows)


def test_a_gap_names_its_row_or_is_interpolated(study):
    content = profile("00:00,1", "01:00,0.9", "04:00,0.6", "05:00,", "06:00,0.8")
    assert "line 4: a gap: 2024-07-15T04:00:00 follows 2024-07-15T01:00:00" in study.error(content)
    filled = study.multipliers(content, profile__interpolate=True)
    assert filled == approx([1, 0.9, 0.8, 0.7, 0.6, 0.7, 0.8])
    assert "line 3: a gap: period 3 follows period 1" in study.error("period,load\n1,1\n3,1\n")


def test_a_duplicate_names_its_row_or_is_averaged(study):
    content = profile("01:00,1", "02:00,0.9", "02:00,0.7", "03:00,0.6")
    assert "line 4: 2024-07-15T02:00:00 is a duplicate of line 3" in study.error(content)
    assert study.multipliers(content, profile__interpolate=True) == approx([1, 0.8, 0.6])


@pytest.mark.parametrize("day", ["2024-03-10", "2024-03-31", "2024-10-06", "2005-04-03"])
def test_an_hour_may_be_skipped_only_when_clocks_change(study, day):
    rows = ("00:00,1", "01:00,0.9", "03:00,0.8", "04:00,0.7")
    assert study.read(profile(*rows, day=day)).horizon.times[2] == f"{day}T03:00:00"
    assert "a gap" in study.error(profile(*rows, day=day, heading="time_utc"))
    assert "a gap" in study.error(profile("12:00,1", "13:00,1", "15:00,1", "16:00,1", day=day))


def test_a_repeated_hour_of_quarters_keeps_the_order_of_the_file(study):
    clocks = ["01:45", *["02:00", "02:15", "02:30", "02:45"] * 2, "03:00"]
    rows = [f"{clock},{1 - i / 100}" for i, clock in enumerate(clocks)]
    for order in (rows, rows[::-1]):
        assert study.multipliers(profile(*order, day="2024-10-27")) == approx(
            1 - np.arange(10) / 100
        )


def test_midnight_written_at_the_end_of_its_day(study):
    for midnight in ("24:00", "00:00"):
        content = profile("22:00,1", "23:00,0.9", f"{midnight},0.8")
        assert study.read(content).horizon.times[-1] == "2024-07-16T00:00:00"


def test_the_step_comes_from_the_times(study):
    for content in (
        "time,load\n23:30,1\n00:00,1\n",
        "hour,load\n23,1\n23.5,1\n0,1\n",
        "date,settlement_period,load\n2024-07-15,1,1\n2024-07-15,2,1\n",
    ):
        assert study.read(content).horizon.step_hours == 0.5


def test_start(study):
    content = profile("22:00,1", "23:00,0.9", "24:00,0.8") + "2024-07-16 01:00,0.7\n"
    assert study.multipliers(content, profile__start="2024-07-15T23:00") == approx([0.9, 0.8, 0.7])
    assert study.multipliers(content, profile__start="2024-07-16") == approx([0.8, 0.7])
    ending = content.replace("time", "Hour Ending")
    assert study.multipliers(ending, profile__start="2024-07-16") == approx([0.7])
    assert "runs from 2024-07-15T22:00:00" in study.error(content, profile__start="2025-01-01")
    assert "from 1 to 4" in study.error(content, profile__start=5)


def test_a_short_file_names_both_lengths(study):
    assert "has 2 period(s), and the horizon has 3" in study.error("1\n1\n", horizon__periods=3)


def test_longer_periods_take_the_mean(study):
    content = profile("00:00,1", "00:30,0.8", "01:00,0.6", "01:30,0.2", "02:00,1")
    assert study.multipliers(content, horizon__step_minutes=60) == approx([0.9, 0.4])
    assert study.multipliers(content, horizon__step_minutes=45) == approx([2.8 / 3, 2 / 3, 1.4 / 3])
    ending = content.replace("time", "interval ending")
    assert study.read(ending, horizon__step_minutes=60).horizon.times[0][11:] == "00:30:00"


def test_shorter_periods_are_interpolated(study):
    content = profile("00:00,1", "01:00,0.6")
    assert study.multipliers(content, horizon__step_minutes=30) == approx([1, 0.8, 0.6, 0.6])
    assert study.read(content, horizon__step_minutes=30).horizon.times[1][11:] == "00:30:00"


def test_rows_without_times_are_periods_of_any_length(study):
    horizon = study.read("1\n0.6\n", horizon__step_minutes=15).horizon
    assert (len(horizon.periods), horizon.step_hours, horizon.times) == (2, 0.25, None)


def test_the_shipped_week_repeats_and_is_resampled(study):
    week = study.multipliers(None)
    assert study.multipliers(None, horizon__periods=400) == approx(np.resize(week, 400))
    halves = study.multipliers(None, horizon__step_minutes=30)
    assert halves[::2] == approx(week)
    assert halves[1::2] == approx((week + np.roll(week, -1)) / 2)
    assert "limit of 1,000,000" in study.error(None, horizon__step_minutes=0.01)


def test_the_shipped_week_is_just_harder_than_the_papers(study):
    week = study.multipliers(None)
    real = study.multipliers("new-england")
    assert (len(week), week.max()) == approx((168, 1))
    assert 0.62 < week.min() < real.min()
    assert week.mean() == approx(real.mean(), abs=0.005)
    for hours in (1, 2, 3):
        for sign in (1, -1):
            ours, theirs = ((sign * (x[hours:] - x[:-hours])).max() for x in (week, real))
            assert theirs < ours < 1.05 * theirs


def test_the_shipped_week_is_what_its_script_writes():
    script = runpy.run_path(str(Path(__file__).parents[3] / "scripts" / "write_profile.py"))
    assert script["week_csv"]() == (shipped_folder("profiles") / "synthetic-week.csv").read_text()
