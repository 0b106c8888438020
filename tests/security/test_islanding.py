from types import SimpleNamespace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mpacopf.grid.islanding import islanding
from mpacopf.grid.outages import Outage, Outages

BUSES = 7
BUS = st.integers(0, BUSES - 1)


class Sized(SimpleNamespace):
    def __len__(self):
        return self.size


def islands(ends):
    """Each bus's lowest neighbour at any distance."""
    label = list(range(BUSES))
    for one, other in ends * BUSES:
        label[one] = label[other] = min(label[one], label[other])
    return sorted(set(label))


@given(st.lists(st.tuples(BUS, BUS).filter(lambda e: e[0] != e[1]), min_size=1, max_size=11))
def test_single_and_double_outages_split_what_a_flood_fill_says(ends):
    start, end = np.array(ends).T
    network = SimpleNamespace(
        buses=Sized(size=BUSES, references=np.array(islands(ends))),
        branches=Sized(size=len(ends), from_bus=start, to_bus=end),
    )
    pairs = [(one, other) for one in range(len(ends)) for other in range(one + 1)]
    expected = [
        islands([e for i, e in enumerate(ends) if i not in pair]) != islands(ends) for pair in pairs
    ]
    found = islanding(network, Outages.of(Outage("", pair) for pair in pairs))
    assert found.tolist() == expected
