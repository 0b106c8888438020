"""What a profile's columns mean. The case has 0, 100, 60 and 40 MW at buses 10, 30, 20 and 50."""

import numpy as np
import pytest
from pytest import approx

CASE = np.array([[0, 100, 60, 40], [5, 20, 30, 10]])
PD = [[1, 90, 50, 30], [2, -10, 70, 45]]
QD = [[3, 15, 25, 5], [4, 0, 35, 12]]


def test_multipliers_scale_p_and_q_as_they_are(study):
    loads = study.loads("multiplier\n0.5\n1.2\n")
    assert loads[:, 0] == approx(0.5 * CASE)
    assert loads[:, 1] == approx(1.2 * CASE)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [0.5, 1, 0.25]),
        ({"profile__normalize": "first"}, [1, 2, 0.5]),
        ({"profile__normalize": "first", "profile__start": 2}, [1, 0.25]),
        ({"profile__normalize": "none"}, [1, 2, 0.5]),
        ({"horizon__periods": 1}, [0.5]),
        ({"profile__scale": 0.8}, [0.4, 0.8, 0.2]),
        ({"profile__scale": "auto"}, [0.5, 1, 0.25]),
    ],
)
def test_megawatts(study, keys, expected):
    assert study.multipliers("load_mw\n200\n400\n100\n", **keys) == approx(expected)


def test_units_in_the_heading_count(study):
    assert study.loads("period,bus 30 (kW)\n1,1500\n")[0, 0, 1] == approx(1.5)
    energy = "time,bus 30 (MWh)\n00:00,10\n00:15,20\n"
    assert study.loads(energy)[0, :, 1] == approx([40, 80])
    assert study.multipliers("load_gw\n0.4\n0.8\n") == approx([0.5, 1])


def test_a_total_is_found_by_its_values_or_its_name(study):
    assert study.multipliers("period,a,all,b\n1,10,40,30\n2,60,80,20\n") == approx([0.5, 1])
    assert study.multipliers("period,north,total\n1,10,40\n2,60,80\n") == approx([0.5, 1])


def test_several_plausible_columns_are_listed(study):
    content = "period,north,south,temperature\n1,10,30,5\n2,60,20,7\n"
    assert "'north', 'south'; choose" in study.error(content)
    assert study.multipliers(content, profile__column="SOUTH") == approx([1, 2 / 3])
    assert study.multipliers(content, profile__level="system") == approx([0.5, 1])
    assert "the nearest is 'south'" in study.error(content, profile__column="soth")


def test_kinds_of_data_in_long_form_are_not_added_up(study):
    content = "period,type,value\n1,D,50\n1,NG,70\n2,D,100\n2,NG,90\n"
    assert "'D', 'NG'" in study.error(content)
    assert study.multipliers(content, profile__column="D") == approx([0.5, 1])


@pytest.mark.parametrize(
    "content",
    [
        "period,1,2\n1,50,300\n2,200,150\n",
        "period,Area 2,area_1,Total\n1,300,50,350\n2,150,200,350\n",
        "period,area,mw\n1,1,50\n1,2,300\n2,1,200\n2,2,150\n",
    ],
)
def test_each_area_scales_its_own_buses(study, content):
    assert study.loads(content)[0] == approx(np.array([[0, 25, 60, 40], [0, 100, 30, 20]]))
    pd, qd = study.loads(content, profile__normalize="none")
    assert pd == approx(np.array([[0, 50, 180, 120], [0, 200, 90, 60]]))
    assert qd[0] == approx([2.5, 10, 90, 30])


@pytest.mark.parametrize("content", ["period,zone 2\n1,0.5\n", "period,zone,factor\n1,2,0.5\n"])
def test_a_zone_that_is_not_listed_keeps_its_load(study, content):
    assert study.loads(content)[0, 0] == approx([0, 50, 60, 20])
    assert "profile: not listed, so kept at the case's load: zone 3" in study.read(content).notes


def test_matrices_wide_form_and_long_form_agree(study):
    def matrix(by_period):  # in the file's order, with the isolated bus 40 third
        rows = np.insert(np.transpose(by_period), 2, 99, axis=0)
        return "".join("\t".join(map(str, row)) + "\n" for row in rows)

    study.write("day.Qd", matrix(QD))
    wide = "period,10,30,20,50,qd_10,qd_30,qd_20,qd_50\n" + "".join(
        ",".join(map(str, [t + 1, *PD[t], *QD[t]])) + "\n" for t in (0, 1)
    )
    long = "period,bus,pd_mw,qd_mvar\n" + "".join(
        f"{t + 1},{bus},{PD[t][i]},{QD[t][i]}\n"
        for i, bus in enumerate((10, 30, 20, 50))
        for t in (0, 1)
    )
    for profile in (study.write("day.Pd", matrix(PD)), wide, long):
        assert study.loads(profile) == approx(np.array([PD, QD]))
    assert {"profile", "profile_qd"} < study.read(study.folder / "day.Pd").hashes.keys()


@pytest.mark.parametrize(
    "content", ["period,10,20\n1,7,30\n", "10,20\n7.0,30\n", "bus,pd_mw\n10,7\n20,30\n"]
)
def test_q_keeps_the_power_factor_where_there_is_one(study, content):
    assert study.loads(content)[:, 0] == approx(np.array([[7, 100, 30, 40], [5, 20, 15, 10]]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("period,bus,pd_mw\n1,30,5\n1,31,5\n", "line 3: the case has no bus 31"),
        ("period,bus,pd_mw\n1,30,5\n1,x,5\n", "line 3: 'x' is not a bus number"),
        ("period,bus,pd_mw\n1,30,5\n1,20,5\n2,30,5\n", "missing value for '20, pd_mw' at period 2"),
        ("period,bus,pd_mw\n1,30,5\n1,20,5\n1,20,6\n", "line 4: period 1 is a duplicate of line 3"),
        ("period,bus 30,bus_30\n1,5,5\n", "bus 30 has two columns"),
        ("period,bus 30,area 1\n1,5,5\n", "mixes columns"),
        ("period,bus 30,buss 20\n1,5,5\n", "'buss 20' is not a bus"),
        ("period,north load,south\n1,50,60\n", "'north load', 'south'; choose"),
        ("period,load\n1,4\n2,5\n", "could be multipliers or power"),
        ("multiplier\n15000\n", "cannot be meant"),
        ("load_mw\n0\n0\n", "cannot be divided by its peak"),
        ("period,price\n1,20\n2,30\n", "no column of numbers that could be load"),
    ],
)
def test_what_cannot_be_placed_is_refused(study, content, message):
    assert message in study.error(content)


def test_numbers_that_fit_buses_and_areas_need_a_level(study):
    content = "period,1,2,3\n1,10,20,30\n"
    assert "could be buses, areas or zones" in study.error(content, case="case118")
    assert study.loads(content, case="case118", profile__level="bus")[0, 0, :3] == approx(
        [10, 20, 30]
    )


def test_a_matrix_must_fit_the_case(study):
    assert "has 2 rows, and the case has 5" in study.error(study.write("short.Pd", "1 2\n3 4\n"))
    ragged = study.write("ragged.Pd", "1 2\n3 4\n5\n6 7\n8 9\n")
    assert "line 3: has 1 values" in study.error(ragged)
