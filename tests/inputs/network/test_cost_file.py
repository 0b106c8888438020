"""`generators.cost_file`, as a table and as a MATPOWER case."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mpacopf.errors import InputError
from mpacopf.inputs.network.build import build_network
from mpacopf.inputs.network.cost_file import with_cost_file
from mpacopf.inputs.network.formats import read_any_case
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.matpower import write_case

CASES = Path(__file__).parent / "cases"


def costs_at_20_mw(path, case="harbour.raw"):
    network, _ = build_network(with_cost_file(read_any_case(CASES / case), str(path), "auto"))
    return network.generators.p_cost.at(np.full(len(network.generators), 20 / network.base_mva))


@pytest.fixture
def from_table(tmp_path):
    def costs(text, *case):
        (tmp_path / "costs.csv").write_text(text)
        return costs_at_20_mw(tmp_path / "costs.csv", *case)

    return costs


@pytest.mark.parametrize(
    "text",
    [
        "gen,c2,c1,c0\n4,,7,\n1,0.5,10,3\n2,0,5,0\n",
        "Bus;ID;fuel;C2;C1;C0\n10;01;gas;0,5;10;3\n20;g1;oil;0;5;0\n20;G3;oil;0;7;0\n",
        "gen,c1,c0,p_mw,cost\n10-1,20,3,,\n20-G1,,,50,400\n20-G1,,,0,0\n20-G1,,,30,150\n20-G3,7,,,\n",
    ],
    ids=["rows", "bus and id", "names and points"],
)
def test_tables(from_table, text):
    assert from_table(text) == pytest.approx([403, 100, 140])


def test_a_blank_term_gets_a_note(tmp_path):
    (path := tmp_path / "costs.csv").write_text("gen,c2,c1\n1,0.1,9\n2,NaN,9\n")
    notes = with_cost_file(read_any_case(CASES / "plain.m"), str(path), "auto").notes
    assert "generators.cost_file: a blank term is taken as 0: line 3" in notes


def test_units_left_out_keep_the_cases_costs(from_table):
    assert from_table("gen,c1\n2,9\n", "plain.m") == pytest.approx([504, 180])
    costs = from_table("element,index,c1\ngen,7,9\n", "pandapower/priced.json")
    assert costs[:3] == pytest.approx([600, 180, 100])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("gen,c1\n1,5\n2,5\n", "no cost for gen row 4"),
        ("bus,c1\n10,5\n20,5\n", "line 3: the case has 3 units with bus '20'"),
        ("gen,bus,c1\n1,20,5\n", "line 2: the case has no units with gen '1' and bus '20'"),
        ("gen,c1\n1,5\n1,6\n", "line 3: this unit is listed twice"),
        ("gen,c1,c3\n1,5,1\n", "'c3' is not known"),
        ("gen,cost\n1,5\n", "line 2: give a unit either"),
        (
            "gen,p_mw,cost\n1,0,0\n1,9,90\n1,20,99\n2,0,0\n2,9,9\n4,0,0\n4,9,9\n",
            "csv: .*not convex",
        ),
    ],
)
def test_refusals(from_table, text, cause):
    with pytest.raises(InputError, match=cause):
        from_table(text)


def test_a_matpower_cases_units_are_matched_by_bus_and_size(tmp_path):
    case = read_any_case(CASES / "harbour.raw")
    gencost = np.array([[c.POLYNOMIAL, 0, 0, 2, price, 0] for price in (7, 5, 20)], dtype=float)
    write_case(replace(case, gen=case.gen[[3, 1, 0]], gencost=gencost), tmp_path / "costs.m")
    assert costs_at_20_mw(tmp_path / "costs.m") == pytest.approx([400, 100, 140])
