"""The state of each aircraft, kept up to date frame by frame."""

import itertools
import math
import threading
import time
from dataclasses import replace
from typing import Any

import cv2
import numpy as np
from scipy.ndimage import maximum_filter

from soffit_core.arrays import Bools, Image
from soffit_core.damage import DamageKind
from soffit_core.face import Face
from soffit_core.member import Member
from soffit_core.notices import NO_NOTICE, Notice, Severity, restored
from soffit_core.profile import CELL_MM
from soffit_core.records import FrameRecord, Verdict
from soffit_core.wire import decode_flight, decode_frame
from soffit_fem.reinforcement import corroded_cells
from soffit_ground.findings.grades import (
    DAMAGED,
    DEPOSIT,
    GRADES,
    RETAKE,
    UNSEEN,
    grade_runs,
    limit_grades,
)
from soffit_ground.findings.model import Limits
from soffit_ground.findings.observations import limits_of
from soffit_ground.store import Row, Store
from soffit_survey.mapping.fusion import RIM_CELLS
from soffit_survey.mapping.lanes import Lanes
from soffit_survey.mapping.sightings import footprint

LINK_LOST_S = 4.0
SHOT_STALE_S = 10.0
CATCHING_UP_BACKLOG = 5
SHOWN_FOR_S = 3600.0
MOST_LOST_SHOWN = 4
MOST_READ_AT_ONCE = 150  # so that a long flight, opened late, still answers promptly


class _Strip:
    """The best grade that each bar's lane has had, by the rule that the crack map uses."""

    def __init__(self, member: Member, face: Face, limits: Limits) -> None:
        self._lanes, self._limits = Lanes.of(member, face), limits
        self._needed_mm, self._needed = member.corroded_mm, corroded_cells(member)
        self._grades = np.full((len(self._lanes.row_y_mm), self._lanes.cell_count), UNSEEN)
        self._lost_cover = np.zeros(self._grades.shape, np.uint8)
        self._deposits = np.zeros_like(self._lost_cover)

    def add(self, record: FrameRecord) -> None:
        if record.placement is None:
            return
        measurement = record.measurement
        for patch in measurement.damage:
            if patch.kind is not DamageKind.RUST:
                marks = self._lost_cover if patch.kind.is_lost_cover else self._deposits
                squares = record.placement.to_soffit_mm(patch.outline_px) / CELL_MM
                cv2.fillPoly(marks, [squares.clip(-1e4, 1e5).astype(np.int32)], (1,))
        seen = footprint(self._lanes, measurement, record.placement)
        # A place where the photo is blind was still flown, so it reads "retake", not "unseen".
        everywhere = replace(measurement, limit_map_mm=np.ones((1, 1)))
        in_view = np.isfinite(footprint(self._lanes, everywhere, record.placement).limit_mm)
        grades = np.minimum(limit_grades(seen.limit_mm, self._limits), RETAKE)
        if measurement.verdict is Verdict.RETAKE:
            grades[:] = RETAKE
        known = self._grades[:, seen.cells]
        known[in_view] = np.minimum(known, grades)[in_view]

    def as_dict(self, latest: FrameRecord | None) -> Row:
        length_mm = self._lanes.length_mm
        grades = np.stack([self._grades[rows].max(axis=0) for rows in self._lanes.core_rows])
        # No photo gives a limit at either, so they must not ask to be flown again.
        blind = grades == RETAKE
        grades[blind & self._in_core(self._deposits, RIM_CELLS)] = DEPOSIT
        grades[blind & self._in_core(self._lost_cover, RIM_CELLS)] = DAMAGED
        grades[self._in_core(self._lost_cover, 0)] = DAMAGED
        done = (grades < RETAKE) | (grades == DAMAGED)
        latest_mm = None
        if latest is not None and latest.placement is not None:
            x_mm = latest.placement.outline_mm(latest.measurement.size_px)[:, 0]
            latest_mm = np.clip([x_mm.min(), x_mm.max()], 0, length_mm).round()
        return {
            "face": self._lanes.face.value,
            "length_mm": length_mm,
            "lanes": [grade_runs(lane, length_mm) for lane in grades],
            "covered": float(done[:, self._needed].mean()),
            "needed_mm": self._needed_mm,
            "latest_mm": latest_mm,
        }

    def _in_core(self, marks: Image, within_cells: int) -> Bools:
        """By bar and cell: whether a mark lies this near the lane's core."""
        return self._lanes.worst_in_core(maximum_filter(marks, 2 * within_cells + 1)) > 0


class _Watch:
    """What has been read so far of one flight."""

    def __init__(self, flight: Row, member: Member | None) -> None:
        self.info = decode_flight(flight["encoded"])
        self.member = member
        self._strips: dict[Face, _Strip] = {}
        self._face = Face.SOFFIT
        self.counts = dict.fromkeys(GRADES[:UNSEEN], 0)
        self.unplaced = 0
        self.with_lost_cover = 0
        self.read_to_id = 0
        self.behind = False
        self.latest: FrameRecord | None = None
        self.latest_id: int | None = None

    def add(self, frame_id: int, record: FrameRecord) -> None:
        self.read_to_id = frame_id
        self.counts[record.measurement.verdict.value] += 1
        self.unplaced += record.placement is None
        self.with_lost_cover += any(patch.kind.is_lost_cover for patch in record.measurement.damage)
        if self.latest is None or record.index > self.latest.index:
            self.latest, self.latest_id = record, frame_id
        if self.member is not None and record.placement is not None:
            self._face = record.placement.face
            self.strip(self.member).add(record)

    def strip(self, member: Member) -> _Strip:
        """Of the face that is being flown."""
        if self._face not in self._strips:
            self._strips[self._face] = _Strip(member, self._face, limits_of(self.info.limits_mm))
        return self._strips[self._face]


