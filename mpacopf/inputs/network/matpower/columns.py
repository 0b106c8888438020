"""Column positions in MATPOWER's tables, from 0, under MATPOWER's names."""

# Bus types and cost models.
PQ, PV, REF, NONE = 1, 2, 3, 4
PW_LINEAR, POLYNOMIAL = 1, 2

# fmt: off
(BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, VA, BASE_KV, ZONE, VMAX, VMIN,
 LAM_P, LAM_Q, MU_VMAX, MU_VMIN) = range(17)

(GEN_BUS, PG, QG, QMAX, QMIN, VG, MBASE, GEN_STATUS, PMAX, PMIN,
 PC1, PC2, QC1MIN, QC1MAX, QC2MIN, QC2MAX, RAMP_AGC, RAMP_10, RAMP_30, RAMP_Q, APF,
 MU_PMAX, MU_PMIN, MU_QMAX, MU_QMIN) = range(25)

(F_BUS, T_BUS, BR_R, BR_X, BR_B, RATE_A, RATE_B, RATE_C, TAP, SHIFT, BR_STATUS, ANGMIN, ANGMAX,
 PF, QF, PT, QT, MU_SF, MU_ST, MU_ANGMIN, MU_ANGMAX) = range(21)

MODEL, STARTUP, SHUTDOWN, NCOST, COST = range(5)

(DC_F_BUS, DC_T_BUS, DC_STATUS, DC_PF, DC_PT, DC_QF, DC_QT, DC_VF, DC_VT, DC_PMIN, DC_PMAX,
 DC_QMINF, DC_QMAXF, DC_QMINT, DC_QMAXT, DC_LOSS0, DC_LOSS1) = range(17)
# fmt: on

_COST = "model startup shutdown ncost cost..."
_HEADINGS = {
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin lam_P lam_Q mu_Vmax mu_Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin Pc1 Pc2 Qc1min Qc1max Qc2min Qc2max "
    "ramp_agc ramp_10 ramp_30 ramp_q apf mu_Pmax mu_Pmin mu_Qmax mu_Qmin",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status angmin angmax "
    "Pf Qf Pt Qt mu_Sf mu_St mu_angmin mu_angmax",
    "gencost": _COST,
    "dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
    "dclinecost": _COST,
    # PowerModels' table.
    "storage": "storage_bus ps qs energy energy_rating charge_rating discharge_rating "
    "charge_efficiency discharge_efficiency thermal_rating qmin qmax r x p_loss q_loss status",
}
HEADINGS = {table: tuple(names.split()) for table, names in _HEADINGS.items()}
LEAST_COLUMNS = {
    "bus": 13, "gen": 10, "branch": 11, "gencost": 4, "dcline": 17, "dclinecost": 4, "storage": 17,
}  # fmt: skip
