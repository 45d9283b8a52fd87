"""Spreading work over a few threads, in bounded memory."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class LastingPool:
    """Threads that are kept from one photo to the next.

    OpenCV keeps about a kilobyte for every thread that has ever called it, so a long flight must
    not start new ones for each photo.
    """

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._by_process: dict[int, ThreadPoolExecutor] = {}

    @property
    def executor(self) -> ThreadPoolExecutor:
        """A forked process gets its own, as it has none of its parent's threads."""
        return self._by_process.setdefault(os.getpid(), ThreadPoolExecutor(self._threads))


def map_ahead(
    work: Callable[[Item], Result], items: Iterable[Item], threads: int = 2
) -> Generator[Result, None, None]:
    """Like `map`, with at most `threads` results being made ahead of the one in use."""
    pending: deque[Future[Result]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        try:
            for item in items:
                pending.append(pool.submit(work, item))
                if len(pending) > threads:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()
