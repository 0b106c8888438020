"""The formats of a case, each with its one reader. A file's content decides, then its name."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from pkgutil import resolve_name

from mpacopf.errors import InputError
from mpacopf.inputs.files import read_bytes
from mpacopf.inputs.network.case_file import MAX_CASE_BYTES, plain_name
from mpacopf.inputs.network.case_names import find_case
from mpacopf.inputs.network.cost_file import with_cost_file
from mpacopf.inputs.network.generator_names import with_units_in_service
from mpacopf.inputs.network.matpower import Case
from mpacopf.inputs.network.matpower.values import Refusal
from mpacopf.inputs.settings.schema import Settings


@dataclass(frozen=True)
class Format:
    suffixes: tuple[str, ...]
    start: str  # a pattern for the first characters of such a file
    reader: str  # module:function under this package, imported only for such a file

    @property
    def parse(self) -> Callable[[bytes, Path], Case]:
        function: Callable[[bytes, Path], Case] = resolve_name(f"{__package__}.{self.reader}")
        return function


MATPOWER = Format(
    (".m", ".mat"), r"function\b|%|MATLAB|<|version https://git-lfs", "matpower.reader:parse_case"
)
FORMATS = (
    MATPOWER,
    Format((".raw",), r"@!|[01][ ,\t]+[0-9.]+[ ,\t]+[23][0-9]\b", "psse.reader:parse_raw"),
    Format((".json",), r"\{", "pandapower.reader:parse_network"),
)


def load_case(settings: Settings) -> Case:
    """The case that the settings name, with the costs of `generators.cost_file`."""
    if settings.case is None:
        raise InputError("no case: name one on the command line, or set `case`")
    case = read_any_case(find_case(settings.case))
    case = with_units_in_service(case, settings.generators.in_service)
    if (costs := settings.generators.cost_file) is None:
        return case
    if settings.network.objective == "losses":
        raise InputError("generators.cost_file cannot be used with network.objective: losses")
    return with_cost_file(case, costs, settings.profile.decimal)


def read_any_case(path: str | PathLike[str]) -> Case:
    content = read_bytes(path, MAX_CASE_BYTES)
    try:
        return _format_of(content, Path(path)).parse(content, Path(path))
    except Refusal as refusal:
        raise InputError(str(refusal), path, refusal.line) from None
    except ArithmeticError:
        raise InputError("its numbers are too large or too small to convert", path) from None


def _format_of(content: bytes, path: Path) -> Format:
    # Without byte-order marks and zero bytes, ASCII looks the same in every encoding.
    start = content[:400].replace(b"\0", b"").decode("ascii", "ignore").lstrip()
    by_content = [each for each in FORMATS if re.match(each.start, start)]
    by_name = [each for each in FORMATS if plain_name(path).suffix.lower() in each.suffixes]
    return [*by_content, *by_name, MATPOWER][0]
