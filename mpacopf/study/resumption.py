"""Which runs may continue a checkpoint or a finished result."""

from pathlib import Path
from typing import Any

from mpacopf.errors import InputError
from mpacopf.inputs.settings.schema import Settings

# These do not change the answer. Files count by their contents, wherever they now are.
_FREE = {
    "format_version", "case", "checkpoint.interval", "output.dir", "solver.max_iterations",
    "solver.time_limit", "solver.threads", "solver.warm_start", "profile.file", "ramp.file",
    "generators.available", "generators.minimum", "generators.cost", "storage.file",
    "generators.cost_file",
}  # fmt: skip


def fingerprint(settings: Settings, hashes: dict[str, str]) -> dict[str, Any]:
    keys = {
        f"{section}.{key}": value
        for section, values in settings.model_dump().items()
        if isinstance(values, dict)
        for key, value in values.items()
    }
    keys["ramp.initial"] = "a file" if "initial" in hashes else keys["ramp.initial"]
    files = {f"the {role} file": digest for role, digest in hashes.items()}
    return {key: value for key, value in keys.items() if key not in _FREE} | files


def require_same(stored: dict[str, Any], present: dict[str, Any], folder: Path) -> None:
    """A key that the stored run did not know counts only if it is now off its default."""
    before = fingerprint(Settings(), {}) | stored
    changed = [key for key in sorted(before | present) if before.get(key) != present.get(key)]
    if changed:
        raise InputError(
            f"cannot be resumed, because these have changed: {', '.join(changed)}. Restore them, "
            "or start a new run, which --warm-start can speed up.",
            folder,
        )


def input_paths(settings: Settings) -> list[Path]:
    named = (
        settings.case, settings.profile.file, settings.ramp.file, settings.ramp.initial,
        settings.storage.file, settings.solver.warm_start,
        *settings.generators.files().values(),
    )  # fmt: skip
    return [Path(name) for name in named if name and Path(name).is_absolute()]
