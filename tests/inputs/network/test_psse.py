"""PSS/E RAW files, against circuit theory and against MATPOWER's psse2mpc."""

import gzip
import re
import shutil
import subprocess
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mpacopf.cli import main
from mpacopf.errors import InputError
from mpacopf.inputs.network.build import build_network
from mpacopf.inputs.network.case_names import cases_by_source
from mpacopf.inputs.network.formats import read_any_case
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.matpower import read_case
from tests.inputs.network.admittance import admittance_matrix

HARBOUR = Path(__file__).parent / "cases" / "harbour.raw"
TEXT = HARBOUR.read_text()
TWO_BUSES = "0,100,33\n\n\n1,'A',230,3\n2,'B',20\n0\n0\n0\n1\n0\n0\n{}\nQ\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("raw") / "case.raw"

    def read_text(text):
        path.write_text(text)
        return read_any_case(path)

    return read_text


def with_records(section, *lines):
    return re.sub(f"(BEGIN {section} DATA\n)", lambda m: m[1] + "\n".join(lines) + "\n", TEXT)


def assert_same(case, other):
    for table in ("bus", "gen", "branch"):
        assert_allclose(getattr(case, table), getattr(other, table), err_msg=table)
    assert case.controls == other.controls


def test_loads_shunts_and_names():
    case = read_any_case(HARBOUR)
    assert_allclose(case.bus[2, [c.PD, c.QD]], [60 + 9.8 + 5 * 0.98**2, 15 + 1.96 + 3 * 0.98**2])
    assert_allclose(case.bus[:, c.BS], [-3, -2, 0, 10, 0, 0])
    assert case.bus_names[:2] == ("NORTH, A/B", "O'HARE")
    network, _ = build_network(case, objective="losses")
    assert list(network.identifiers["generators"]["id"]) == ["1", "G1", "G3"]
    assert list(network.identifiers["branches"]["circuit"]) == ["1", "A", "T1", "T3", "T3", "T3"]


def test_control_ranges():
    tap, shift, even, uneven = map(astuple, read_any_case(HARBOUR).controls)
    assert tap[:2] == ("tap", 4) and tap[2:5] == pytest.approx((0.9, 1.1, 0.0125))
    assert shift == ("shift", 6, -20, 15, 0, (), False)
    assert even == ("shunt", 40, 4 - 6, 4 + 18, 6, (), False)
    assert uneven == ("shunt", 50, 0, 12, 0, (0, 2, 7, 12), False)


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_the_tables_are_those_of_psse2mpc(tmp_path):
    library = cases_by_source()["matpower"]["case9"].parents[1] / "lib"
    (tmp_path / "plain.raw").write_text(TEXT.replace("O'HARE", "OHARE").replace(", A/B", ""))
    script = (
        f"addpath(genpath('{library.parent}')); mpc = psse2mpc('plain.raw', 0); save -v7 o.mat mpc"
    )
    subprocess.run(
        ["octave", "-q", "--eval", script], cwd=tmp_path, check=True, capture_output=True
    )
    ours, theirs = read_any_case(HARBOUR), read_case(tmp_path / "o.mat")
    assert_allclose(ours.bus[:5], theirs.bus[:5])
    assert_allclose(ours.bus[5, : c.VMAX], theirs.bus[5, : c.VMAX])
    assert_allclose(ours.gen, theirs.gen)
    assert_allclose(ours.branch, theirs.branch)


@pytest.mark.parametrize("cw", [1, 2, 3])
@pytest.mark.parametrize(("cz", "cm"), [(1, 2), (2, 1), (3, 2)])
def test_every_code_gives_the_transformer_of_the_nameplate(read, cw, cz, cm):
    """50 MVA, 220/21 kV, tapped to 231/20.58 kV; 10 % and 150 kW; 0.5 % and 70 kW at no load."""
    z = complex(0.003, np.sqrt(0.1**2 - 0.003**2))
    siemens = complex(0.07, -np.sqrt(0.25**2 - 0.07**2)) / 220**2
    ratios = {1: (231 / 230, 20.58 / 20), 2: (231, 20.58), 3: (1.05, 0.98)}[cw]
    impedance = {1: (2 * z.real, 2 * z.imag), 2: (z.real, z.imag), 3: (150e3, 0.1)}[cz]
    per_unit = siemens * 230**2 / 100
    magnetising = {1: (per_unit.real, per_unit.imag), 2: (70e3, 0.005)}[cm]
    record = "1,2,0,'1',{},{},{},{},{}\n{},{},50\n{},220,30\n{},21"
    case = read(TWO_BUSES.format(record.format(cw, cz, cm, *magnetising, *impedance, *ratios)))

    turns = 231 / 20.58 * np.exp(1j * np.radians(30))
    series = 50 / 20.58**2 / z  # in siemens, seen from the second winding
    expected = np.array(
        [
            [series / abs(turns) ** 2 + siemens, -series / turns.conjugate()],
            [-series / turns, series],
        ]
    )
    matrix = admittance_matrix(build_network(case, objective="losses")[0])
    assert_allclose(matrix * 100 / np.outer([230, 20], [230, 20]), expected)


