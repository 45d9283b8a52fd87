"""The ground end without POSIX, UTF-8 or fork. Real Windows and macOS have not been tried."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

FOREIGN = Path(__file__).with_name("foreign")

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the disguise needs /proc")


@pytest.fixture
def python(tmp_path):
    """Gives the finished process, and what Windows would have refused."""
    folder, offences = tmp_path / "橋 の 点検", tmp_path / "offences"
    folder.mkdir()
    offences.touch()
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(FOREIGN), str(FOREIGN.parents[2])]),
        "SOFFIT_TEST_OFFENCES": str(offences),
        "PYTHONWARNDEFAULTENCODING": "1",
        "PYTHONIOENCODING": "cp1252",
        # Python then decodes file names as ASCII, as it does Shift-JIS names on a UTF-8 system.
        "LC_ALL": "C",
        "PYTHONUTF8": "0",
        "PYTHONCOERCECLOCALE": "0",
    }

    def run(*arguments, **variables):
        command, env = [sys.executable, *arguments], environment | variables
        done = subprocess.run(command, capture_output=True, cwd=folder, env=env, timeout=280)
        return done, offences.read_text(encoding="utf-8")

    run.folder = folder
    return run


def test_the_ground_commands_and_the_station_work(python):
    done, offences = python(FOREIGN / "ground_work.py")
    assert done.returncode == 0, done.stderr.decode("cp1252")[-3000:]
    assert offences == ""
    assert b"Traceback" not in done.stderr and b"did not reach" not in done.stderr
    assert b"target beta 3.3" in done.stdout
    for report in ("予測/report.html", "報告.html"):
        assert "主桁" in (python.folder / report).read_text(encoding="utf-8")
    assert (python.folder / "表" / "cracks.dxf").stat().st_size


def test_a_japanese_console_shows_japanese(python):
    (python.folder / "m.toml").write_text("幅µ = 1", encoding="utf-8")
    done, _ = python("-m", "soffit", "capacity", "m.toml", PYTHONIOENCODING="cp932")
    assert done.returncode == 1 and "幅" in done.stderr.decode("cp932")


@pytest.mark.parametrize(
    ("code", "complaint"),
    [
        ("import fcntl", "has no fcntl"),
        ("import os; os.fork()", "has no os.fork"),
        ("open('a', 'w')", "EncodingWarning"),
        ("open('10:15.jpg', 'wb')", "named a file"),
        ("import os; os.open('.', os.O_RDONLY)", "cannot open a folder"),
        ("import os; file = open('a', 'wb'); os.replace('a', 'b')", "which is open"),
    ],
)
def test_the_disguise_catches_what_windows_would_refuse(python, code, complaint):
    done, offences = python("-c", f"__name__ = 'soffit_example'; {code}")
    assert complaint in done.stderr.decode("cp1252") + offences
