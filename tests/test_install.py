"""The bootstrap, the lock file, and the package installed outside the checkout."""

import importlib.util
import json
import os
import re
import runpy
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from mpacopf import __version__

ROOT = Path(__file__).parents[1]
PIP = (sys.executable, "-m", "pip", "--quiet")
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation")


def run(*command, folder=None):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel(folder):
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


# Each new place compiles the kernels again, so only one of the two uses them.
@pytest.mark.parametrize(("source", "scheme"), [(wheel, "jacobi"), (git_url, "monolithic")])
def test_an_installed_package_solves_with_its_own_data(tmp_path, source, scheme):
    """It borrows this environment's libraries, so that nothing is downloaded."""
    home = tmp_path / "environment"
    venv.create(home, symlinks=True)
    packages = next(home.glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    python = home / "bin" / "python"
    run(python, *PIP[1:], "install", *OFFLINE, "--ignore-installed", source(tmp_path))

    for kind in ("cases", "profiles", "configs"):
        find = f"from mpacopf.shipped import shipped_folder; print(shipped_folder({kind!r}))"
        found = Path(run(python, "-c", find, folder=tmp_path).strip())
        assert found.is_relative_to(packages)
        assert {path.name for path in found.iterdir()} == {p.name for p in (ROOT / kind).iterdir()}
    arguments = ("solve", "case118", "--config", "paper-118", "--periods", 2)
    arguments += ("--scheme", scheme, "--json")
    summary = json.loads(run(home / "bin" / "mpacopf", *arguments, folder=tmp_path))
    assert (summary["status"], summary["tol"], summary["periods"]) == ("converged", 1e-3, 2)


def test_the_lock_file_pins_every_requirement_and_nothing_else():
    lines = (ROOT / "requirements.lock").read_text().splitlines()
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+( ; [^/]+)?", line) for line in lines)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = runpy.run_path(str(ROOT / "run.py"))["EXTRAS"]
    assert set(project["optional-dependencies"]) == {*extras, "pandapower"}
    groups = [project["dependencies"], *map(project["optional-dependencies"].get, extras)]
    pins = [line.split(" ;")[0].split("==") for line in lines]
    for wanted in (Requirement(text) for group in groups for text in group):
        versions = [version for name, version in pins if name == canonicalize_name(wanted.name)]
        assert versions and all(version in wanted.specifier for version in versions), wanted


@pytest.fixture
def bootstrap(tmp_path, monkeypatch):
    """A copy of run.py, whose child processes are recorded and not started."""
    for name in ("run.py", "requirements.lock", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    monkeypatch.delenv("MPACOPF_VENV", raising=False)
    monkeypatch.setenv("PATH", os.environ["PATH"])
    spec = importlib.util.spec_from_file_location("bootstrap", tmp_path / "run.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.calls, module.failing = [], None

    def call(command, **_):
        module.calls.append([Path(command[0]).name, *map(str, command[1:])])
        if "venv" in command:
            module.BIN.mkdir()
            (module.BIN / "python").touch()
            (module.BIN / "pip").touch()
        return int(module.failing in module.calls[-1])

    monkeypatch.setattr(subprocess, "call", call)
    monkeypatch.setattr(os, "execv", lambda program, command: sys.exit(call(command)))
    return module


def installs(bootstrap):
    return [call[-1] for call in bootstrap.calls if "pip" in call]


def test_it_installs_at_first_for_a_new_extra_and_for_a_new_lock(bootstrap):
    for arguments in (["install"], ["install"], ["install", "mpi"], ["install"]):
        assert bootstrap.main(arguments) == 0
    assert installs(bootstrap) == [".", ".[mpi]"]
    bootstrap.LOCK.write_text("click==8.2.0\n")
    with pytest.raises(SystemExit, match="0"):
        bootstrap.main(["solve", "a case.m"])
    assert installs(bootstrap) == [".", ".[mpi]", ".[mpi]"]
    assert bootstrap.calls[-1] == ["mpacopf", "solve", "a case.m"]


def test_a_failed_install_is_tried_again(bootstrap, capsys):
    bootstrap.failing = "pip"
    with pytest.raises(SystemExit, match="2"):
        bootstrap.main(["cases"])
    assert "pip failed" in capsys.readouterr().err
    bootstrap.failing = None
    assert bootstrap.main(["install"]) == 0
    assert installs(bootstrap) == [".", "."]


@pytest.mark.parametrize("failing", [None, "ruff", "mypy", "lint-imports", "mpacopf", "pytest"])
def test_any_failed_step_fails_the_test_command(bootstrap, failing):
    bootstrap.failing = failing
    assert bootstrap.main(["test"]) == (failing is not None)
    assert installs(bootstrap) == [".[cases,mpi,test]"]
    assert bootstrap.calls[-1][0] == "pytest"


def test_an_old_python_is_told_so(bootstrap, monkeypatch, capsys):
    with monkeypatch.context() as old, pytest.raises(SystemExit, match="2"):
        old.setattr(sys, "version_info", (3, 8, 10))
        bootstrap.main(["solve"])
    assert "needs Python 3.11 or newer, and this is 3.8" in capsys.readouterr().err
    assert bootstrap.calls == []


def test_the_citation_and_the_changelog_are_of_this_version():
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"] == __version__
    assert re.findall(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text(), re.M)[0] == __version__
