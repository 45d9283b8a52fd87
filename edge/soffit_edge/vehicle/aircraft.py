"""Following the autopilot: who it is, its clock, its readings and its reboots."""

import logging
import math
import time
from collections.abc import Callable

from soffit_core.errors import InputError
from soffit_core.flight_settings import FlightSettings
from soffit_core.notices import NO_NOTICE, Notice
from soffit_core.vehicle.dialect import Message, is_autopilot, mav, timesync_request
from soffit_core.vehicle.readings import MessageReader
from soffit_core.vehicle.telemetry import Telemetry
from soffit_edge.vehicle.address import parse_address
from soffit_edge.vehicle.clock import VehicleClock
from soffit_edge.vehicle.commands import Commander
from soffit_edge.vehicle.connection import COMPANION, Connection
from soffit_edge.vehicle.parameters import Parameters
from soffit_edge.vehicle.pilot import FAULT, Pilot
from soffit_edge.vehicle.rates import Rates
from soffit_edge.vehicle.signing import Signing
from soffit_edge.vehicle.state import ARDUPILOT, FlightState

_log = logging.getLogger(__name__)

HISTORY_S = 150.0  # of readings, from which a photo that comes late takes its pose
_LOST_S = 5.0
_NEVER_HEARD_S = 30.0
_STATION_GONE_S = 15.0
_WAIT_FOR_AUTOPILOT_S = 3.0
_SPEAK_FIRST_S = 1.5
_GROUND_LINK_UP_S = 5.0  # PX4 starts its links one by one, and drops what comes for a later one
_GROUND_STATION_ID = 255
_CLOCKED = ("ATTITUDE", "SYSTEM_TIME", "LOCAL_POSITION_NED", "GLOBAL_POSITION_INT")


