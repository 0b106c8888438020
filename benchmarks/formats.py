"""The RAW and pandapower readers against other programs, and on downloaded files.

python -m benchmarks.formats psse2mpc FOLDER   each RAW file there; needs Octave and `cases`
python -m benchmarks.formats pandapower        its own networks; needs the `pandapower` extra
python -m benchmarks.formats page FOLDER       the examples of docs/cases.md that need both
                                               pandapower and, in FOLDER, RTS-GMLC's files
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array, csr_array

from benchmarks.table import header, row
from mpacopf.errors import InputError
from mpacopf.inputs.network.build import build_network
from mpacopf.inputs.network.case_names import cases_by_source
from mpacopf.inputs.network.formats import read_any_case
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower import columns as c
from mpacopf.inputs.network.topology import dc_line_table, positions
from tests.docs.pages import run_page

NETWORKS = (
    "case4gs", "case5", "case6ww", "case9", "case14", "case24_ieee_rts", "case30", "case_ieee30",
    "case33bw", "case39", "case57", "case89pegase", "case118", "case145", "case_illinois200",
    "case300", "iceland", "GBreducednetwork", "example_simple", "example_multivoltage",
    "simple_four_bus_system", "simple_mv_open_ring_net", "create_cigre_network_hv",
    "create_cigre_network_mv", "create_cigre_network_lv", "mv_oberrhein", "create_kerber_dorfnetz",
    "panda_four_load_branch", "create_dickert_lv_network",
    "create_synthetic_voltage_control_lv_network",
)  # fmt: skip


def admittances(case: Case) -> csr_array:
    bus, size = case.bus, len(case.bus)
    ends = positions(bus[:, c.BUS_I], case.branch[:, [c.F_BUS, c.T_BUS]].T)
    on = (case.branch[:, c.BR_STATUS] != 0) & (bus[ends, c.BUS_TYPE] != c.NONE).all(axis=0)
    (f, t), branch = ends[:, on], case.branch[on]
    series = 1 / (branch[:, c.BR_R] + 1j * branch[:, c.BR_X])
    own = series + 0.5j * branch[:, c.BR_B]
    ratio = np.where(branch[:, c.TAP] == 0, 1, branch[:, c.TAP])
    ratio = ratio * np.exp(1j * np.radians(branch[:, c.SHIFT]))
    shunts = (bus[:, c.GS] + 1j * bus[:, c.BS]) / case.base_mva * (bus[:, c.BUS_TYPE] != c.NONE)
    values = np.r_[own / abs(ratio) ** 2, -series / ratio.conj(), -series / ratio, own, shunts]
    places = np.r_[f, f, t, t, :size], np.r_[f, t, f, t, :size]
    return coo_array((values, places), (size, size)).tocsr()


def power_needed(case: Case, voltage: np.ndarray) -> np.ndarray:
    """MVA that must enter each bus."""
    flows = voltage * np.conj(admittances(case) @ voltage) * case.base_mva
    return flows + case.bus[:, c.PD] + 1j * case.bus[:, c.QD]


def saved_mismatch(case: Case) -> float:
    """At the voltages and outputs in the file. Converters save no Mvar, so their buses are left."""
    bus, gen = case.bus, case.gen[case.gen[:, c.GEN_STATUS] > 0]
    needed = power_needed(case, bus[:, c.VM] * np.exp(1j * np.radians(bus[:, c.VA])))
    at = positions(bus[:, c.BUS_I], gen[:, c.GEN_BUS])
    np.subtract.at(needed, at, gen[:, c.PG] + 1j * gen[:, c.QG])
    has_converter = np.isin(bus[:, c.BUS_I], dc_line_table(case)[:, [c.DC_F_BUS, c.DC_T_BUS]])
    return float(abs(needed[(bus[:, c.BUS_TYPE] != c.NONE) & ~has_converter]).max(initial=0))


def agree(ours: Case, theirs: Case) -> bool:
    if (ours.bus.shape[0], ours.gen.shape[0]) != (theirs.bus.shape[0], theirs.gen.shape[0]):
        return False
    matrix = admittances(ours)
    return bool(
        abs(matrix - admittances(theirs)).max() <= 1e-9 * abs(matrix).max()
        and np.allclose(ours.bus[:, : c.GS], theirs.bus[:, : c.GS])
        and np.allclose(ours.gen[:, : c.PC1], theirs.gen[:, : c.PC1])
        and np.allclose(ours.branch[:, c.RATE_A : c.TAP], theirs.branch[:, c.RATE_A : c.TAP])
    )


@np.errstate(all="ignore")
def against_psse2mpc(scratch: Path, folder: str) -> bool:
    files = sorted(path for path in Path(folder).iterdir() if path.suffix.lower() == ".raw")
    library = cases_by_source()["matpower"]["case9"].parents[1]
    script = [f"addpath(genpath('{library}'));"]
    for n, path in enumerate(files):
        shutil.copy(path, scratch / f"{n}.raw")
        script.append(f"try; mpc = psse2mpc('{n}.raw', 0); savecase('c{n}.m', mpc); catch; end")
    (scratch / "convert.m").write_text("\n".join(script))
    subprocess.run(["octave", "-q", "convert.m"], cwd=scratch, check=True, capture_output=True)
    header("file that differs", "largest mismatch in MVA, mpacopf", "psse2mpc")
    both = equal = 0
    for n, path in enumerate(files):
        try:
            cases = read_any_case(path), read_any_case(scratch / f"c{n}.m")
        except InputError:
            continue
        both += 1
        if agree(*cases):
            equal += 1
        else:
            row(path.name, *(f"{saved_mismatch(case):.3g}" for case in cases))
    print(f"{len(files)} files; both programs read {both}, and agree on {equal}")
    return both > 0


def pandapower_mismatch(net, case: Case) -> float:
    """At pandapower's voltages. Those of star points and open ends follow from the others."""
    kinds, indices = (case.identifiers["bus"][key] for key in ("element", "index"))
    live, voltage = case.bus[:, c.BUS_TYPE] != c.NONE, np.zeros(len(case.bus), complex)
    for kind, infix in (("bus", ""), ("xward", "_internal")):
        solved = net[f"res_{kind}"].loc[indices[live & (kinds == kind)]]
        angle = np.radians(solved[f"va{infix}_degree"])
        voltage[live & (kinds == kind)] = solved[f"vm{infix}_pu"] * np.exp(1j * angle)
    matrix, inner = admittances(case).toarray(), live & (voltage == 0)
    voltage[inner] = np.linalg.solve(matrix[inner][:, inner], -matrix[inner] @ voltage)
    needed = power_needed(case, voltage)
    at = positions(case.bus[:, c.BUS_I], case.gen[:, c.GEN_BUS])
    for bus, kind, index in zip(at, *case.identifiers["gen"].values(), strict=True):
        if kind == "xward":  # its source's Mvar are not reported
            needed[bus] = needed[bus].real
        else:
            output = complex(*net[f"res_{kind}"].loc[index, ["p_mw", "q_mvar"]])
            needed[bus] -= -output if kind == "load" else output
    return float(abs(needed[live]).max())