class LiveBoard:
    """Reads from the store when asked, so that watching never delays reception."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._watches: dict[int, _Watch] = {}
        self._lock = threading.Lock()

    def flights(self, now_utc_s: float | None = None) -> list[Row]:
        """Every connected aircraft, and the last few that fell silent within the hour."""
        now_utc_s = now_utc_s or time.time()
        heard = [(now_utc_s - self._heard_utc_s(row), row) for row in self._store.flights.live()]
        heard.sort(key=lambda pair: pair[0])
        connected = sum(silent_s <= LINK_LOST_S for silent_s, _ in heard)
        shown = [pair for pair in heard[: connected + MOST_LOST_SHOWN] if pair[0] <= SHOWN_FOR_S]
        shown.sort(key=lambda pair: pair[1]["id"])
        with self._lock:
            self._watches = {row["id"]: self._caught_up(row) for _, row in shown}
            return [self._describe(row, silent_s, now_utc_s) for silent_s, row in shown]

    def _heard_utc_s(self, flight: Row) -> float:
        heartbeat = self._store.heartbeats.get(flight["flight_id"])
        return float(max(flight["received_utc_s"], heartbeat.utc_s if heartbeat else 0))

    def _caught_up(self, flight: Row) -> _Watch:
        member = flight["member_id"] and self._store.assets.member(flight["member_id"])
        watch = self._watches.get(flight["id"])
        if watch is None or watch.member != member:
            watch = _Watch(flight, member)
        unread = self._store.flights.encoded_frames(flight["id"], watch.read_to_id)
        for frame_id, encoded in itertools.islice(unread, MOST_READ_AT_ONCE):
            watch.add(frame_id, decode_frame(encoded))
        watch.behind = next(unread, None) is not None
        return watch

    def _describe(self, flight: Row, silent_s: float, now_utc_s: float) -> Row:
        watch = self._watches[flight["id"]]
        heartbeat = self._store.heartbeats.get(flight["flight_id"])
        status = heartbeat.status if heartbeat else {}
        latest = watch.latest
        backlog, unmeasured = _number(status, "backlog") or 0, _number(status, "unmeasured") or 0
        age_s = max(now_utc_s - flight["received_utc_s"], 0)
        verdict = latest.measurement.verdict.value if latest else None
        advice = latest.measurement.advice if latest else NO_NOTICE
        stale = age_s > SHOT_STALE_S
        catching_up = watch.behind or backlog + unmeasured >= CATCHING_UP_BACKLOG
        # The aircraft's quick check of a newer shot outranks the last full measurement.
        said = restored(str(status.get("advice") or ""), status.get("advice_notice"))
        early = bool(unmeasured or backlog) and said.severity is Severity.RETAKE
        if early:
            verdict, advice, stale, catching_up = "retake", said, False, False
        standoff_mm = latest.pose.standoff_mm if latest and not stale else None
        return {
            "flight_id": flight["flight_id"],
            "aircraft": watch.info.aircraft,
            "inspection_id": flight["inspection_id"],
            "member": watch.member.name if watch.member else None,
            "link": "connected" if silent_s <= LINK_LOST_S else "lost",
            "heard_s": max(silent_s, 0),
            "backlog": backlog,
            "unmeasured": unmeasured,
            "standoff_mm": _number(status, "standoff_mm")
            if "standoff_mm" in status
            else standoff_mm,
            "standoff_band_mm": watch.info.standoff_band_mm,
            "verdict": verdict,
            "advice": advice,
            "advice_notice": advice.as_dict(),
            "advice_parts": _parts(advice),
            "early": early,
            "fault": None if said.severity in (Severity.INFO, Severity.RETAKE) else said or None,
            "stale": stale,
            "catching_up": catching_up,
            "limit_mm": latest.measurement.limit_mm if latest else None,
            "frame_id": watch.latest_id,
            "shot": latest.index if latest else None,
            "frame_age_s": age_s,
            "has_photo": bool(latest and self._store.photo_path(flight, latest)),
            "counts": dict(watch.counts),
            "unplaced": watch.unplaced,
            "damage": sorted({p.kind.value for p in latest.measurement.damage}) if latest else [],
            "shots_with_lost_cover": watch.with_lost_cover,
            "strip": watch.strip(watch.member).as_dict(latest) if watch.member else None,
        }


def _parts(advice: Notice) -> dict[str, str]:
    """The page lays these out by themselves, under the verdict."""
    return {
        name: part if isinstance(part := advice.values[name], str) else str(part)
        for name in ("cause", "remedy")
        if name in advice.values
    }


def _number(status: dict[str, Any], key: str) -> float | None:
    value = status.get(key)
    return value if isinstance(value, int | float) and math.isfinite(value) else None
