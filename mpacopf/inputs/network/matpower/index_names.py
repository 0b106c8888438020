"""What MATPOWER's idx_* functions return, in the order in which they return it."""

from mpacopf.inputs.network.matpower import columns

_CODES = ("PQ", "PV", "REF", "NONE", "PW_LINEAR", "POLYNOMIAL")  # values, not column positions
_RETURNED = {
    "idx_bus": "PQ PV REF NONE BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN "
    "LAM_P LAM_Q MU_VMAX MU_VMIN",
    "idx_brch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS "
    "PF QF PT QT MU_SF MU_ST ANGMIN ANGMAX MU_ANGMIN MU_ANGMAX",
    "idx_gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN MU_PMAX MU_PMIN MU_QMAX "
    "MU_QMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC RAMP_10 RAMP_30 RAMP_Q APF",
    "idx_cost": "PW_LINEAR POLYNOMIAL MODEL STARTUP SHUTDOWN NCOST COST",
}
INDEX_FUNCTIONS: dict[str, dict[str, int]] = {
    function: {name: getattr(columns, name) + (name not in _CODES) for name in names.split()}
    for function, names in _RETURNED.items()
}
