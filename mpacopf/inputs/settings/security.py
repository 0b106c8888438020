"""The settings of contingency analysis, and of a secure dispatch."""

from typing import Literal

from mpacopf.inputs.settings.fields import Count, Number, Section, key, path_key


class SecuritySettings(Section):
    contingencies: Literal["branches", "generators", "all"] | str | None = path_key(
        "The outages that the dispatch has to survive: `branches`, `generators`, `all` or a file."
    )
    mode: Literal["corrective", "preventive"] = key(
        "corrective", "Whether outputs and voltages may be set anew after an outage."
    )
    minutes: Number = key(10.0, "The time to correct an outage.", "minutes", ge=0, le=10**6)
    rating: Literal["a", "b", "c"] = key(
        "b", "The MVA rating after an outage: RATE_A, RATE_B or RATE_C. RATE_A where that is 0."
    )
    rating_factor: Number = key(1.0, "Multiplies the rating after an outage.", gt=0, le=10**6)
    soft_rounds: Count = key(
        2,
        "With soft limits, how often more outages are added once some stay violated. Those that "
        "are left are priced and listed.",
        ge=0,
    )
