"""A camera of its own on the MAVLink network, or one on the autopilot's trigger output."""

import math
import threading
import time
from abc import abstractmethod
from collections import deque
from dataclasses import dataclass, replace

from soffit_core.flight_settings import CameraSettings
from soffit_core.notices import NO_NOTICE, Notice
from soffit_core.vehicle.dialect import Message, mav
from soffit_edge.cameras.ftp import FtpPickup
from soffit_edge.cameras.pickup import File, Pickup, file_name, is_photo
from soffit_edge.cameras.source import CameraError, Frame, Source
from soffit_edge.cameras.tally import PictureTally
from soffit_edge.vehicle.aircraft import HISTORY_S, Aircraft
from soffit_edge.vehicle.requests import Request, is_single_shot
from soffit_edge.vehicle.state import ARDUPILOT

_EPOCH_US = 10**15  # later than any time since boot
_CLOCK_SLACK_S = 0.05
_SAME_SHOT_S = 0.25
_EARLIER_SHOT_S = 0.5  # more than a camera's clock wanders
_PROMPT_S = 1.0  # from a command to its report
_LOOK_EVERY_S = 0.25
_OVERDUE_TIMEOUTS = 2  # for this many more, a photo that has not arrived may still come
_ANSWERED = (None, mav.MAV_RESULT_ACCEPTED, mav.MAV_RESULT_IN_PROGRESS)


@dataclass(frozen=True, eq=False)
class _Report:
    """A message that a photo was taken, with its time and perhaps its file."""

    arrival_s: float
    stamped_s: float | None
    file_url: str = ""
    succeeded: bool = True
    rounding_s: float = 0.0  # by which its time may have been cut short

    @property
    def is_named(self) -> bool:
        return is_photo(self.file_url)

    def earliest_s(self, asked_s: float) -> float:
        """The earliest time that a sound clock could give it, if it answers that command."""
        return asked_s - _EARLIER_SHOT_S - self.rounding_s

    def stamp_since(self, earliest_s: float) -> float | None:
        """Its time, if that lies between `earliest_s` and its arrival."""
        stamped_s = self.stamped_s
        if stamped_s is None:
            return None
        fits = earliest_s - _CLOCK_SLACK_S <= stamped_s <= self.arrival_s + _CLOCK_SLACK_S
        return stamped_s if fits else None


