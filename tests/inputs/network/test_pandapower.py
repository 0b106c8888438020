"""pandapower networks, against the results that pandapower itself stored in the test files."""

import json
import sys
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import mpacopf
from mpacopf.cli import main
from mpacopf.errors import InputError
from mpacopf.inputs.network.build import build_network
from mpacopf.inputs.network.formats import read_any_case
from mpacopf.inputs.network.matpower import read_case
from tests.inputs.network.admittance import admittance_matrix

FOLDER = Path(__file__).parent / "cases" / "pandapower"


def entries(name):
    return json.loads((FOLDER / f"{name}.json").read_text())["_object"]


def table(name, key):
    return pd.read_json(StringIO(entries(name)[key]["_object"]), orient="split")


def frame(rows):
    text = pd.DataFrame(rows).to_json(orient="split")
    return {
        "_module": "pandas.core.frame",
        "_class": "DataFrame",
        "_object": text,
        "orient": "split",
    }


@pytest.fixture
def changed(tmp_path):
    def read(name="priced", **tables):
        path = tmp_path / "net.json"
        top = {"_module": "pandapower.auxiliary", "_class": "pandapowerNet"}
        path.write_text(json.dumps(top | {"_object": entries(name) | tables}))
        return read_any_case(path)

    return read


def test_pandapowers_power_flow_balances_at_every_bus():
    network, _ = build_network(read_any_case(FOLDER / "every_element.json"), objective="losses")
    buses, kind = network.buses, network.identifiers["buses"]["element"]
    solved, ward = table("every_element", "res_bus"), table("every_element", "res_xward")
    voltage = np.zeros(len(buses), complex)
    own = solved.loc[buses.number[kind == "bus"]]
    voltage[kind == "bus"] = own.vm_pu * np.exp(1j * np.radians(own.va_degree))
    voltage[kind == "xward"] = ward.vm_internal_pu * np.exp(
        1j * np.radians(ward.va_internal_degree)
    )
    matrix, inner = admittance_matrix(network), voltage == 0  # star points and open ends
    voltage[inner] = np.linalg.solve(matrix[inner][:, inner], -matrix[inner] @ voltage)
    needed = (voltage * np.conj(matrix @ voltage) + buses.pd + 1j * buses.qd) * network.base_mva
    for bus, source in ((0, "res_ext_grid"), (9, "res_gen")):
        output = table("every_element", source).iloc[0]
        needed[buses.number == bus] -= output.p_mw + 1j * output.q_mvar
    needed[kind == "xward"] = needed[kind == "xward"].real
    assert_allclose(needed, 0, atol=1e-6)  # MVA
    assert list(buses.number[kind == "bus"]) == [0, 1, 2, 5, 7, 8, 9]
    assert_allclose(buses.reference_angles, np.radians(10))


def test_elements_keep_their_names_and_what_is_assumed_is_said():
    network, notes = build_network(read_any_case(FOLDER / "every_element.json"), objective="losses")
    branches = network.identifiers["branches"]
    assert list(zip(branches["element"], branches["index"], strict=True))[:5] == [
        ("line", 4), ("line", 5), ("line", 6), ("line", 7), ("trafo", 0),
    ]  # fmt: skip
    assert list(network.identifiers["generators"]["element"]) == ["ext_grid", "gen", "xward"]
    for words in ("6 into 5", "no slack reaches them: bus 12", "follows: sgen 0, storage 0"):
        assert words in "\n".join(notes)


def test_pandapowers_optimum_is_found_verified_and_exported(tmp_path):
    (tmp_path / "load.csv").write_text("multiplier\n1\n")
    out = tmp_path / "out"
    result = mpacopf.solve(
        FOLDER / "priced.json", periods=1, profile=tmp_path / "load.csv", out=out
    )
    assert result.objective == pytest.approx(float(entries("priced")["res_cost"]["_object"]), 1e-6)
    for command in (["verify", str(out)], ["export", str(out), "--period", "1"]):
        assert CliRunner().invoke(main, command).exit_code == 0
    assert list(read_case(out / "period_1.m").bus[:, 0]) == [1, 2, 3]


