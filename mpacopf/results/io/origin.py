"""The inputs of a finished run, read again through its config.yaml."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from mpacopf.errors import InputError
from mpacopf.inputs.network.formats import load_case
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.problem import Problem, read_problem
from mpacopf.inputs.settings.config import load_settings
from mpacopf.inputs.settings.keys import all_keys
from mpacopf.inputs.settings.schema import Settings
from mpacopf.results.io.files import CONFIG
from mpacopf.results.io.schedule import with_stored_schedule
from mpacopf.results.summary import Summary


@dataclass(frozen=True)
class Origin:
    settings: Settings
    problem: Problem
    changes: list[str]  # one sentence for each input that is not the one that was solved

    def case(self) -> Case:
        return load_case(self.settings)

    def require_unchanged(self) -> "Origin":
        if self.changes:
            raise InputError(f"{'; '.join(self.changes)}. Restore it, or solve again.")
        return self


def read_origin(
    folder: Path,
    summary: Summary,
    assignments: Sequence[str] = (),
    flags: Mapping[str, object] | None = None,
) -> Origin:
    """`assignments` and `flags` say where inputs have moved to, as for `load_settings`."""
    if not (folder / CONFIG).is_file():
        raise InputError(f"has no {CONFIG}, which names the inputs of the run.", folder)
    for text in assignments:
        key = all_keys().get(text.partition("=")[0].strip())
        if key is None or key.unit != "path":
            raise InputError(f"--set {text}: here, only a key that names a file can be set.")
    settings = load_settings(folder / CONFIG, assignments, flags)
    try:
        problem = read_problem(settings)
    except InputError as error:
        raise InputError(
            f"{error}\nThat is an input of the run in {folder}. If it has moved, say where to "
            "with --case, --profile or --set KEY=FILE."
        ) from error
    changes = [
        f"the {role} input is not the one that was solved: its hash differs"
        for role in sorted({*summary.input_hashes, *problem.hashes})
        if summary.input_hashes.get(role) != problem.hashes.get(role)
    ]
    horizon = with_stored_schedule(folder, problem.network, problem.horizon)
    return Origin(settings, replace(problem, horizon=horizon), changes)
