"""Laying placed photos flat on their face, with even exposure."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from soffit_core.arrays import Bools, Floats, Image
from soffit_core.face import Face
from soffit_core.images import to_grey
from soffit_core.member import Member
from soffit_core.placement import face_size_mm
from soffit_core.records import FrameRecord
from soffit_core.shrinking import shrunk
from soffit_survey.mapping.sightings import PlacedPhoto

UNSEEN_BGR = (58, 52, 48)

_FINEST_MM_PER_PX = 0.75
_MOST_PIXELS = 5e6
_LONGEST_PX = 16_000
_BLIND_LIMIT_MM = 5.0
_MEAN_GREY = 150.0
_GAINS = (0.4, 4.0)
_KNOT_PX = 16
_LIGHT_SAMPLES = 32  # each way across a photo
_STAIN = 0.1  # in log brightness: a spot further than this from the fitted light counts less


class Canvas:
    """A rectangle of pixels on a face. Smooth fields are found at knots, and interpolated."""

    def __init__(self, corner_mm: Floats, pitch_mm: Floats | float, size_px: tuple[int, int]):
        # One more knot all round, so that enlarging never extrapolates.
        knots = np.meshgrid(*(np.arange(-1, math.ceil(side / _KNOT_PX) + 1) for side in size_px))
        self._knots_mm = corner_mm + (np.stack(knots, axis=-1) + 0.5) * _KNOT_PX * pitch_mm

    def fractions(self, photo: PlacedPhoto) -> Floats:
        """Where each knot lies in a photo, from 0 to 1 across and down."""
        points_px = photo.placement.to_pixels(self._knots_mm.reshape(-1, 2))
        return np.reshape((points_px + 0.5) / photo.measurement.size_px, self._knots_mm.shape)

    @staticmethod
    def window(chosen: Bools) -> tuple[tuple[slice, ...], tuple[slice, ...]]:
        """The least box of pixels that the chosen knots bear on: its knots, and its pixels."""
        knots, pixels = [], []
        for along in (chosen.any(axis=1), chosen.any(axis=0)):
            first, last = np.flatnonzero(along)[[0, -1]].tolist()
            start, stop = max(first - 2, 0), min(last + 3, along.size)
            knots.append(slice(start, stop))
            pixels.append(slice(start * _KNOT_PX, (stop - 2) * _KNOT_PX))
        return tuple(knots), tuple(pixels)


def enlarged(at_knots: Floats) -> Image:
    """A field at the pixels of all but the outermost knots."""
    fine = cv2.resize(at_knots.astype(np.float32), None, fx=_KNOT_PX, fy=_KNOT_PX)
    return fine[_KNOT_PX:-_KNOT_PX, _KNOT_PX:-_KNOT_PX]


@dataclass(frozen=True, eq=False)
class EvenPhoto:
    """A photo's pixels, no finer than a canvas needs, and the light that fell on it."""

    pixels: Image
    light: Floats  # the coefficients of a quadratic in log brightness

    @classmethod
    def of(cls, image: Image, photo: PlacedPhoto, member: Member, pitch_mm: float) -> "EvenPhoto":
        size_px = np.array(photo.measurement.size_px)
        shrink = size_px[0] / image.shape[1] * photo.mm_per_px / pitch_mm
        if shrink < 0.75:
            image = shrunk(image, np.ceil(np.array(image.shape[1::-1]) * shrink).astype(int))
        if image.ndim == 2:
            image = cv2.cvtColor(image, cv2.COLOR_GRAY2BGR)
        return cls(image, _fitted_light(image, photo, face_size_mm(member, photo.placement.face)))

    def laid_on(self, fractions: Floats) -> tuple[Image, Floats]:
        """Its colours among these knots, and the gain at the knots that evens them."""
        source = enlarged(fractions * self.pixels.shape[1::-1] - 0.5)
        colour = cv2.remap(self.pixels, source, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        gain = _MEAN_GREY * np.exp(-_quadratic(fractions.clip(0, 1)) @ self.light)
        return colour, gain.clip(*_GAINS)


def _fitted_light(image: Image, photo: PlacedPhoto, face_mm: tuple[float, float]) -> Floats:
    """A robust fit over the face alone: it takes out vignetting and shade, and leaves stains."""
    rough = cv2.resize(image, (4 * _LIGHT_SAMPLES,) * 2, interpolation=cv2.INTER_NEAREST)
    grey = cv2.resize(to_grey(rough), (_LIGHT_SAMPLES,) * 2, interpolation=cv2.INTER_AREA)
    light = np.log(grey.ravel() + 1.0)
    steps = (np.arange(_LIGHT_SAMPLES) + 0.5) / _LIGHT_SAMPLES
    fractions = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
    points_mm = photo.placement.to_soffit_mm(fractions * photo.measurement.size_px)
    on_face = np.all((points_mm > 0) & (points_mm < face_mm), axis=1)
    on_face |= not on_face.any()
    terms, light = _quadratic(fractions[on_face]), light[on_face]
    fit = np.append(np.median(light), np.zeros(5))
    for _ in range(3):
        weighted = terms.T / (1 + ((light - terms @ fit) / _STAIN) ** 2)
        fit = np.linalg.solve(weighted @ terms + np.diag([0, 1, 1, 3, 3, 3]), weighted @ light)
    return fit


def _quadratic(fractions: Floats) -> Floats:
    u, v = np.moveaxis(2 * fractions - 1, -1, 0)
    return np.stack([np.ones_like(u), u, v, u * u, u * v, v * v], axis=-1)


def depth_inside(fractions: Floats) -> Floats:
    """0 at a photo's border and beyond it, and 1 at its centre."""
    inwards = (1 - np.abs(2 * fractions - 1)).clip(0)
    return np.asarray(np.sqrt(inwards[..., 0] * inwards[..., 1]))


def coarseness_mm(photo: PlacedPhoto) -> float:
    """The photo's limit. One that has none is blurred or dark, unless damage is what fills it."""
    if math.isinf(photo.measurement.limit_mm) and photo.measurement.damage:
        return photo.typical_limit_mm
    return min(photo.measurement.limit_mm, _BLIND_LIMIT_MM)


class Mosaic:
    """An overview of one face. It blends photos as they come, in bounded memory."""

    def __init__(self, member: Member, face: Face = Face.SOFFIT) -> None:
        self._member, self._face = member, face
        size_mm = np.array(face_size_mm(member, face))
        mm_per_px = max(
            _FINEST_MM_PER_PX, math.sqrt(size_mm.prod() / _MOST_PIXELS), size_mm[0] / _LONGEST_PX
        )
        self._size_px = np.ceil(size_mm / mm_per_px).astype(int)
        self._pitch_mm = size_mm / self._size_px
        self._sum = np.zeros((*self._size_px[::-1], 3), np.float32)
        self._weight = np.zeros(self._size_px[::-1], np.float32)

    def add(self, image: Image, record: FrameRecord) -> None:
        """Add a record's photo, or a smaller copy of it. Sharp photos cover poor ones."""
        if record.placement is None or record.placement.face is not self._face:
            return
        photo = PlacedPhoto(record, record.placement)
        box_px = photo.box_mm / self._pitch_mm + [[0], [1]]
        (left, top), (right, bottom) = box_px.clip(0, self._size_px).astype(int).tolist()
        if right <= left or bottom <= top:
            return
        canvas = Canvas(self._pitch_mm * (left, top), self._pitch_mm, (right - left, bottom - top))
        fractions = canvas.fractions(photo)
        even = EvenPhoto.of(image, photo, self._member, self._pitch_mm[0])
        colour, gain = even.laid_on(fractions)
        crop = np.s_[: bottom - top, : right - left]
        weight = depth_inside(enlarged(fractions)[crop]) * (0.1 / coarseness_mm(photo))
        weight = np.square(np.square(weight))
        self._sum[top:bottom, left:right] += (
            colour[crop] * (enlarged(gain)[crop] * weight)[..., None]
        )
        self._weight[top:bottom, left:right] += weight

    def picture(self) -> Image:
        """BGR, spanning exactly the face: x to the right and y down."""
        picture = np.full(self._sum.shape, UNSEEN_BGR, np.uint8)
        for row, (total, weight) in enumerate(zip(self._sum, self._weight, strict=True)):
            seen = weight > 0
            picture[row, seen] = (total[seen] / weight[seen, None]).clip(0, 255).round()
        return picture
