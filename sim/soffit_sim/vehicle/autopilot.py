"""The simulated autopilot, with the habits recorded from ArduCopter 4.7 and PX4."""

import math
import struct
from enum import Enum
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mav

from soffit_sim.vehicle.pilot import State
from soffit_sim.vehicle.relay import CAMERA, CameraRelay


class Firmware(str, Enum):
    ARDUPILOT = "ardupilot"
    PX4 = "px4"


class Mode(Enum):
    """As the custom mode of ArduCopter, and of PX4."""

    MISSION = (3, 0x04040000)
    HOLD = (5, 0x03040000)
    LAND = (9, 0x06040000)


AUTOPILOT = 1  # its component

_CLEARANCE_M = 5.0  # of the soffit above the take-off point
_RANGE_SD_MM = 3.0
_DEFAULT_INTERVAL_S = 0.25  # too slow to measure by, as on a real autopilot, until asked for more
_PX4_TIMESYNC_S = 0.1
_REBOOT_S = 3.0  # of silence
_PX4_GROUND_LINK_S = 2.5  # after booting: it starts its links one by one
_MAVLINK_CAMERA_TYPES = (5, 6)
_PROXIMITY_FROM_RANGEFINDER, _PROXIMITY_UPWARD_ID = 4, 19
# There is no satellite fix under a bridge, so no GLOBAL_POSITION_INT.
STREAMS = (
    mav.MAVLINK_MSG_ID_SYSTEM_TIME,
    mav.MAVLINK_MSG_ID_ATTITUDE,
    mav.MAVLINK_MSG_ID_LOCAL_POSITION_NED,
    mav.MAVLINK_MSG_ID_DISTANCE_SENSOR,
)
_PARAMETERS: dict[Firmware, dict[str, float]] = {
    Firmware.ARDUPILOT: {
        "CAM1_TYPE": 6, "RNGFND1_TYPE": 100, "RNGFND1_ORIENT": 24, "RNGFND1_MIN": 0.1,
        "RNGFND1_MAX": 8, "PRX1_TYPE": 0,
    },
    Firmware.PX4: {"MAV_0_FORWARD": 1, "MAV_1_CONFIG": 102, "MAV_1_FORWARD": 1, "TRIG_MODE": 0},
}  # fmt: skip