def against_pandapower(scratch: Path) -> bool:
    import pandapower.networks

    header("network", "buses", "largest mismatch in MVA")
    mismatches = []
    for name in NETWORKS:
        net = getattr(pandapower.networks, name)()
        pandapower.to_json(net, str(scratch / "net.json"))
        build_network(case := read_any_case(scratch / "net.json"), objective="losses")
        options = {"calculate_voltage_angles": True, "voltage_depend_loads": False}
        pandapower.runpp(net, **options, tolerance_mva=1e-9, numba=False)
        mismatches.append(pandapower_mismatch(net, case))
        row(name, len(case.bus), f"{mismatches[-1]:.1e}")
    print(f"{len(NETWORKS)} networks; the largest mismatch is {np.max(mismatches):.1e} MVA")
    return bool(np.max(mismatches) < 1e-6)


def page(scratch: Path, folder: str) -> bool:
    for name in ("RTS-GMLC.RAW", "RTS_GMLC.m", "DAY_AHEAD_regional_Load.csv"):
        shutil.copy(next(Path(folder).rglob(name)), scratch)
    names = run_page("cases.md", scratch, run_by="benchmarks/formats.py")
    print(f"every example ran; the last cost {names['result'].objective:,.2f}")
    return True


def main() -> None:
    parts = {("psse2mpc", 3): against_psse2mpc, ("pandapower", 2): against_pandapower}
    parts["page", 3] = page
    if not (part := parts.get((*sys.argv[1:2], len(sys.argv)))):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not part(Path(scratch), *sys.argv[2:]))


if __name__ == "__main__":
    main()
