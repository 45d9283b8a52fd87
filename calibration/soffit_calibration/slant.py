"""Which surface a slanted photo shows.

A gimbal's angles say where the camera points, not what it sees. They leave a few possible planes:
a level one, a vertical one, and either in a picture that was saved upside down. Bayes' rule
weighs these by how usual each is, and by how the concrete's grain is foreshortened.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from soffit_calibration.pose import MAX_TILT_RAD, tilts_from_gimbal
from soffit_calibration.scale import Plane
from soffit_core.arrays import Floats, Image
from soffit_core.camera.model import Camera
from soffit_core.images import to_grey
from soffit_core.vehicle.attitude import Angles

# Prior weights, by judgement, against 1 for the surface that is expected.
_WALL = 0.5  # if nobody has said which face it is
_OTHER_FACE = 0.1  # if they have
_UPSIDE_DOWN = 0.05
SLANTED_RAD = math.radians(15)  # a squarer view has too little perspective to read
_LONG_SIDE_PX = 800
_BLOCKS = 4  # each way
_MIN_BLOCK_PX = 32
# For grain whose power falls as 1/k², the mean of cos 2φ over the gradient's directions φ is a
# quarter of the log stretch. Other spectra give more or less.
_GAIN, _GAIN_RELATIVE_SD = 0.25, 0.4
# Blocks of real concrete are not independent, and a few photos are far out: Student's t, with the
# standard error enlarged. Both fit square-on photos; see benchmarks/calibration/slant.py.
_ERROR_FACTOR, _DEGREES_OF_FREEDOM = 1.4, 4


@dataclass(frozen=True)
class Slant:
    tilt_rad: tuple[float, float]  # as `Plane.tilted` takes it, in the upright photo
    is_level: bool
    is_overruled: bool  # the grain showed that it is not the plane that was expected
    relative_sd: float  # of a width, for the chance that it is one of the other planes


def slant_from_gimbal(
    image: Image, lens: Camera, gimbal_rad: Angles, turns: int, is_level: bool | None
) -> Slant:
    """The most probable plane. `is_level` is of the face being surveyed, or None if unknown.

    `turns` is the photo's EXIF turn, in quarters clockwise.
    """
    weights = {None: (1.0, _WALL), True: (1.0, _OTHER_FACE), False: (_OTHER_FACE, 1.0)}[is_level]
    options = []
    for level, stored, weight in zip(
        (True, False), tilts_from_gimbal(gimbal_rad), weights, strict=True
    ):
        tilt = complex(*stored) * 1j**turns
        facing = float(Plane.tilted(lens, 1.0, (tilt.real, tilt.imag)).normal[2])
        if facing > math.cos(MAX_TILT_RAD) - 0.01:  # and pilots prefer the squarer view
            options.append(((tilt.real, tilt.imag), level, weight * facing))
    (x, y), level, _ = max(options, key=lambda option: option[2])
    if math.hypot(x, y) < SLANTED_RAD:
        return Slant((x, y), level, False, 0.0)
    options += [((-x, -y), level, _UPSIDE_DOWN * weight) for (x, y), level, weight in options]
    tilts, levels, priors = zip(*options, strict=True)
    planes = [Plane.tilted(lens, 1.0, tilt) for tilt in tilts]
    chances = np.array(priors) * grain_likelihoods(image, planes)
    best = int(chances.argmax())
    sizes = np.array([_log_pixel_sizes(plane) for plane in planes])
    variance = np.average(((sizes - sizes[best]) ** 2).mean(axis=1), weights=chances)
    return Slant(tilts[best], levels[best], best != np.argmax(priors), math.sqrt(variance))


def grain_likelihoods(image: Image, planes: list[Plane]) -> Floats:
    """How well each of these planes, all tilted about one axis, explains the grain.

    Grain is flattened most where the surface is furthest, and leans towards the vanishing point.
    Only its change over the photo is used, so board marks and smear cancel out.
    """
    fit = grain_fit(image, planes[0])
    if fit is None:
        return np.ones(len(planes))
    pattern = _stretch(planes[0])
    expected = (
        _GAIN * np.array([_stretch(plane) @ pattern for plane in planes]) / (pattern @ pattern)
    )
    scale = np.hypot(_ERROR_FACTOR * fit[1], _GAIN_RELATIVE_SD * expected)
    misses = (fit[0] - expected) / scale
    return np.asarray(
        (1 + misses**2 / _DEGREES_OF_FREEDOM) ** (-(_DEGREES_OF_FREEDOM + 1) / 2) / scale
    )


def grain_fit(image: Image, plane: Plane) -> tuple[float, float] | None:
    """The slope of the grain's direction on the plane's stretch, and its standard error.

    None if the photo is too small or too blank to have grain.
    """
    grey, shrink = to_grey(image), min(1.0, _LONG_SIDE_PX / max(image.shape))
    if min(grey.shape) * shrink < _BLOCKS * _MIN_BLOCK_PX:
        return None
    small = cv2.resize(grey, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
    fine, coarse = (cv2.GaussianBlur(small.astype(np.float32), (0, 0), px) for px in (1.0, 2.0))
    down, right = np.gradient(fine - coarse)
    # Every pixel has an equal vote, so that a crack or an edge does not outweigh the grain.
    power = right**2 + down**2 + 1e-4
    votes = np.dstack([(right**2 - down**2) / power, 2 * right * down / power])
    blocks = cv2.resize(votes, (_BLOCKS, _BLOCKS), interpolation=cv2.INTER_AREA).reshape(-1, 2)
    seen, pattern = (blocks - blocks.mean(axis=0)).ravel(), _stretch(plane)
    if not seen.any():
        return None
    slope = float(seen @ pattern / (pattern @ pattern))
    variance = np.sum((seen - slope * pattern) ** 2) / (len(seen) - 3)
    return slope, math.sqrt(variance / (pattern @ pattern))


def _steps(plane: Plane) -> tuple[Floats, Floats]:
    """The moves on the surface for a pixel right and a pixel down, at each block's centre."""
    shares = (np.arange(_BLOCKS) + 0.5) / _BLOCKS
    return plane.steps_mm(np.dstack(np.meshgrid(shares, shares)) * plane.camera.size_px)


def _stretch(plane: Plane) -> Floats:
    """Each block's log stretch times cos 2φ and sin 2φ of its direction, less the photo's mean."""
    right, down = _steps(plane)
    xx, yy, xy = ((a * b).sum(axis=1) for a, b in ((right, right), (down, down), (right, down)))
    stretch = np.column_stack([xx - yy, 2 * xy]) / (xx + yy)[:, None]
    size = np.linalg.norm(stretch, axis=1, keepdims=True).clip(1e-9, 0.999)  # tanh of log stretch
    stretch *= np.arctanh(size) / size
    return np.asarray((stretch - stretch.mean(axis=0)).ravel())


def _log_pixel_sizes(plane: Plane) -> Floats:
    return np.asarray(np.log(np.linalg.norm(_steps(plane), axis=2)).ravel())
