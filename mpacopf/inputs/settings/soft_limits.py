"""The settings of soft limits."""

from typing import Annotated, Any, Literal

from pydantic import Field

from mpacopf.inputs.settings.fields import Number, Section, key

Price = Annotated[Number, Field(gt=0, le=10**15)] | Literal["auto", "hard"]


def _price(what: str, unit: str) -> Any:
    meaning = f"Price of {what}. `auto` follows the case's costs, and `hard` forbids it."
    return key("auto", meaning, f"currency per {unit}")


class SoftLimitSettings(Section):
    enabled: bool = key(False, "Let limits break at a price, and list those that do.")
    voltage: Price = _price("a voltage outside its limits", "pu and hour")
    rating: Price = _price("a flow above a branch's rating", "MVAh")
    angle: Price = _price("an angle difference outside its limits", "degree and hour")
    ramp: Price = _price("a change of output past its ramp limit", "MWh")
    p_balance: Price = _price("active power missing or left over at a bus", "MWh")
    q_balance: Price = _price("reactive power missing or left over at a bus", "Mvarh")

    @property
    def is_last_resort(self) -> bool:
        """With no price stated, limits break only where there is no solution within them."""
        return self.enabled and not any(isinstance(value, float) for _, value in self)
