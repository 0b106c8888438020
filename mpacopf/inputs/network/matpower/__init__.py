"""Read and write MATPOWER cases."""

from mpacopf.inputs.network.matpower.case import Case, ControlRange
from mpacopf.inputs.network.matpower.reader import read_case
from mpacopf.inputs.network.matpower.writer import write_case

__all__ = ["Case", "ControlRange", "read_case", "write_case"]
