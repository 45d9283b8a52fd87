"""What placing needs of a photo: a thumbnail, its texture and its straight edges."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from soffit_calibration import Camera, Edge, Scale, find_member_edges
from soffit_calibration.edges import MemberEdges
from soffit_core.arrays import Floats, Image
from soffit_core.images import to_grey
from soffit_core.placement import transform
from soffit_core.shrinking import shrunk
from soffit_vision.placement.chamfers import twin_offsets
from soffit_vision.placement.geometry import similarity

LEVELS = 3
"""Each level of texture is half the size of the last. Blurred photos match on the coarser ones."""

_THUMBNAIL_PIXELS = 720 * 540
_MOST_ENLARGEMENT = 2.0
_FEATURES = 500
_FEATURE_SHRINK = 0.7
_EDGE_POINTS = 4
_WIDTH_TOLERANCE = 0.15
_LOG_LIGHT = np.log(np.arange(256, dtype=np.float32) + 12)


@dataclass(frozen=True, eq=False)
class Line:
    """A straight boundary between two tones in a photo, in the units of `geometry`."""

    points: Floats  # (4, 2), spread along it
    inwards: Floats  # (2,), towards the member if it is an edge
    sd: float
    twin: Floats | None = None  # (4,): how far inwards a second line runs, as at a chamfer


@dataclass(frozen=True, eq=False)
class Texture:
    """Band-passed brightness with even contrast, so that shade and exposure do not matter."""

    pixels: Image  # 128 is zero
    usable: Image  # 0 off the member and at the border
    to_units: Floats  # (3, 3)


class View:
    """Built from the photo alone, so that several can be prepared at once on threads."""

    def __init__(
        self,
        image: Image,
        member_width_mm: float | None,
        lens: Camera | None,
        scale: Scale | None,
        quarter_turns: int = 0,
        slab: bool = False,
    ) -> None:
        """`lens` fits the image as it is, after the `quarter_turns` that its EXIF asked for.

        With no `member_width_mm`, no edges are looked for.
        """
        self.lens, self.quarter_turns = lens, quarter_turns
        self.size_px = width, height = image.shape[1], image.shape[0]
        self.radius_px = math.hypot(width, height) / 2
        self.centre_px = np.array([width - 1, height - 1]) / 2
        if lens is not None:
            self.centre_px = np.array([lens.cx_px, lens.cy_px])
        # A scale that rests on the edges alone adds nothing to the edges themselves.
        self.scale = None if scale is None or scale.source == "edges" else scale

        self._grey: Image | None = _thumbnail(image)
        found, expected_px = MemberEdges(), None
        if member_width_mm is not None:
            expected_px = None if self.scale is None else member_width_mm / self.scale.mm_per_px
            found = (scale and scale.edges) or find_member_edges(image, lens, expected_px)
        if slab and found.width_px and expected_px and expected_px > 2 * found.width_px:
            found = MemberEdges(others=found.edges + found.others)  # joints, or an edge and a joint
        self.edges = tuple(self._with_twin(self._line(edge)) for edge in found.edges)
        self.lines = self.edges + tuple(map(self._line, found.others))
        self.doubtful = found.doubtful
        if found.width_px and expected_px:
            self.doubtful |= abs(math.log(found.width_px / expected_px)) > _WIDTH_TOLERANCE

        self._packed: Image | None = None
        self._textures: dict[int, Texture] = {}
        self.keypoints, self.descriptors = _features(self.texture(1))

    @property
    def to_units(self) -> Floats:
        """From the pixels of the whole photo."""
        x, y = self.centre_px
        return similarity(1 / self.radius_px, -complex(x, y) / self.radius_px)

    @cached_property
    def corners(self) -> Floats:
        corners_px = np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * self.size_px - 0.5
        return transform(self.to_units, corners_px)

    @property
    def middle(self) -> Floats:
        """(1, 2): the centre of the picture, which the principal point need not be."""
        return np.asarray(self.corners.mean(axis=0, keepdims=True))

    @property
    def edge_trust(self) -> float:
        """1 for a clear pair of edges; less for one edge, and for lines that may be shadows."""
        return (0.0, 0.4, 1.0)[len(self.edges)] * (0.3 if self.doubtful else 1.0)

    def grey(self) -> Image:
        if self._grey is not None:
            return self._grey
        assert self._packed is not None, "a forgotten view has no pixels"
        return np.asarray(cv2.imdecode(self._packed, cv2.IMREAD_GRAYSCALE))

    def units_from(self, thumbnail: Image) -> Floats:
        sx, sy = np.divide(self.size_px, thumbnail.shape[1::-1])
        to_photo = np.array([[sx, 0, (sx - 1) / 2], [0, sy, (sy - 1) / 2], [0, 0, 1]])
        return np.asarray(self.to_units @ to_photo)

    def texture(self, level: int) -> Texture:
        if level not in self._textures:
            self._textures[level] = self._make_texture(level)
        return self._textures[level]

    def pack(self) -> None:
        """Shrink to about 150 kB until it is next matched."""
        if self._grey is not None:
            self._packed = cv2.imencode(".jpg", self._grey, [cv2.IMWRITE_JPEG_QUALITY, 93])[1]
        self._grey, self._textures = None, {}

    def forget(self) -> None:
        """Keep only the geometry. The view can no longer be matched."""
        self._grey, self._packed, self._textures = None, None, {}
        self.keypoints, self.descriptors = self.keypoints[:0].copy(), self.descriptors[:0].copy()

    def _line(self, edge: Edge) -> Line:
        along = edge.points_px @ np.array([-edge.normal[1], edge.normal[0]])
        quarters = np.array_split(edge.points_px[np.argsort(along)], _EDGE_POINTS)
        points_px = np.array([quarter.mean(axis=0) for quarter in quarters])
        return Line(transform(self.to_units, points_px), edge.normal, edge.sd_px / self.radius_px)

    def _with_twin(self, line: Line) -> Line:
        grey = self.grey()
        return replace(
            line, twin=twin_offsets(grey, self.units_from(grey), line.points, line.inwards)
        )

    def _make_texture(self, level: int) -> Texture:
        light: Image = cv2.LUT(self.grey(), _LOG_LIGHT)
        if level:
            size = [max(8, side >> level) for side in light.shape[::-1]]
            light = cv2.resize(light, size, interpolation=cv2.INTER_AREA)
        to_units = self.units_from(light)
        usable = np.zeros(light.shape, np.uint8)
        usable[1:-1, 1:-1] = 1
        # What lies beyond the edges is further away, and moves differently between photos.
        for edge in self.edges if len(self.edges) == 2 or not self.doubtful else ():
            a, b, c = np.append(edge.inwards, -np.min(edge.points @ edge.inwards)) @ to_units
            rows, columns = np.ogrid[: light.shape[0], : light.shape[1]]
            usable *= a * columns > 0.012 + 2 * to_units[0, 0] - b * rows - c

        weight = usable.astype(np.float32)
        band = cv2.GaussianBlur((light - _local_mean(light, weight, 4.5)) * weight, (7, 7), 0.9)
        contrast = _local_mean(np.abs(band), weight, 7.0) + np.float32(5e-4)
        pixels = cv2.convertScaleAbs(np.tanh(band / (3 * contrast)), None, 110, 128)
        return Texture(pixels, usable, to_units)


def _local_mean(values: Floats, weight: Floats, sd_px: float) -> Floats:
    """A weighted Gaussian mean. It is smooth, so it is worked out at half the size."""
    height, width = values.shape
    total, weights = (
        cv2.GaussianBlur(
            cv2.resize(plane, (width // 2, height // 2)), (4 * round(sd_px / 2) + 3,) * 2, sd_px / 2
        )
        for plane in (values * weight, weight)
    )
    return np.asarray(cv2.resize(total / np.maximum(weights, np.float32(1e-3)), (width, height)))


def _thumbnail(image: Image) -> Image:
    grey = to_grey(image)
    shrink = max(math.sqrt(grey.size / _THUMBNAIL_PIXELS), 1 / _MOST_ENLARGEMENT)
    return shrunk(grey, (max(8, round(side / shrink)) for side in grey.shape[::-1]))


def _features(texture: Texture) -> tuple[Floats, Image]:
    """SIFT keypoints in units, and their descriptors."""
    # Reduced, since only the larger features survive blur and a change of viewpoint.
    size = np.array(texture.pixels.shape[::-1])
    reduced = np.maximum(np.rint(size * _FEATURE_SHRINK).astype(int), 8)
    pixels = cv2.resize(texture.pixels, reduced.tolist(), interpolation=cv2.INTER_AREA)
    usable = cv2.resize(texture.usable, reduced.tolist(), interpolation=cv2.INTER_NEAREST)
    sift = cv2.SIFT.create(contrastThreshold=0.03)
    # SIFT's `nfeatures` is not used, as it would count features that lie off the member.
    found = sorted(
        sift.detect(pixels, usable),
        key=lambda point: (-point.response * point.size, point.pt, point.angle),
    )
    if not found:
        return np.empty((0, 2)), np.empty((0, 128), np.uint8)
    keypoints, descriptors = sift.compute(pixels, found[:_FEATURES])
    points_px = (np.array([point.pt for point in keypoints]) + 0.5) * size / reduced - 0.5
    return transform(texture.to_units, points_px), descriptors.astype(np.uint8)
