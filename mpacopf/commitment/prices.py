"""The prices of broken limits while a schedule is sought."""

from mpacopf.grid.horizon import Horizon
from mpacopf.grid.network import Network
from mpacopf.grid.soft_limits import SoftLimits
from mpacopf.inputs.settings.schema import Settings
from mpacopf.inputs.soft_limits import default_prices
from mpacopf.results.devices.soft_limits import KINDS

# So that the integer program never unbalances the power to meet a cut, which is only an estimate.
_BALANCE_FIRST = 10.0


def elastic_prices(network: Network, horizon: Horizon) -> SoftLimits:
    """Every limit may break, so that a trial shows what is wrong with a schedule."""
    defaults = default_prices(network, horizon)
    hard = {k.name: getattr(defaults, k.name) for k in KINDS if not horizon.may_break(k.name)}
    return (horizon.soft or defaults)._replace(**hard)


def unwanted_kinds(settings: Settings) -> list[str]:
    """Those that should hold if they can. A price that the user gave is a cost like any other."""
    soft = settings.soft_limits
    return [k.name for k in KINDS if not soft.enabled or getattr(soft, k.name) in ("auto", "hard")]


def program_prices(settings: Settings, network: Network, horizon: Horizon) -> SoftLimits:
    prices = elastic_prices(network, horizon)
    factor = _BALANCE_FIRST if "p_balance" in unwanted_kinds(settings) else 1.0
    return prices._replace(p_balance=factor * prices.p_balance)
