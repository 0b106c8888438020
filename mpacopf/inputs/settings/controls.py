"""The settings of taps, phase shifts and shunts."""

from mpacopf.inputs.settings.fields import Section, key, path_key

_AS_ENABLED = "Null: as `controls.enabled`."


class ControlSettings(Section):
    enabled: bool = key(False, "Let taps, phase shifts and shunts move.")
    taps: bool | None = key(None, f"Move each nonzero ratio from 0.9 to 1.1. {_AS_ENABLED}")
    shifts: bool | None = key(
        None, f"Move each nonzero shift within 30 degrees of 0. {_AS_ENABLED}"
    )
    shunts: bool | None = key(None, f"Move each Bs between 0 and the case's value. {_AS_ENABLED}")
    file: str | None = path_key("Ranges, steps and largest changes of the controls that it lists.")

    def moves(self, kind: str) -> bool:
        chosen = getattr(self, f"{kind}s")
        return self.enabled if chosen is None else bool(chosen)

    @property
    def is_used(self) -> bool:
        return bool(self.enabled or self.taps or self.shifts or self.shunts or self.file)
