"""The simulated aircraft on a UDP port: an autopilot (component 1) and a camera (100).

What one program sends to the port is passed on to the others, as an autopilot routes its links.
"""

import contextlib
import math
import select
import socket
import time
from collections import Counter, deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mav

from soffit_core.errors import InputError
from soffit_core.notices import as_notice
from soffit_sim.scene import Scene
from soffit_sim.vehicle.autopilot import AUTOPILOT, Autopilot, Firmware, Mode
from soffit_sim.vehicle.camera import take_photo
from soffit_sim.vehicle.pilot import Pilot, State
from soffit_sim.vehicle.plan import Plan
from soffit_sim.vehicle.relay import CAMERA

SYSTEM = 1

_STEP_S = 0.02
_BOOTED_S = 60.0
_LANDING_S = 12.0  # the longest that the pilot waits for the word on coverage
_ASK_INFORMATION = (mav.MAV_CMD_REQUEST_MESSAGE, mav.MAVLINK_MSG_ID_CAMERA_INFORMATION)
_COVERAGE_WORDS = ("pilot.all_covered", "pilot.uncovered", "pilot.uncovered_and_more")


@dataclass
class FlightReport:
    """What happened on the aircraft's side."""

    photos: int = 0
    heard: list[str] = field(default_factory=list)
    reflown: bool = False
    exposures: list[State] = field(default_factory=list)  # the truth at each photo
    timesync_answers: int = 0  # each would upset a real PX4's clock for its vision input


