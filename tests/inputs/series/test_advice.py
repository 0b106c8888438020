"""Each message that suggests a setting: the setting is taken from the message, and followed."""

import re
import shlex

import numpy as np
import pytest
from pytest import approx

from mpacopf.inputs.series.load import total_load

AS_MW = {"profile__normalize": "none"}
TWO_HOURS = "time,multiplier\n2025-07-15 12:00,1\n2025-07-15 13:00,1\n"
UTC_HOURS = "".join(f"2025-07-15 {hour:02}:00,{hour}\n" for hour in range(24))
NINJA = (
    "# Simulated wind farm, version 1.3 - License: https://example.org/licence\n"
    "# Units: time in UTC, local_time in Europe/Berlin, electricity in kW, wind_speed in m/s\n"
    '# {"units": {"time": "UTC", "electricity": "kW"}, "params": {"lat": "52", "capacity": "1"}}\n'
    "time,local_time,electricity,wind_speed\n"
    "2025-07-15 10:00,2025-07-15 12:00,4000,5.5\n2025-07-15 11:00,2025-07-15 13:00,7000,6.1\n"
)


def followed(study, keys, answers):
    """Answers each refusal in turn. An answer fills a placeholder, or picks a choice."""
    for answer in answers:
        message = study.error(**keys)
        flag = re.search(r"--set (\S+?)=('[^']*'|[^\s;]+?(?=[,.]?(?:\s|$)))", message)
        key, value = flag[1], shlex.split(flag[2])[0]
        if "=" in answer:  # another setting or value that the message names
            key, value = answer.split("=")
            assert key in message
        elif answer:
            value, count = re.subn(r"NAME$|GEN$|ZONE$|A,B$|N$|kW$", answer, value)
            assert count == 1
        keys = keys | {key.replace(".", "__"): value}
    return study.read(**keys).horizon


@pytest.mark.parametrize(
    ("content", "keys", "answers", "expected"),
    [
        ("period,north,south\n1,50,60\n2,70,30\n", AS_MW, ["south"], [60, 30]),
        ("period,north,south\n1,50,60\n2,70,30\n", AS_MW, ["profile.level=system"], [110, 100]),
        ("period,A,B,Wind River\n1,50,7,60\n2,70,7,30\n", AS_MW | {"profile__level": "system"},
         ["profile.column=A,Wind River"], [110, 100]),
        ("period,zone,type,mw\n1,A,D,50\n1,A,NG,1\n1,B,D,60\n1,B,NG,2\n".replace("period", "time")
         .replace("\n1,", "\n00:00,"), AS_MW, ["profile.column=A D,B D"], [110]),
        ("period,Wind\n1,50\n2,70\n", AS_MW, ["Wind"], [50, 70]),
        ("50,60\n70,30\n", AS_MW, ["2"], [60, 30]),
        ("period,mw,mw\n1,50,60\n2,70,30\n", AS_MW, ["profile.column=column 3"], [60, 30]),
        ("period,bus 30,Rest\n1,50,60\n2,70,30\n", AS_MW, ["Rest"], [60, 30]),
        ("period,77,78\n1,50,60\n2,70,30\n", AS_MW, [""], [110, 100]),
        ("period,77,78,qd_77\n1,50,60,9\n2,70,30,9\n", AS_MW, [""], [110, 100]),
        ("period,1,2\n1,50,60\n2,70,30\n", AS_MW | {"case": "case9"}, [""], [425, 415]),
        ("period,load\n1,4\n2,5\n", {}, [""], [800, 1000]),
        ("period,load\n1,4\n2,5\n", {}, ["profile.normalize=peak"], [160, 200]),
        ("multiplier\n150\n300\n", {}, [""], [100, 200]),
        ("period,pd_30,qd_30\n1,50,5\n", {"profile__normalize": "peak"}, [""], [150]),
        ("period,Load (万kW)\n1,20\n2,25\n", AS_MW, ["10 MW"], [200, 250]),
        ("period,Load (rel)\n1,0.5\n2,0.8\n", {}, ["multiplier"], [100, 160]),
        ("period,bus 30 (pu)\n1,0.5\n", {}, ["100 MW"], [150]),
        ("period;load_mw\n1;1.250\n", AS_MW, ["profile.decimal=comma"], [1250]),
        ("time,mw\n01/02/2025 01:00,50\n01/02/2025 00:00,60\n", AS_MW, [""], [60, 50]),
        ("period,mw\n1,50\n3,70\n", AS_MW, [""], [50, 60, 70]),
        ("period,mw\n1,50\n2,\n3,70\n", AS_MW, [""], [50, 60, 70]),
        ("period,mw\n1,50\n2,60\n2,80\n", AS_MW, [""], [50, 70]),
        ("week,mw\nW52-2024,50\nW01-2025,70\n", AS_MW, [""], [50, 70]),
        ("a,b,mw\n2025-07-15 12:00,2025-07-15 09:00,50\n2025-07-15 13:00,2025-07-15 08:00,70\n",
         AS_MW, [""], [50, 70]),
        ("date,slot,load\n" + "".join(f"2025-07-15,{slot},{slot}0\n" for slot in (7, 6, 5)),
         AS_MW, ["date,slot"], [50, 60, 70]),
        ("date,slot,load\n2025-07-15,130,70\n2025-07-15,100,60\n2025-07-15,30,50\n",
         AS_MW, ["date,slot"], [50, 60, 70]),
        ("date,von,bis,load\n2025-07-16,00:00,00:30,70\n2025-07-15,23:30,00:00,60\n"
         "2025-07-15,23:00,23:30,50\n", AS_MW | {"profile__start": "2025-07-16"}, [""], [70]),
        ("period,A,Price County\n1,50,60\n2,70,30\n", AS_MW | {"profile__level": "system"},
         ["profile.column=A,Price County"], [110, 100]),
        ("time,name,value\n00:00,A,50\n00:00,B,60\n", AS_MW, ["profile.level=system"], [110]),
        ("period,mw\n1,50\n2,60\n90,70\n700,80\n", AS_MW, [""], [50, 60, 70, 80]),
        ("Unit: MU\nperiod,Load\n1,2\n", AS_MW, ["GWh"], [2000]),
        ("period,Load\n,万kW\n1,20\n", AS_MW, ["10 MW"], [200]),
        ("period,Load,Unit\n1,2,MU\n2,3,MU\n", AS_MW, ["GWh"], [2000, 3000]),
        ("date," + ",".join(map(str, range(1, 25))) + "\n2025-07-15" + ",50" * 24 + "\n",
         AS_MW | {"case": "case118"}, [""], [50] * 24),
    ],
)  # fmt: skip
def test_advice_on_a_profile(study, content, keys, answers, expected):
    horizon = followed(study, {"profile": content, **keys}, answers)
    assert 100 * total_load(horizon.load) == approx(expected)


