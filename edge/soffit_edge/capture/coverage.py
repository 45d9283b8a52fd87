"""What the flight has not yet covered, and telling the pilot so before landing."""

import math
import threading
from collections import deque

import cv2
import numpy as np

from soffit_calibration import Camera
from soffit_core.arrays import Bools, Floats
from soffit_core.damage import DamageKind
from soffit_core.face import Face
from soffit_core.flight_settings import FlightSettings
from soffit_core.member import Member
from soffit_core.notices import NO_NOTICE, Notice
from soffit_core.records import FrameRecord, Measurement, Pose, Verdict
from soffit_edge.capture.auto import show_same_place
from soffit_edge.vehicle.pilot import ADVICE, Pilot

_STEP_MM = 25.0
_MAX_PLACES = 500
_WAIT_FOR_BACKLOG_S = 3.0
_REPEAT_S = 60.0


class MemberCoverage:
    """Points over each bar, along the length that may corrode, and which have been seen."""

    def __init__(self, member: Member, settings: FlightSettings) -> None:
        first_mm, last_mm = member.corroded_mm
        steps = max(1, math.ceil((last_mm - first_mm) / _STEP_MM))
        self._borders_mm = np.linspace(first_mm, last_mm, steps + 1)
        on_side_mm = [member.bars[0].centre_mm, member.section.height_mm / 2]
        y_mm = member.bar_y_mm() if settings.face is Face.SOFFIT else on_side_mm
        x_mm = (self._borders_mm[:-1] + self._borders_mm[1:]) / 2
        self._points_mm = np.stack(np.meshgrid(x_mm, y_mm), axis=-1)
        self._seen = np.zeros(self._points_mm.shape[:2], bool)
        self._usable_mm = settings.measure.usable_limit_mm

    def add(self, record: FrameRecord) -> None:
        if record.placement is None:
            return
        outline_x_mm = record.placement.outline_mm(record.measurement.size_px)[:, 0]
        x_mm = self._points_mm[..., 0]
        near = (outline_x_mm.min() <= x_mm) & (x_mm <= outline_x_mm.max())
        points_px = record.placement.to_pixels(self._points_mm[near])
        self._seen[near] |= self._shows(record.measurement, points_px)

    def word(self) -> Notice:
        """The message for the pilot, which names the longest gap."""
        ends = np.flatnonzero(np.diff(~self._seen.all(axis=0), prepend=False, append=False))
        gaps_mm = self._borders_mm[ends].reshape(-1, 2)
        if not len(gaps_mm):
            return Notice("pilot.all_covered")
        from_mm, to_mm = gaps_mm[np.diff(gaps_mm).argmax()]
        span = {"from_m": math.floor(from_mm / 100) / 10, "to_m": math.ceil(to_mm / 100) / 10}
        if len(gaps_mm) == 1:
            return Notice("pilot.uncovered", **span)
        return Notice("pilot.uncovered_and_more", **span, others=len(gaps_mm) - 1)

    def _shows(self, measurement: Measurement, points_px: Floats) -> Bools:
        """Where the limit is usable, or another photo would show the same spall or deposit."""
        limits_mm = measurement.limit_map_mm
        shares = (points_px + 0.5) / measurement.size_px
        inside = np.all((shares >= 0) & (shares < 1), axis=1)
        column, row = (shares[inside] * limits_mm.shape[::-1]).astype(int).T
        shown = np.zeros(len(points_px), bool)
        is_kept = measurement.verdict is not Verdict.RETAKE
        if is_kept:
            shown[inside] = limits_mm[row, column] <= self._usable_mm
        for patch in measurement.damage:
            if patch.kind.is_lost_cover or (is_kept and patch.kind is DamageKind.EFFLORESCENCE):
                outline = patch.outline_px.astype(np.float32)
                for at in np.flatnonzero(inside & ~shown):
                    shown[at] = cv2.pointPolygonTest(outline, points_px[at].tolist(), False) >= 0
        return shown


class PlaceCoverage:
    """Without a member file: the places, by the aircraft's position, that have only bad photos."""

    def __init__(self, camera: Camera) -> None:
        self._camera = camera
        self._bad: deque[Pose] = deque(maxlen=_MAX_PLACES)
        self._good: deque[Pose] = deque(maxlen=_MAX_PLACES)

    def add(self, record: FrameRecord) -> None:
        pose = record.pose
        if show_same_place(pose, pose, self._camera) is None:
            return
        others = [bad for bad in self._bad if not show_same_place(bad, pose, self._camera)]
        if record.measurement.verdict is not Verdict.RETAKE:
            self._good.append(pose)
            self._bad = deque(others, maxlen=_MAX_PLACES)
        elif len(others) == len(self._bad) and not any(
            show_same_place(good, pose, self._camera) for good in self._good
        ):
            self._bad.append(pose)

    def word(self) -> Notice:
        """The number of such places. Without a member file, full coverage cannot be claimed."""
        return Notice("pilot.places_to_retake", places=len(self._bad)) if self._bad else NO_NOTICE


class LandingWord:
    """Tells the pilot what is uncovered, each time that the aircraft leaves the member."""

    def __init__(
        self, pilot: Pilot, member: Member | None, settings: FlightSettings, camera: Camera
    ) -> None:
        self._pilot = pilot
        self._coverage = MemberCoverage(member, settings) if member else PlaceCoverage(camera)
        self._lock = threading.Lock()
        self._left_s = math.inf
        self._told_so_far = self._told = False

    def add(self, record: FrameRecord) -> None:
        with self._lock:
            self._coverage.add(record)

    def update(self, now_s: float, is_leaving: bool, unmeasured: int) -> None:
        """With a backlog it gives the gaps so far, and speaks again once all is measured."""
        if not is_leaving:
            self._left_s, self._told_so_far, self._told = math.inf, False, False
            self._pilot.withdraw("coverage")
            return
        self._left_s = min(self._left_s, now_s)
        waits = self._told_so_far or now_s - self._left_s < _WAIT_FOR_BACKLOG_S
        if self._told or (unmeasured and waits):
            return
        with self._lock:
            word = self._coverage.word()
        self._told_so_far, self._told = True, not unmeasured
        if unmeasured and word.code in ("pilot.uncovered", "pilot.uncovered_and_more"):
            word = Notice("pilot.uncovered_so_far", **word.values, photos=unmeasured)
        if word:
            self._pilot.say("coverage", word, ADVICE, _REPEAT_S)
