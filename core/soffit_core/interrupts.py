"""Ctrl-C, `kill` and a closed terminal: stop soon, quietly, and with nothing half done."""

import _thread
import os
import shutil
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

GRACE_S = 5.0
_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # each system has three of them


@dataclass
class _State:
    number: int = 0  # of the first signal
    owed: bool = False  # the main thread has yet to get its KeyboardInterrupt
    holds: int = 0
    said: bool = False
    temporary: set[Path] = field(default_factory=set)
    lock: "threading.RLock" = field(default_factory=threading.RLock)


_state = _State()


def stop_signals() -> list[signal.Signals]:
    """Those that this system has, less any that the process was told to ignore, as by nohup."""
    numbers = [getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)]
    return [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]


@contextmanager
def stop_cleanly() -> Iterator[None]:
    """Around a whole command. The first signal raises KeyboardInterrupt, and later ones cannot
    cut the tidying short. If a thread is still busy after `GRACE_S`, the process ends without it.
    """
    for number in stop_signals():
        signal.signal(number, _on_signal)
    try:
        yield
    except BaseException as error:
        # Libraries turn an interrupt into errors of their own, such as ImportError.
        if not _state.number or (isinstance(error, SystemExit) and not error.code):
            raise
        _say_stopped()
        raise SystemExit(128 + _state.number) from None


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Under `stop_cleanly`, an interrupt waits for the end of this short block."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    _state.holds += on_main_thread
    try:
        with _state.lock:
            yield
    finally:
        _state.holds -= on_main_thread
        if on_main_thread:
            _raise_if_owed()


@contextmanager
def temporary(path: Path) -> Iterator[Path]:
    """Remove this file or folder when the block ends, or when an interrupt ends the process."""
    _state.temporary.add(path)
    try:
        yield path
    finally:
        with uninterrupted():
            _remove(path)
            _state.temporary.discard(path)


def _on_signal(number: int, _: object) -> None:
    if not _state.number:
        _state.number, _state.owed = number, True
        sys.unraisablehook = _interrupt_again
        threading.excepthook = lambda _: None
        _later(GRACE_S, _end_now)
    _raise_if_owed()


def _raise_if_owed() -> None:
    if _state.owed and not _state.holds:
        _state.owed = False
        raise KeyboardInterrupt


def _interrupt_again(unraisable: Any) -> None:
    """Python drops an exception raised in a finaliser or a C callback, and numba has many."""

    def again() -> None:
        _state.owed = True
        if hasattr(signal, "pthread_kill"):  # which also ends a wait
            signal.pthread_kill(threading.main_thread().ident or 0, _state.number)
        else:
            _thread.interrupt_main()

    if unraisable.exc_type is KeyboardInterrupt:
        _later(0.05, again)


def _later(delay_s: float, action: Callable[[], None]) -> None:
    timer = threading.Timer(delay_s, action)
    timer.daemon = True
    with suppress(RuntimeError):  # the interpreter is already ending
        timer.start()


def _end_now() -> None:
    with _state.lock:
        for path in _state.temporary.copy():
            _remove(path)
        _say_stopped()
        os._exit(128 + _state.number)


def _say_stopped() -> None:
    if not _state.said:
        _state.said = True
        with suppress(OSError, ValueError):  # the terminal may have gone
            print("Stopped.", file=sys.stderr, flush=True)


def _remove(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
        else:
            path.unlink()