@pytest.mark.parametrize(
    ("status", "windings"), [(0, [0, 0, 0]), (2, [1, 0, 1]), (3, [1, 1, 0]), (4, [0, 1, 1])]
)
def test_the_status_of_three_windings(read, status, windings):
    case = read(TEXT.replace("2,'            ',1,", f"2,'            ',{status},", 1))
    assert list(case.branch[4:, c.BR_STATUS]) == windings


def in_version(version):
    """The case with the fields and sections that each version adds, at PSS/E's positions."""
    rates, section, lines = [0] * 9, "", []
    added = {"BRANCH": {9: rates, 6: ["'a name'"]}, "TRANSFORMER": {6: rates}}
    if version == 35:
        added["GENERATOR"] = {18: [0], 8: [0]}
        added["TRANSFORMER"] = {8: [0], 6: rates}
        added["SWITCHED SHUNT"] = {12: [1], 10: [1], 7: [0], 1: ["'1'"]}
    for line in TEXT.splitlines()[3:]:
        cells = line.split(",")
        if line.startswith("0 /"):
            section = line.partition("BEGIN ")[2].removesuffix(" DATA")
            lines += ["0 / END OF BRANCH DATA"] * (section == "TRANSFORMER")
            cells = ["0"]
        elif section != "TRANSFORMER" or len(cells) == 17:
            for at, values in added.get(section, {}).items():
                cells[at:at] = map(str, values)
        lines.append(",".join(cells))
    head = f"@!IC,SBASE\n0,100,{version}\n\n\nGENERAL, THRSHZ=0.0001\n0 / END OF SYSTEM-WIDE DATA\n"
    return head + "\n".join(lines)


@pytest.mark.parametrize("version", [34, 35])
def test_later_versions(read, version):
    assert_same(read(in_version(version)), read_any_case(HARBOUR))


def test_switching_devices_and_distributed_generation(read):
    text = in_version(35).replace("END OF BRANCH DATA\n", "\n30,40,'@1',0,55\n")
    case = read(text.replace("0.0, 1,1,0\n0\n", "0.0, 1,1,0,12,2,1\n0\n"))
    assert_allclose(case.branch[3, : c.RATE_B], [30, 40, 0, 1e-5, 0, 55])
    assert_allclose(case.bus[3, [c.PD, c.QD]], [58, 18])


def test_other_spellings(read, tmp_path):
    expected = read_any_case(HARBOUR)
    version_32 = TEXT.replace(" 33,", " 32,", 1).replace("0 / END OF INDUCTION MACHINE DATA\n", "")
    for text in (TEXT.replace(",", " "), TEXT.replace("0.005", "5D-3").rstrip("Q\n"), version_32):
        assert_same(read(text), expected)
    (tmp_path / "download").write_bytes(gzip.compress(TEXT.replace("\n", "\r\n").encode("utf-16")))
    assert_same(read_any_case(tmp_path / "download"), expected)


def test_impedance_correction(read):
    text = with_records("IMPEDANCE CORRECTION", "7, 0.9,1.2, 1.0,1.0, 1.1,0.9")
    case, plain = read(text.replace("0.95,17,0", "0.95,17,7")), read_any_case(HARBOUR)
    assert case.branch[3, c.BR_X] == pytest.approx(plain.branch[3, c.BR_X] * 1.04)  # at 0.98


