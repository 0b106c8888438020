from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """A folder beside the checkout, whose exports/ has operators' files that cannot ship."""
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "exports").is_dir():
        pytest.skip("the folder ../shared/exports is absent")
    return folder
