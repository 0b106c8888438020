"""A damaged case gives a sound network or an InputError, with no warning or other exception.

For a long run: python tests/inputs/test_case_fuzz.py SECONDS
"""

import io
import random
import re
import sys
import tempfile
import time
import warnings
from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from mpacopf.errors import InputError
from mpacopf.inputs.network.build import build_network
from mpacopf.inputs.network.matpower import read_case

CASES = Path(__file__).parent / "cases"
TEXTS = [path.read_text() for path in sorted(CASES.rglob("*.m"))]
NUMBERS = ["0", "1", "2", "3", "4", "-1", "0.5", "Inf", "-Inf", "NaN", "1e308", "1e-320", "1e29"]
SYMBOLS = [*"[](){};,:'\"%#=+-*/^.~&|<\n ", "...", "%{\n", "end", "if ", "else", "mpc", "é", ""]
ATOMS = [*NUMBERS, "[]", "mpc.bus", "mpc.gen", "mpc", "x", "end", ":", "'a'", "{1}", "true", "1e15"]
FORMS = [
    "@ + @", "@ * @", "@ ./ @", "@ .^ @", "@ > @", "@ & @", "@ || @", "(@:@)", "(@:@:@)", "-@",
    "~@", "(@)'", "[@ @]", "[@; @]", "{@, @}", "x(@)", "x(@, @)", "mpc.bus(@, @)", "find(@)",
    "sqrt(@)", "zeros(@, @)", "size(@, @)", "isinf(@)",
]  # fmt: skip
STATEMENTS = [
    "x = @;", "x(@) = @;", "x(@, @) = @;", "x(@, :) = [];", "x.a = @;", "if @, x = @; end", "@;",
    "mpc.gen(@, @) = @;", "mpc.bus(:, @) = @;", "mpc.branch = @;", "mpc.gencost = @;", "@ = @;",
    "mpc.gen_name = @;", "mpc.version = @;", "mpc.baseMVA = @;", "mpc.storage = @;",
    "mpc.branch_g = @;",
]  # fmt: skip


def filled(form, rng, depth=2):
    def part(_):
        deeper = depth and rng.random() < 0.4
        return filled(rng.choice(FORMS), rng, depth - 1) if deeper else rng.choice(ATOMS)

    return re.sub("@", part, form)


def damaged_text(rng):
    words = re.findall(r"[-\w.]+|.", rng.choice(TEXTS), re.DOTALL)
    numbers = [place for place, word in enumerate(words) if word[-1].isdigit()]
    for _ in range(rng.randint(1, 4)):
        way = rng.random()
        if way < 0.5:
            words[rng.choice(numbers)] = rng.choice(NUMBERS)
        elif way < 0.65:
            words[rng.randrange(len(words))] = rng.choice(SYMBOLS)
        else:
            words.append("x = [1 2; 3 4]; " * (way > 0.75) + filled(rng.choice(STATEMENTS), rng))
    return "".join(words).encode()


def damaged_mat_file(rng):
    case, file = read_case(CASES / "plain.m"), io.BytesIO()
    tables = {name: getattr(case, name) for name in ("bus", "gen", "branch", "gencost")}
    others = {"version": "2", "baseMVA": 100, "gen_name": np.array(["a", "bc"], dtype=object)}
    savemat(file, {"mpc": tables | others}, do_compression=rng.random() < 0.1)
    content = bytearray(file.getvalue())
    for _ in range(rng.randint(1, 4)):
        content[rng.randrange(124, len(content))] = rng.choice([rng.randrange(20), 0, 127, 255])
    return bytes(content)


def damaged_case(rng):
    return damaged_mat_file(rng) if rng.random() < 0.15 else damaged_text(rng)


def arrays_in(record):
    for field in fields(record):
        value = getattr(record, field.name)
        if is_dataclass(value):
            yield from arrays_in(value)
        elif isinstance(value, dict):
            yield from ((field.name, lines) for lines in value.values())
        elif isinstance(value, np.ndarray):
            yield field.name, value


def is_accepted(content, path):
    path.write_bytes(content)
    try:
        with warnings.catch_warnings(action="error"):
            network, _ = build_network(read_case(path))
    except InputError as refusal:
        assert str(refusal).startswith(str(path))
        return False
    for name, values in arrays_in(network):
        may_be_infinite = name.endswith(("min", "max", "rating", "ramp"))
        sound = ~np.isnan(values) if may_be_infinite else np.isfinite(values)
        assert sound.all() or name == "q_per_p", name
    assert (network.generators.pmin <= network.generators.pmax).all()
    assert (network.branches.angle_min <= network.branches.angle_max).all()
    assert (network.branches.from_bus != network.branches.to_bus).all()
    assert len(network.buses.references) == network.buses.island.max() + 1
    return True


@settings(max_examples=500)
@given(st.integers(min_value=0))
def test_damaged_case_is_sound_or_refused(tmp_path_factory, seed):
    is_accepted(damaged_case(random.Random(seed)), tmp_path_factory.getbasetemp() / "damaged")


if __name__ == "__main__":
    deadline, seed, accepted, slowest = time.monotonic() + float(sys.argv[1]), 0, 0, (0.0, 0)
    with tempfile.TemporaryDirectory() as folder:
        while time.monotonic() < deadline:
            content, start = damaged_case(random.Random(seed := seed + 1)), time.process_time()
            try:
                accepted += is_accepted(content, Path(folder) / "damaged")
            except Exception as error:
                print(f"seed {seed}: {error!r}")
            slowest = max(slowest, (time.process_time() - start, seed))
    print(f"{seed} files, {accepted} accepted; slowest {slowest[0]:.2f} s (seed {slowest[1]})")
