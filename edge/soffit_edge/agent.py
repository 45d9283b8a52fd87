"""The agent on the aircraft: its parts put together, watched and stopped in order."""

import contextlib
import math
import threading
import time
from collections.abc import Callable

from soffit_calibration import Camera, view_from_pose
from soffit_core.flight_folder import FlightWriter, Shot
from soffit_core.link.protocol import aircraft_status
from soffit_core.link.sender import Uplink
from soffit_core.notices import NO_NOTICE, Notice
from soffit_core.records import FrameRecord
from soffit_edge import systemd
from soffit_edge.cameras import Source
from soffit_edge.cameras.exposure import ExposureCap
from soffit_edge.cameras.stream import LOST
from soffit_edge.capture.adviser import Adviser
from soffit_edge.capture.auto import AutoTrigger
from soffit_edge.capture.backlog import Backlog
from soffit_edge.capture.coverage import LandingWord
from soffit_edge.capture.disk import DiskWatch
from soffit_edge.capture.lost_cover import LostCover
from soffit_edge.capture.orders import Orders
from soffit_edge.capture.shutter import CAMERA_MENDED, Shutter
from soffit_edge.capture.silence import SilenceWatch
from soffit_edge.vehicle.aircraft import Aircraft
from soffit_edge.vehicle.camera_server import CameraServer
from soffit_edge.vehicle.pilot import ADVICE, GAP_S, NEWS
from soffit_edge.workers import Worker
from soffit_vision.pipeline import FramePipeline

_WATCH_EVERY_S = 0.5
_AWAY_S = 3.0  # this long out of range, the aircraft has left the member
_ACCEPTED_SHOTS_S = 10.0
_ENGINE_BUILD_S = 1800.0


