"""The settings of unit commitment."""

from mpacopf.inputs.settings.fields import Count, Number, Section, key, path_key


class CommitmentSettings(Section):
    enabled: bool = key(False, "Choose which units are on in each period.")
    file: str | None = path_key(
        "Rules by unit: `gen`, and any of `min_up_hours`, `min_down_hours`, `must_run` and "
        "`initial_hours`."
    )
    reserve_percent: Number = key(
        0.0, "Headroom that the running units keep.", "% of the load", ge=0, le=1000
    )
    gap: Number = key(1e-3, "Relative gap at which an integer program stops.", ge=0, le=1)
    time_limit: Number | None = key(
        None,
        "How long each integer program may try to reach the gap. Null: a small, fixed amount of "
        "work, which gives the same schedule on a slow machine as on a fast one.",
        "seconds",
        gt=0,
    )
    trials: Count = key(6, "The most schedules to try on the AC network, a window.", ge=1, le=1000)
