"""The language of .m case files, against plain.m, worked examples and Octave."""

import codecs
import gzip
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.io import loadmat

from mpacopf.errors import InputError
from mpacopf.inputs.network.case_names import cases_by_source
from mpacopf.inputs.network.matpower import read_case, write_case
from mpacopf.inputs.network.matpower.evaluator import evaluate

CASES = Path(__file__).parent / "cases"
PLAIN = (CASES / "plain.m").read_text()
SPELLINGS = sorted((CASES / "syntax").glob("*.m"))
TABLES = ("bus", "gen", "branch", "gencost")

# What MATLAB gives for x, where m = [1 2 3; 4 5 6]. Octave confirms each below.
EXPRESSIONS = {
    "x = [1 -2]": [[1, -2]],
    "x = [1 - 2]": [[-1]],
    "x = [1-2, 3 +4]": [[-1, 3, 4]],
    "x = [1, - 2]": [[1, -2]],
    "x = [m(1) (2)]": [[1, 2]],
    "x = [m(1, 3 -1) -1]": [[2, -1]],
    "x = [1 ...\n % note\n 2]": [[1, 2]],
    "x = -2^2": [[-4]],
    "x = 2^3^2": [[64]],
    "x = 2^-1^2": [[0.25]],
    "x = 8/4/2 - 1 - 1": [[-1]],
    "x = 1./[2 4]": [[0.5, 0.25]],
    "x = [1. .5 1e2 1D-1 1.e1]": [[1, 0.5, 100, 0.1, 10]],
    "x = [1/0 -Inf]": [[np.inf, -np.inf]],
    "x = 1:2+1": [[1, 2, 3]],
    "x = 5:-2:0": [[5, 3, 1]],
    "x = [m(:, 1)' m(1, 2)']": [[1, 4, 2]],
    "x = m(:)'": [[1, 4, 2, 5, 3, 6]],
    "x = m(end, end - 1)": [[5]],
    "x = m([1 2; 3 4])": [[1, 4], [2, 5]],
    "x = m(m > 2)": [[4], [5], [3], [6]],
    "v = [7; 8; 9]; x = v([1 3])": [[7], [9]],
    "x = m(m(:, 1) ~= 1, [true false true])": [[4, 6]],
    "x = find(m >= 5 | ~(m - 1))": [[1], [4], [6]],
    "x = m .* [1; 10]": [[1, 2, 3], [40, 50, 60]],
    "x = m([true true []], 1)": [[1], [1]],
    "x = m; x(3, false) = find([])": [[1, 2, 3], [4, 5, 6]],
    "x = true + true": [[2]],
    "x = 0 && unknown": [[0]],
    "x = [zeros(size(m, 1), 1) ones(2, 1); [] 2 3]": [[0, 1], [0, 1], [2, 3]],
    "x = m; x(:, 2) = []": [[1, 3], [4, 6]],
    "x = m; x(:, 1) = [8 9]": [[8, 2, 3], [9, 5, 6]],
    "x = m; x(:, [1 3]) = x(:, [3 1])": [[3, 2, 1], [6, 5, 4]],
    "x = m; x([2 1], :) = x": [[4, 5, 6], [1, 2, 3]],
    "x = m; x(x > 3) = 0": [[1, 2, 3], [0, 0, 0]],
    "x = 1; x(2, 2) = 5": [[1, 0], [0, 5]],
    "s.a = m; t = s; t.a(1) = 0; x = s.a(1)": [[1]],
    "x = 1; if [1 0], x = 2; elseif [], x = 3; end": [[1]],
}


def assert_is_plain(case):
    plain = read_case(CASES / "plain.m")
    assert case.base_mva == 100
    for table in TABLES:
        np.testing.assert_allclose(getattr(case, table), getattr(plain, table), rtol=1e-14)


def run_octave(script, folder):
    if not shutil.which("octave") or not (stock := cases_by_source()["matpower"]):
        pytest.skip("needs Octave and the matpower package")
    library = stock["case9"].parents[1] / "lib"
    (folder / "check.m").write_text(f"addpath('{library}');\n{script}\nsave('-v7', 'out.mat');")
    subprocess.run(["octave", "-q", "check.m"], cwd=folder, check=True, capture_output=True)
    return loadmat(folder / "out.mat")


