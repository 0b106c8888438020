"""Read the code blocks of a page of the manual, and run them as its reader would.

- An `sh` block holds commands. `# exits with 4` after one gives its exit code.
- A `text` block after commands or Python, under the same heading, holds lines that they print.
- A `console` block holds both, with `$ ` before each command.
- A block is a file if the sentence before it ends with the file's name and a colon.
- `<!-- Run by FILE -->` before a block leaves it to that test or benchmark.
- A command that itself starts a benchmark or pytest is not run.
"""

import contextlib
import io
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from click.testing import CliRunner

from mpacopf.cli import main

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
BENCHMARK_OR_TEST = re.compile(r"python (?:-m )?(benchmarks[./]\w+)|\bpytest (tests/\S+)")
_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_FILE_NAME = re.compile(r"([\w/-]+\.(?:csv|yaml|m|con|py))`?:$")
_RUN_BY = re.compile(r"<!-- Run by (\S+) -->")
_FIGURE = re.compile(r"\d[\d,]*\.\d+")
_SHELL_SYNTAX = re.compile(r"[|><$&;*]")


class Block(NamedTuple):
    language: str
    text: str
    file: str | None
    run_by: str | None
    starts_section: bool

    @property
    def steps(self):
        """Each command, with the lines that the page shows under it."""
        lines = self.text.replace("\\\n", " ").splitlines()
        if self.language in ("sh", "bash", "shell"):
            return [(line, []) for line in lines if line.strip() and not line.startswith("#")]
        steps = []
        for line in lines if self.language == "console" else ():
            if line.startswith("$ "):
                steps.append((line[2:], []))
            else:
                steps[-1][1].append(line)
        return steps


def blocks(page):
    found, parts = [], _BLOCK.split((DOCS / page).read_text("utf-8"))
    for before, language, text in zip(parts[::3], parts[1::3], parts[2::3], strict=False):
        file, run_by = _FILE_NAME.search(before.rstrip()), _RUN_BY.search(before)
        name = file[1] if file and language not in ("sh", "console") else None
        found.append(Block(language, text, name, run_by and run_by[1], "\n#" in before))
    return found


def run_page(page, folder, run_by=None):
    """In `folder`, which stands for the top of a checkout. Returns the page's Python names."""
    (folder / "examples").symlink_to(ROOT / "examples")
    names, printed = {}, None
    with contextlib.chdir(folder):
        for block in blocks(page):
            if block.run_by != run_by:
                printed = None
            elif block.file:
                _write_or_compare(Path(block.file), block.text)
            elif block.language == "python":
                with contextlib.redirect_stdout(io.StringIO()) as output:
                    exec(block.text, names)
                printed = output.getvalue()
            elif block.language == "text" and printed is not None and not block.starts_section:
                _expect(printed, block.text.splitlines())
            elif block.steps:
                printed = "".join(_expect(run(command), shown) for command, shown in block.steps)
    return names


def run(command):
    if BENCHMARK_OR_TEST.search(command):
        return ""
    program, *arguments = shlex.split(command, comments=True)
    if program == "cd":
        os.chdir(*arguments)
        return ""
    if program == "mpacopf" and not _SHELL_SYNTAX.search(command):
        done = CliRunner().invoke(main, arguments, catch_exceptions=False)
        code, printed = done.exit_code, done.output
    else:
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        environment = os.environ | {"PATH": path}
        done = subprocess.run(command, shell=True, env=environment, capture_output=True, text=True)
        code, printed = done.returncode, done.stdout + done.stderr
    expected = re.search(r"# exits with (\d)", command)
    assert code == (int(expected[1]) if expected else 0), f"{command}\n{printed}"
    return printed


def _write_or_compare(path, text):
    """Of a file that is there already, the page may show a part."""
    if path.exists():
        assert text in path.read_text(), f"the page does not match {path}"
    else:
        path.write_text(text)


def _expect(printed, lines):
    missing = [line for line in lines if line.strip(" .") and not _shows(printed, line)]
    assert not missing, f"{missing} are not in:\n{printed}"
    return printed


def _shows(printed, line):
    """Whether the line was printed, apart from its spacing and the last digits of its figures."""

    def words(text):
        return _FIGURE.sub("", text).split()

    def figures(text):
        return [float(figure.replace(",", "")) for figure in _FIGURE.findall(text)]

    return any(
        words(found) == words(line)
        and figures(found) == pytest.approx(figures(line), rel=1e-5, abs=0.2)
        for found in printed.splitlines()
    )
