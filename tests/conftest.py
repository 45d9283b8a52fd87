import os
import subprocess
import sys
from pathlib import Path

import pytest

from soffit.cli import quieten_libraries

quieten_libraries()
# Some tests load onnxruntime before Soffit does, and it would report to its maker.
os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")


def pytest_sessionfinish(session):
    """CI has the data, torch and a browser, so there a skipped test is a broken one."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("SOFFIT_NO_SKIPS") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public photos, logs and beam tests."""
    folder = os.environ.get("SOFFIT_DATA")
    if not folder:
        pytest.skip("SOFFIT_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def examples_dir():
    return Path(__file__).parents[1] / "examples"


@pytest.fixture(scope="session")
def run_soffit():
    """Run the real command in its own process."""

    def run(*arguments, cwd=None):
        command = [sys.executable, "-m", "soffit", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, encoding="utf-8", cwd=cwd, timeout=280)

    return run