def test_plain_case_has_the_numbers_and_lines_of_its_file():
    case = read_case(CASES / "plain.m")
    assert case.bus[2].tolist() == [3, 1, 80, 60, 0, 0, 1, 1, 0, 230, 1, 1.1, 0.9]
    assert case.gen[0].tolist() == [1, 50, 0, 90, -90, 1, 100, 1, 200, 10] + [0] * 11
    assert case.lines["bus"].tolist() == [6, 7, 8]
    assert case.lines["gencost"].tolist() == [19, 20]


@pytest.mark.parametrize("path", SPELLINGS, ids=lambda path: path.stem)
def test_every_spelling_gives_the_plain_case(path):
    assert_is_plain(read_case(path))


def test_octave_reads_every_spelling_and_our_own_output_as_we_do(tmp_path):
    write_case(read_case(CASES / "syntax/names_with_symbols.m"), tmp_path / "written.m", "a\n{")
    paths = [path for path in SPELLINGS if path.stem != "version_1"] + [tmp_path / "written.m"]
    calls = [f"read_{path.stem} = {path.stem};" for path in paths]
    saved = run_octave("\n".join([f"addpath('{CASES / 'syntax'}');", *calls]), tmp_path)
    for path in paths:
        for table in TABLES:
            expected = saved[f"read_{path.stem}"][table].item()
            ours = getattr(read_case(path), table)[:, : expected.shape[1]]
            np.testing.assert_allclose(ours, expected, rtol=1e-15, err_msg=path.stem)


@pytest.mark.parametrize("source", EXPRESSIONS)
def test_expression(source):
    result = evaluate(f"m = [1 2 3; 4 5 6]; {source}").fields["x"]
    assert result.array.tolist() == EXPRESSIONS[source]


def test_octave_agrees_with_the_expected_values(tmp_path):
    lines = [f"{source}; x{n} = double(x);" for n, source in enumerate(EXPRESSIONS)]
    saved = run_octave("\n".join(["m = [1 2 3; 4 5 6];", *lines]), tmp_path)
    assert {source: saved[f"x{n}"].tolist() for n, source in enumerate(EXPRESSIONS)} == EXPRESSIONS


def test_names_keep_their_symbols():
    case = read_case(CASES / "syntax/names_with_symbols.m")
    assert case.bus_names == ("50% tap; north", "O'Hare }", "mill ... #3")
    assert case.gen_names == ("G 1", "G 2")


def test_rows_keep_their_lines_through_edits():
    lines = read_case(CASES / "syntax/rows_added_and_deleted.m").lines
    assert [lines[table].tolist() for table in TABLES[:3]] == [[7, 8, 9], [12, 22], [15, 23]]


