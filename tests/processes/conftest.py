from functools import cache

import pytest
from click.testing import CliRunner

from mpacopf.cli import main


@pytest.fixture(scope="session")
def uninterrupted(tmp_path_factory):
    """The folder of a study solved on one rank, in one go."""

    @cache
    def solved(*study):
        folder = tmp_path_factory.mktemp("uninterrupted")
        done = CliRunner().invoke(main, ["solve", *study, "--out", str(folder)])
        assert done.exit_code == 0, done.output
        return folder

    return lambda study: solved(*study)


@pytest.fixture
def here():
    """A command in this process, where starting another would show nothing more."""
    return lambda *words: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