class _SeparateCamera(Source):
    is_separate = True

    def __init__(self, aircraft: Aircraft, pickup: Pickup, settings: CameraSettings) -> None:
        self._aircraft, self._pickup, self._settings = aircraft, pickup, settings
        self._reports: deque[_Report] = deque(maxlen=256)
        self._reported_s = self._looked_s = self._overdue_until_s = -math.inf
        self._others_asked_s = -math.inf  # when someone else last commanded a shot
        self._is_owed_file = False  # a shot was reported, and its file has not been seen since
        self._names_files = False
        self._keeps_time: bool | None = None  # by its report of the last shot that we commanded
        self._file_lead_s = 0.0  # the most that a file has been seen before its report
        self._tally = PictureTally(settings.timeout_s)
        self._seen_s: dict[str, float] = {}  # when each file that is waiting was first seen
        self._spare: set[str] = set()  # those of them that belong to no report
        self._collected: deque[Frame] = deque()  # earlier shots' photos, met during a capture
        self._closed = threading.Event()
        pickup.pattern = settings.file_pattern or "*"
        aircraft.connection.listeners.append(self._on_message)

    @abstractmethod
    def _trigger(self) -> None:
        """Send the command, or raise CameraError."""

    @abstractmethod
    def _on_message(self, message: Message, arrival_s: float) -> None: ...

    def _find_camera(self) -> None:
        """Wait until there is something to trigger, or raise CameraError."""

    def capture(self) -> Frame:
        if time.monotonic() < self._overdue_until_s:  # that photo would pass for this shot's
            raise self._no_photo()
        self._find_camera()
        self._pickup.prepare()
        self._await_earlier_files()
        # Files that are there before the trigger are of earlier moments, and are left to `unasked`.
        earlier, older = list(self._reports), self._pickup.waiting()
        self._is_owed_file &= not older
        asked_s = time.monotonic()
        self._trigger()
        # An acknowledgement is not a photo: only a file is.
        deadline_s = time.monotonic() + self._settings.timeout_s
        unreported: File | None = None
        report, collected = None, len(self._collected)
        while not self._closed.wait(0.02):
            claimed = self._claimed() | older
            report = next((each for each in list(self._reports) if each not in earlier), None)
            if report is not None and not report.succeeded:
                self._reports.remove(report)
                raise CameraError(Notice("pilot.shot_failed"))
            if report is not None:
                if file := unreported or self._pickup.take(report.file_url, claimed):
                    self._reports.remove(report)
                    is_named = unreported is None and report.is_named
                    if not self._is_of_earlier_shot(report, asked_s):
                        return self._frame(file, self._commanded_s(report, asked_s), is_named)
                    self._collected.append(self._frame(file, report.stamped_s, is_named))
                    self._keeps_time = unreported = report = None  # its clock may have stepped
            elif unreported is None and not self._names_files:
                if unreported := self._pickup.take("", claimed):
                    deadline_s = time.monotonic() + self._report_wait_s()
            elif unreported is None and time.monotonic() > deadline_s - _LOOK_EVERY_S:
                # The report that would name it is lost. Any new file will do, if none is a spare.
                unreported = None if self._tally.saves_spares else self._pickup.take("", claimed)
            if time.monotonic() > deadline_s:
                break
        if unreported is not None:
            return self._frame(unreported, asked_s + self._settings.shutter_lag_s)
        if report is None and len(self._collected) > collected:
            # No second report came, so that one may have been ours, by a clock that has stepped.
            self._collected[-1] = replace(self._collected[-1], exposure_s=None)
            self._keeps_time = False
        self._is_owed_file |= report is not None
        if report is None or not report.is_named:
            self._overdue_until_s = time.monotonic() + _OVERDUE_TIMEOUTS * self._settings.timeout_s
        raise self._no_photo()

    def unasked(self) -> Frame | None:
        return self._collected.popleft() if self._collected else self._collect()

    def other_pictures(self, wait_s: float) -> list[str]:
        deadline_s = time.monotonic() + wait_s
        while not self._pickup.has_new() and time.monotonic() < deadline_s:
            time.sleep(0.1)
        return sorted(map(file_name, self._pickup.waiting()))

    @property
    def warning(self) -> Notice:
        return Notice("pilot.spare_pictures") if self._tally.saves_spares else NO_NOTICE

    def close(self) -> None:
        self._closed.set()

    def _await_earlier_files(self) -> None:
        """Collect what earlier shots have still to give, or it would pass for the next one's."""

        def is_unsettled() -> bool:
            is_unpaired = bool(self._reports or self._seen_s.keys() - self._spare)
            return is_unpaired or not self._tally.is_settled(time.monotonic())

        self._look()
        deadline_s = time.monotonic() + _OVERDUE_TIMEOUTS * self._settings.timeout_s
        while not self._names_files and is_unsettled() and not self._closed.wait(0.02):
            if time.monotonic() > deadline_s:
                self._is_owed_file |= bool(self._reports)
                return
            if (frame := self._collect()) is not None:
                self._collected.append(frame)
                self._look()

    def _look(self) -> None:
        now_s = self._looked_s = time.monotonic()
        self._seen_s = {place: self._seen_s.get(place, now_s) for place in self._pickup.waiting()}

    def _collect(self) -> Frame | None:
        """A photo that no capture is waiting for: with its report's time, or else with none."""
        now_s = time.monotonic()
        if not self._reports and now_s - self._looked_s < _LOOK_EVERY_S:
            return None
        self._look()
        spare = self._spare = self._spare & self._seen_s.keys()
        for place, seen_s in sorted(self._seen_s.items(), key=lambda each: each[::-1]):
            if place not in spare and self._is_spare(place, seen_s, now_s):
                spare.add(place)
                self._tally.add_spare(seen_s)
        if spare and (file := self._pickup.take("", self._seen_s.keys() - spare)):
            self._is_owed_file, self._overdue_until_s = False, -math.inf
            return Frame(*file, None)
        for report in list(self._reports):
            claimed = self._claimed() | spare
            if report.succeeded and (file := self._pickup.take(report.file_url, claimed)):
                self._reports.remove(report)
                return self._frame(file, self._collected_s(report), report.is_named)
            if not report.succeeded or now_s - report.arrival_s > self._settings.timeout_s:
                self._reports.remove(report)
        return None

    def _collected_s(self, report: _Report) -> float | None:
        """The time of the file just taken for this report, unless the file was there before it."""
        taken = self._seen_s.keys() - self._pickup.waiting()
        seen_s = min((self._seen_s[place] for place in taken), default=math.inf)
        self._file_lead_s = max(self._file_lead_s, report.arrival_s - seen_s)
        exposure_s = self._uncommanded_s(report)
        return None if exposure_s is None or exposure_s > self._latest_s(seen_s) else exposure_s

    def _latest_s(self, seen_s: float) -> float:
        """The latest time that can be reported for a file: none is there before its exposure."""
        return seen_s + _EARLIER_SHOT_S + self._settings.shutter_lag_s

    def _is_spare(self, place: str, seen_s: float, now_s: float) -> bool:
        """Whether a file that was first seen at `seen_s` has no report, nor will have one."""
        if file_name(place) in map(file_name, self._claimed()):
            return False
        unnamed = [report for report in list(self._reports) if not report.is_named]
        if unnamed:
            latest_s = self._latest_s(seen_s)
            return all((self._stamp_s(report) or -math.inf) > latest_s for report in unnamed)
        wait_s = self._report_wait_s()  # a file can beat its report
        if not self._names_files and self._tally.is_owed(now_s):
            wait_s = min(wait_s, self._file_lead_s + _LOOK_EVERY_S)
        return now_s - seen_s > wait_s

    def _frame(self, file: File, exposure_s: float | None, is_named: bool = False) -> Frame:
        """A file that may be an earlier shot's, come late, gets no time and so no pose."""
        now_s = time.monotonic()
        may_be_late = self._is_owed_file or now_s < self._overdue_until_s
        may_be_late |= self._tally.is_owed(now_s)
        self._is_owed_file, self._overdue_until_s = False, -math.inf
        self._tally.add_shot(now_s)
        return Frame(*file, None if may_be_late and not is_named else exposure_s)

    def _no_photo(self) -> CameraError:
        return CameraError(self._pickup.hindrance or Notice("pilot.no_photo_arrived"))

    def _has_fired(self, asked_s: float) -> bool:
        has_new_file = bool(self._pickup.waiting() - self._seen_s.keys())
        return self._reported_s > asked_s or has_new_file or self._closed.is_set()

    def _claimed(self) -> set[str]:
        return {report.file_url for report in list(self._reports)}

    def _report_wait_s(self) -> float:
        """How long to wait for a file's report: briefly, if this camera has never sent one."""
        return self._settings.timeout_s if self._reported_s > -math.inf else 1.0

    def _stamp_s(self, report: _Report) -> float | None:
        """The reported time, unless it is absurd or the camera's clock is known to be wrong."""
        is_wrong = self._keeps_time is False
        return None if is_wrong else report.stamp_since(report.arrival_s - HISTORY_S)

    def _is_of_earlier_shot(self, report: _Report, asked_s: float) -> bool:
        stamped_s = self._stamp_s(report) if self._keeps_time else None
        return stamped_s is not None and stamped_s < report.earliest_s(asked_s)

    def _commanded_s(self, report: _Report, asked_s: float) -> float:
        """The time of exposure of our own shot, which also tests the camera's clock."""
        stamped_s = report.stamp_since(asked_s)
        if report.stamped_s is not None:
            self._keeps_time = report.stamp_since(report.earliest_s(asked_s)) is not None
        by_command_s = min(asked_s + self._settings.shutter_lag_s, report.arrival_s)
        return by_command_s if stamped_s is None else stamped_s

    def _uncommanded_s(self, report: _Report) -> float | None:
        """The time of exposure of another's shot, or of our own that is overdue."""
        if (stamped_s := self._stamp_s(report)) is None:
            is_others = report.arrival_s - self._others_asked_s < _PROMPT_S
            may_be_overdue = report.arrival_s < self._overdue_until_s and not is_others
            return None if may_be_overdue else report.arrival_s
        # From an untested clock, a very old time may as well be wrong as late.
        longest_s = (1 + _OVERDUE_TIMEOUTS) * self._settings.timeout_s
        return stamped_s if self._keeps_time or report.arrival_s - stamped_s <= longest_s else None

    def _add(self, report: _Report) -> None:
        if report.is_named and not self._pickup.wants(report.file_url):
            return
        self._reported_s = time.monotonic()
        self._names_files = report.is_named if report.succeeded else self._names_files
        self._reports.append(report)


