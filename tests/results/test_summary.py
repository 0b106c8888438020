import json
import shutil

import numpy as np
import pandas as pd
import pytest

from mpacopf.errors import InputError
from mpacopf.results.result import load_result
from mpacopf.results.summary import Summary, describe, read_summary


def test_a_summary_is_strict_json_and_reads_back(tmp_path):
    summary = Summary(
        status="failed",
        objective=np.nan,
        iterations=np.int64(3),
        timings={"solve": np.float32(np.inf)},
    )
    (tmp_path / "summary.json").write_text(summary.to_json())
    json.loads(summary.to_json(), parse_constant=pytest.fail)
    assert read_summary(tmp_path) == Summary(status="failed", iterations=3, timings={"solve": None})


def test_exit_codes_are_the_contracts():
    statuses = ("converged", "iteration_limit", "time_limit", "failed", "infeasible", "interrupted")
    assert [Summary(status=status).exit_code for status in statuses] == [0, 3, 3, 3, 4, 5]


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (None, "holds no result"),
        (b'{\n"status": ', "line 2: is not valid JSON"),
        (b"\xff\xff\xff", "cannot be read"),
        (b"[1]", "not an mpacopf summary"),
        (b'{"format_version": 2, "status": "converged"}', "Upgrade mpacopf"),
        (b'{"format_version": 1, "status": "fine"}', "unknown status 'fine'"),
        (b'{"format_version": 1, "status": "failed", "objective": "one"}', "objective"),
        (b'{"format_version": 1, "status": "failed", "periods": null}', "periods"),
    ],
)
def test_a_folder_without_a_readable_summary_is_refused(tmp_path, content, complaint):
    if content:
        (tmp_path / "summary.json").write_bytes(content)
    with pytest.raises(InputError, match=complaint):
        load_result(tmp_path)


def test_keys_added_by_a_later_release_are_passed_over(tmp_path):
    (tmp_path / "summary.json").write_text('{"format_version": 1, "status": "failed", "new": 1}')
    assert load_result(tmp_path).status == "failed"


def test_the_closing_text_gives_the_figures_and_never_hides_shedding():
    summary = Summary(
        status="converged",
        objective=2000.0,
        ramping_cost=50.0,
        binding_ramps=1,
        max_ramp_violation_mw=0.002,
        shed_mwh=0.0004,
        load_scale=0.8,
    )
    text = describe(summary, "results/one")
    for part in ("2,000.00", "50.00 (2.5 %), 1 binding ramp limit", "ramp 0.002 MW", "results/one"):
        assert part in text
    assert "0.0004 MWh of load was shed" in text and "scaled by 0.8" in text


def test_a_cost_that_is_not_a_solution_is_labelled():
    text = describe(Summary(status="time_limit", objective=5.0, message="one\ntwo"), None)
    assert "not a solution" in text and "\n  one\n  two\n" in text


def test_both_formats_load_as_the_same_frames(town, folder, tmp_path):
    from_csv = load_result(folder).tables()
    from_parquet = load_result(town.write(tmp_path / "parquet", "parquet")).tables()
    assert len(from_csv) == 10
    for name, frame in from_csv.items():
        pd.testing.assert_frame_equal(frame, from_parquet[name], check_exact=True)
    assert list(from_csv["dispatch"].pg_mw) == list(town.frame("dispatch").pg_mw)


def test_each_table_is_an_attribute_that_outlives_the_folder_once_read(folder):
    result = load_result(folder)
    tables = result.tables()
    shutil.rmtree(folder)
    assert all(getattr(result, name) is tables[name] for name in result.table_names)


def test_a_table_that_was_not_written_says_which_were(town, tmp_path):
    result = load_result(town.write(tmp_path / "lean", branches=False))
    with pytest.raises(InputError, match=r"no branches table.*dispatch"):
        _ = result.branches