class Autopilot:
    """Times that are passed in are the simulator's. Its own clock restarts at each boot."""

    def __init__(self, seed: int, firmware: Firmware = Firmware.ARDUPILOT) -> None:
        self.armed = False
        self.mode = Mode.MISSION
        self._is_px4, self._saved = firmware is Firmware.PX4, dict(_PARAMETERS[firmware])
        self._rng = np.random.default_rng(seed)
        self._unsent: list[Any] = []
        self._boot(0.0)

    def _boot(self, at_s: float) -> None:
        """Forget the rates, the camera and any series, and take up the parameters that were set."""
        self._booted_s, self._parameters, self._relay = at_s, dict(self._saved), CameraRelay()
        # ArduPilot sends a companion nothing but its heartbeat until it is asked.
        self._intervals_s = dict.fromkeys(
            STREAMS, _DEFAULT_INTERVAL_S if self._is_px4 else math.inf
        )
        self._intervals_s[mav.MAVLINK_MSG_ID_HEARTBEAT] = 1.0
        self._intervals_s[mav.MAVLINK_MSG_ID_TIMESYNC] = _PX4_TIMESYNC_S if self._is_px4 else 10.0
        self._due_s = dict.fromkeys(self._intervals_s, 0.0)

    @property
    def _has_relay(self) -> bool:
        return self._parameters.get("CAM1_TYPE") in _MAVLINK_CAMERA_TYPES

    def reaches_ground(self, now_s: float) -> bool:
        """Whether what the companion says is passed on to the pilot."""
        return now_s - self._booted_s >= (_PX4_GROUND_LINK_S if self._is_px4 else 0)

    def hear(self, message: Any, now_s: float) -> None:
        """Take any message on the link. Answers come with the next `messages`."""
        if now_s < self._booted_s or getattr(message, "target_component", 0) not in (0, AUTOPILOT):
            return
        kind = message.get_type()
        if kind == "PARAM_REQUEST_READ":
            self.request_parameter(message.param_id)
        elif kind == "PARAM_SET" and message.param_id in self._saved:
            self._set_parameter(message.param_id, message.param_value)
        elif kind == "CAMERA_INFORMATION" and message.get_srcComponent() == CAMERA:
            self._relay.has_camera = True
        elif kind == "COMMAND_LONG":
            result = self._obey(message, now_s)
            if message.target_component or result != mav.MAV_RESULT_UNSUPPORTED:
                sender = (message.get_srcSystem(), message.get_srcComponent())
                ack = mav.MAVLink_command_ack_message(message.command, result, 0, 0, *sender)
                self._unsent.append(ack)

    def answer_timesync(self, request: Any, now_s: float) -> list[Any]:
        boot_ns = round((now_s - self._booted_s) * 1e9)
        return [mav.MAVLink_timesync_message(boot_ns, request.ts1)] if boot_ns > 0 else []

    def _obey(self, command: Any, now_s: float) -> int:
        if command.command == mav.MAV_CMD_SET_MESSAGE_INTERVAL:
            is_done = self.set_interval(command.param1, command.param2)
        elif command.command == mav.MAV_CMD_COMPONENT_ARM_DISARM:
            self.armed, is_done = command.param1 == 1, True
        elif command.command == mav.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN:
            if is_done := command.param1 == 1 and not self.armed:
                self._boot(now_s + _REBOOT_S)
        else:
            return self._relay.obey(command) if self._has_relay else int(mav.MAV_RESULT_UNSUPPORTED)
        return int(mav.MAV_RESULT_ACCEPTED if is_done else mav.MAV_RESULT_DENIED)

    def set_mode(self, mode: Mode) -> None:
        """PX4 stops the camera when it leaves a mission, and does not resume it on returning."""
        if self._is_px4 and self.mode is Mode.MISSION and mode is not Mode.MISSION:
            pause = (0, mav.MAV_CMD_DO_TRIGGER_CONTROL, 0, -1, 0, 1)
            stop = (CAMERA, mav.MAV_CMD_IMAGE_STOP_CAPTURE, 0, 0, 0, 0)
            for command in (pause, stop):
                self._unsent.append(mav.MAVLink_command_long_message(1, *command, 0, 0, 0, 0))
        self.mode = mode

    def set_interval(self, message_id: float, interval_us: float) -> bool:
        if message_id == mav.MAVLINK_MSG_ID_ESTIMATOR_STATUS and not self._is_px4:
            text = b"No ap_message for mavlink id (230)"
            self._unsent.append(mav.MAVLink_statustext_message(mav.MAV_SEVERITY_INFO, text))
        if message_id not in STREAMS or not math.isfinite(interval_us):
            return False
        interval_s = interval_us / 1e6 or _DEFAULT_INTERVAL_S
        self._intervals_s[int(message_id)] = math.inf if interval_s < 0 else interval_s
        self._due_s[int(message_id)] = 0.0
        return True

    def request_parameter(self, name: str) -> None:
        """One that does not exist gets no answer. PX4 sends an integer's bytes as they are."""
        if (value := self._saved.get(name)) is None:
            return
        kind = mav.MAV_PARAM_TYPE_INT32 if self._is_px4 else mav.MAV_PARAM_TYPE_REAL32
        if self._is_px4:
            (value,) = struct.unpack("<f", struct.pack("<i", value))
        count = len(self._parameters)
        self._unsent.append(
            mav.MAVLink_param_value_message(name.encode(), value, kind, count, 65535)
        )

    def _set_parameter(self, name: str, value: float) -> None:
        """It takes effect at the next boot."""
        self._saved[name] = (
            struct.unpack("<i", struct.pack("<f", value))[0] if self._is_px4 else value
        )
        self.request_parameter(name)

    def messages(self, state: State, boot_s: float, utc_us: int, everything: bool) -> list[Any]:
        """The messages that are due at this time; with `everything`, all streams that are on."""
        unsent, self._unsent = self._unsent, []
        boot_s -= self._booted_s
        if boot_s <= 0:
            return unsent
        if self._has_relay:
            unsent += self._relay.messages(state, boot_s, utc_us)
        due = [
            message_id
            for message_id, due_s in self._due_s.items()
            if (due_s <= boot_s or (everything and message_id in STREAMS))
            and self._intervals_s[message_id] < math.inf
        ]
        for message_id in due:
            self._due_s[message_id] = boot_s + self._intervals_s[message_id] - 1e-6
        return unsent + [self._message(each, state, round(boot_s * 1000), utc_us) for each in due]

    def _message(self, message_id: int, state: State, boot_ms: int, utc_us: int) -> Any:
        if message_id == mav.MAVLINK_MSG_ID_SYSTEM_TIME:
            return mav.MAVLink_system_time_message(utc_us, boot_ms)
        if message_id == mav.MAVLINK_MSG_ID_TIMESYNC:
            return mav.MAVLink_timesync_message(0, boot_ms * 1_000_000)
        if message_id == mav.MAVLINK_MSG_ID_ATTITUDE:
            return mav.MAVLink_attitude_message(boot_ms, *state.attitude_rad, 0, 0, 0)
        if message_id == mav.MAVLINK_MSG_ID_LOCAL_POSITION_NED:
            ned_m = (
                state.north_mm / 1e3,
                state.east_mm / 1e3,
                state.standoff_mm / 1e3 - _CLEARANCE_M,
            )
            return mav.MAVLink_local_position_ned_message(
                boot_ms, *ned_m, state.velocity_mm_s / 1e3, 0, 0
            )
        if message_id == mav.MAVLINK_MSG_ID_DISTANCE_SENSOR:
            roll, pitch, _ = state.attitude_rad
            range_mm = state.standoff_mm / (math.cos(roll) * math.cos(pitch))
            exact_cm = (range_mm + self._rng.normal(0, _RANGE_SD_MM)) / 10
            range_cm = round(exact_cm) if self._is_px4 else int(exact_cm)
            laser, up = mav.MAV_DISTANCE_SENSOR_LASER, mav.MAV_SENSOR_ROTATION_PITCH_90
            by_proximity = self._parameters.get("PRX1_TYPE") == _PROXIMITY_FROM_RANGEFINDER
            sensor, bounds_cm = (_PROXIMITY_UPWARD_ID, (0, 0)) if by_proximity else (0, (10, 800))
            return mav.MAVLink_distance_sensor_message(
                boot_ms, *bounds_cm, range_cm, laser, sensor, up, 0
            )
        return mav.MAVLink_heartbeat_message(
            mav.MAV_TYPE_QUADROTOR,
            mav.MAV_AUTOPILOT_PX4 if self._is_px4 else mav.MAV_AUTOPILOT_ARDUPILOTMEGA,
            mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | self.armed * mav.MAV_MODE_FLAG_SAFETY_ARMED,
            self.mode.value[self._is_px4],
            mav.MAV_STATE_ACTIVE if self.armed else mav.MAV_STATE_STANDBY,
            3,
        )
