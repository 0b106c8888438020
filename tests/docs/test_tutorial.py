import pytest

import mpacopf
from tests.docs.pages import run_page


def test_the_tutorial_prints_what_it_says(tmp_path):
    run_page("tutorial.md", tmp_path)
    folder = tmp_path / "my-study"
    assert list(folder.glob("*/report.html"))
    whole = mpacopf.solve(config=folder / "study.yaml", scheme="monolithic", out=folder / "whole")
    assert mpacopf.load_result(folder / "battery").objective == pytest.approx(whole.objective, 1e-5)
