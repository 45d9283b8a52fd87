"""Taking photos and saving them. Nothing here waits for measurement."""

import queue
import threading
import time
from collections.abc import Callable

from soffit_core.flight_folder import FlightWriter, Shot
from soffit_core.notices import Notice, notice_of
from soffit_core.records import Pose
from soffit_edge.cameras import CameraError, Frame, Source
from soffit_edge.capture.auto import AutoTrigger
from soffit_edge.capture.disk import DiskWatch, keep_trying
from soffit_edge.capture.orders import Orders
from soffit_edge.vehicle.aircraft import Aircraft
from soffit_edge.vehicle.camera_server import CameraServer

CAMERA_MENDED = Notice("pilot.camera_mended")

_POSE_WAIT_S = 0.5
_PAUSE_AFTER_FAILURE_S = 1.0
_HELD_UP_S = 3.0


class Shutter:
    """`shoot_if_due` and `record_next` each run over and over, on a thread of their own."""

    def __init__(
        self,
        aircraft: Aircraft,
        server: CameraServer,
        source: Source,
        folder: FlightWriter,
        orders: Orders,
        auto: AutoTrigger | None,
        disk: DiskWatch,
    ) -> None:
        self.on_shot: Callable[[Shot], None] = lambda shot: None
        self.failed_count = 0
        self._aircraft, self._server, self._source = aircraft, server, source
        self._folder, self._orders, self._auto = folder, orders, auto
        self._disk = disk
        self._saved: queue.Queue[tuple[int, str, float | None]] = queue.Queue()
        self._unsaved: Frame | None = None
        self._failed_s = self._ready_s = float("-inf")

    def is_held_up(self) -> bool:
        """Whether the camera or the disk has kept the shutter waiting for a while."""
        return time.monotonic() - self._ready_s > _HELD_UP_S

    def shoot_if_due(self) -> None:
        self._ready_s = time.monotonic()
        self._orders.wait(0.02)
        try:
            if self._unsaved is not None:
                self._save(self._unsaved)
            elif (frame := self._source.unasked()) is not None:
                self._save(frame)
            if self._is_due():
                self._shoot()
        finally:
            self._orders.shooting = False

    def record_next(self, give_up: threading.Event) -> None:
        """List the next saved frame with its pose, once readings from after it have come."""
        try:
            index, name, exposure_s = self._saved.get(timeout=0.1)
        except queue.Empty:
            return
        shot = self._describe(index, name, exposure_s)
        if keep_trying(lambda: self._folder.add_shot(shot), self._disk.failed, give_up):
            self._server.announce(shot)
            self.on_shot(shot)

    def _is_due(self) -> bool:
        now_s, telemetry = time.monotonic(), self._aircraft.telemetry
        pose = telemetry.pose_at(now_s)
        if self._orders.take_due(now_s, pose, self._aircraft.is_idle):
            return True
        if self._auto is None or self._orders.paused or self._orders.closed:
            return False
        if self._aircraft.is_idle:
            return False
        rested = now_s - self._failed_s > _PAUSE_AFTER_FAILURE_S
        return rested and self._auto.is_due(now_s, pose, telemetry.turn_rate_rad_s(now_s))

    def _shoot(self) -> None:
        try:
            if self._unsaved is None and self._disk.has_room():
                self._save(self._source.capture())
                return
        except CameraError as error:
            self._aircraft.pilot.fault("camera", notice_of(error))
        self._failed_s = time.monotonic()
        self.failed_count += 1
        self._server.announce_failure()

    def _save(self, frame: Frame) -> None:
        """A frame that the disk refuses is kept, and no other is taken until it is saved."""
        try:
            index, name = self._folder.save_frame(frame.data, frame.suffix)
        except OSError as error:
            self._unsaved = frame
            self._disk.failed(error)
            time.sleep(0.2)
            return
        self._unsaved = None
        self._disk.worked()
        self._aircraft.pilot.mended("camera", CAMERA_MENDED)
        self._saved.put((index, name, frame.exposure_s))
        if self._auto is not None and frame.exposure_s is not None:
            pose = self._aircraft.telemetry.pose_at(frame.exposure_s)
            self._auto.taken(index, frame.exposure_s, pose)

    def _describe(self, index: int, name: str, exposure_s: float | None) -> Shot:
        aircraft = self._aircraft
        if exposure_s is None:
            return Shot(index, name, None, Pose())
        deadline_s = exposure_s + _POSE_WAIT_S
        while not aircraft.telemetry.has_passed(exposure_s) and time.monotonic() < deadline_s:
            time.sleep(0.01)
        return Shot(
            index,
            name,
            aircraft.clock.utc_us(exposure_s),
            aircraft.telemetry.pose_at(exposure_s),
            aircraft.clock.boot_ms(exposure_s) or 0,
            aircraft.reader.relative_altitude_m,
        )