@pytest.mark.parametrize(
    ("load", "content", "answers", "expected"),
    [
        (TWO_HOURS, NINJA, ["Wind Hill", "Europe/Berlin"], [4, 7]),
        (TWO_HOURS, "time_utc,3\n" + UTC_HOURS, ["UTC-5"], [17, 18]),
        (TWO_HOURS, "# Times are UTC\ntime,3\n" + UTC_HOURS, ["UTC-5"], [17, 18]),
        (TWO_HOURS.replace("time", "time (CET)"), "time_utc,3\n" + UTC_HOURS, ["CET"], [10, 11]),
        (TWO_HOURS.replace("time", "time_utc"), "time,3\n" + UTC_HOURS, ["Asia/Tokyo"], [21, 22]),
        (TWO_HOURS, "period,3 (万kW)\n1,2\n2,3\n", ["10 MW"], [20, 30]),
        (TWO_HOURS, "period,3 (pu)\n1,0.2\n2,0.3\n", ["multiplier"], [20, 30]),
        (TWO_HOURS, "Output in kW, limits in MW\nperiod,3\n1,200\n2,300\n", [""], [0.2, 0.3]),
        (TWO_HOURS, "period,gen,mw,p90\n1,3,20,1\n2,3,30,1\n", [""], [20, 30]),
        (TWO_HOURS, "period,site,mw\n1,A,20\n1,B,1\n2,A,30\n2,B,1\n", ["3"], [20, 30]),
    ],
)
def test_advice_on_a_generator_series(study, load, content, answers, expected):
    horizon = followed(study, {"profile": load, "generators__available": content}, answers)
    assert 100 * horizon.available.series.values[:, 0] == approx(expected)


def test_advice_on_one_of_several_files_leaves_the_others_as_they_are(study):
    files = [
        study.write("north.csv", "period,power (MU)\n1,2\n2,3\n"),
        study.write("south.csv", "period,power\n1,40\n2,50\n"),
    ]
    keys = {"profile": TWO_HOURS, "generators__available": files}
    keys["generators__cost"] = "period,1 (ct/kWh)\n1,2\n2,3\n"
    message = study.error(**keys)
    assert "--set generators.feeds='north.csv: power (MU)=GEN'" in message
    keys["generators__feeds"] = "north.csv: power (MU)=3; south.csv: power=Peaker"
    keys["generators__unit"] = "north.csv: 10 MW"
    assert "generators.unit='north.csv: 10 MW; generators__cost.csv: kW'" in study.error(**keys)
    keys["generators__unit"] += "; generators__cost.csv: 100 kWh"
    problem = study.read(**keys)
    assert 100 * problem.horizon.available.series.values == approx(np.array([[20, 40], [30, 50]]))
    assert problem.horizon.marginal_cost.series.values[:, 0] / 100 == approx([20, 30])
    assert {"available", "available_2"} < problem.hashes.keys()


def test_averaging_is_not_suggested_where_it_would_merge_periods(study):
    content = "date,mw\n" + "".join(f"2025-07-{15 + i // 5},{50 + i}\n" for i in range(10))
    assert "interpolate" not in study.error(content)
