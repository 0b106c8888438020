"""Which columns count, and when each row is. The load is always 300, 450, 600 and 150 MW."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from pytest import approx

from tests.inputs.series.conftest import TOWN

LOAD = np.array([300, 450, 600, 150])
OTHER = np.array([70, 20, 40, 90])
HOURS = [f"2025-02-18 0{hour}:00" for hour in range(4)]


def wide(header, *columns, times=HOURS):
    return (
        header
        + "\n"
        + "".join(",".join(map(str, row)) + "\n" for row in zip(times, *columns, strict=True))
    )


def long(header, **series):
    rows = [
        f"{t},{k.replace('_', ' ')},{v[i]}" for i, t in enumerate(HOURS) for k, v in series.items()
    ]
    return "\n".join([header, *rows, ""])


def megawatts(study, content, **keys):
    return 200 * study.multipliers(content, profile__normalize="none", **keys)


@pytest.mark.parametrize(
    "names",
    ["Tempe,Dewsbury,Costa", "Flagstaff,Winder,Priceville", "NO,ID,T", "HE,MO,MIN", "H,SP,NR",
     "Price (MW),Crawley,Rawdon", "HR,Week,Step", "Sub 11 kV,Sub 33 kV,Index",
     "Capacity zone N,Capacity zone S,Export zone"],
)  # fmt: skip
def test_no_zone_drops_out_of_a_sum_for_its_name(study, names):
    parts = [LOAD / 2 + 0.5, LOAD / 4 + 64, LOAD / 4 - 64.5 + 100]
    content = wide(f"time,{names}", *parts)
    assert megawatts(study, content, profile__level="system") == approx(LOAD + 100)


@pytest.mark.parametrize(
    "names",
    [
        "Load excl. wind,Exports",
        "Temperature-corrected demand,Temperature",
        "Demand including embedded generation,Hydro",
        "Gross demand,System lambda",
        "Metered load,Total outages",
        "Town demand,System price",
        "Town,Outdoor temperature",
        "Town,Town forecast",
        "Actual,Forecast",
        "TotalLoad,NetGeneration",
        "Town,Spot (EUR/MWh)",
        "Load,Load (Mvar)",
        "Load,Load factor",
    ],
)
def test_the_load_is_told_from_what_stands_beside_it(study, names):
    assert megawatts(study, wide(f"time,{names}", LOAD, OTHER)) == approx(LOAD)
    swapped = ",".join(names.split(",")[::-1])
    assert megawatts(study, wide(f"time,{swapped}", OTHER, LOAD)) == approx(LOAD)


@pytest.mark.parametrize(
    "names",
    [
        "Load forecast,Battery",
        "Town,System lambda",
        "Wind River,Town",
        "Town load,Total xyz",
        "Total supply,Town",
        "Load plus exports,Battery",
    ],
)
def test_the_load_is_not_chosen_on_weak_evidence(study, names):
    assert "several series could be the load" in study.error(wide(f"time,{names}", LOAD, OTHER))


@pytest.mark.parametrize(
    "content",
    [
        long("time,name,value", Demand=LOAD, Price=OTHER),
        long("time,name,value", Actual=LOAD, Day_ahead_forecast=OTHER),
        long("time,variable,value", load=LOAD, wind=OTHER, note=["a", "b", "c", "d"]),
        long("time,zone,mw", North=LOAD - OTHER, South=OTHER, North_forecast=OTHER),
        long("time,name,value", Demand=LOAD, Forecast=OTHER) + "2025-02-18 09:00,Forecast,1\n",
        long("time,name,value,unit", Demand=[f"{x}000,kW" for x in LOAD], Price=["9,EUR"] * 4),
        wide("time,Load,Spare", LOAD, ["ND", 1, "#REF!", "1e99"]),
        wide("time,A,All,B", [200, "?", 500, 100], LOAD, [100, 50, 100, 50]),
        wide("time,Total,A,B", LOAD, LOAD - OTHER, ["inf", *OTHER[1:]]),
        wide("when,load", LOAD, times=[f"2025_02_18_0{hour}" for hour in range(4)]),
        wide("time,load", LOAD) + "NULL,NULL\n(4 rows affected)\n",
        wide("time,load", LOAD) + "Max,600\nMin,150\n",
        wide("time,load", LOAD) + "Copyright,The Grid Company\n<EOF>\n",
    ],
)
def test_only_the_cells_of_the_load_count(study, content):
    assert megawatts(study, content) == approx(LOAD)


def test_a_load_that_cannot_be_read_is_not_passed_over(study):
    content = wide("time,Load,Battery", [f"{x} MW" for x in LOAD], OTHER)
    assert "line 2: '300 MW'" in study.error(content)


def test_every_column_has_a_role_and_the_ignored_are_noted(study):
    problem = study.read(wide("time,Demand,Price,Remark", LOAD, OTHER, "abcd"))
    assert [(column.name, column.role) for column in problem.columns] == [
        ("time", "time"), ("Demand", "load"), ("Price", "ignored"), ("Remark", "ignored"),
    ]  # fmt: skip
    assert "profile: ignored 'Price': named as price, not load" in problem.notes
    assert "profile: ignored 'Remark': holds no numbers" in problem.notes


@pytest.mark.parametrize(
    ("header", "times", "minutes"),
    [
        ("date,time", [f"2025-02-18,{t}" for t in ("0000", "0030", "0100", "0130")], 30),
        ("date,HE", [f"2025-02-18,{t}" for t in (2100, 2200, 2300, 2400)], 60),
        ("date,time", [f"20250218,{t}" for t in (0, 15, 30, 45)], 15),
        ("hour", [2330, 0, 30, 100], 30),
        ("date,hour,interval", [f"2025-02-18,{t}" for t in ("1,3", "1,4", "2,1", "2,2")], 15),
        ("date,hour,half", [f"2025-02-18,{t}" for t in ("0,1", "0,2", "1,1", "1,2")], 30),
        ("hour,interval", ["7,11", "7,12", "8,1", "8,2"], 5),
        ("date,hour,minute", [f"2025-02-18,{t}" for t in ("0,40", "0,50", "1,0", "1,10")], 10),
        ("date,SP", ["2025-02-18,47", "2025-02-18,48", "2025-02-19,1", "2025-02-19,2"], 30),
        ("time", [f"2025-02-18 {t}" for t in ("00:59:58", "02:00:01", "03:01:10", "03:59:30")], 60),
        ("time", [f"2025-02-18 {t}" for t in ("00:00:00", "00:15:00", "00:29:59", "00:45:00")], 15),
        ("when", [f"Tue Feb 18 00:{m}:00 UTC 2025" for m in (10, 20, 30, 40)], 10),
        ("when", [f"18FEB2025:00:{m}:00" for m in (10, 20, 30, 40)], 10),
        ("when", [f"2025年2月18日 0:{m}" for m in (10, 20, 30, 40)], 10),
        ("time", [f"18 février 2025 à 00h{m}" for m in (10, 20, 30, 40)], 10),
        ("date,Uhrzeit", [f"18.02.2025,{t}" for t in ("0015", "0030", "0045", "0100")], 15),
        ("date,time", [f"2025-02-18,{t}00" for t in ("0000", "0030", "0100", "0130")], 30),
        ("date,hours", [f"2025-02-18,0{hour} - 0{hour + 1}" for hour in range(4)], 60),
        ("stamp", [f"2025021800{m}" for m in (10, 20, 30, 40)], 10),
        ("ts", [1739836800 + 900 * i for i in range(4)], 15),
        ("time", [f"2025-02-18 00:{t}" for t in ("07:02", "22:01", "37:03", "52:00")], 15),
        ("time", [f"02/18 00:{m}:00" for m in (10, 20, 30, 40)], 10),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_the_order_and_the_step_come_from_the_times(study, header, times, minutes, order):
    content = wide(f"{header},load", LOAD[::order], times=times[::order])
    assert megawatts(study, content) == approx(LOAD)
    assert study.read(content).horizon.step_hours == approx(minutes / 60)


@pytest.mark.parametrize(
    "header", ["PublishTime,StartTime", "last updated,time", "interval end,interval start"]
)
def test_the_time_of_the_interval_is_preferred(study, header):
    later = [time.replace(" 0", " 1") for time in HOURS]
    content = wide(f"{header},load", HOURS, LOAD, times=later)
    assert study.read(content).horizon.times[0] == "2025-02-18T00:00:00"


@pytest.mark.parametrize("per_day", [24, 48, 96])
@pytest.mark.parametrize("header", ["date,TP", "Jahr,Monat,Tag,Nummer"])
def test_periods_under_an_unknown_heading_are_known_by_their_values(study, header, per_day):
    mark = "-" if header.startswith("date") else ","
    times = [f"2025{mark}2{mark}{18 + i // per_day},{i % per_day + 1}" for i in range(2 * per_day)]
    load = 400 + np.arange(2 * per_day)
    content = wide(f"{header},Town", load, times=times)
    assert megawatts(study, content) == approx(load)
    assert study.read(content).horizon.step_hours == 24 / per_day


def clocks(count):
    return [f"{datetime.min + timedelta(days=i / count):%H:%M}" for i in range(count)]


@pytest.mark.parametrize(
    "headings",
    [
        [f"H{hour:02}" for hour in range(1, 25)],
        [f"Hour {hour}" for hour in range(24)],
        [f"HE {hour}" for hour in range(1, 25)],
        [f"{clock}-{clock[:3]}59" for clock in clocks(24)],
        [f"SP{period}" for period in range(1, 49)],
        [f"kWh_{period}" for period in range(1, 25)],
        [clock.replace(":", "") for clock in clocks(48)],
        list(map(str, range(1, 97))),
        clocks(48),
        [f"{hour}h" for hour in range(24)],
        [f"{hour}-{hour + 1}" for hour in range(24)],
        [f"{hour}00" for hour in range(1, 25)],
        [f"HE{hour:02} MW" for hour in range(1, 25)],
    ],
    ids=lambda headings: headings[1],
)
@pytest.mark.parametrize("level", ["auto", "system"])
def test_a_row_a_day_is_read_period_by_period(study, headings, level):
    days = 200 + np.arange(2 * len(headings)).reshape(2, -1)
    rows = [["Site", "Date", *headings, "Daily total", "Top 3"]]
    rows += [["Town", f"2025-02-{18 + i}", *day, day.sum(), 7] for i, day in enumerate(days)]
    content = "Report\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    unit = 1e-3 if "kWh" in headings[0] else 1
    assert megawatts(study, content, profile__level=level) == approx(unit * days.ravel())
    assert study.read(content).horizon.step_hours == 24 / len(headings)


@pytest.mark.parametrize(
    "content",
    [
        "," + ",".join(HOURS) + "\nPrice,9,9,9,9\nLoad,300,450,600,150\n",
        ",".join(HOURS) + "\n300,450,600,150\n",
        "hour,1,2,3,4\nload (kW),3e5,4.5e5,6e5,1.5e5\n",
        "zone,t0,t1,t2,t3\nNorth,200,400,300,100\nSouth,100,50,300,50\n",
        "1.5,2.25,3,0.75\n",
        "1,5;2,25;3;0,75\n",
        "multiplier 1.5 2.25 3 0.75\n",
    ],
)
def test_a_row_a_series(study, content):
    assert megawatts(study, content) == approx(LOAD)


def test_a_row_a_bus_and_a_row_a_generator(study):
    assert study.loads("bus,1,2\n30,5,6\n20,7,8\n")[0, :, 1:3] == approx(np.array([[5, 7], [6, 8]]))
    problem = study.read("1\n1\n", generators__available="gen,1,2\nPeaker,5,6\n3,7,8\n")
    assert 100 * problem.horizon.available.series.values == approx(np.array([[5, 7], [6, 8]]))


@pytest.mark.parametrize(
    ("above", "heading", "size"),
    [
        ("Values in kW\n", "Town", 1e-3),
        ("Unit:,GW\nPeak of 600 MW in 2024\n", "Town", 1e3),
        ("# capacity in MW, Town in kilowatts\n", "Town", 1e-3),
        ("Values in kW\n", "Town (MW)", 1),
        ("", "Load (W)", 1e-6),
        ("Units,W\n", "Town", 1e-6),
        ("", "LoadkW", 1e-3),
        ("", "Zone W", 1),
        ("", "Load (kilowatt-hours)", 1e-3),
        ("", "Load (actual)", 1),
    ],
)
def test_a_unit_counts_wherever_it_is_stated(study, above, heading, size):
    assert megawatts(study, above + wide(f"time,{heading}", LOAD)) == approx(size * LOAD)


def test_columns_in_different_units_add_up(study):
    content = wide("time,A (MW),B (kW)", LOAD - OTHER, 1000 * OTHER)
    assert megawatts(study, content, profile__level="system") == approx(LOAD)


@pytest.mark.parametrize(
    "unit", ["万千瓦", "MU", "x1000 kW", "10 MW", "kVA", "thousand kW", "МВт", "0.1 MW"]
)
def test_an_unknown_unit_matters_only_where_amounts_do(study, unit):
    content = wide(f"time,Load ({unit})", LOAD)
    assert study.multipliers(content) == approx(LOAD / 600)
    assert "is not clear" in study.error(content, profile__normalize="none")


@pytest.mark.parametrize(
    ("heading", "day", "ahead"),
    [("Time (CET/CEST)", "07-15", 2), ("Time (CET)", "01-15", 1), ("time (UTC+3)", "07-15", 3),
     ("Time EPT", "07-15", -4), ("time_aest", "07-15", 10)],
)  # fmt: skip
def test_a_zone_in_the_heading_matches_local_time_to_utc(study, heading, day, ahead):
    load = f"{heading},multiplier\n2025-{day} 12:00,1\n2025-{day} 13:00,1\n"
    wind = "time,3\n" + "".join(f"2025-{day}T{hour:02}:00Z,{hour}\n" for hour in range(24))
    values = study.read(load, generators__available=wind).horizon.available.series.values
    assert 100 * values[:, 0] == approx([12 - ahead, 13 - ahead])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (long("time,name,value", Measured=LOAD, Predicted=OTHER), "several series"),
        (long("time,name,load", Net_load=LOAD, Gross_load=LOAD + 9), "several series"),
        (wide("time,Town load,Battery,Supply", LOAD, OTHER, LOAD + OTHER), "several series"),
        ("multiplier\n\uff10\uff0e\uff19\n0.8\n", "line 2"),
        (wide("time,Load,Unit", LOAD, ["MW", "MW", "kW", "kW"]), "line 4: the unit changes"),
        (wide("when,Load", LOAD, times=[f"Feb 18 {h}pm" for h in (4, 3, 2, 1)]), "write a time"),
        (wide("Report,Day,hour,Load", ["2025-02-18"] * 4, range(4), LOAD, times=["2025-03-01"] * 4),
         "several columns could be the time"),
    ],
)  # fmt: skip
def test_what_has_two_readings_is_refused(study, content, message):
    assert message in study.error(content)


def test_a_column_a_day(study):
    content = "Hour,2025-02-18,2025-02-19\n" + "".join(
        f"{hour},{100 + hour},{124 + hour}\n" for hour in range(1, 25)
    )
    assert megawatts(study, content) == approx(np.arange(101, 149))


def test_the_time_of_the_download_above_the_header(study):
    content = "Updated,At\n2025-02-19,09:30\n" + wide(
        "date,time,Load", LOAD, times=[time.replace(" ", ",") for time in HOURS]
    )
    assert megawatts(study, content) == approx(LOAD)


def test_generators_named_like_hours_are_generators(study):
    case = study.write("hydro.m", TOWN.replace("Wind Hill", "H1").replace("Peaker", "H2"))
    days = "date,{}\n2025-02-18,{}\n2025-02-19,{}\n".format
    problem = study.read(
        days("multiplier", 1, 1), case=case, generators__available=days("H1,H2", "5,6", "7,8")
    )
    assert 100 * problem.horizon.available.series.values == approx(np.array([[5, 6], [7, 8]]))
