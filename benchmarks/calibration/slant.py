"""How often the grain tells a soffit from a wall, on real concrete warped to 45°.

SOFFIT_DATA=... python -m benchmarks.calibration.slant
"""

import math
import os
from pathlib import Path

import cv2
import numpy as np
from scipy import stats

from soffit_calibration import Camera, Plane
from soffit_calibration.slant import grain_fit, slant_from_gimbal
from soffit_core.images import read_image

PITCH_RAD = math.radians(45)


def photos(folder):
    paths = [path for path in sorted(folder.rglob("*.jpg")) if "mask" not in path.parent.name]
    return [read_image(path, grey=True) for path in paths[:200]]


def slanted_plane(size_px, equivalent_mm, sign):
    focal_px = equivalent_mm * math.hypot(*size_px) / math.hypot(36, 24)
    return Plane.tilted(Camera.ideal(*size_px, focal_px), 1.0, (0.0, sign * PITCH_RAD))


def warped(flat, plane, fine=2):
    """The photo that this plane would give, if the square-on one were pasted on it."""
    width, height = plane.camera.size_px
    corners = np.array([[0, 0], [width, 0], [width, height], [0, height]], np.float32)
    axes = np.array([[1, 0, 0], np.cross(plane.normal, [1, 0, 0])])
    sheet = plane.points_mm(corners) @ axes.T
    sheet -= sheet.min(axis=0)
    sheet *= (flat.shape[::-1] / sheet.max(axis=0)).min()
    matrix = cv2.getPerspectiveTransform(sheet.astype(np.float32), corners * fine)
    large = cv2.warpPerspective(
        flat, matrix, (fine * width, fine * height), None, cv2.INTER_CUBIC, cv2.BORDER_REFLECT
    )
    return cv2.resize(large, (width, height), interpolation=cv2.INTER_AREA)


def fit_constants(folder):
    for name in ("crack-seg", "sdnet-cracked", "ozgenel-clean"):
        flats, plane = photos(folder / name), slanted_plane((200, 150), 32, 1)
        fits = [grain_fit(flat, slanted_plane(flat.shape[::-1], 48, 1)) for flat in flats]
        freedom, _, factor = stats.t.fit([slope / error for slope, error in fits], floc=0)
        gains = [grain_fit(warped(flat, plane), plane)[0] for flat in flats]
        print(
            f"{name}: error factor {factor:.2f}, {min(freedom, 99):.0f} degrees of freedom, "
            f"gain {np.mean(gains):.2f} ± {np.std(gains):.2f}"
        )


def score(flats, equivalent_mm):
    for truth, sign in (("soffit", 1), ("wall", -1)):
        plane = slanted_plane((280, 210), equivalent_mm, sign)
        slants = [
            slant_from_gimbal(warped(flat, plane), plane.camera, (0, PITCH_RAD, 0), 0, None)
            for flat in flats
        ]
        wrong = [slant for slant in slants if slant.tilt_rad[1] * sign < 0]
        sure = sum(slant.relative_sd <= 0.1 for slant in wrong)
        print(
            f"  {equivalent_mm} mm lens, {truth}: {len(slants) - len(wrong)} of {len(slants)} "
            f"right; {sure} wrong with no warning of doubt"
        )


def main():
    data = Path(os.environ["SOFFIT_DATA"])
    fit_constants(data / "train")
    print("uav75")
    for equivalent_mm in (24, 48):
        score(photos(data / "eval/uav75"), equivalent_mm)


if __name__ == "__main__":
    main()
