"""Run mpacopf from a checkout, on a machine that has only Python.

    python3 run.py solve case9241 --periods 168    any mpacopf command
    python3 run.py test [PYTEST ARGUMENTS]         the linters, the type check and the tests
    python3 run.py install [EXTRA]...              only install: mpi, cases, test, benchmarks

The first use installs the versions of requirements.lock into .venv, or into MPACOPF_VENV.
"""

# Python 3.6 has to be able to parse this file, so that it can say that it is too old.

import hashlib
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

OLDEST_PYTHON = (3, 11)
TEST_EXTRAS = ("cases", "mpi", "test")
EXTRAS = ("benchmarks", *TEST_EXTRAS)
ROOT = Path(__file__).resolve().parent
LOCK = ROOT / "requirements.lock"
VENV = Path(os.environ.get("MPACOPF_VENV") or ROOT / ".venv").resolve()
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
STAMP = VENV / "mpacopf-installed.json"


def say(message):
    print(f"run.py: {message}", file=sys.stderr, flush=True)


def fail(message):
    say(message)
    sys.exit(2)


def ensure_installed(extras):
    """Extras stay once they are there. The stamp is written last, so a broken install is redone."""
    sources = LOCK.read_bytes() + (ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)
    digest = hashlib.sha256(sources).hexdigest()

    def missing():
        stamp = read_stamp()
        wanted = {"digest": digest, "extras": sorted({*extras, *stamp.get("extras", ())})}
        return None if stamp == wanted and has_python() else wanted

    if not missing():
        return
    VENV.mkdir(parents=True, exist_ok=True)
    with (VENV / "mpacopf-install.lock").open("w") as turn:
        wait_for_turn(turn)
        wanted = missing()
        if wanted:
            install(wanted["extras"])
            STAMP.write_text(json.dumps(wanted))


def read_stamp():
    try:
        return json.loads(STAMP.read_text())
    except (OSError, ValueError):
        return {}


def has_python():
    return (BIN / "python").exists() or (BIN / "python.exe").exists()


def wait_for_turn(file):
    """The ranks of an MPI job all start at once, and only one of them may install."""
    if os.name == "posix":
        import fcntl

        fcntl.lockf(file, fcntl.LOCK_EX)


def install(extras):
    say(f"installing into {VENV}, which takes a minute or two, once")
    is_usable = has_python() and any(BIN.glob("pip*"))
    if not is_usable and subprocess.call([sys.executable, "-m", "venv", VENV], stdout=sys.stderr):
        fail("could not make an environment. On Debian and Ubuntu, install python3-venv.")
    project = f".[{','.join(extras)}]" if extras else "."
    pip = [BIN / "python", "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    if subprocess.call([*pip, "-c", LOCK.name, "-e", project], cwd=ROOT, stdout=sys.stderr):
        fail("pip failed; see its message above. Run the same command to try again.")
    # pip leaves an editable package uncompiled, which slows each start if Python cannot cache it.
    subprocess.call([BIN / "python", "-m", "compileall", "-qq", "mpacopf"], cwd=ROOT)


def test(pytest_arguments):
    """Every step runs, so that one run shows all that is wrong."""
    os.environ["PATH"] = f"{BIN}{os.pathsep}{os.environ.get('PATH', '')}"
    with tempfile.TemporaryDirectory() as scratch:
        steps = [
            ["ruff", "check"],
            ["ruff", "format", "--check"],
            ["mypy"],
            ["lint-imports"],
            # Compiles the kernels once, where each worker would otherwise do it.
            ["mpacopf", "solve", "case9", "--periods", "1", "--out", scratch],
            ["pytest", "-n", "2", "--dist", "loadfile", *pytest_arguments],
        ]
        failed = [" ".join(step[:2]) for step in steps if not passes(step)]
    if failed:
        say(f"failed: {', '.join(failed)}")
    return 1 if failed else 0


def passes(step):
    say(" ".join(step))
    return subprocess.call([BIN / step[0], *step[1:]], cwd=ROOT) == 0


def hand_over(arguments):
    """In place of this process, so that signals and the exit code are mpacopf's own."""
    command = [str(BIN / "mpacopf"), *arguments]
    if os.name == "posix":
        os.execv(command[0], command)
    return subprocess.call(command)


def main(arguments):
    if sys.version_info < OLDEST_PYTHON:
        needed, found = (".".join(map(str, v[:2])) for v in (OLDEST_PYTHON, sys.version_info))
        fail(f"mpacopf needs Python {needed} or newer, and this is {found}. Use a newer one.")
    if not arguments:
        print(__doc__)
        return 0
    command, *rest = arguments
    if command == "install" and not set(rest) <= set(EXTRAS):
        fail(f"the extras are {', '.join(EXTRAS)}")
    try:
        ensure_installed({"test": TEST_EXTRAS, "install": rest}.get(command, ()))
    except OSError as error:
        fail(f"cannot install: {error}. MPACOPF_VENV names another folder for the environment.")
    if command == "install":
        return 0
    return test(rest) if command == "test" else hand_over(arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