class MavlinkCamera(_SeparateCamera):
    def __init__(self, aircraft: Aircraft, pickup: Pickup | str, settings: CameraSettings) -> None:
        """In place of a pickup, give the folder on the camera to read by MAVLink FTP."""
        self._component = settings.component
        if isinstance(pickup, str):
            pickup = FtpPickup(aircraft.connection, lambda: self._component, pickup)
        self._heard_s: float | None = None
        # Not from 1, or after a restart the camera would take our first shots for repeats.
        self._sequence = int(time.time() * 10) % 1_000_000
        self._seen: deque[tuple[int, int, str]] = deque(maxlen=4096)
        super().__init__(aircraft, pickup, settings)

    def hears(self, request: Request) -> bool:
        return request.target[1] == 0

    def is_live(self) -> bool | None:
        return None if self._heard_s is None else time.monotonic() - self._heard_s < 10

    def _find_camera(self) -> None:
        deadline_s = time.monotonic() + self._settings.timeout_s
        while self._component is None:
            if time.monotonic() > deadline_s or self._closed.wait(0.05):
                raise CameraError(Notice("pilot.no_mavlink_camera"))

    def _trigger(self) -> None:
        assert self._component is not None
        self._sequence += 1
        asked_s = time.monotonic()
        # Some cameras take a repeat for a new shot, so stop repeating at the first sign of one.
        result = self._aircraft.commander.send(
            self._component,
            mav.MAV_CMD_IMAGE_START_CAPTURE,
            (0, 0, 1, self._sequence),
            attempts=4,
            timeout_s=0.7,
            needless=lambda: self._has_fired(asked_s),
        )
        if result not in _ANSWERED:
            raise CameraError(Notice("pilot.camera_refused"))

    def _on_message(self, message: Message, arrival_s: float) -> None:
        request = Request.of(message, arrival_s, from_autopilot=False)
        if request and request.target[1] in (0, self._component) and is_single_shot(request):
            self._others_asked_s = arrival_s
        if message.get_srcSystem() != self._aircraft.connection.system_id:
            return
        kind, component = message.get_type(), message.get_srcComponent()
        if kind == "HEARTBEAT" and message.type == mav.MAV_TYPE_CAMERA:
            self._component = self._component or component
            self._heard_s = arrival_s if component == self._component else self._heard_s
        elif kind == "CAMERA_IMAGE_CAPTURED" and component == self._component:
            identity = (message.image_index, message.time_utc, message.file_url)
            succeeded = message.capture_result == 1
            if succeeded and identity in self._seen:
                return  # sent again, for a ground station that missed it
            self._seen.append(identity)
            stamped_s = self._aircraft.clock.local_from_utc_s(message.time_utc)
            rounding_s = 0.0 if message.time_utc % 1_000_000 else 1.0  # some count whole seconds
            self._add(_Report(arrival_s, stamped_s, message.file_url, succeeded, rounding_s))


