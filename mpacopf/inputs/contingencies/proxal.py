"""ProxAL's lists (.Ctgs): the row of a branch for each outage."""

from pathlib import Path

from mpacopf.inputs.contingencies.equipment import EntryError, Equipment, at_line
from mpacopf.inputs.tabular.names import quoted, whole_number


def read_ctgs(text: str, path: Path, equipment: Equipment) -> None:
    for line, content in enumerate(text.split("\n"), 1):
        with at_line(path, line):
            for word in content.partition("#")[0].replace(",", " ").split():
                if (row := whole_number(word)) is None:
                    raise EntryError(f"{quoted([word])} is not the row of a branch")
                equipment.lose(f"branch {row}", "branch", row)
