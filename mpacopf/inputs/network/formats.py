"""The case that the settings name, whatever its format."""

from mpacopf.errors import InputError
from mpacopf.inputs.network.case_names import find_case
from mpacopf.inputs.network.matpower import Case, read_case
from mpacopf.inputs.settings.schema import Settings


def load_case(settings: Settings) -> Case:
    if settings.case is None:
        raise InputError("no case: name one on the command line, or set `case`")
    return read_case(find_case(settings.case))
