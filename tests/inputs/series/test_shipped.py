from pytest import approx

from mpacopf.inputs.problem import read_problem
from mpacopf.inputs.settings.config import dump_settings, load_settings


def test_the_new_england_week_is_found_by_name_from_any_folder(study, tmp_path, monkeypatch):
    settings = load_settings(flags={"case": study.case, "profile.file": "new-england"})
    config = study.write("stored.yaml", dump_settings(settings))
    (tmp_path / "new-england").write_text("multiplier\n1\n")
    monkeypatch.chdir(tmp_path)  # a stored run does not pick up a file that it never used
    problem = read_problem(load_settings(config))
    assert len(problem.horizon.periods) == 168
    assert problem.horizon.times[0] == "2018-10-02T11:00:00+00:00"
    assert problem.hashes == read_problem(settings).hashes


def test_a_file_of_that_name_wins(study, tmp_path, monkeypatch):
    (tmp_path / "new-england").write_text("multiplier\n1\n0.5\n")
    monkeypatch.chdir(tmp_path)
    assert study.multipliers("new-england") == approx([1, 0.5])