def test_ratings_storage_and_dc_lines(changed):
    battery = {"bus": 1, "controllable": True, "soc_percent": 50, "min_e_mwh": 2, "max_e_mwh": 20}
    link = {"from_bus": 0, "to_bus": 2, "max_p_mw": 30, "loss_mw": 0.5, "loss_percent": 2}
    case = changed(
        line=frame(table("priced", "line").assign(max_loading_percent=[80, None, 100], df=0.9)),
        storage=frame([battery | {"min_p_mw": -4, "max_p_mw": 3}]),
        dcline=frame([link]),
    )
    network, _ = build_network(case)  # on a base of 1 MVA
    full = np.sqrt(3) * 110 * 0.645 * 0.9
    assert_allclose(network.branches.rating, [0.8 * full, np.inf, full])
    store, line = network.storage, network.dc_lines
    assert_allclose([store.energy, store.energy_rating], [[8], [18]])
    assert_allclose([store.charge_rating, store.discharge_rating], [[3], [4]])
    assert_allclose([line.pmin, line.pmax, line.loss0, line.loss1], [[0], [30], [0.5], [0.02]])
    assert list(network.identifiers["storage"]["element"]) == ["storage"]


def test_a_loads_cost_is_of_the_power_that_it_draws(changed):
    cost = {"et": "load", "element": 1, "cp0_eur": 7, "cp1_eur_per_mw": -50, "cp2_eur_per_mw2": 2}
    units = build_network(changed(poly_cost=frame([cost])))[0].generators
    assert units.p_cost.at(np.array([0, 30.0, 0, -3]))[[1, 3]] == pytest.approx([725, 7 - 150 + 18])


@pytest.mark.parametrize(
    ("key", "change", "cause"),
    [
        ("trafo", {"tap_dependency_table": True}, "net.trafo, index 0: tap_dependency_table"),
        ("impedance", {"xtf_pu": 0.1}, "net.impedance, index 0: .* differs by direction"),
        ("gen", {"reactive_capability_curve": True}, "reactive_capability_curve is not modelled"),
        ("load", {"bus": 99}, "net.load, index 0: bus 99 is not in net.bus"),
        ("line", {"length_km": "far"}, "net.line, index 4: length_km is 'far'"),
        ("storage", {"controllable": True}, "needs soc_percent"),
        ("ext_grid", {"in_service": False}, "needs an ext_grid"),
        ("gen", {"min_p_mw": 9, "max_p_mw": 1}, "net.gen, index 0: Pmin 9 is above Pmax 1"),
    ],
)
def test_refusals_name_the_element(changed, key, change, cause):
    tables = {key: frame(table("every_element", key).assign(**change))}
    with pytest.raises(InputError, match=cause):
        build_network(changed("every_element", **tables), objective="losses")


def test_equipment_that_is_not_modelled_is_refused_only_in_service(changed):
    changed(svc=frame([{"bus": 1, "in_service": False}]))
    with pytest.raises(InputError, match=r"does not model: net\.svc"):
        changed(svc=frame([{"bus": 1, "in_service": True}]))


def test_no_class_that_a_file_names_is_imported(changed, tmp_path, monkeypatch):
    (tmp_path / "planted.py").write_text("class Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    planted = {"_module": "planted", "_class": "Thing", "_object": "{}"}
    with pytest.raises(InputError, match=r"planted\.Thing"):
        changed(extra=planted)
    case = changed(controller=frame([{"object": planted, "in_service": True}]))
    assert any("controller is not run" in note for note in case.notes)
    assert "planted" not in sys.modules


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"bus": {"1": {}}}', "not a pandapower network"),
        ('{"bus":\n[1,', "line 2: damaged JSON"),
        ('{"a":' + "[" * 100_000, "nests too deeply"),
        ('{"a":[' + "[]," * 4_000_000, "limit of 4,000,000 lists"),
    ],
    ids=["other", "cut", "deep", "large"],
)
def test_other_json(tmp_path, text, cause):
    (tmp_path / "net.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_any_case(tmp_path / "net.json")
