"""The same three periods, saved in other ways."""

import gzip
import io
import zipfile
from datetime import datetime, time

import openpyxl
import pytest
from pytest import approx

CLEAN = "time,load_mw\n2024-07-15 12:00,1000.4\n2024-07-15 13:00,1250.5\n2024-07-15 14:00,625.25\n"
MULTIPLIERS = [0.8, 1, 0.5]
TIMES = ("2024-07-15T12:00:00", "2024-07-15T13:00:00", "2024-07-15T14:00:00")
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SPELLINGS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 and tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "latin-1": ("Réseau électrique\n" + CLEAN).encode("latin-1"),
    "gzip": gzip.compress(CLEAN.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "capitals and padding": CLEAN.upper().replace(",", " , "),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1000", "1.000").replace("1250", "1.250"),
    "thousands spaces": EUROPEAN.replace("1000", "1\u202f000"),
    "thousands commas": CLEAN.replace("1000.4", '"1,000.4"'),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "Hourly load, Town\nExported:,2024-08-01\nYear,2024\n,\n" + CLEAN,
    "comments": "# from the meter\n" + CLEAN + "# end\n",
    "commented header": "# " + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,\n\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "units row": HEADER + ",MW\n" + "".join(ROWS),
    "footer": CLEAN + "Total,2876.15\nSource: the town's meter\n",
    "repeated header": HEADER + ROWS[0] + HEADER + ROWS[1] + ROWS[2],
    "no header": "".join(ROWS),
    "newest first": HEADER + "".join(reversed(ROWS)),
    "shuffled": HEADER + ROWS[1] + ROWS[2] + ROWS[0],
    "hours to come": CLEAN + "2024-07-15 15:00,\n2024-07-15 16:00,N/A\n",
    "pandas index": "," + HEADER + "".join(f"{i},{row}" for i, row in enumerate(ROWS)),
    "date and time apart": "date," + CLEAN.replace("15 ", "15,"),
    "date and hour apart": CLEAN.replace("time", "date,hour").replace(" ", ",").replace(":00", ""),
}


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_a_file_saved_another_way_gives_the_clean_result(study, content):
    assert study.multipliers(content) == approx(MULTIPLIERS)
    assert study.read(content).horizon.times == TIMES


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.000",
        "%Y/%m/%d %H:%M",
        "%d.%m.%Y %H:%M",
        "%d/%m/%y %H:%M",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%Y %H:%M",
        '"%A, %B %d, %Y %I %p"',
        "%Y%m%dT%H",
        "%Y%m%d%H",
        "%d.%m.%Y %H:%M - %d.%m.%Y %H:59",
    ],
)
def test_date_spellings(study, form):
    rows = [f"{datetime.fromisoformat(stamp).strftime(form)},1\n" for stamp in TIMES]
    assert study.read("time,multiplier\n" + "".join(rows)).horizon.times == TIMES


def test_times_as_spreadsheet_and_unix_numbers(study):
    serial = "date,load\n45488.5,800\n45488.54167,900\n45488.58333,700\n"
    assert study.read(serial).horizon.times == TIMES
    unix = "timestamp,load\n1721044800,800\n1721048400,900\n"
    assert study.read(unix).horizon.times == tuple(f"{stamp}+00:00" for stamp in TIMES[:2])


@pytest.mark.parametrize(
    "content",
    [
        "0.8\n1\n0.5\n",
        "multiplier\n0,8\n1\n0,5\n",
        "multiplier\n80%\n100%\n50%\n",
        "Load (%)\n80\n100\n50\n",
        "1,0.8\n2,1\n3,0.5\n",
        "1 0.8\n2   1\n3 0.5\n",
        ",0\n0,0.8\n1,1\n2,0.5\n",
        "Stunde;Faktor\n1;0,8\n2;1\n3;0,5\n",
        "hour,multiplier\n23,0.8\n24,1\n1,0.5\n",
        "load\r\r\n800\r\r\n1000\r\r\n500\r\r\n",
    ],
)
def test_profiles_without_dates(study, content):
    assert study.multipliers(content) == approx(MULTIPLIERS)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n\n", "is empty"),
        (HEADER, "no rows of data"),
        (CLEAN.replace("1250.5", "12S0"), "line 3: '12S0' in column 'load_mw' is not a number"),
        (CLEAN.replace("1000.4", "#REF!"), "line 2: '#REF!'"),
        (CLEAN.replace("1250.5", "1e999"), "line 3: '1e999' is too large"),
        (CLEAN.replace("1250.5", "-1"), "line 3: -1 for 'load_mw' is negative"),
        (CLEAN.replace("1250.5", "1,250.5"), "line 3: has 3 cells where the header"),
        (CLEAN.replace("1250.5", '"1250.5'), "line 3: a quote is opened"),
        (CLEAN.replace("2024-07-15 12:00", "noon"), "line 2: 'noon' is not a time"),
        (CLEAN.replace("07-15 13", "02-30 13"), "line 3: '2024-02-30 13:00' is not a date"),
        (CLEAN.replace("2024-07-15", "01/02/2024"), "profile.date_order"),
        ("period;load_mw\n1;12.297\n2;13.306\n", "line 2: '12.297' may hold decimals or thousands"),
        ("multiplier\nabc\n1\n0.9\n", "line 2: 'abc'"),
        ("multiplier\n1\n\n0.9\n0.8\n", "line 3: an empty row may be a missing value"),
        ("multiplier\n\n1\n0.9\n", "line 2: an empty row may be a missing value"),
        ("multiplier\n\n1\n", "line 2: an empty row may be a missing value"),
        ("multiplier\n1\n\n0.9\n", "line 3: an empty row may be a missing value"),
        ('load\nMW\n""\n100\n90\n', "line 3: an empty row may be a missing value"),
        ("multiplier,\n,\n1,\n0.9,\n", "line 2: an empty row may be a missing value"),
        ("\n1\n0.9\n", "line 1: an empty row may be a missing value"),
        ("multiplier\n1\n#N/A\n0.9\n", "line 3: missing value"),
        ("period,multiplier\n1,0,9\n2,0,8\n", "line 2: has 3 cells where the header"),
        ("0,8\n0,9\n0,5\n", "no header"),
        (b"\xd0\xcf\x11\xe0 and so on", "save it as plain xlsx or CSV"),
        (b"PK\x03\x04 and so on", "damaged workbook"),
    ],
)
def test_a_bad_or_ambiguous_file_is_refused_with_its_cause(study, content, message):
    assert message in study.error(content)


