"""Which runs may continue a checkpoint or a finished result."""

from pathlib import Path
from typing import Any

from mpacopf.errors import InputError
from mpacopf.inputs.problem import named_files
from mpacopf.inputs.settings.schema import Settings

# These do not change the answer.
_FREE = {
    "checkpoint.interval", "profile.file", "solver.max_iterations", "solver.time_limit",
    "solver.threads", "output.dir",
}  # fmt: skip


def fingerprint(settings: Settings, hashes: dict[str, str]) -> dict[str, Any]:
    """Files count by their contents, wherever they now are."""
    free = {*_FREE, *named_files(settings)}
    keys = {
        f"{section}.{key}": value
        for section, values in settings.model_dump().items()
        if isinstance(values, dict)
        for key, value in values.items()
        if f"{section}.{key}" not in free
    }
    if "initial" in hashes:
        keys["ramp.initial"] = "a file"
    return keys | {f"the {role} file": digest for role, digest in hashes.items()}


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