class AutopilotTrigger(_SeparateCamera):
    _last_kind = ""

    def hears(self, request: Request) -> bool:
        """True also for the autopilot's echo of our own trigger, which would loop if obeyed."""
        return request.from_autopilot or request.target[1] == 0

    def _trigger(self) -> None:
        if self._aircraft.autopilot is None:
            raise CameraError(Notice("pilot.no_autopilot_to_trigger"))
        asked_s = time.monotonic()
        # This command has no number, so a repeat can shoot twice: wait well for any sign first.
        result = self._aircraft.commander.send(
            self._aircraft.autopilot,
            mav.MAV_CMD_DO_DIGICAM_CONTROL,
            (0, 0, 0, 0, 1),
            attempts=2,
            timeout_s=1.5,
            needless=lambda: self._has_fired(asked_s),
        )
        if result not in _ANSWERED:
            raise CameraError(Notice("pilot.autopilot_refused"))

    def _on_message(self, message: Message, arrival_s: float) -> None:
        aircraft, kind = self._aircraft, message.get_type()
        if not aircraft.is_from_autopilot((message.get_srcSystem(), message.get_srcComponent())):
            return
        if kind in ("CAMERA_FEEDBACK", "CAMERA_TRIGGER"):
            stamp_us = message.time_usec
        elif kind == "CAMERA_IMAGE_CAPTURED":
            stamp_us = message.time_boot_ms * 1000
        else:
            return
        if kind != self._last_kind and arrival_s - self._reported_s < _SAME_SHOT_S:
            return  # one shot, reported in two ways
        self._last_kind = kind
        if stamp_us > _EPOCH_US:
            stamped_s = aircraft.clock.local_from_utc_s(stamp_us)
        else:
            stamped_s = aircraft.clock.local_s(stamp_us / 1000, arrival_s)
        # Without a feedback pin the stamp is the command's, and the exposure comes later.
        closed_loop = kind == "CAMERA_FEEDBACK" and self._is_from_pin(message)
        lag_s = 0.0 if closed_loop else self._settings.shutter_lag_s
        self._add(_Report(arrival_s + lag_s, None if stamped_s is None else stamped_s + lag_s))

    def _is_from_pin(self, feedback: Message) -> bool:
        """Whether a feedback pin timed it. ArduPilot shows that only by giving boot time."""
        is_ardupilot = self._aircraft.state.firmware == ARDUPILOT
        by_its_time = is_ardupilot and 0 < feedback.time_usec < _EPOCH_US
        return bool(by_its_time or feedback.flags == mav.CAMERA_FEEDBACK_CLOSEDLOOP)
