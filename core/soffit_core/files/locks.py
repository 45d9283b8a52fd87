"""Keeping a second process out of a folder."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from soffit_core.errors import InputError


@contextmanager
def exclusive_lock(path: Path, if_taken: str) -> Iterator[None]:
    """Hold the empty file `path`, or refuse with the message `if_taken`.

    SQLite's file lock works on every system, and ends with the process however that ends.
    """
    path.touch()  # so that a folder that cannot be written to is reported as that
    with closing(sqlite3.connect(path, timeout=0, check_same_thread=False)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            raise InputError(if_taken) from error
        yield
