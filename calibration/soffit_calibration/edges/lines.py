"""Long straight steps in brightness or colour: found on a thumbnail, fitted on the photo."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np

from soffit_core.arrays import Floats, Image
from soffit_core.camera.model import Camera

THUMBNAIL_PX = 400
MIN_STEP = 0.07  # in the logarithm of the pixel value: about 15% of the light
MIN_SUPPORT = 0.55  # the share of a line's length across the photo that must show its step
_FAINT_STEP = 0.3
_STATIONS = 48
_GAPING_PX = 21  # on the thumbnail
_MAX_CANDIDATES, _MAX_FITS = 24, 10
_LINEAR_LIGHT = ((np.arange(256) / 255 + 0.055) / 1.055) ** 2.4
_LINEAR_LIGHT[:11] = np.arange(11) / 255 / 12.92


@dataclass(frozen=True, eq=False)
class Edge:
    """The line `normal · p = offset_px`, in undistorted pixels if a camera was given."""

    normal: Floats  # (2,) unit vector; in a result it points into the member
    offset_px: float
    points_px: Floats  # (n, 2) sub-pixel points on the edge, as the photo shows them
    sd_px: float  # of its position
    blur_px: float  # standard deviation of the step's spread
    support: float
    step: float

    @property
    def line(self) -> Floats:
        """Homogeneous coordinates: the product with (x, y, 1) is the distance into the member."""
        return np.append(self.normal, -self.offset_px)

    def distance_px(self, points_px: Floats) -> Floats:
        return np.asarray(points_px @ self.normal - self.offset_px)

    def flipped(self) -> "Edge":
        return replace(self, normal=-self.normal, offset_px=-self.offset_px)


def sample(image: Image, points_px: Floats) -> Image:
    """Bilinear values at (rows, columns, 2) positions."""
    where: Any = np.ascontiguousarray(points_px, np.float32)
    return cv2.remap(image, where, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


def sample_runs(image: Image, starts_px: Floats, offsets_px: Floats) -> Image:
    """(n, k, channels) values at each of (k, 2) offsets from each of (n, 2) starts."""
    # As complex numbers, since numpy is slow to broadcast over an axis of two.
    starts, offsets = (
        np.ascontiguousarray(each, np.float32).view(np.complex64)
        for each in (starts_px, offsets_px)
    )
    return np.atleast_3d(sample(image, (starts + offsets.T)[..., None].view(np.float32)))


def _median(values: Floats, axis: int = 0) -> Floats:
    """On the few dozen values met here, several times quicker than numpy's."""
    ordered, count = np.sort(values, axis).swapaxes(0, axis), values.shape[axis]
    return np.asarray((ordered[(count - 1) // 2] + ordered[count // 2]) / 2)


def stations(normal: Floats, offset: float, size: tuple[int, int], margin: float) -> Floats:
    """Evenly spaced points on the part of a line that is inside the frame; none if it is short."""
    tangent = np.array([-normal[1], normal[0]])
    reach = math.hypot(*size)
    along = np.linspace(-reach, reach, 800)
    x, y = (normal[axis] * offset + along * tangent[axis] for axis in (0, 1))
    along = along[
        (np.minimum(x, y) >= margin) & (x <= size[0] - 1 - margin) & (y <= size[1] - 1 - margin)
    ]
    if len(along) < 2 or along[-1] - along[0] < 0.4 * min(size):
        return np.empty((0, 2))
    return np.asarray(
        normal * offset + np.linspace(along[0], along[-1], _STATIONS)[:, None] * tangent
    )


def find_edges(
    image: Image, camera: Camera | None, min_support: float = MIN_SUPPORT, fill_cracks: bool = False
) -> list[Edge]:
    """Every straight step that crosses most of the photo, strongest first."""
    height, width = image.shape[:2]
    if min(height, width) < 32 or max(height, width) >= 32767:  # the most that remap takes
        return []
    shrink = max(1.0, max(height, width) / THUMBNAIL_PX)
    thumbnail = _thumbnail(image, shrink, camera)
    if fill_cracks:
        square = np.ones((_GAPING_PX, _GAPING_PX), np.uint8)
        thumbnail = np.atleast_3d(cv2.morphologyEx(thumbnail, cv2.MORPH_CLOSE, square))
    factors = np.array([width / thumbnail.shape[1], height / thumbnail.shape[0]])
    edges: list[Edge] = []
    for points, change, support in _candidates(thumbnail, min_support)[:_MAX_FITS]:
        points = (points + 0.5) * factors - 0.5
        if any(np.abs(edge.distance_px(points)).mean() < 4 * shrink for edge in edges):
            continue
        edge = _fit(image, points, change, support, shrink, camera)
        if edge is None:
            continue
        middle = points[len(points) // 2]
        foot = middle - edge.distance_px(middle) * edge.normal
        if not any(
            abs(other.distance_px(foot)) < 3 * shrink and abs(other.normal @ edge.normal) > 0.999
            for other in edges
        ):
            edges.append(edge)
    return edges


def _thumbnail(image: Image, shrink: float, camera: Camera | None) -> Floats:
    """Log colour, without lens distortion, and without lines as thin as cracks and joints."""
    size = (max(8, round(image.shape[1] / shrink)), max(8, round(image.shape[0] / shrink)))
    if shrink > 3:  # averaging every pixel of a large photo costs more than all the rest
        image = cv2.resize(image, (2 * size[0], 2 * size[1]), interpolation=cv2.INTER_LINEAR)
    small = cv2.resize(image, size, interpolation=cv2.INTER_AREA)
    if camera is not None and camera.distorts:
        small = sample(small, _undistorting_map(camera, size))
    return np.atleast_3d(np.log(cv2.medianBlur(small, 5).astype(np.float32) + 8))


@functools.lru_cache(maxsize=4)
def _undistorting_map(camera: Camera, size: tuple[int, int]) -> Floats:
    factors = np.array(camera.size_px) / size
    grid = np.dstack(np.meshgrid(np.arange(size[0]), np.arange(size[1]))).reshape(-1, 2)
    where = (camera.distort((grid + 0.5) * factors - 0.5) + 0.5) / factors - 0.5
    return np.reshape(where, (size[1], size[0], 2))


def _candidates(thumbnail: Floats, min_support: float) -> list[tuple[Floats, Floats, float]]:
    """Stations along each likely line, the change of colour across it, and its support."""
    size = (thumbnail.shape[1], thumbnail.shape[0])
    smooth = cv2.GaussianBlur(thumbnail, (0, 0), 1.0)
    dx, dy = (
        (cv2.Sobel(smooth, cv2.CV_32F, *order) * 1000).astype(np.int16)
        for order in ((1, 0), (0, 1))
    )
    outline = cv2.Canny(dx, dy, 1500 * MIN_STEP, 2000 * MIN_STEP, L2gradient=True)
    lines = cv2.HoughLines(outline, 1.5, math.pi / 360, round(0.25 * min(size)))
    offsets, angles = np.reshape([] if lines is None else lines, (-1, 2))[:300].astype(float).T
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    found, tried, is_new = [], 0, np.ones(len(offsets), bool)
    for index, (normal, offset) in enumerate(zip(normals, offsets, strict=True)):
        if not is_new[index] or not len(points := stations(normal, offset, size, 1)):
            continue
        is_new &= np.abs(points[[0, -1]] @ normals.T - offsets).mean(axis=0) >= 5
        change, support = _step(thumbnail, points, normal)
        if support >= min_support:
            found.append((points, change, support))
        if (tried := tried + 1) == _MAX_CANDIDATES:
            break
    return sorted(found, key=lambda item: -item[2] * float(np.linalg.norm(item[1])))


def _step(thumbnail: Floats, points: Floats, normal: Floats) -> tuple[Floats, float]:
    """A step shows both close to its line and further out. A stripe or a gradient does not."""
    offsets = np.array([-10, -8, -6, -3, -2, 2, 3, 6, 8, 10.0])
    values = sample_runs(thumbnail, points, offsets[:, None] * normal)
    near = (values[:, 5] + values[:, 6] - values[:, 3] - values[:, 4]) / 2
    far = _median(values[:, 7:], axis=1) - _median(values[:, :3], axis=1)
    near_size, far_size = (np.abs(change).max(axis=1) for change in (near, far))
    agrees = (near * far).sum(axis=1) > 0
    stepped = agrees & (np.minimum(near_size, far_size) > np.maximum(MIN_STEP, 0.3 * near_size))
    stepped &= near_size > 0.45 * far_size
    if not stepped.any():
        return np.zeros(values.shape[2]), 0.0
    return _median(np.abs(near[stepped])), float(stepped.mean())


def _fit(
    image: Image,
    points: Floats,
    change: Floats,
    support: float,
    shrink: float,
    camera: Camera | None,
) -> Edge | None:
    """Locate the step at each station, fit a line, and repeat in a narrower window."""
    tangent = (points[-1] - points[0]) / np.linalg.norm(points[-1] - points[0])
    normal = np.array([tangent[1], -tangent[0]])
    reach_px = 5 * shrink + 4
    for _ in range(2):
        seen = points if camera is None else camera.distort(points)
        shifts, blur_px = locate_step(image, seen, normal, reach_px, 2 * shrink)
        seen = (seen + shifts[:, None] * normal)[np.isfinite(shifts)]
        seen = seen[((seen >= 0) & (seen <= np.array(image.shape[1::-1]) - 1)).all(axis=1)]
        if len(seen) < _STATIONS // 3:
            return None
        normal, offset, kept, scatter = robust_line(
            seen if camera is None else camera.undistort(seen)
        )
        points = points - (points @ normal - offset)[:, None] * normal
        reach_px = min(reach_px, 4 * blur_px + 3 * scatter + 3)
    # A stain's outline is faint and wanders. An arris may be chipped or faint, but seldom both.
    if scatter > (1.2 if change.max() > _FAINT_STEP else 0.3) * shrink + 0.3:
        return None
    sd_px = math.hypot(scatter / math.sqrt(kept.sum()), 0.1 * blur_px)
    return Edge(normal, offset, seen[kept], sd_px, blur_px, support, float(change.max()))


def locate_step(
    image: Image, points: Floats, normal: Floats, reach_px: float, half_length_px: float
) -> tuple[Floats, float]:
    """Each station's shift to the centroid of its gradient peak in linear light, and the blur."""
    across = np.arange(-math.ceil(reach_px), math.ceil(reach_px) + 1.0)
    along = np.linspace(-half_length_px, half_length_px, 7)[:, None] * [-normal[1], normal[0]]
    pixels = sample_runs(image, (along[:, None] + points).reshape(-1, 2), across[:, None] * normal)
    light = (
        _LINEAR_LIGHT.take(pixels).reshape(len(along), len(points), len(across), -1).mean(axis=0)
    )
    quarter = max(2, len(across) // 4)
    step = np.full(quarter, 1 / quarter) @ (light[:, -quarter:] - light[:, :quarter])
    gradient = np.diff((light @ step[..., None])[..., 0], axis=1)
    gradient = cv2.GaussianBlur(gradient, (7, 1), 1.0)
    peak = gradient.max(axis=1, keepdims=True)
    index = np.arange(gradient.shape[1])
    low, summit = gradient <= 0.3 * peak, gradient.argmax(axis=1)[:, None]
    first = np.where(low & (index < summit), index, -1).max(axis=1, keepdims=True)
    last = np.where(low & (index > summit), index, len(index)).min(axis=1, keepdims=True)
    weights = np.where((index > first) & (index < last), gradient - 0.3 * peak, 0.0)
    total = weights.sum(axis=1)
    shifts = weights @ (across[:-1] + 0.5) / np.where(total > 0, total, np.nan)
    # A Gaussian holds 1.28 σ · peak above 30% of its peak.
    spread_px = float(_median(total / np.maximum(peak[:, 0], 1e-12))) / 1.28
    return shifts, math.sqrt(max(spread_px**2 - 1.0, 0.25))


def robust_line(points: Floats) -> tuple[Floats, float, Image, float]:
    """Least median of squares, then total least squares on the points that agree with it."""
    half = len(points) // 2
    starts, chords = points[:half], points[half : 2 * half] - points[:half]
    normals = chords[:, ::-1] * [1, -1] / np.linalg.norm(chords, axis=1, keepdims=True)
    misses = np.abs(normals @ points.T - (normals * starts).sum(axis=1, keepdims=True))
    residuals = misses[_median(misses, axis=1).argmin()]
    normal, offset = normals[0], 0.0
    for _ in range(2):
        scatter = 1.4826 * float(_median(residuals))
        kept = residuals <= 3 * scatter + 0.1
        centre = points[kept].mean(axis=0)
        normal = np.linalg.svd(points[kept] - centre, full_matrices=False)[2][1]
        offset = float(normal @ centre)
        residuals = np.abs(points @ normal - offset)
    return normal, offset, kept, scatter
