"""A pandapower `net` in memory becomes a file, so that its results can be verified later."""

import hashlib
from importlib import import_module
from pathlib import Path
from typing import Any

from mpacopf.atomic import replace_file
from mpacopf.errors import OutputError


def is_network(case: object) -> bool:
    return any(kind.__name__ == "pandapowerNet" for kind in type(case).__mro__)


def save_network(net: Any, folder: Path) -> Path:
    """Named after its content, so that it never replaces the input of an earlier result."""
    text = import_module("pandapower").to_json(net)
    path = folder / f"net-{hashlib.sha256(text.encode()).hexdigest()[:12]}.json"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        replace_file(path, text)
    except OSError as error:
        raise OutputError(f"{path}: cannot be written: {error.strerror}") from None
    return path.absolute()
