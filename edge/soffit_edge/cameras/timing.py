"""When each frame of a stream was taken, and whether it is fresh enough to use."""

import contextlib
import math
import statistics
import time
from collections import deque
from pathlib import Path

LATE_S = 0.3  # beyond the stream's usual delay

_DRIFT = 5e-4  # seconds a second, between the camera's clock and ours
_SETTLE_S = 0.5
_GAIN_S = 0.02  # a stream that gains more than this on our clock is still emptying a buffer
_RACING_S = 4.0
_BEHIND_S = 2.0
_STALL_S = 0.5
_LEAST_IDLE_SHARE = 0.15  # more than waiting for Python's lock explains


def asleep_s() -> float:
    """A clock that runs only while this thread neither computes nor queues for a core."""
    queued_ns = 0
    with contextlib.suppress(OSError, ValueError, IndexError):  # only Linux tells
        queued_ns = int(Path("/proc/thread-self/schedstat").read_bytes().split()[1])
    return time.monotonic() - time.thread_time() - queued_ns / 1e9


class StreamClock:
    """Dates the frames of one opening of a stream.

    The least difference between arrival and timestamp is the stream's usual delay. A frame with a
    greater one has waited in a buffer, and is dated back by that much. Without timestamps, only
    a reader that has to wait for its frames is known to have none queued.
    """

    def __init__(self, has_timestamps: bool) -> None:
        self.needs_reopening = False  # only a new connection will give fresh frames
        self._has_timestamps = has_timestamps
        self._offset_s = self._settled_offset_s = math.inf
        self._stamp_s = -math.inf
        self._arrival_s: float | None = None
        self._gaps_s: deque[float] = deque(maxlen=15)
        self._unsettled_s = self._gained_s = self._fresh_s = 0.0
        self._repeats = 0
        self._waits_s: deque[tuple[float, float]] = deque()  # of recent frames: arrival, wait

    def moment_s(
        self, arrival_s: float, stamp_s: float, waited_s: float | None = None
    ) -> float | None:
        """When the frame would have arrived had nothing held it up; None if it is unfit to use.

        `waited_s` is how long the decoder was idle before this frame, if that is known.
        """
        before_s, self._arrival_s = self._arrival_s, arrival_s
        if before_s is None:
            self._unsettled_s = self._gained_s = self._fresh_s = arrival_s
        gap_s = 0.0 if before_s is None else arrival_s - before_s
        usual_gap_s = statistics.median(self._gaps_s) if self._gaps_s else math.inf
        stalled = gap_s > max(_STALL_S, 3 * usual_gap_s)
        if before_s is not None:
            self._gaps_s.append(gap_s)
        self._repeats = 0 if stamp_s > self._stamp_s else self._repeats + 1
        self._stamp_s = stamp_s
        self._has_timestamps &= self._repeats < 3
        if self._has_timestamps:
            return self._by_timestamp(arrival_s, stamp_s, gap_s, stalled)
        # Nothing tells how much was held up in a stall, so all of it is thrown away.
        self.needs_reopening |= stalled
        if waited_s is not None and not self._keeps_up(arrival_s, waited_s):
            self.needs_reopening |= arrival_s - self._fresh_s > _BEHIND_S
            return None
        self._fresh_s = arrival_s
        is_fresh = not self.needs_reopening and arrival_s - self._unsettled_s >= _SETTLE_S
        return arrival_s if is_fresh else None

    def _keeps_up(self, arrival_s: float, waited_s: float) -> bool:
        """Whether the decoder was idle lately. A backlog built up since then is under LATE_S."""
        self._waits_s.append((arrival_s, waited_s))
        while arrival_s - self._waits_s[0][0] > LATE_S:
            self._waits_s.popleft()
        return sum(wait_s for _, wait_s in self._waits_s) >= _LEAST_IDLE_SHARE * LATE_S

    def _by_timestamp(
        self, arrival_s: float, stamp_s: float, gap_s: float, stalled: bool
    ) -> float | None:
        self._offset_s = min(self._offset_s + _DRIFT * gap_s, arrival_s - stamp_s)
        # GStreamer can stamp what a stall held up with the present time. That shows afterwards,
        # as timestamps that run ahead of our clock, so after a stall wait to see that they do not.
        if stalled or self._offset_s < self._settled_offset_s - _GAIN_S:
            if stalled or arrival_s - self._gained_s > _SETTLE_S:
                self._unsettled_s = arrival_s
            self._gained_s, self._settled_offset_s = arrival_s, self._offset_s
        self._settled_offset_s = max(self._settled_offset_s, self._offset_s)
        if arrival_s - self._gained_s < _SETTLE_S:
            self._fresh_s = arrival_s
            # A file or a test pattern runs as fast as it is read: its timestamps are not times.
            self._has_timestamps = arrival_s - self._unsettled_s < _RACING_S
            return None
        if arrival_s - (moment_s := stamp_s + self._offset_s) <= LATE_S:
            self._fresh_s = arrival_s
            return moment_s
        self.needs_reopening |= arrival_s - self._fresh_s > _BEHIND_S
        return None