class Simulator:
    """Call `poll` repeatedly. It runs in real time, but the pilot waits for each photo.

    With no `scene` it carries no camera, and the agent's own source can be component 100.
    """

    def __init__(
        self,
        scene: Scene | None,
        plan: Plan,
        card: Path,
        seed: int = 0,
        port: int = 0,
        firmware: Firmware = Firmware.ARDUPILOT,
    ) -> None:
        self.has_landed = False
        self.report = FlightReport()
        self.pilot = Pilot(plan, seed)
        self._scene, self._plan, self._card = scene, plan, card
        self._autopilot = Autopilot(seed, firmware)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._socket.bind(("127.0.0.1", port))
        except OSError as error:
            self._socket.close()
            raise InputError(f"UDP port {port}: {error.strerror}. Choose another --port.") from None
        self._socket.setblocking(False)
        self._peers: deque[Any] = deque(maxlen=4)
        self._encoders = {part: mav.MAVLink(None, SYSTEM, part) for part in (AUTOPILOT, CAMERA)}
        self._darkroom = ThreadPoolExecutor(1, "darkroom")
        self._developing: deque[tuple[Future[str], float]] = deque()
        self._relayed: deque[Any] = deque()  # the autopilot's commands, for the camera
        self._shot_numbers: set[tuple[Any, float]] = set()
        self._ordered: Counter[Any] = Counter()  # shots, by the address that asked for them
        self._values: dict[str, float] = {}
        self._landing_s, self._heard_coverage = math.inf, False
        self._boot_s = self._beat_s = _BOOTED_S
        self._booted_at_s = time.monotonic() - _BOOTED_S
        self._booted_utc_us = time.time_ns() // 1000 - round(_BOOTED_S * 1e6)
        card.mkdir(parents=True, exist_ok=True)

    def __enter__(self) -> "Simulator":
        return self

    def __exit__(self, *exception: object) -> None:
        self._darkroom.shutdown(cancel_futures=True)
        self._socket.close()

    @property
    def url(self) -> str:
        """For the agent's `--mavlink`."""
        return f"udpout:127.0.0.1:{self._socket.getsockname()[1]}"

    @property
    def photos_done(self) -> int:
        """Measured and delivered, by the agent's word."""
        done = self._values.get("PHOTOS", 0) - self._values.get("PENDING", 0)
        return max(0, int(done)) if math.isfinite(done) else 0

    def poll(self) -> None:
        select.select([self._socket], [], [], _STEP_S)
        # After a stall the missed steps are flown and reported, each under its own time.
        while self._boot_s + _STEP_S <= time.monotonic() - self._booted_at_s:
            self._step()
        while self._relayed:
            self._command_camera(self._relayed.popleft(), AUTOPILOT)
        with contextlib.suppress(OSError):  # nothing more to read
            while True:
                self._receive(*self._socket.recvfrom(65535))
        while self._developing and self._developing[0][0].done():
            photo, boot_s = self._developing.popleft()
            self._report_photo(photo.result(), boot_s)
        self.report.reflown = self.pilot.has_reflown

    def _step(self, everything: bool = False) -> None:
        self._boot_s += _STEP_S
        if self._values.get("PHOTOS"):  # the test photo of `soffit doctor` starts no flight
            self.pilot.step(_STEP_S)
        state, utc_us = self.pilot.state, self._utc_us(self._boot_s)
        for message in self._autopilot.messages(state, self._boot_s, utc_us, everything):
            self._send(AUTOPILOT, message)
            if message.get_type() == "COMMAND_LONG":
                self._relayed.append(message)
        if self._scene is not None and self._boot_s >= self._beat_s:
            self._beat_s = self._boot_s + 1
            kind = (mav.MAV_TYPE_CAMERA, mav.MAV_AUTOPILOT_INVALID)
            self._send(CAMERA, mav.MAVLink_heartbeat_message(*kind, 0, 0, mav.MAV_STATE_ACTIVE, 3))

    def _receive(self, datagram: bytes, peer: Any) -> None:
        if peer not in self._peers:
            self._peers.append(peer)
        decoder = mav.MAVLink(None)
        decoder.robust_parsing = True
        for message in decoder.parse_buffer(datagram) or ():
            kind, now_s = message.get_type(), time.monotonic() - self._booted_at_s
            if kind == "BAD_DATA":
                continue
            self._autopilot.hear(message, now_s)
            reaches_ground = self._autopilot.reaches_ground(now_s)
            if reaches_ground and getattr(message, "target_component", 0) != AUTOPILOT:
                self._write(message.get_msgbuf(), but=peer)
            if kind == "TIMESYNC" and message.tc1 == 0:
                for answer in self._autopilot.answer_timesync(message, now_s):
                    self._send(AUTOPILOT, answer)
            elif kind == "TIMESYNC":
                self.report.timesync_answers += 1
            elif kind == "COMMAND_LONG":
                self._command_camera(message, peer)
            elif kind == "STATUSTEXT" and reaches_ground:
                self._hear(message.text)
            elif kind == "NAMED_VALUE_FLOAT" and message.name in ("PHOTOS", "PENDING"):
                self._values[message.name] = message.value
                if message.name == "PENDING":
                    self._choose_mode(peer)

    def _hear(self, text: str) -> None:
        self.report.heard.append(text)
        self.pilot.hear(text)
        code = as_notice(text).code
        self._autopilot.armed |= code == "pilot.ready" and not self.has_landed
        self._heard_coverage |= code in _COVERAGE_WORDS

    def _choose_mode(self, agent: Any) -> None:
        """The pilot leaves the mission to fly a retake, and lands once he has heard all."""
        if not self._is_finished(agent):
            self._landing_s, self._heard_coverage = math.inf, False
            self._autopilot.set_mode(Mode.HOLD if self.pilot.has_reflown else Mode.MISSION)
            return
        self._autopilot.set_mode(Mode.LAND)
        self._landing_s = min(self._landing_s, self._boot_s)
        heard_all = self._heard_coverage and (self.pilot.has_reflown or not self._plan.rough_mm)
        if heard_all or self._boot_s - self._landing_s > _LANDING_S:
            self._autopilot.armed, self.has_landed = False, True

    def _is_finished(self, agent: Any) -> bool:
        all_done = self.photos_done >= self._ordered[agent] and not self._values["PENDING"]
        return self.pilot.is_at_the_end and all_done and not self._developing

    def _command_camera(self, command: Any, peer: Any) -> None:
        if self._scene is None or command.target_component not in (0, CAMERA):
            return
        result, number = mav.MAV_RESULT_ACCEPTED, (peer, command.param4)
        if (command.command, command.param1) == _ASK_INFORMATION:
            information = mav.MAVLink_camera_information_message(
                0, bytes(32), bytes(32), 0, *[math.nan] * 3, *self._plan.camera.size_px, 0,
                mav.CAMERA_CAP_FLAGS_CAPTURE_IMAGE, 0, b"",
            )  # fmt: skip
            self._send(CAMERA, information)
            self._autopilot.hear(information, self._boot_s)
        elif (command.command, command.param3) != (mav.MAV_CMD_IMAGE_START_CAPTURE, 1):
            result = mav.MAV_RESULT_UNSUPPORTED
        elif peer == AUTOPILOT or not command.param4 or number not in self._shot_numbers:
            self._shot_numbers.add(number)
            self._ordered[peer] += 1
            self._expose(self._scene)
        if command.target_component or result == mav.MAV_RESULT_ACCEPTED:
            sender = (command.get_srcSystem(), command.get_srcComponent())
            ack = mav.MAVLink_command_ack_message(command.command, result, 0, 0, *sender)
            self._send(CAMERA, ack)

    def _expose(self, scene: Scene) -> None:
        time.sleep(max(0.0, self._boot_s + _STEP_S - (time.monotonic() - self._booted_at_s)))
        self._step(everything=True)  # readings for this very moment, whatever stalls next
        state, index = self.pilot.state, len(self.report.exposures)
        self.report.exposures.append(state)
        self.pilot.hear_shutter()
        photo = self._darkroom.submit(take_photo, scene, self._plan, state, index, self._card)
        self._developing.append((photo, self._boot_s))

    def _report_photo(self, name: str, boot_s: float) -> None:
        captured = mav.MAVLink_camera_image_captured_message(
            round(boot_s * 1000), self._utc_us(boot_s), 0, 0, 0, 0, 0, [math.nan] * 4,
            self.report.photos, 1, name.encode(),
        )  # fmt: skip
        self.report.photos += 1
        self._send(CAMERA, captured)

    def _utc_us(self, boot_s: float) -> int:
        return self._booted_utc_us + round(boot_s * 1e6)

    def _send(self, component: int, message: Any) -> None:
        encoder = self._encoders[component]
        packet = message.pack(encoder)
        encoder.seq = (encoder.seq + 1) % 256
        self._write(packet)

    def _write(self, packet: bytes, but: Any = None) -> None:
        for peer in self._peers:
            if peer != but:
                with contextlib.suppress(OSError):
                    self._socket.sendto(packet, peer)
