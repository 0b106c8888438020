import contextlib
from datetime import datetime, timedelta

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from mpacopf.errors import InputError

LOADS = st.lists(st.integers(2_000, 9_000_000).map(lambda n: n / 100), min_size=3, max_size=30)
SAMPLES = [
    ("profile", "period,multiplier\n1,1\n2,0.9\n3,0.8\n"),
    ("profile", 'Load\nHour Ending,A,B,All\n11/07/2021 02:00,"1,000.5",2,"1,002.5"\n'
     '11/07/2021 02:00 DST,3,4,7\n'),
    ("profile", "Year;Month;Day;Period;1;2\n2020;1;1;1;98,5;110\n2020;1;1;2;97;100\n"),
    ("profile", "C,Report\nH,Date,Hour Ending,Load\nH,Date,HE,MWh\nD,11/07/2021,02,50\n"
     "D,11/07/2021,02X,60\nT,2\n"),
    ("profile", "time,bus,pd_mw,qd_mvar\n2024-07-15T00:00Z,30,5,1\n2024-07-15T01:00Z,30,6,2\n"),
    ("profile", "time,zone,mw\n00:00,north,50\n00:00,south,60\n00:15,north,55\n00:15,south,65\n"),
    ("generators__available", "period,gen,mw\n1,3,80\n2,3,0\n1,Peaker,20\n2,Peaker,30\n"),
    ("generators__cost", "time,1,4\n2024-07-15 00:00,20,30\n2024-07-15 01:00,25,35\n"),
    ("ramp__file", "gen,bus,up,down\n1,10,2,3\n4,50,1,inf\n"),
    ("ramp__initial", "period,gen,pg_mw\n1,1,100\n2,1,90\n"),
    ("storage__file", "bus,energy,energy_rating,charge_rating,discharge_rating\n20,10,200,50,40\n"),
]  # fmt: skip
PIECES = [
    *',;\t\n" .-:/#%e09²',
    "",
    "",
    "nan",
    "inf",
    "1e14",
    "99999999999",
    "Total",
    "bus",
    "24:00",
]


@given(
    loads=LOADS,
    start=st.datetimes(datetime(1990, 1, 1), datetime(2060, 1, 1)),
    step=st.sampled_from([5, 15, 60, 1440]),
    form=st.sampled_from(["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%d %b %Y %I:%M %p"]),
    marks=st.sampled_from([",.", ";,", "\t.", "\t,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
    title=st.sampled_from(["", "Load report\n\n", "Made on: 2024-01-01\n"]),
    direction=st.sampled_from([1, -1]),
)
def test_what_is_written_is_read(
    study, loads, start, step, form, marks, encoding, title, direction
):
    times = [
        start.replace(second=0, microsecond=0) + timedelta(minutes=step * i)
        for i in range(len(loads))
    ]
    separator, decimal = marks
    rows = [
        time.strftime(form) + separator + f"{load:.2f}".replace(".", decimal)
        for time, load in zip(times, loads, strict=True)
    ]
    content = (title + "\n".join([f"Time{separator}MW", *rows[::direction]])).encode(encoding)
    assert 200 * study.multipliers(content, profile__normalize="none") == approx(loads)
    assert study.read(content).horizon.times == tuple(time.isoformat() for time in times)


@given(loads=LOADS, periods=st.integers(1, 3))
def test_longer_periods_keep_the_energy(study, loads, periods):
    content = "minute,load_mw\n" + "".join(f"{6 * i},{load}\n" for i, load in enumerate(loads))
    step = 6 * len(loads) / periods
    means = 200 * study.multipliers(content, profile__normalize="none", horizon__step_minutes=step)
    assert (len(means), means.mean()) == approx((periods, np.mean(loads)))


@settings(max_examples=400)
@given(
    sample=st.sampled_from(SAMPLES),
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 8), st.sampled_from(PIECES)), max_size=4
    ),
    interpolate=st.booleans(),
)
def test_a_mutated_file_is_read_or_refused(study, sample, edits, interpolate):
    key, text = sample
    for where, length, piece in edits:
        at = int(where * len(text))
        text = text[:at] + piece + text[at + length :]
    with contextlib.suppress(InputError):
        keys = {key: text.encode(), "profile__interpolate": interpolate, "horizon__periods": 2}
        horizon = study.read(**keys).horizon
        assert np.isfinite([horizon.load.at(period) for period in horizon.periods]).all()
        assert horizon.step_hours > 0
        assert (horizon.ramp_up >= 0).all()
