"""Ctrl-C, `kill`, and outputs that cannot be written."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from soffit.cli import run
from soffit_core.files import atomic_path, together, write_text

EXAMPLES = Path(__file__).parents[2] / "examples"
MEMBER, CRACKS = EXAMPLES / "c3.toml", EXAMPLES / "c3-cracks.csv"
FLIGHT = Path(__file__).parents[1] / "compatibility" / "release-0.1" / "flight"
needs_signals = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

PROGRAM = """
import signal, sys, threading, time
from pathlib import Path
from soffit_core import interrupts
from soffit_core.interrupts import stop_cleanly, temporary, uninterrupted

def stop():
    signal.raise_signal(signal.SIGTERM)

def caught_in_a_finaliser():
    class Finalised:
        def __del__(self):
            stop()
    Finalised()
    time.sleep(600)

def turned_into_another_error():
    try:
        stop()
    except KeyboardInterrupt as error:
        raise ImportError from error

def stopped_again_while_tidying():
    try:
        stop()
    finally:
        stop()
        Path("done").touch()

def stopped_while_renaming():
    with uninterrupted():
        stop()
        Path("done").touch()

def waiting_on_a_stuck_thread():
    interrupts.GRACE_S = 0.1
    try:
        stop()
    finally:
        threading.Event().wait()

interrupts.GRACE_S = 600
with stop_cleanly(), temporary(Path("partial")) as partial:
    partial.touch()
    globals()[sys.argv[1]]()
"""


@needs_signals
@pytest.mark.parametrize(
    ("how", "left"),
    [
        ("caught_in_a_finaliser", []),
        ("turned_into_another_error", []),
        ("stopped_again_while_tidying", ["done"]),
        ("stopped_while_renaming", ["done"]),
        ("waiting_on_a_stuck_thread", []),
    ],
)
def test_a_signal_ends_the_process_quietly_wherever_it_lands(tmp_path, how, left):
    command = [sys.executable, "-c", PROGRAM, how]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8", timeout=200)
    assert (done.returncode, done.stderr) == (143, "Stopped.\n")
    assert [path.name for path in tmp_path.iterdir()] == left


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@needs_signals
@pytest.mark.parametrize(
    ("arguments", "stage", "number"),
    [
        (["capacity", MEMBER, "--engine", "solid"], "solid model", signal.SIGINT),
        (["assess", MEMBER, CRACKS, "--engine", "solid"], "Loading the member", signal.SIGTERM),
        (["replay", FLIGHT, "--pace", 0.001], "Measuring", signal.SIGINT),
        (["sim", MEMBER, "--fly", "--port", 0], "Flying", signal.SIGTERM),
    ],
    ids=["capacity", "assess", "replay", "sim"],
)
def test_a_command_stops_and_leaves_earlier_results_and_nothing_else(
    tmp_path, arguments, stage, number
):
    (tmp_path / "tmp").mkdir()
    if arguments[0] in ("capacity", "assess"):
        for name in ("capacity.json", "assessment.json", "report.html"):
            write_text(tmp_path / "out" / name, "earlier")
    before = contents(tmp_path)
    with subprocess.Popen(
        [sys.executable, "-m", "soffit", *map(str, arguments), "--out", tmp_path / "out"],
        stderr=subprocess.PIPE,
        encoding="utf-8",
        env=os.environ | {"TMPDIR": str(tmp_path / "tmp")},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a runner may ignore it
    ) as process:
        try:
            assert any(stage in line for line in process.stderr)
            time.sleep(0.2)
            process.send_signal(number)
            said = [line for line in process.stderr if not line.endswith("...\n")]
            assert (said, process.wait()) == (["Stopped.\n"], 128 + number)
        finally:
            process.kill()
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
    shutil.rmtree(tmp_path / "out" / "flight", ignore_errors=True)  # which can be resumed
    assert contents(tmp_path) == before


def test_files_written_together_appear_together_or_not_at_all(tmp_path):
    write_text(tmp_path / "result.json", "earlier")
    with pytest.raises(OSError) as failure, together():
        write_text(tmp_path / "result.json", "later")
        with atomic_path(tmp_path / "report.html") as partial:
            partial.write_bytes(b"half")
            raise OSError(errno.ENOSPC, "No space left on device")
    assert failure.value.filename == str(tmp_path / "report.html")
    assert contents(tmp_path) == {"result.json": b"earlier"}

    with together():
        write_text(tmp_path / "result.json", "later")
        write_text(tmp_path / "report.html", "later")
    assert contents(tmp_path) == {"result.json": b"later", "report.html": b"later"}


def test_a_file_held_open_undoes_those_replaced_before_it(tmp_path, monkeypatch):
    def replace(source, target):
        if Path(target).name == "table.csv":
            raise PermissionError(errno.EACCES, "in use")
        os.replace(source, target)  # noqa: PTH105

    for name in ("result.json", "table.csv"):
        write_text(tmp_path / name, "earlier")
    before = contents(tmp_path)
    monkeypatch.setattr(Path, "replace", replace)
    with pytest.raises(PermissionError, match="open in another program"), together():
        for name in ("result.json", "new.html", "table.csv"):
            write_text(tmp_path / name, "later")
    assert contents(tmp_path) == before


@pytest.mark.parametrize("obstacle", ["a file in the way", "a full disk"])
@pytest.mark.parametrize(
    "arguments",
    [
        ["demo"],
        ["capacity", MEMBER, "--engine", "solid"],
        ["assess", MEMBER, CRACKS],
        ["forecast", MEMBER, CRACKS],
        ["report", MEMBER, CRACKS],
        ["survey", FLIGHT / "frames", "--member", MEMBER, "--start-mm", 100],
        ["replay", FLIGHT],
        ["sim", MEMBER, "--fly"],
        ["calibrate", "camera", FLIGHT / "frames", "--chessboard", "9x6", "--square-mm", 25],
        ["train", "corrosion", "database"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_an_unwritable_output_is_refused_before_the_work(
    tmp_path, capsys, monkeypatch, arguments, obstacle
):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    if obstacle == "a full disk":
        monkeypatch.setattr(Path, "write_bytes", full)
    else:
        (tmp_path / "results").touch()
    with pytest.raises(SystemExit, match=r"^Error: .*results.*(is a file|Free some space)"):
        run([*map(str, arguments), "--out", str(tmp_path / "results" / "out")])
    assert capsys.readouterr().err == ""  # where the first stage would have been named
