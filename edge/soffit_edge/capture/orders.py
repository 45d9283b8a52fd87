"""The shots that have been commanded and not yet taken."""

import math
import threading

from soffit_core.records import Pose
from soffit_core.vehicle.telemetry import distance_m
from soffit_edge.vehicle.requests import RELAY_S

_MAX_WAITING = 64
_MIN_INTERVAL_S = 0.02


class Orders:
    def __init__(self) -> None:
        self.interval_s: float | None = None
        self.distance_m: float | None = None
        self.paused = False  # stops every shot that is not asked for singly
        self.series_paused = False  # stops the present series only, and not automatic shooting
        self.shooting = False
        self.closed = False  # the flight is ending: only what was already accepted is shot
        self._changed = threading.Condition()
        self._singles = 0
        self._left = math.inf
        self._next_s = -math.inf
        self._last_pose: Pose | None = None
        self._shared = False  # the autopilot runs the same series, and triggers us for it
        self._shared_shot_s = -math.inf
        self._has_flown = False  # the series has run while armed

    @property
    def busy(self) -> bool:
        return self.shooting or self._singles > 0

    def add_single(self) -> bool:
        with self._changed:
            if self.closed or self._singles >= _MAX_WAITING:
                return False
            self._singles += 1
            self._changed.notify()
            return True

    def start_interval(self, interval_s: float, count: int | None, shared: bool) -> None:
        """`shared`: the autopilot was given the same command."""
        with self._changed:
            self._shared, self.series_paused = shared, False
            self.interval_s, self.distance_m = max(interval_s, _MIN_INTERVAL_S), None
            self._left, self._next_s, self._has_flown = count or math.inf, -math.inf, False
            self._changed.notify()

    def start_distance(self, spacing_m: float, shared: bool) -> None:
        """Shoot every `spacing_m` in any direction. The autopilots count only level travel."""
        with self._changed:
            self._shared, self.series_paused = shared, False
            if spacing_m != self.distance_m:
                self.interval_s, self.distance_m, self._last_pose = None, spacing_m, None
                self._has_flown = False

    def takes_as_own(self, now_s: float) -> bool:
        """Whether the autopilot's trigger at this moment is a shot that our series also takes."""
        with self._changed:
            if not self._shared:
                return False
            self._last_pose = None  # count the distance from here, as the autopilot does
            is_timed = self.interval_s is not None and not (self.paused or self.series_paused)
            return is_timed or now_s - self._shared_shot_s < RELAY_S

    def stop_series(self) -> None:
        with self._changed:
            self.interval_s = self.distance_m = None

    def close(self) -> None:
        with self._changed:
            self.closed = True
            self.stop_series()

    def drop_singles(self) -> int:
        """Give up the shots that are waiting, and say how many there were."""
        with self._changed:
            dropped, self._singles = self._singles, 0
            return dropped

    def wait(self, timeout_s: float) -> None:
        with self._changed:
            if not self._singles:
                self._changed.wait(timeout_s)

    def take_due(self, now_s: float, pose: Pose, is_idle: bool = False) -> bool:
        """Whether to shoot now. If so, that shot is struck off and `shooting` is set.

        A series that has flown rests while the aircraft is idle. One started on the ground runs.
        """
        with self._changed:
            self._has_flown |= not is_idle
            rests = is_idle and self._has_flown
            if self._singles:
                self.shooting = True
                self._singles -= 1
            elif self.paused or self.series_paused or self.closed or rests:
                self.shooting = False
            else:
                self.shooting = self._interval_is_due(now_s) or self._distance_is_due(pose)
                if self.shooting and self._shared:
                    self._shared_shot_s = now_s
            return self.shooting

    def _interval_is_due(self, now_s: float) -> bool:
        if self.interval_s is None or now_s < self._next_s:
            return False
        on_time = now_s - self._next_s < self.interval_s
        self._next_s = (self._next_s if on_time else now_s) + self.interval_s
        self._left -= 1
        if not self._left:
            self.interval_s = None
        return True

    def _distance_is_due(self, pose: Pose) -> bool:
        if self.distance_m is None or distance_m(pose, pose) is None:
            return False
        moved_m = distance_m(self._last_pose, pose) if self._last_pose else None
        if moved_m is not None and moved_m < self.distance_m:
            return False
        self._last_pose = pose
        return moved_m is not None
