"""Read and write MATPOWER cases."""

from mpacopf.inputs.matpower.case import Case
from mpacopf.inputs.matpower.reader import read_case
from mpacopf.inputs.matpower.writer import write_case

__all__ = ["Case", "read_case", "write_case"]
