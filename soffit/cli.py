"""The `soffit` command."""

import codecs
import errno
import importlib
import io
import os
import sys
from typing import TYPE_CHECKING, Any

from soffit_core.errors import InputError
from soffit_core.interrupts import stop_cleanly

if TYPE_CHECKING:
    import typer

# In the order that help lists them. Each module has a function `run`, or a group `app`.
COMMANDS = (
    "demo", "samples", "member", "measure", "survey", "compare", "capacity", "assess", "forecast",
    "grade", "rules", "bridge", "rate", "stiffness",
    "report", "ground", "fly", "log", "replay", "calibrate", "keys", "doctor", "sim", "train",
)  # fmt: skip
_REMEDIES: dict[int | None, str] = {
    errno.ENOSPC: ". Free some space, and run again.",
    errno.EACCES: ". Check its permissions, or give another place.",
    errno.EROFS: ". Give another place.",
}
_SPELLINGS = {
    "β": "beta", "µ": "u", "μ": "u", "²": "2", "³": "3", "–": "-", "−": "-", "×": "x", "≤": "<=",
    "≥": ">=", "±": "+/-", "°": " deg", "…": "...",
}  # fmt: skip


def build_app() -> "typer.Typer":
    import typer  # only now, so that an early Ctrl-C is already handled

    from soffit.commands import overview

    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
    )
    app.callback()(overview.run)
    for name in COMMANDS:
        module = importlib.import_module(f"soffit.commands.{name}")
        if hasattr(module, "app"):
            app.add_typer(module.app, name=name)
        else:
            app.command(name)(module.run)
    return app


def _keep_examples_whole(command: Any) -> None:
    """An example that the help has wrapped cannot be pasted."""
    text, _, example = command.help.partition("Example:")
    command.help = f"{text}\b\nExample: {' '.join(example.split())}"
    for child in getattr(command, "commands", {}).values():
        _keep_examples_whole(child)


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    """For a pipe or a console in a legacy code page, which lacks β, or kanji, or both."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_SPELLINGS.get(each) or ascii(each)[1:-1] for each in lacking), error.end


def quieten_libraries() -> None:
    """Soffit spreads its own work over the cores, and libraries' idle threads spin and take them.

    They read these settings as they load.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for thread in ("MAIN", "WORKER"):
        os.environ.setdefault(f"OPENCV_THREAD_POOL_ACTIVE_WAIT_{thread}", "0")


def main() -> None:
    quieten_libraries()
    codecs.register_error("spelt_out", _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="spelt_out")
    with stop_cleanly():
        run(None)


def run(arguments: list[str] | None) -> None:
    """Ends in SystemExit. With None, the process's arguments are used, and Windows expands `*`."""
    from typer.main import get_command

    command = get_command(build_app())
    _keep_examples_whole(command)
    try:
        command(arguments, prog_name="soffit")
    except InputError as error:
        sys.exit(f"Error: {error}")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        cause = str(error.strerror or error)
        remedy = "" if cause.endswith(".") else _REMEDIES.get(error.errno, "")
        sys.exit(f"Error: {place}{cause}{remedy}")
    except Exception:
        from soffit_edge.doctor.computer import opencv_fault

        if fault := opencv_fault():  # an old OpenCV fails in many ways, and none names the cause
            sys.exit(f"Error: {fault}")
        raise
