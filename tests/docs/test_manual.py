"""The manual builds, its generated pages are current, and each of its commands is run."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import click
import pytest

from mpacopf.cli import main
from mpacopf.inputs.settings.keys import all_keys
from tests.docs.pages import BENCHMARK_OR_TEST, DOCS, ROOT, blocks, run_page

PAGES = sorted(path.relative_to(DOCS).as_posix() for path in DOCS.rglob("*.md"))
# Pages whose commands need files or checks that only a test of their own provides.
OWN_TESTS = {"tutorial.md": "tests/docs/test_tutorial.py"}


def commands_left_to_this_file(page):
    return [
        command
        for block in blocks(page)
        for command, _ in block.steps
        if not (page in OWN_TESTS or block.run_by or BENCHMARK_OR_TEST.search(command))
    ]


@pytest.mark.parametrize("page", list(filter(commands_left_to_this_file, PAGES)))
def test_a_page_runs_as_it_is_written(page, tmp_path):
    run_page(page, tmp_path)


@pytest.mark.parametrize("page", PAGES)
def test_the_other_commands_have_their_test_or_benchmark(page):
    if page in OWN_TESTS:
        assert page in (ROOT / OWN_TESTS[page]).read_text()
    for block in blocks(page):
        assert not block.run_by or (ROOT / block.run_by).is_file(), block.text
    for benchmark, test in BENCHMARK_OR_TEST.findall((DOCS / page).read_text()):
        path = Path(f"{benchmark.replace('.', '/')}.py" if benchmark else test.strip("`.,"))
        assert (ROOT / path).exists()


@pytest.mark.parametrize("page", [*PAGES, "../README.md"])
def test_every_flag_and_key_in_a_command_exists(page):
    top = click.Context(main)
    for command, _ in (step for block in blocks(page) for step in block.steps):
        if found := re.search(r"(?:\bmpacopf|run\.py) (?!test|install)(\w+)([^|>)#]*)", command):
            known = main.get_command(top, found[1]).get_params(top)
            flags = {flag for option in known for flag in (*option.opts, *option.secondary_opts)}
            assert {word for word in shlex.split(found[2]) if word[:2] == "--"} <= flags, command
            assert set(re.findall(r"--set ['\"]?([a-z_.0-9]+)=", command)) <= set(all_keys())


def test_the_generated_pages_are_current():
    pages = runpy.run_path(str(ROOT / "scripts" / "write_reference.py"))["pages"]()
    stale = [name for name, text in pages.items() if (DOCS / name).read_text("utf-8") != text]
    assert not stale, "run scripts/write_reference.py"


def test_the_site_builds_with_no_broken_link(tmp_path):
    build = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(build, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