class Aircraft:
    def __init__(self, connection: Connection, settings: FlightSettings) -> None:
        self.connection = connection
        self.commander = Commander(connection)
        self.parameters = Parameters(connection)
        self.pilot = Pilot(connection)
        self.clock = VehicleClock()
        self.state = FlightState()
        self.telemetry = Telemetry(settings.rangefinder, HISTORY_S)
        self.reader = MessageReader(self.telemetry, settings.rangefinder)
        self.autopilot: int | None = None  # its component, once heard
        self._camera_component: int | None = None
        self._on_gimbal = settings.camera.on_gimbal
        self._when_disarmed = settings.trigger.when_disarmed
        self._fixed_system_id = settings.mavlink.system_id
        connection.system_id = self._fixed_system_id or 1
        self._opened_s = time.monotonic()
        self._first_heard_s = self._heartbeat_s = self._rebooted_s = math.inf
        self._beat_s = self._sync_s = -math.inf
        self._boot_ms: dict[str, int] = {}  # the last reading of each of the autopilot's clocks
        self._stations_heard_s: dict[int, float] = {}
        self._rates = Rates(self._opened_s)
        self._asked_camera_type = False
        connection.listeners.append(self._on_message)

    @property
    def is_identified(self) -> bool:
        """Whether our system id is settled. With no autopilot on the link, it stays at 1."""
        waited_s = time.monotonic() - self._first_heard_s
        known = self.autopilot is not None or self._fixed_system_id is not None
        return known or waited_s > _WAIT_FOR_AUTOPILOT_S

    @property
    def is_idle(self) -> bool:
        """Disarmed, and not in use on the bench. With no autopilot to say so, it is never idle."""
        if self._when_disarmed:
            return False
        if self.state.is_armed is not None:
            return not self.state.is_armed
        since_s = self._first_heard_s if math.isfinite(self._first_heard_s) else self._opened_s
        return time.monotonic() - since_s < _WAIT_FOR_AUTOPILOT_S

    @property
    def trigger_warning(self) -> Notice:
        """Why the autopilot will never command a photo, if that is known."""
        return (
            Notice("pilot.no_camera_type") if self.parameters.get("CAM1_TYPE") == 0 else NO_NOTICE
        )

    def is_from_autopilot(self, sender: tuple[int, int]) -> bool:
        return sender == (self.connection.system_id, self.autopilot)

    def appear_as_camera(self, component: int) -> None:
        self._camera_component, self._beat_s = component, -math.inf

    def poll(self) -> None:
        """Read the link for a moment, and send whatever is due."""
        self.connection.poll(0.02)
        now_s = time.monotonic()
        if now_s - self._beat_s >= 1:
            self._beat_s = now_s if now_s - self._beat_s > 2 else self._beat_s + 1
            self._send_heartbeats(now_s)
        if self.autopilot is not None:
            if now_s - self._sync_s >= (1.0 if self.clock.offset_s is not None else 0.25):
                self._sync_s = now_s
                target = (self.connection.system_id, self.autopilot)
                self.connection.send(timesync_request(self.clock.ask(now_s), *target))
            if now_s - self._heartbeat_s > _LOST_S:
                self.pilot.fault("autopilot", Notice("pilot.autopilot_silent"))
            elif now_s - self._rebooted_s > _GROUND_LINK_UP_S:
                self._rebooted_s, self._asked_camera_type = math.inf, False
                self.pilot.say("reboot", Notice("pilot.autopilot_rebooted"), FAULT)
        elif math.isfinite(self._first_heard_s):
            self.pilot.mended("autopilot", Notice("pilot.autopilot_back"))
        elif now_s - self._opened_s > _NEVER_HEARD_S:  # a link may be broken one way only
            self.pilot.fault("autopilot", Notice("pilot.autopilot_silent"))
        # An autopilot that fell silent while disarmed may have been armed since.
        self.pilot.reminds = not self.is_idle or self.pilot.has_fault("autopilot")
        self.pilot.speak()

    def request_rates(self, stop: Callable[[], bool]) -> None:
        """Ask for the streams that are missing or slow. Blocks, while another thread polls."""
        if self.autopilot is None or time.monotonic() - self._heartbeat_s > _LOST_S:
            return
        rates, command = self._rates, mav.MAV_CMD_SET_MESSAGE_INTERVAL
        # One at a time, because an acknowledgement does not say which message it is about.
        for message_id in rates.due(time.monotonic(), self.state.firmware):
            if stop() or rates is not self._rates:
                return
            parameters = (message_id, rates.interval_us(message_id))
            result = self.commander.send(self.autopilot, command, parameters, 3, 0.25, stop)
            rates.asked(message_id, result, time.monotonic())

    def read_camera_type(self) -> None:
        """Read ArduPilot's CAM1_TYPE once a boot. Blocks, while another thread polls."""
        if self.autopilot and self.state.firmware == ARDUPILOT and not self._asked_camera_type:
            self._asked_camera_type = True
            self.parameters.fetch(self.autopilot, ["CAM1_TYPE"])

    def close(self) -> None:
        self.connection.close()

    def _send_heartbeats(self, now_s: float) -> None:
        # Speak first, under a guessed id, if nothing usable arrives. PX4's USB port and a UDP
        # server wait to be spoken to, and an autopilot that signs without a satellite fix is
        # refused as out of date until it learns the time from our signature.
        unheard = math.isinf(self._first_heard_s) and now_s - self._opened_s > _SPEAK_FIRST_S
        if self.is_identified or unheard or self.connection.address.kind == "udpout":
            self.connection.send(_heartbeat(mav.MAV_TYPE_ONBOARD_CONTROLLER), COMPANION)
        if self.is_identified and self._camera_component is not None:
            self.connection.send(_heartbeat(mav.MAV_TYPE_CAMERA), self._camera_component)

    def _on_message(self, message: Message, arrival_s: float) -> None:
        kind, component = message.get_type(), message.get_srcComponent()
        self._first_heard_s = min(self._first_heard_s, arrival_s)
        if kind == "HEARTBEAT" and self.autopilot is None and is_autopilot(message):
            self._adopt(message, arrival_s)
        if kind == "HEARTBEAT" and message.type == mav.MAV_TYPE_GCS:
            station = message.get_srcSystem()
            if arrival_s - self._stations_heard_s.get(station, -math.inf) > _STATION_GONE_S:
                self.pilot.meet_listener()
            self._stations_heard_s[station] = arrival_s
        if message.get_srcSystem() != self.connection.system_id:
            return
        if component == self.autopilot:
            self._on_autopilot(message, arrival_s)
        if kind == "GIMBAL_DEVICE_ATTITUDE_STATUS" and not self._on_gimbal:
            return
        stamp_ms = getattr(message, "time_boot_ms", 0) if component == self.autopilot else 0
        self.reader.read(message, self.clock.local_s(stamp_ms, arrival_s))

    def _adopt(self, heartbeat: Message, arrival_s: float) -> None:
        if self._fixed_system_id in (None, heartbeat.get_srcSystem()):
            self.connection.system_id = heartbeat.get_srcSystem()
            self._rates = Rates(arrival_s)
            self.autopilot = heartbeat.get_srcComponent()
            self._beat_s = -math.inf
            _log.info("Found the autopilot, system %d.", self.connection.system_id)

    def _on_autopilot(self, message: Message, arrival_s: float) -> None:
        kind = message.get_type()
        self.state.read(message)
        self._rates.heard(message, arrival_s)
        if kind in _CLOCKED and message.time_boot_ms:
            self._notice_reboot("telemetry", message.time_boot_ms, arrival_s)
            self.clock.note_boot(message.time_boot_ms, arrival_s)
        if kind == "HEARTBEAT":
            self._heartbeat_s = arrival_s
            self.pilot.mended("autopilot", Notice("pilot.autopilot_back"))
        elif kind == "SYSTEM_TIME":
            self.clock.note_utc(message.time_unix_usec, message.time_boot_ms, arrival_s)
        elif kind == "TIMESYNC" and message.tc1:
            # After a reboot ArduPilot streams nothing until it is asked, so only this shows it.
            self._notice_reboot(kind, message.tc1 // 1_000_000, arrival_s)
            self.clock.answer(message.tc1, message.ts1, arrival_s)
        elif kind == "PARAM_VALUE":
            self.parameters.read(message, self.state.firmware)
        elif kind == "STATUSTEXT" and message.severity <= mav.MAV_SEVERITY_NOTICE:
            self.pilot.give_way()

    def _notice_reboot(self, clock: str, boot_ms: int, arrival_s: float) -> None:
        # The upper bound is the counter wrapping, after 49 days.
        if 1500 < self._boot_ms.get(clock, 0) - boot_ms < 2**32 - 60_000:
            self._boot_ms.clear()
            self.clock.reset()
            self.parameters.forget()
            self._rates, self._rebooted_s = Rates(arrival_s), arrival_s
        self._boot_ms[clock] = boot_ms


def connect(url: str, settings: FlightSettings) -> Aircraft:
    if settings.mavlink.system_id == _GROUND_STATION_ID:
        raise InputError(
            "mavlink.system_id is 255, the ground station's: our heartbeat would keep the "
            "autopilot from noticing a lost ground link. Give the autopilot's own id."
        )
    address, key_file = parse_address(url), settings.mavlink.signing_key_file
    return Aircraft(Connection(address, Signing(key_file) if key_file else None), settings)


def _heartbeat(kind: int) -> Message:
    return mav.MAVLink_heartbeat_message(
        kind, mav.MAV_AUTOPILOT_INVALID, 0, 0, mav.MAV_STATE_ACTIVE, 3
    )
