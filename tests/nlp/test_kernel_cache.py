"""The compile cache, on a small package of kernels that each test imports anew."""

import errno
import importlib
import subprocess
import sys
from pathlib import Path

import pytest

from mpacopf.nlp import kernel_cache, ldl, measure, program, sources
from mpacopf.nlp.jit import cache_folder, is_compiled, mark_compiled
from mpacopf.nlp.precompile import precompile

FILES = {
    "__init__": "",
    "constants": "FACTOR = 2.0\n",
    "helper": (
        "from mpacopf.nlp.jit import inline\nfrom .constants import (\n    FACTOR,  # (a)\n)\n"
        "@inline\ndef scaled(x):\n    return FACTOR * x\n"
    ),
    "first": (
        "from mpacopf.nlp.jit import kernel\nfrom toy import helper\n"
        "@kernel\ndef run(pair):\n    return helper.scaled(pair.a)\n"
    ),
    "second": "from mpacopf.nlp.jit import kernel\n@kernel\ndef run(pair):\n    return pair.b\n",
    "caller": (
        "from mpacopf.nlp.jit import kernel\nfrom toy import second\n"
        "@kernel\ndef run(pair):\n    return second.run(pair) + 1\n"
    ),
    "pairs": "from collections import namedtuple\nPair = namedtuple('Pair', 'a b')\n",
    "solver": "import toy.first\n",
}


class Toy:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        for name, text in FILES.items():
            (folder / f"{name}.py").write_text(text)
        self.solver = str(folder / "solver.py")

    def edit(self, name, old, new):
        (self.folder / f"{name}.py").write_text(FILES[name].replace(old, new))
        self.forget()

    def forget(self):
        """As a new process would start."""
        for name in [name for name in sys.modules if name.split(".")[0] == "toy"]:
            del sys.modules[name]
        for module in (kernel_cache, sources):
            for function in vars(module).values():
                getattr(function, "cache_clear", lambda: None)()

    def run(self, name="first"):
        """The kernel's result, and whether it had to be compiled."""
        self.forget()
        kernel = importlib.import_module(f"toy.{name}").run
        value = kernel(importlib.import_module("toy.pairs").Pair(a=1.0, b=5.0))
        return value, bool(kernel.stats.cache_misses)


@pytest.fixture
def toy(tmp_path, monkeypatch):
    monkeypatch.setenv("MPACOPF_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    package = Toy(tmp_path / "toy")
    monkeypatch.syspath_prepend(tmp_path)
    yield package
    package.forget()


def test_an_edit_recompiles_the_kernels_that_import_it_and_no_others(toy):
    assert [toy.run(), toy.run("second"), toy.run()] == [(2, True), (5, True), (2, False)]
    toy.edit("constants", "2.0", "3.0")
    assert [toy.run(), toy.run("second")] == [(3, True), (5, False)]
    toy.edit("solver", "\n", "\nLIMIT = 1\n")
    assert toy.run() == (3, False)


def test_a_new_kernel_can_call_one_from_the_cache(toy):
    toy.run("second")
    assert toy.run("caller") == (6, True)
    assert sys.modules["toy.second"].run.stats.cache_hits


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks to compile")
def test_other_processes_compile_what_some_work_calls_even_if_it_then_fails(toy, monkeypatch):
    monkeypatch.delitem(sys.modules, "mpi4py.MPI", raising=False)
    precompile(lambda: toy.run() and toy.run("second") and 1 / 0, cores=2)
    assert [toy.run(), toy.run("second"), toy.run("caller")] == [(2, False), (5, False), (6, True)]


def test_reordered_fields_of_an_argument_recompile(toy):
    toy.run("second")
    toy.edit("pairs", "a b", "b a")
    assert toy.run("second") == (5, True)


def test_the_solvers_kernels_depend_on_their_data_and_not_on_their_callers():
    assert Path(program.__file__) in sources.dependencies(Path(measure.__file__))
    names = {source.name for source in sources.dependencies(Path(ldl.__file__))}
    assert "simd.py" in names
    assert not names & {"iterate.py", "errors.py", "__init__.py"}


@pytest.mark.parametrize("damage", [lambda _: b"", lambda b: b[:-9], lambda b: b[:99] + b[100:]])
def test_a_damaged_file_is_compiled_again_with_one_note(toy, caplog, damage):
    toy.run()
    mark_compiled(toy.solver)
    (entry,) = cache_folder().glob("first.*")
    entry.write_bytes(damage(entry.read_bytes()))
    assert not is_compiled(toy.solver)
    caplog.clear()
    assert [toy.run(), toy.run()] == [(2, True), (2, False)]
    assert caplog.text.count("has a damaged file") == 1
    assert is_compiled(toy.solver)


def test_a_full_disk_leaves_a_note_and_no_file(toy, caplog, monkeypatch):
    def fill_up(path, _):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    assert toy.run() == (2, True)
    mark_compiled(toy.solver)
    assert caplog.text.count("No space left on device") == 1
    assert not list(cache_folder().iterdir())
    assert not is_compiled(toy.solver)


def test_the_mark_follows_the_kernels_and_the_processor_type(toy, monkeypatch):
    toy.run()
    assert not is_compiled(toy.solver)
    mark_compiled(toy.solver)
    toy.edit("second", "pair.b", "pair.a")
    toy.edit("solver", "\n", "\nLIMIT = 1\n")
    assert is_compiled(toy.solver)

    ask = f"from mpacopf.nlp.jit import is_compiled; print(is_compiled({toy.solver!r}))"
    assert subprocess.check_output([sys.executable, "-c", ask], text=True) == "True\n"
    monkeypatch.setenv("NUMBA_CPU_NAME", "generic")
    assert subprocess.check_output([sys.executable, "-c", ask], text=True) == "False\n"

    toy.edit("constants", "2.0", "3.0")
    assert not is_compiled(toy.solver)
