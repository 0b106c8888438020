"""Write the test networks, with pandapower's own results in them. Needs pandapower 3.2 or newer."""

from pathlib import Path

import pandapower as pp

CABLE, OVERHEAD = "NA2XS2Y 1x240 RM/25 12/20 kV", "243-AL1/39-ST1A 110.0"


def every_element():
    net = pp.create_empty_network(sn_mva=10, f_hz=60)
    for index, kv in {0: 110, 1: 110, 2: 110, 5: 20, 6: 20, 7: 20, 8: 10, 9: 20, 12: 20}.items():
        pp.create_bus(net, kv, index=index)
    pp.create_bus(net, 20, index=13, in_service=False)
    pp.create_ext_grid(net, 0, vm_pu=1.02, va_degree=10)
    pp.create_line(net, 0, 1, 12, OVERHEAD, parallel=2, index=4)
    pp.create_line_from_parameters(net, 1, 2, 9, 0.1, 0.4, 9, 0.6, g_us_per_km=2)
    pp.create_impedance(net, 0, 2, 0.01, 0.08, 50, gf_pu=0.001, bf_pu=0.02, gt_pu=0, bt_pu=0.01)
    pp.create_transformer(net, 1, 5, "25 MVA 110/20 kV", tap_pos=-3, parallel=2)
    pp.create_transformer_from_parameters(
        net, 2, 5, 16, 115, 21, 0.4, 11, 14, 0.3, shift_degree=150, tap_side="lv", tap_neutral=0,
        tap_pos=2, tap_step_percent=1.5, tap_step_degree=60, tap_changer_type="Ratio",
    )  # fmt: skip
    pp.create_transformer_from_parameters(
        net, 0, 2, 60, 110, 110, 0.2, 9, 0, 0, tap_side="hv", tap_neutral=0, tap_pos=-1,
        tap_step_percent=2, tap_changer_type="Ideal",
    )  # fmt: skip
    for side, at_star in (("mv", False), ("hv", True)):
        pp.create_transformer3w_from_parameters(
            net, 2, 9, 8, 112, 20.5, 10.4, 40, 25, 15, 10, 6, 12, 0.3, 0.25, 0.35, 30, 0.9,
            shift_mv_degree=30, tap_side=side, tap_neutral=0, tap_pos=1, tap_step_percent=1.2,
            tap_step_degree=0, tap_at_star_point=at_star, tap_changer_type="Ratio",
        )  # fmt: skip
    pp.create_switch(net, 5, 6, "b")
    pp.create_switch(net, 6, 7, "b", z_ohm=0.3)
    pp.create_switch(net, 9, pp.create_line(net, 7, 9, 6, CABLE), "l", closed=False)
    pp.create_line(net, 7, 13, 3, CABLE)
    pp.create_line(net, 7, 12, 3, CABLE, in_service=False)
    for bus in (6, 7, 8, 9, 12):
        pp.create_load(net, bus, 5, 1.5, scaling=0.8)
    pp.create_gen(net, 9, 4, vm_pu=1.03)
    pp.create_sgen(net, 7, 2, 0.3)
    pp.create_storage(net, 8, 1, 4)
    pp.create_motor(net, 8, 0.9, 0.85, efficiency_percent=94, loading_percent=70)
    pp.create_shunt(net, 7, -0.8, p_mw=0.01, vn_kv=21, step=2, max_step=3)
    pp.create_ward(net, 1, 3, 1, 0.5, 0.2)
    pp.create_xward(net, 2, 2, 1, 0.4, 0.1, 2, 40, 1.01)
    pp.runpp(net, tolerance_mva=1e-10, numba=False)
    return net


def priced():
    net = pp.create_empty_network()
    for _ in range(3):
        pp.create_bus(net, 110, min_vm_pu=0.95, max_vm_pu=1.05)
    for ends in ((0, 1), (1, 2), (0, 2)):
        pp.create_line(net, *ends, 30, OVERHEAD)
    box = {"min_q_mvar": -20, "max_q_mvar": 20, "min_p_mw": 0, "controllable": True}
    pp.create_ext_grid(net, 0, vm_pu=1.01, min_p_mw=0, max_p_mw=200, min_q_mvar=-90, max_q_mvar=90)
    pp.create_gen(net, 1, 10, max_p_mw=60, index=7, **box)
    pp.create_sgen(net, 2, 5, max_p_mw=15, **box)
    pp.create_load(net, 2, 90, 25)
    pp.create_load(net, 1, 5, **box | {"max_p_mw": 12, "min_q_mvar": 1, "max_q_mvar": 3})
    pp.create_pwl_cost(net, 7, "gen", [[0, 25, 20], [25, 60, 45]])
    for element, table, price in ((0, "ext_grid", 30), (0, "sgen", 5), (1, "load", -50)):
        pp.create_poly_cost(net, element, table, price)
    pp.runopp(net, numba=False, PDIPM_COSTTOL=1e-9, PDIPM_GRADTOL=1e-9, PDIPM_COMPTOL=1e-9)
    return net


for make in (every_element, priced):
    net = make()
    for name in [name for name in net if name == "std_types" or getattr(net[name], "empty", False)]:
        del net[name]
    pp.to_json(net, str(Path(__file__).with_name(f"{make.__name__}.json")))
