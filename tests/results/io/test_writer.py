import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpacopf.errors import OutputError
from mpacopf.results.io import writer as writer_module
from mpacopf.results.io.reader import PeriodReader
from mpacopf.results.io.writer import TableWriter, encode, write_convergence

FORMATS = ["csv", "parquet"]


def rows(period, count=2):
    numbers = np.arange(count)
    return {"buses": {"period": np.full(count, period), "bus": numbers, "vm_pu": numbers / 3}}


def read(folder, format):
    path = folder / f"buses.{format}"
    return pd.read_csv(path) if format == "csv" else pd.read_parquet(path)


def test_headers_are_the_contracts(folder):
    headers = {path.name: path.read_text().split("\n")[0] for path in folder.glob("*.csv")}
    assert headers["dispatch.csv"] == "period,gen,bus,pg_mw,qg_mvar"
    assert headers["buses.csv"] == (
        "period,bus,vm_pu,va_deg,pd_mw,qd_mvar,lmp_p,lmp_q,lmp_energy,lmp_losses,lmp_congestion"
    )
    assert headers["periods.csv"].startswith(
        "period,load_mw,generation_mw,losses_mw,cost,binding_ramps,time"
    )
    assert headers["convergence.csv"] == (
        "iteration,objective,primal_residual,dual_residual,lyapunov,rho,theta,tau_x,tau_z,"
        "blocks_solved,newton_steps,seconds"
    )


@given(st.lists(st.floats(), min_size=1))
def test_csv_keeps_every_bit_and_leaves_nan_empty(values):
    text = encode([{"buses": {"period": np.ones(len(values), int), "v": np.array(values)}}], "csv")
    cells = [line.split(b",")[1] for line in text["buses"].splitlines()[1:]]
    assert [float(cell) if cell else None for cell in cells] == [
        None if np.isnan(value) else value for value in values
    ]


@pytest.mark.parametrize("format", FORMATS)
def test_chunks_join_in_order_and_stream_back_by_period(tmp_path, format, monkeypatch):
    monkeypatch.setattr(writer_module, "ROW_GROUP_ROWS", 40_000)
    counts = {1: 0, 2: 30_000, 3: 0, 4: 1, 5: 45_000, 6: 5}  # periods that span blocks of the file
    writer = TableWriter(tmp_path, format)
    for chunk in ([1], [], [2, 3], [4, 5], [6]):
        writer.append(encode([rows(period, counts[period]) for period in chunk], format))
    writer.close()
    assert [path.name for path in tmp_path.iterdir()] == [f"buses.{format}"]
    assert len(read(tmp_path, format)) == sum(counts.values())
    reader = PeriodReader(tmp_path / f"buses.{format}")
    for period, count in counts.items():
        np.testing.assert_equal(reader.take(period), rows(period, count)["buses"])


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("closed", [False, True])
def test_a_writer_resumes_at_a_position_and_drops_later_rows(tmp_path, format, closed):
    first = TableWriter(tmp_path, format)
    first.append(encode([rows(1)], format))
    position = json.loads(json.dumps(first.position()))
    first.append(encode([rows(7)], format))
    if closed:
        first.close(resumable=True)
    else:
        first.append({"buses": b"killed in the\nmiddle of a row"})
    second = TableWriter(tmp_path, format, position)
    second.append(encode([rows(2)], format))
    second.close()
    assert list(read(tmp_path, format).period) == [1, 1, 2, 2]


def test_resuming_past_the_end_of_a_file_is_refused(tmp_path):
    (tmp_path / "buses.csv").write_text("period\n")
    with pytest.raises(OutputError, match="shorter than the checkpoint"):
        TableWriter(tmp_path, "csv", {"buses": 100})


def test_a_folder_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(OutputError, match=r"cannot write .*gone"):
        TableWriter(tmp_path / "gone", "csv").append(encode([rows(1)], "csv"))


def test_unknown_convergence_values_are_empty(tmp_path):
    write_convergence(tmp_path, [{"iteration": 1, "objective": np.float64(2.5), "rho": np.nan}])
    assert (tmp_path / "convergence.csv").read_text().splitlines()[1] == "1,2.5,,,,,,,,,,"


def test_writing_does_not_import_pandas(tmp_path):
    script = """if True:
        import pathlib, sys, numpy
        from mpacopf.results import result
        from mpacopf.results.io import writer
        from mpacopf.results.verification import check
        table = {"period": numpy.ones(1, int), "time": numpy.array(["x"]), "cost": numpy.ones(1)}
        for format in ("csv", "parquet"):
            files = writer.TableWriter(pathlib.Path(sys.argv[1]), format)
            files.append(writer.encode([{"periods": table}], format))
            files.close()
        sys.exit("pandas" in sys.modules)
    """
    assert subprocess.run([sys.executable, "-c", script, tmp_path], check=False).returncode == 0