class Agent:
    def __init__(
        self,
        aircraft: Aircraft,
        source: Source,
        camera: Camera,
        pipeline: FramePipeline,
        folder: FlightWriter,
        uplink: Uplink | None,
        auto: bool,
    ) -> None:
        settings = self._settings = folder.flight.settings
        self._aircraft, self._source, self._camera = aircraft, source, camera
        self._folder, self._uplink = folder, uplink
        self._pilot = aircraft.pilot
        self._pipeline = pipeline
        self._disk = DiskWatch(folder, self._pilot)
        self._auto = AutoTrigger(settings, camera, resumed=folder.frame_count > 0) if auto else None
        self._exposure = ExposureCap(settings, camera)
        self._give_up = threading.Event()
        self._workers: dict[str, Worker] = {}
        self._prepared = False
        self._greeted_listeners = -1
        self._restarted = folder.frame_count > 0
        self._warnings_told: set[Notice] = set()
        self._near_s, self._watched_photos = time.monotonic(), 0

        # A separate camera is nearly always component 100, so we stand aside.
        component = settings.mavlink.camera_component or (105 if source.is_separate else 100)
        self._component = component
        aircraft.connection.on_packet = self._log_packet
        orders = self._orders = Orders()
        self._server = CameraServer(aircraft, component, camera, folder, orders, source.hears)
        self._shutter = Shutter(
            aircraft, self._server, source, folder, orders, self._auto, self._disk
        )
        self._adviser = Adviser(self._pipeline, folder.folder, self._pilot, self._auto)
        self._backlog = Backlog(pipeline, folder, self._disk.failed, self._give_up)
        self._silence = SilenceWatch(
            aircraft, orders, self._auto, settings, camera, self._shutter.is_held_up
        )
        self._landing_word = LandingWord(self._pilot, folder.flight.member, settings, camera)
        self._lost_cover = LostCover(camera)
        self._shutter.on_shot = self._on_shot
        self._backlog.on_result, self._backlog.on_earlier = self._on_result, self._remember
        if uplink is not None:
            self._backlog.deliver = uplink.send
            self._adviser.on_preview = uplink.send_preview

    @property
    def _unmeasured(self) -> int:
        return self._folder.frame_count - self._backlog.done_count

    @property
    def _undelivered(self) -> int:
        return self._uplink.backlog if self._uplink else 0

    def run(self, stop: Callable[[], bool], hurry: Callable[[], bool] = lambda: False) -> None:
        """Fly until `stop()`; then finish what is left for `finish_s`, or until `hurry()`."""
        steps: dict[str, tuple[Callable[[], None], float]] = {
            "link": (self._poll_link, 20),
            "rates": (self._ask_autopilot, 60),
            "shutter": (self._shutter.shoot_if_due, 30 + 4 * self._settings.camera.timeout_s),
            "recorder": (lambda: self._shutter.record_next(self._give_up), 600),
            "adviser": (self._adviser.advise_next, 120),
            "measurer": (self._measure, _ENGINE_BUILD_S),
        }
        try:
            for name, (step, patience_s) in steps.items():
                self._workers[name] = Worker(name, step, patience_s)
            self._backlog.on_progress = self._workers["measurer"].touch
            if self._source.worker is not None:
                self._workers["camera"] = self._source.worker
            systemd.notify("READY=1")
            self._watch_until(stop)
            systemd.notify("STOPPING=1")
            self._finish(hurry)
        finally:
            self._give_up.set()
            self._source.close()
            self._workers.pop("camera", None)  # closing has waited for it, and it may be stuck
            for worker in self._workers.values():
                worker.stopping.set()
            for worker in self._workers.values():
                worker.stop(30)

    def _finish(self, hurry: Callable[[], bool]) -> None:
        self._orders.close()
        if self._aircraft.is_identified and not self._aircraft.state.has_landed:
            self._pilot.say("agent", Notice("pilot.stopping"), ADVICE)
        self._watch_until(lambda: hurry() or not self._orders.busy, _ACCEPTED_SHOTS_S)
        for _ in range(self._orders.drop_singles()):
            self._server.announce_failure()
        shutter = self._workers["shutter"]
        if not shutter.stop(5):  # a photo that is on its way gets this long
            self._source.close()
            shutter.stop(5)
        self._watch_until(lambda: self._folder.shot_count == self._folder.frame_count, 3)
        deadline_s = time.monotonic() + self._settings.finish_s
        self._watch_until(lambda: hurry() or not self._unmeasured, deadline_s - time.monotonic())
        if self._uplink is not None:
            self._watch_until(lambda: hurry() or not self._undelivered, 2)
            uplink, left_s = self._uplink, deadline_s - time.monotonic()
            self._watch_until(
                lambda: hurry() or not (uplink.has_more_to_send and uplink.connected), left_s
            )
        if not self._aircraft.is_idle:
            self._watch_until(lambda: hurry() or not self._pilot.is_waiting("agent"), 2 * GAP_S)

    def _measure(self) -> None:
        if not self._prepared:
            # Warm up before being seen as a camera, so that even the first photo is judged at once.
            self._pipeline.measurer.warm_up(quick=True)
            self._aircraft.appear_as_camera(self._component)
            self._backlog.catch_up()
            if not self._unmeasured and not self._give_up.is_set():
                self._pipeline.measurer.warm_up()
            self._prepared = True
        if not self._give_up.is_set():
            self._backlog.measure_next()

    def _poll_link(self) -> None:
        self._aircraft.poll()
        self._server.resend_next(time.monotonic())

    def _ask_autopilot(self) -> None:
        if not self._give_up.wait(0.2):
            self._aircraft.request_rates(self._give_up.is_set)
            self._aircraft.read_camera_type()

    def _log_packet(self, packet: bytes) -> None:
        self._folder.add_packet(time.time_ns() // 1000, packet)

    def _on_shot(self, shot: Shot) -> None:
        self._adviser.add(shot)
        self._backlog.wake()

    def _on_result(self, record: FrameRecord) -> None:
        self._adviser.measured(record)
        if (news := self._remember(record)) is not None:
            self._pilot.say(news.values["damage"].code, news, ADVICE)

    def _remember(self, record: FrameRecord) -> Notice | None:
        """Note what the photo covers. Gives word of any lost cover that no earlier one showed."""
        self._landing_word.add(record)
        return self._lost_cover.news(record)

    def _watch_until(self, done: Callable[[], bool], timeout_s: float = float("inf")) -> None:
        deadline_s, watched_s = time.monotonic() + timeout_s, float("-inf")
        while not done() and (now_s := time.monotonic()) < deadline_s:
            for worker in self._workers.values():
                if worker.error is not None:
                    self._pilot.say_last(Notice("pilot.stopped"))
                    raise worker.error
            if now_s - watched_s >= _WATCH_EVERY_S:
                watched_s = now_s
                self._watch(now_s)
            time.sleep(0.05)

    def _watch(self, now_s: float) -> None:
        if not self._prepared:  # it may be waiting for a network's engine to be built
            self._workers["adviser"].touch()
        if any(worker.is_stalled for worker in self._workers.values()):
            self._pilot.fault("stall", Notice("pilot.stuck"))
        else:
            self._pilot.mended("stall", Notice("pilot.unstuck"))
            systemd.notify("WATCHDOG=1")
        try:
            self._folder.flush_packets()
        except OSError as error:
            self._disk.failed(error)
        if (signing := self._aircraft.connection.signing) is not None:
            with contextlib.suppress(OSError):  # tried again in half a second
                signing.save()
        pose = self._aircraft.telemetry.pose_at(now_s)
        standoff_mm, _ = view_from_pose(pose, self._camera)
        if self._settings.camera.cap_exposure and (cap_s := self._exposure.update(now_s, pose)):
            self._source.cap_exposure(cap_s)
        if self._aircraft.is_identified:
            self._report(standoff_mm)
            self._tell_of_coverage(now_s, standoff_mm)
            self._silence.update(now_s, pose, self._folder.frame_count + self._shutter.failed_count)
        if self._uplink is not None:
            advice = [*self._pilot.faults, self._silence.reason or self._adviser.advice][0]
            self._uplink.set_status(aircraft_status(standoff_mm, advice, self._unmeasured))

    def _report(self, standoff_mm: float | None) -> None:
        pilot = self._pilot
        # In this order, so that nothing is pending only when all of those photos are delivered.
        photos, pending = self._folder.frame_count, self._unmeasured + self._undelivered
        pilot.show(standoff_m=standoff_mm and standoff_mm / 1000, photos=photos, pending=pending)
        self._disk.has_room()
        live = self._source.is_live()
        if live is False:
            pilot.fault("camera", LOST)
        elif live and LOST in pilot.faults:
            pilot.mended("camera", CAMERA_MENDED)
        if self._restarted:
            self._restarted = False
            pilot.say("agent", Notice("pilot.restarted"), ADVICE)
        if self._orders.closed:
            return
        if self._prepared and self._greeted_listeners != pilot.listeners_met:
            self._greeted_listeners, self._warnings_told = pilot.listeners_met, set()
            backend = self._pipeline.measurer.finder.backend
            pilot.say("ready", Notice("pilot.ready", backend=backend), NEWS)
        of_trigger = NO_NOTICE if self._auto else self._aircraft.trigger_warning
        for warning in (of_trigger, self._source.warning):
            if warning and warning not in self._warnings_told:
                self._warnings_told.add(warning)
                pilot.say(warning.code, warning, NEWS)

    def _tell_of_coverage(self, now_s: float, standoff_mm: float | None) -> None:
        aircraft, settings = self._aircraft, self._settings
        photos = self._folder.frame_count
        is_near = (standoff_mm or math.inf) < 2 * settings.standoff_band_mm[1]
        has_no_range = settings.rangefinder.looks not in aircraft.reader.directions_seen
        if is_near or has_no_range or aircraft.is_idle or photos != self._watched_photos:
            self._near_s, self._watched_photos = now_s, photos
        state = aircraft.state
        is_leaving = state.is_landing or state.has_landed or now_s - self._near_s > _AWAY_S
        self._landing_word.update(now_s, is_leaving and photos > 0, self._unmeasured)
