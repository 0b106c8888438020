"""Where the shipped cases, profiles and configurations are."""

from pathlib import Path
from typing import Literal


def shipped_folder(kind: Literal["cases", "profiles", "configs"]) -> Path:
    """Inside the package when installed from a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / "data" / kind
    return installed if installed.is_dir() else package.parent / kind
