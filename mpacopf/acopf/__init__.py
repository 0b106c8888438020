"""A period of the AC optimal power flow as a block, on either back end, and what links periods."""

from collections.abc import Callable
from typing import Any

# The user's hook: it gets each period's Pyomo model, and the period's number from 1.
Extension = Callable[[Any, int], None]
