"""Chamfered corners, which show two lines at each edge of a face.

The inner line is the arris of the face, a chamfer's width in from the member's outline. The outer
is the top of the chamfer: it is on the outline, but further from the camera, so it looks too far
in. Taking either for the edge makes every length several percent too great.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from soffit_core.arrays import Floats, Image
from soffit_core.placement import transform
from soffit_vision.placement import geometry
from soffit_vision.placement.geometry import LOG_SCALE, PERSPECTIVE

GAP_MM = (4.0, 35.0)
"""How far apart the two lines of a chamfer may look."""

_REACH_PX = 60  # on the thumbnail
_NEAREST_PX = 5
_HALF_LENGTH_PX = 30
_LEAST_STEP = 0.05  # in log brightness
_FLANK_PX = 4


def twin_offsets(grey: Image, to_units: Floats, points: Floats, inwards: Floats) -> Floats | None:
    """How far inwards of each of an edge's points a second step runs beside it, in units."""
    across = np.arange(-_REACH_PX, _REACH_PX + 1.0)
    along = np.arange(-_HALF_LENGTH_PX, _HALF_LENGTH_PX, 2.0)[:, None] * [-inwards[1], inwards[0]]
    centres_px = transform(np.linalg.inv(to_units), points)
    where = centres_px[:, None, None] + along[:, None] + across[:, None] * inwards
    x, y = where.reshape(-1, len(across), 2).astype(np.float32).transpose(2, 0, 1)
    values = cv2.remap(grey, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
    light = np.log(values + 12.0).reshape(len(points), len(along), -1).mean(axis=1)

    def change(reach: int) -> Floats:
        padded = np.pad(light, ((0, 0), (reach, reach)), "edge")
        return np.asarray(padded[:, 2 * reach :] - padded[:, : -2 * reach])

    # A step changes as much over a short reach as over a longer one; a line or a slope does not.
    near, far = change(2), change(_FLANK_PX)
    steps = np.where((near * far > 0) & (np.abs(near) > 0.65 * np.abs(far)), np.abs(far), 0)
    steps *= (np.abs(far) > 0.65 * np.abs(near)) & (np.abs(across) > _NEAREST_PX)
    at = (steps * np.abs(near)).argmax(axis=1)
    rows = np.arange(len(points))
    typical_px = np.median(across[at])
    alike = np.abs(across[at] - typical_px) <= 0.2 * abs(typical_px) + 1
    if not (alike.all() and (steps[rows, at] > _LEAST_STEP).all()):
        return None
    beside = (at[:, None] + np.arange(-2, 3)).clip(0, len(across) - 1)
    slopes = np.abs(change(1)[rows[:, None], beside])
    return np.asarray(np.average(across[beside], 1, slopes + 1e-9) * to_units[0, 0])


def recur(votes: Sequence[Sequence[int]]) -> bool:
    """From each side's counts of edges without and with a twin. One side's may be a pipe."""
    return all(twinned > 1.5 * plain for plain, twinned in votes)


def apparent_y_mm(
    shapes: Floats, focal2: float | Floats, outline_y_mm: Floats, chamfer_mm: float | Floats
) -> Floats:
    """Where the top of a 45° chamfer appears on the plane of the face, from each camera."""
    focal2 = np.maximum(focal2, 0.1)
    secant = np.sqrt(1 + focal2 * np.sum(shapes[..., PERSPECTIVE] ** 2, axis=-1))
    standoff_mm = np.exp(shapes[..., LOG_SCALE]) * np.sqrt(focal2) / secant * 2 / (1 + secant)
    camera_y_mm = geometry.below_camera(shapes, focal2)[..., 1]
    share = chamfer_mm / (standoff_mm + chamfer_mm)
    return np.asarray(outline_y_mm + share * (camera_y_mm - outline_y_mm))