def test_settings_settle_what_the_file_leaves_open(study):
    dated = CLEAN.replace("2024-07-15", "01/02/2024")
    assert study.read(dated, profile__date_order="day_first").horizon.times[0][:10] == "2024-02-01"
    grouped = "period;bus 30\n1;1.250\n"
    assert study.loads(grouped, profile__decimal="comma")[0, 0, 1] == approx(1250)
    assert study.loads(grouped, profile__decimal="point")[0, 0, 1] == approx(1.25)


def test_consecutive_days_settle_the_date_order(study):
    times = study.read("time,load\n01/02/2024 23:00,800\n02/02/2024 00:00,900\n").horizon.times
    assert times == ("2024-02-01T23:00:00", "2024-02-02T00:00:00")


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_workbook_with_a_cover_sheet_and_dates_apart_from_times(study):
    rows = [[datetime(2024, 7, 15), time(12 + i), 1.125 * x] for i, x in enumerate(MULTIPLIERS)]
    content = workbook(Notes=[["Year", 2024]], Data=[["Town"], [], ["Date", "Time", "GW"], *rows])
    assert study.multipliers(content) == approx(MULTIPLIERS)
    assert study.read(content).horizon.times == TIMES


def test_one_of_several_sheets_must_be_chosen(study):
    content = workbook(North=[["multiplier"], [1], [0.9]], South=[["multiplier"], [0.7], [0.6]])
    assert "'North', 'South'" in study.error(content)
    assert study.multipliers(content, profile__sheet="south") == approx([0.7, 0.6])
    assert "no sheet 'East'" in study.error(content, profile__sheet="East")


def test_a_table_that_would_not_fit_in_memory_is_refused_before_it_is_parsed(study, monkeypatch):
    monkeypatch.setattr("mpacopf.inputs.memory.address_space_limit", lambda: 600_000_000)
    assert "`ulimit -v` allows" in study.error("multiplier\n" + "1\n" * 100_000 + '"never closed\n')


def test_what_a_large_table_would_become_is_refused_before_it_is_parsed(study):
    unreadable = '"never closed\n'
    assert "use --periods" in study.error("multiplier\n" + "1\n" * 1_001_000 + unreadable)
    day = "2025-02-18" + ",1" * 96 + "\n"
    days = "Date," + ",".join(f"SP{period + 1}" for period in range(96)) + "\n" + day * 53_000
    assert "at most 5,000,000 rows" in study.error(days + unreadable)


def test_lines_are_counted_across_the_blocks_in_which_text_is_read(study):
    rows = "".join(f"{period},1,{'é' * 5000}\r\n" for period in range(1, 301))
    assert "line 302: 'x'" in study.error(f"period,multiplier,note\r\n{rows}301,x,\r\n")


def test_size_limits(study, monkeypatch):
    assert "at most 5,000,000 rows" in study.error("1\n" * 5_000_002)
    far_apart = "time,load\n1900-01-01 00:00,1\n1900-01-01 00:01,1\n2400-01-01 00:00,1\n"
    assert "at most 5,000,000 rows" in study.error(far_apart, profile__interpolate=True)
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sheet.xml", bytes(2**21))
    assert "a line may have at most" in study.error(gzip.compress(b"1\n" + b"1 " * 5_000_000))
    assert "200,000 columns" in study.error(b"1 2\n" + b"1 " * 200_001)
    with zipfile.ZipFile(empty_cells := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sheet.xml", b"<c/>" * 400_000)
    assert "300,000 XML elements" in study.error(empty_cells.getvalue())
    monkeypatch.setattr("mpacopf.inputs.tabular.workbook.MAX_BYTES", 2**20)
    assert "limit of 1 MiB" in study.error(content.getvalue())
