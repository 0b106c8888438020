"""The sections of a report, in the order an engineer asks for them."""

from collections.abc import Callable

import numpy as np

from mpacopf.results.catalogue import DEVICES
from mpacopf.results.charts import Items, Section
from mpacopf.results.digest import Digest
from mpacopf.results.report.dispatch import dispatch
from mpacopf.results.report.network import branches, prices, voltage
from mpacopf.results.report.network_map import network_map
from mpacopf.results.report.run import convergence, run
from mpacopf.results.summary import warnings_of

Part = tuple[str, Callable[[Digest], Items]]

OF_THE_POINT: list[Part] = [
    ("Load and dispatch", dispatch),
    ("Prices", prices),
    ("Map", network_map),
    ("Voltage", voltage),
    ("Branches", branches),
]
OF_THE_RUN: list[Part] = [("Convergence", convergence), ("Run", run)]


def sections(found: Digest) -> list[Section]:
    """A device that the summary warns of comes first, and the others after the network."""
    first: list[Part] = []
    later: list[Part] = []
    for device in DEVICES:
        if device.report:
            title = device.title[0].upper() + device.title[1:]
            (first if warnings_of(device, found.summary) else later).append((title, device.report))
    parts = [*first, *OF_THE_POINT, *later] if found.pg else []
    with np.errstate(all="ignore"):  # a failed run may hold NaN
        built = [Section(title, list(items(found))) for title, items in parts + OF_THE_RUN]
    return [section for section in built if section.items]
