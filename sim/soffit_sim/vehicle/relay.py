"""ArduPilot's camera driver for CAM1_TYPE 6, which turns each shot into a command to camera 100."""

import math
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mav

from soffit_sim.vehicle.pilot import State

CAMERA = 100

_SEARCH_FROM_S = 10.0  # after booting


class CameraRelay:
    """The state of one boot. Its times are seconds since that boot."""

    def __init__(self) -> None:
        self.has_camera = False  # once it has sent its CAMERA_INFORMATION
        self._asked_s = -math.inf
        self._shots = 0
        self._left = self._interval_s = self._next_s = self._spacing_mm = 0.0
        self._last_mm: tuple[float, float] | None = None

    def obey(self, command: Any) -> int:
        """The MAV_RESULT. DO_SET_CAM_TRIGG_INTERVAL and DO_TRIGGER_CONTROL are unsupported."""
        if command.command == mav.MAV_CMD_DO_DIGICAM_CONTROL:
            if command.param5 == 1:
                self._start(0.0, 1)
        elif command.command == mav.MAV_CMD_IMAGE_START_CAPTURE:
            is_series = command.param2 > 0
            self._start(command.param2, (command.param3 or math.inf) if is_series else 1)
        elif command.command == mav.MAV_CMD_IMAGE_STOP_CAPTURE:
            self._left = 0
        elif command.command == mav.MAV_CMD_DO_SET_CAM_TRIGG_DIST:
            self._spacing_mm, self._last_mm = 1000 * command.param1, None
            if command.param3 == 1:
                self._start(0.0, 1)
        else:
            return int(mav.MAV_RESULT_UNSUPPORTED)
        return int(mav.MAV_RESULT_ACCEPTED)

    def messages(self, state: State, boot_s: float, utc_us: int) -> list[Any]:
        """Any shot that is due. It is dropped if the camera has not been found."""
        is_due = self._is_due_by_time(boot_s) | self._is_due_by_distance(state)
        if not self.has_camera:
            if boot_s < max(_SEARCH_FROM_S, self._asked_s + 1):
                return []
            self._asked_s = boot_s
            return [_command(mav.MAV_CMD_REQUEST_MESSAGE, mav.MAVLINK_MSG_ID_CAMERA_INFORMATION)]
        if not is_due:
            return []
        self._shots += 1
        # Its feedback is dated by the command, and never says CAMERA_FEEDBACK_CLOSEDLOOP.
        feedback = mav.MAVLink_camera_feedback_message(utc_us, 0, 0, self._shots, *[0] * 9)
        return [_command(mav.MAV_CMD_IMAGE_START_CAPTURE, 0, 0, 1, self._shots), feedback]

    def _start(self, interval_s: float, count: float) -> None:
        self._interval_s, self._left, self._next_s = interval_s, count, 0.0

    def _is_due_by_time(self, boot_s: float) -> bool:
        is_due = self._left > 0 and boot_s >= self._next_s
        if is_due:
            self._left, self._next_s = self._left - 1, boot_s + self._interval_s
        return is_due

    def _is_due_by_distance(self, state: State) -> bool:
        """Only level travel counts."""
        here_mm = (state.north_mm, state.east_mm)
        self._last_mm = self._last_mm or here_mm
        is_due = 0 < self._spacing_mm <= math.dist(here_mm, self._last_mm)
        if is_due:
            self._last_mm = here_mm
        return is_due


def _command(command: int, *parameters: float) -> Any:
    return mav.MAVLink_command_long_message(1, CAMERA, command, 0, *[*parameters, *[0] * 7][:7])
