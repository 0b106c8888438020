"""The list of devices, and so of result tables. Everything else in results/ loops over it."""

from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.results.devices.commitment import COMMITMENT
from mpacopf.results.devices.controls import CONTROLS
from mpacopf.results.devices.dc_lines import DC_LINES
from mpacopf.results.devices.generators import CURTAILMENT, GENERATORS
from mpacopf.results.devices.network import BRANCHES, BUSES
from mpacopf.results.devices.ramps import BINDING, RAMPS
from mpacopf.results.devices.reserve import RESERVE
from mpacopf.results.devices.security import SECURITY
from mpacopf.results.devices.shedding import SHEDDING
from mpacopf.results.devices.soft_limits import SOFT_LIMITS
from mpacopf.results.devices.storage import STORAGE
from mpacopf.results.spec import INTEGER, NUMBER, POWER, WORD, Column, Device, Period, TableSpec

DEVICES = [
    GENERATORS,
    BUSES,
    BRANCHES,
    RAMPS,
    STORAGE,
    DC_LINES,
    CONTROLS,
    SOFT_LIMITS,
    SHEDDING,
    CURTAILMENT,
    COMMITMENT,
    RESERVE,
    *SECURITY,
]


def _recorded(name: str, meaning: str, is_count: bool = False) -> Column:
    return Column(name, INTEGER if is_count else NUMBER, name, meaning)


CONVERGENCE_TABLE = TableSpec(
    "convergence",
    "Always, and always as CSV. A row an iteration, with no `period`.",
    (
        _recorded("iteration", "from 1", is_count=True),
        _recorded("objective", "the cost of the iterate"),
        _recorded("primal_residual", "how far the ramps and other links are from holding"),
        _recorded("dual_residual", "how far the iterate is from optimal"),
        _recorded("lyapunov", "the paper's merit function, where the scheme has one"),
        *(
            _recorded(name, "the paper's parameter of that name, where the scheme has one")
            for name in ("rho", "theta", "tau_x", "tau_z")
        ),
        _recorded("blocks_solved", "how many blocks the iteration worked on", True),
        _recorded("newton_steps", "how many Newton steps they took in all", True),
        _recorded("seconds", "from the start of the solve"),
    ),
)
# Tables that are not written period by period from the point.
OTHER_TABLES = [CONVERGENCE_TABLE]


def devices_of(network: Network, horizon: Horizon) -> list[Device]:
    return [device for device in DEVICES if device.table.applies(network, horizon)]


def _losses(period: Period) -> float:
    supplies = (
        device.injection(period.network, period.point, *period.load)[1].real.sum()
        for device in devices_of(period.network, period.horizon)
        if device.injection and not device.is_transmission
    )
    return float(period.point.pg.sum() + sum(supplies) - period.load[0].sum())


def _cost(period: Period) -> float:
    devices = devices_of(period.network, period.horizon)
    return period.horizon.step_hours * sum(device.cost(period) for device in devices if device.cost)


def periods_table(devices: list[Device]) -> TableSpec:
    columns = (
        Column("load_mw", POWER, lambda p: p.load[0].sum(), "demand, served or not"),
        Column(
            "generation_mw",
            POWER,
            lambda p: p.point.pg.sum(),
            "the sum of `pg_mw`, in which dispatchable loads are negative",
        ),
        Column("losses_mw", POWER, _losses, "in branches, shunts and DC lines"),
        Column("cost", NUMBER, _cost, "every hourly cost, times the step; it sums to `objective`"),
        BINDING,
        Column(
            "time",
            WORD,
            lambda p: p.horizon.times and p.horizon.times[p.point.period],
            "ISO 8601, if the profile has times",
        ),
        *(device.period_column for device in devices if device.period_column),
    )
    written = "Always. A row a period. The columns after `time` come with their devices' tables."
    return TableSpec("periods", written, columns, key_count=0)


def period_specs() -> dict[str, TableSpec]:
    """Every table that a solve may write period by period."""
    return {spec.name: spec for spec in (periods_table(DEVICES), *(d.table for d in DEVICES))}


def all_specs() -> dict[str, TableSpec]:
    return period_specs() | {spec.name: spec for spec in OTHER_TABLES}
