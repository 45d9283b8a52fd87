"""How a camera faces a level soffit, from the aircraft's attitude and rangefinder."""

import math

import numpy as np

from soffit_core.arrays import Floats
from soffit_core.camera.model import Camera
from soffit_core.records import Pose
from soffit_core.vehicle.attitude import Angles, rotation

MAX_TILT_RAD = math.radians(60)
_OPTICAL_TO_FORWARD_RIGHT_DOWN = np.array([[0.0, 0, 1], [1, 0, 0], [0, 1, 0]])


def camera_to_ned(pose: Pose, camera: Camera) -> Floats | None:
    """The rotation from the camera's frame to north-east-down, if the pose has one."""
    if pose.gimbal_rad is not None:
        return np.asarray(rotation(*pose.gimbal_rad) @ _OPTICAL_TO_FORWARD_RIGHT_DOWN)
    if pose.attitude_rad is None:
        return None
    mount = rotation(*np.radians(camera.mount_deg))
    return np.asarray(rotation(*pose.attitude_rad) @ mount @ _OPTICAL_TO_FORWARD_RIGHT_DOWN)


def tilts_from_gimbal(gimbal_rad: Angles) -> list[tuple[float, float]]:
    """The tilts of a level surface and of a wall, as `Plane.tilted` takes them.

    The wall is taken to face the camera: its turn about the vertical is unknown.
    """
    to_ned = rotation(gimbal_rad[0], gimbal_rad[1], 0.0) @ _OPTICAL_TO_FORWARD_RIGHT_DOWN
    forward, _, down = to_ned  # in the camera's frame
    return [_tilt_rad(normal * math.copysign(1, normal[2])) for normal in (down, forward)]


def _tilt_rad(normal: Floats) -> tuple[float, float]:
    return math.atan2(-normal[0], normal[2]), math.atan2(-normal[1], normal[2])


def view_from_pose(pose: Pose, camera: Camera) -> tuple[float | None, tuple[float, float] | None]:
    """The `standoff_mm` and `tilt_rad` that `resolve_scale` takes.

    The rangefinder is fixed to the body and looks along the mount, wherever a gimbal points.
    The tilt is None unless the camera looks up, as nothing is known of how a wall is turned.
    """
    standoff_mm = None if pose.standoff_mm is None else camera.standoff_mm(pose.standoff_mm)
    if standoff_mm is not None and not standoff_mm > 0:
        standoff_mm = None
    to_ned = camera_to_ned(pose, camera)
    if to_ned is None:
        return standoff_mm, None
    up = -to_ned[2]  # in the camera's frame
    looks_up = bool(up[2] > math.cos(MAX_TILT_RAD))
    tilt_rad = _tilt_rad(up) if looks_up else None
    if standoff_mm is None or pose.gimbal_rad is None:
        return standoff_mm, tilt_rad
    attitude = pose.attitude_rad or (0.0, 0.0, pose.gimbal_rad[2])
    beam = (rotation(*attitude) @ rotation(*np.radians(camera.mount_deg)))[:, 0]
    cosine = float(beam @ to_ned[:, 2])
    if cosine < math.cos(MAX_TILT_RAD):  # the rangefinder is measuring some other surface
        return None, tilt_rad
    return standoff_mm * (
        float(-beam[2] / up[2]) if looks_up and beam[2] < -0.5 else 1 / cosine
    ), tilt_rad
