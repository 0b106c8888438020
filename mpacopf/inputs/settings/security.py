"""The settings of contingency analysis."""

from typing import Literal

from mpacopf.inputs.settings.fields import Number, Section, key


class SecuritySettings(Section):
    rating: Literal["a", "b", "c"] = key(
        "b", "The MVA rating after an outage: RATE_A, RATE_B or RATE_C. RATE_A where that is 0."
    )
    rating_factor: Number = key(1.0, "Multiplies the rating after an outage.", gt=0, le=10**6)