def test_long_table_with_one_expression_keeps_order_and_lines():
    rows = [f"{n} {n};" for n in range(1000)]
    rows[450] = "450 900/2;"
    table = evaluate("x = [\n" + "\n".join(rows) + "]").fields["x"]
    assert table.array.tolist() == [[n, n] for n in range(1000)]
    assert table.lines.tolist() == list(range(2, 1002))


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("latin-1"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.replace(" ", "\N{NO-BREAK SPACE}").encode(),
        lambda text: gzip.compress(text.encode()),
        lambda text: text.partition("\n")[2].encode(),
    ],
    ids=["bom", "latin1-crlf", "cr", "utf16", "utf16-unmarked", "nbsp", "gzip", "script"],
)
def test_saved_another_way(encode, tmp_path):
    path = tmp_path / "case.m"
    path.write_bytes(encode(PLAIN + "mpc.gen_name = {'Zürich'; 'Genève'};\n"))
    assert_is_plain(case := read_case(path))
    assert case.gen_names == ("Zürich", "Genève")


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("disp(1)", "disp is not a variable"),
        ("mpc = loadcase('case9');", "loadcase is not a variable"),
        ("mpc.bus(:, PD) = 0;", "PD is not a variable"),
        ("mpc.bus(:, 3) *= 2;", "unexpected '='"),
        ("mpc.bus(:, 3) = [1 2];", "1x2 numbers do not fit in 3x1 places"),
        ("x = mpc.bus(4, 1);", "subscript 4 is not a place in a 3x13 table"),
        ("x = mpc.bus(0, 1);", "subscript 0"),
        ("x = mpc.bus(1.5, 1);", "subscript 1.5"),
        ("x = mpc.bus * mpc.bus';", "matrix algebra"),
        ("x = mpc.bus + mpc.gen;", "sizes do not match"),
        ("x = sqrt(-1);", "no real value"),
        ("x = (-8)^(1/3);", "no real value"),
        ("x = mpc.bus > 1; x(1) = 0.5;", "only true and false"),
        ("if 3 (false), x = 1; end", "unexpected '\\('"),
        ("if 2 | [], x = 1; end", "one side is empty"),
        ("x = ++mpc.baseMVA;", "change x in Octave"),
        ("mpc.baseMVA == 10;", "assigned to nothing"),
        ("x = 2i;", "unexpected 'i'"),
        ("x = [1,,2];", "unexpected ','"),
        ("x = [1.2.3];", "unexpected '.3'"),
        ("x = 'a' + 1;", "found text"),
        ("x = 'open", "not closed"),
        ("%{\nx = 1;", "no closing %}"),
        ("if 1", "no `end`"),
        ("if NaN, end", "neither true nor false"),
        ("function y = sqrt(x)", "`function` is not supported"),
        ("mpc.version = '3';", "version must be"),
        ("mpc.baseMVA = 0;", "baseMVA must be"),
        ("mpc.bus = [];", "bus table is empty"),
        ("mpc.gen = mpc.gen(:, 1:9);", "gen has 9 columns"),
        ("mpc.gen = {1};", "must be a table of real numbers"),
        ("mpc.reserves.req = 60;", r"mpc.reserves \(reserves\)"),
        ("x = " + "(" * 40 + "1" + ")" * 40, "limit of 32"),
        ("if 1, " * 40 + "end, " * 40, "limit of 32"),
        ("s.a = 1; " + "s.a = s; " * 40, "limit of 32"),
        ("x = " + "+".join(["1"] * 300), "limit of 100 chained"),
        ("x = " + "-" * 5000 + "1", "limit of 100 chained"),
        ("x = zeros(1e6, 1e6);", "limit of 50,000,000 numbers"),
        ("x = 1:1e12;", "limit of 50,000,000 numbers"),
        ("x = (1:1e5) + (1:1e5)';", "limit of 50,000,000 numbers"),
        ("mpc.bus(1e6, 1e6) = 1;", "limit of 50,000,000 numbers"),
    ],
    ids=lambda value: value[:30],
)
def test_refusal_names_the_line_and_the_cause(statement, cause, tmp_path):
    path = tmp_path / "case.m"
    path.write_text(PLAIN + statement)
    with pytest.raises(InputError, match=f"case.m, line 22: .*{cause}"):
        read_case(path)


def test_expression_at_the_limits_is_evaluated():
    nested = "[" * 31 + "+".join(["1"] * 30) + "]" * 31
    chained = "+".join(["1"] * 100)
    variables = evaluate("if 1, " * 32 + f"x = {nested}; y = {chained};" + "end, " * 32).fields
    assert (variables["x"].array.item(), variables["y"].array.item()) == (30, 100)


def test_a_million_blank_rows_do_not_reach_the_token_limit():
    table = evaluate("x = [" + "\n" * 1_100_000 + "7]").fields["x"]
    assert (table.array.tolist(), table.lines.tolist()) == ([[7]], [1_100_001])


def test_token_limit(monkeypatch, tmp_path):
    monkeypatch.setattr("mpacopf.inputs.network.matpower.scanner.MAX_TOKENS", 200)
    path = tmp_path / "case.m"
    path.write_text(PLAIN + "x = [\n" + "1 2 3;\n" * 1000 + "];")
    assert_is_plain(read_case(path))
    path.write_text(PLAIN + "x = 1;" * 200)
    with pytest.raises(InputError, match="limit of 200 words"):
        read_case(path)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.m", "", "not a whole MATPOWER case"),
        ("a.m", "<!DOCTYPE html>", "web page"),
        ("a.json", '{"bus": {}}', "JSON"),
        ("a.raw", "0, 100.0, 33", r"\.raw files are not read"),
        ("a.mat", "# Created by Octave 9", "Octave's text format"),
        ("a.mat", "1 2 3", "not a version 6 or 7 MAT-file"),
    ],
)
def test_other_formats_are_named(name, content, cause, tmp_path):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=cause):
        read_case(tmp_path / name)