@pytest.mark.parametrize(("mode", "setting"), [(1, 102), (1, -100), (2, 400)])
def test_a_dc_line_carries_its_schedule(read, mode, setting):
    """400 A through 12.5 ohms into 250 kV, however it is ordered."""
    converter = "{},2,30,15,0,0,230,0.6"
    head = f"'LINK',{mode},12.5,{setting},250"
    line = read(with_records("TWO-TERMINAL DC", head, *map(converter.format, (10, 40)))).dcline[0]
    assert_allclose(line[[c.DC_PMIN, c.DC_PMAX, c.DC_LOSS0]], [102, 102, 2])
    # With no commutating reactance, the power factor angle is the firing angle.
    assert_allclose(line[[c.DC_QMINT, c.DC_QMAXT]], -100 * np.tan(np.radians([30, 15])))


@pytest.mark.parametrize(
    ("section", "lines", "cause"),
    [
        ("VSC DC LINE", ["'SEA',{}", "10,1", "40,2"], "line 38: VSC DC line SEA .set MDC to 0"),
        ("MULTI-TERMINAL DC", ["'HUB',1,1,0,{}", "10", "1"], "multi-terminal DC line HUB"),
        ("FACTS DEVICE", ["'SVC',30,0,{}"], "FACTS device SVC"),
        ("INDUCTION MACHINE", ["50,'1',{}"], "induction machine at bus 50"),
    ],
)
def test_what_is_not_modelled_is_refused_and_the_advice_works(read, section, lines, cause):
    text = with_records(section, *lines)
    with pytest.raises(InputError, match=cause):
        read(text.format(1))
    assert_same(read(text.format(0)), read_any_case(HARBOUR))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" 33,", " 30,", "line 1: .* this is version 30"),
        (" 33,", " 35,", "line 16: generator record: STAT is 100"),
        ("0, 100.00", "1, 100.00", "changes to a case"),
        ("60.0, 15.0", "6O.0, 15.0", "line 10: load record: PL is '6O.0'"),
        ("   40,'1 ',1, 2", "   41,'1 ',1, 2", "line 12: load record: bus 41 is not"),
        ("'QUAY        '", "'QUAY", "line 6: .* not closed"),
        ("220.0, 10.0", "2.0, 10.0", "line 16: gen row 1: Pmin 10 is above Pmax 2"),
        ("0 / END OF OWNER DATA, BEGIN FACTS DEVICE DATA\n", "", "a section is missing"),
        (TEXT[TEXT.index("   30,  40") :], "", "ends in its branch data"),
        ("\n   40,'YARD", "\n" * 1_000_000, "limit of 1,000,000 lines"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(read, old, new, cause):
    with pytest.raises(InputError, match=cause):
        build_network(read(TEXT.replace(old, new, 1)), objective="losses")


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.data())
def test_any_damaged_field_gives_a_network_or_a_message(read, data):
    pieces = re.split(r"([,\n])", TEXT)
    at = data.draw(st.integers(0, len(pieces) - 1))
    pieces[at] = data.draw(
        st.sampled_from(["", "0", "-1", "1e300", "1e-300", "nan", "'", "\n", "Q"])
    )
    try:
        network, _ = build_network(read("".join(pieces)), objective="losses")
    except InputError as error:
        assert "case.raw" in str(error)
    else:
        assert np.isfinite(network.branches.x).all() and np.isfinite(network.buses.pd).all()


def test_a_day_is_solved_verified_and_exported(tmp_path):
    def run(*arguments):
        return CliRunner().invoke(main, list(map(str, arguments)))

    assert "network.objective=losses" in run("inspect", HARBOUR).stderr
    costs, out = tmp_path / "costs.csv", tmp_path / "day"
    costs.write_text("bus,id,c1\n10,1,20\n20,G1,25\n20,G3,40\n")
    done = run(
        "solve", HARBOUR, "--periods", 3, "--out", out, "--set", f"generators.cost_file={costs}"
    )
    assert done.exit_code == 0, done.output
    assert run("verify", out).exit_code == run("export", out, "--period", 2).exit_code == 0
    assert list(read_case(out / "period_2.m").gencost[:, c.COST + 1]) == [20, 25, 0, 40]
    costs.write_text("bus,id,c1\n10,1,21\n20,G1,25\n20,G3,40\n")
    assert run("verify", out).exit_code != 0
