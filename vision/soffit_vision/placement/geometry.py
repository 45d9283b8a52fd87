"""A photo's homography, in eight numbers that each mean something.

Points of a photo are in *units*: from the principal point, with the half diagonal as 1. A point u
lies on the soffit at

    (x, y) + exp(log_scale) · R(angle) · [[1 + e1, e2], [e2, 1 - e1]] · u / (1 + p · u)

where p is the perspective and e the foreshortening. For a real camera e follows from p and the
focal length. That tie is what fixes the scale along the member, which its edges alone cannot.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from soffit_calibration import Camera
from soffit_core.arrays import Floats

X, Y, LOG_SCALE, ANGLE = range(4)
PERSPECTIVE, STRETCH = slice(4, 6), slice(6, 8)
SHAPE_SIZE = 8

_USUAL_FOCAL_UNITS = 1.25  # a 27 mm equivalent lens


@dataclass(frozen=True)
class Lens:
    """What is known of the lens beforehand, in units. The photos refine it."""

    focal2: float = _USUAL_FOCAL_UNITS**2
    focal2_sd: float = 1.5
    k1: float = 0.0
    k1_sd: float = 0.03
    k2: float = 0.0

    @classmethod
    def of(cls, camera: Camera) -> "Lens":
        radius_px = math.hypot(*camera.size_px) / 2
        centre_px = np.array([camera.cx_px, camera.cy_px])
        radii = np.linspace(0.1, 1, 10)
        diagonal_px = centre_px + radii[:, None] * camera.size_px / 2
        ideal = np.hypot(*(camera.undistort(diagonal_px) - centre_px).T) / radius_px
        k1, k2 = np.linalg.lstsq(np.column_stack([radii**3, radii**5]), ideal - radii, None)[0]
        focal2 = (camera.focal_px / radius_px) ** 2
        # A camera without distortion terms was usually never calibrated for them.
        k1_sd = 0.003 if camera.distorts else cls.k1_sd
        focal2_sd = 2 * focal2 * max(camera.focal_relative_sd, 0.01)
        return cls(focal2, focal2_sd, float(k1), k1_sd, float(k2))


def on_soffit(shapes: Floats, points: Floats) -> Floats:
    """Map (..., 2) undistorted units through (..., 8) shapes. Leading axes broadcast."""
    x, y, log_scale, angle, p1, p2, e1, e2 = _parts(shapes)
    u, v = _parts(points)
    gain = np.exp(log_scale) / np.maximum(1 + p1 * u + p2 * v, 0.05)
    a, b = gain * (u + e1 * u + e2 * v), gain * (v + e2 * u - e1 * v)
    cos, sin = np.cos(angle), np.sin(angle)
    return np.stack([x + cos * a - sin * b, y + sin * a + cos * b], axis=-1)


def in_photo(shapes: Floats, points_mm: Floats) -> Floats:
    """The inverse of `on_soffit`."""
    x, y, log_scale, angle, p1, p2, e1, e2 = _parts(shapes)
    dx, dy, cos, sin = points_mm[..., 0] - x, points_mm[..., 1] - y, np.cos(angle), np.sin(angle)
    gain = np.exp(-log_scale) / (1 - e1**2 - e2**2)
    a, b = gain * (cos * dx + sin * dy), gain * (cos * dy - sin * dx)
    u, v = a - e1 * a - e2 * b, b - e2 * a + e1 * b
    depth = np.maximum(1 - p1 * u - p2 * v, 0.05)
    return np.stack([u / depth, v / depth], axis=-1)


def undistorted(points: Floats, k1: float | Floats, k2: float) -> Floats:
    r2 = points[..., 0] ** 2 + points[..., 1] ** 2
    return np.asarray(points * (1 + k1 * r2 + k2 * r2**2)[..., None])


def foreshortening(perspective: Floats, focal2: float | Floats) -> Floats:
    """The (..., 2) stretch of a pinhole camera: 1 / cos(tilt), in the direction of the tilt."""
    p1, p2 = _parts(perspective)
    secant = np.sqrt(np.maximum(1 + focal2 * (p1**2 + p2**2), 0.1))
    gain = focal2 / (1 + secant) ** 2
    return np.stack([gain * (p1**2 - p2**2), gain * 2 * p1 * p2], axis=-1)


def below_camera(shapes: Floats, focal2: float | Floats) -> Floats:
    """The (..., 2) points of the soffit that are nearest to each camera."""
    return on_soffit(shapes, np.asarray(focal2)[..., None] * shapes[..., PERSPECTIVE])


def _parts(values: Floats) -> list[Floats]:
    return [values[..., index] for index in range(values.shape[-1])]


def homography_of(shape: Floats) -> Floats:
    x, y, log_scale, angle, p1, p2, e1, e2 = shape
    local = np.array([[1 + e1, e2, 0], [e2, 1 - e1, 0], [p1, p2, 1]])
    return np.asarray(similarity(np.exp(log_scale + 1j * angle), complex(x, y)) @ local)


def shape_of(homography: Floats) -> Floats:
    homography = homography / homography[2, 2]
    centre, perspective = homography[:2, 2], homography[2, :2]
    (a, b), (c, d) = homography[:2, :2] - np.outer(centre, perspective)
    turn = complex(a + d, c - b) / 2 or 1e-12
    stretch = complex(a - d, c + b) / 2 / turn
    angle = math.atan2(turn.imag, turn.real)
    return np.array([*centre, math.log(abs(turn)), angle, *perspective, stretch.real, stretch.imag])


def plausible(shape: Floats) -> bool:
    """False for mirror images, and for views more oblique than any inspection photo."""
    return math.hypot(*shape[PERSPECTIVE]) < 0.8 and math.hypot(*shape[STRETCH]) < 0.3


def similarity(turn: complex, shift: complex) -> Floats:
    """The matrix of z → turn · z + shift."""
    return np.array(
        [[turn.real, -turn.imag, shift.real], [turn.imag, turn.real, shift.imag], [0, 0, 1]]
    )


def as_complex(points: Floats) -> NDArray[np.complex128]:
    return np.asarray(points[..., 0] + 1j * points[..., 1], np.complex128)


def fit_similarity(source: Floats, target: Floats) -> tuple[complex, complex]:
    """The turn and shift that take (n, 2) points closest to their targets."""
    a, b = as_complex(source), as_complex(target)
    turn = np.vdot(a - a.mean(), b - b.mean()) / max(np.sum(np.abs(a - a.mean()) ** 2), 1e-12)
    return complex(turn), complex(b.mean() - turn * a.mean())
