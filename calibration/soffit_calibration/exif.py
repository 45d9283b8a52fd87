"""What a photo says about itself: its lens, how it was aimed, and when it was taken."""

import math
import re
from dataclasses import dataclass, replace
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from PIL.ExifTags import Base

from soffit_calibration.xmp import DroneTags, FactoryLens, drone_tags
from soffit_core.camera.model import Camera
from soffit_core.camera.profiles import focal_px_from_equivalent
from soffit_core.images import read_metadata
from soffit_core.notices import Notice

SAME_FOCAL_LENGTH = 0.15  # as a log ratio; a 35 mm tag is rounded, and often nominal
_MM_PER_UNIT = {2: 25.4, 3: 10.0, 4: 1.0, 5: 0.001}
_MAX_OFF_CENTRE = 0.05  # of a side; further off, a principal point is of another size of photo


@dataclass(frozen=True)
class ShotTime:
    clock_s: float  # the camera's clock, read as if it showed UTC
    zone_s: float | None  # how far ahead of UTC the camera believes its clock to be
    resolution_s: float


@dataclass(frozen=True)
class PhotoTags:
    """A photo's EXIF and XMP. A tag that is absent or damaged reads as None."""

    exif: dict[int, Any]
    xmp: bytes = b""

    def positive(self, tag: Base) -> float | None:
        try:
            value = float(self.exif[tag])
        except (KeyError, TypeError, ValueError, ZeroDivisionError):
            return None
        return value if 0 < value < math.inf else None

    def text(self, tag: Base) -> str:
        return str(self.exif.get(tag, "")).strip("\0 ")

    @property
    def drone(self) -> DroneTags:
        return drone_tags(self.xmp, self.px_per_mm, self.text(Base.Model))

    @property
    def px_per_mm(self) -> float | None:
        """Pixels per millimetre of the sensor."""
        per_unit = self.positive(Base.FocalPlaneXResolution)
        unit_mm = _MM_PER_UNIT.get(round(self.positive(Base.FocalPlaneResolutionUnit) or 2))
        return per_unit / unit_mm if per_unit and unit_mm else None

    @property
    def sides_px(self) -> tuple[float, float] | None:
        """The long and the short side as the camera saved it, unless an editor rewrote them."""
        width, height = self.positive(Base.ExifImageWidth), self.positive(Base.ExifImageHeight)
        return (max(width, height), min(width, height)) if width and height else None

    @property
    def digital_zoom(self) -> float:
        zoom = self.positive(Base.DigitalZoomRatio) or 1.0
        return zoom if 1.02 < zoom <= 200 else 1.0

    @property
    def quarter_turns(self) -> int:
        return {6: 1, 3: 2, 8: 3}.get(round(self.positive(Base.Orientation) or 1), 0)


def photo_tags(path: Path | None) -> PhotoTags:
    return PhotoTags({}) if path is None else PhotoTags(*read_metadata(Path(path)))


def camera_from_exif(
    path: Path, size_px: tuple[int, int]
) -> tuple[Camera | None, tuple[Notice, ...]]:
    return tagged_camera(photo_tags(path), size_px)


def tagged_camera(
    tags: PhotoTags, size_px: tuple[int, int]
) -> tuple[Camera | None, tuple[Notice, ...]]:
    """The camera that the tags describe, for the upright photo at its present size, and warnings.

    The maker's calibration is used if the EXIF focal length confirms it. Otherwise the photo was
    resized or zoomed in some way that the calibration does not show.
    """
    sides_px, drone, zoom = tags.sides_px, tags.drone, tags.digital_zoom
    aspect = max(size_px) / min(size_px)
    cropped = sides_px is not None and abs(sides_px[0] / sides_px[1] / aspect - 1) > 0.01
    camera, notes = _ideal_camera(tags, size_px, cropped)
    factory = None if drone.lens is None or cropped else _factory_camera(drone.lens, tags, size_px)
    if factory and (camera is None or same_focal_length(factory.zoomed(zoom), camera)):
        camera, notes = factory.zoomed(zoom), ()
    elif camera is None:
        return None, ()
    elif zoom > 1 and not tags.text(Base.Make).startswith("Apple"):  # which includes it
        camera = replace(camera, focal_relative_sd=math.log(zoom) / 2 + camera.focal_relative_sd)
        notes += (Notice("scale.zoom_in_doubt", zoom=zoom),)
    elif factory:  # the terms of distortion do not depend on the photo's size
        model = factory.distortion_model
        camera = replace(camera, distortion=factory.distortion, distortion_model=model)
    if cropped:
        camera = replace(camera, focal_relative_sd=max(camera.focal_relative_sd, 0.2))
        notes += (Notice("scale.cropped"),)
    if drone.fisheye:
        camera = replace(camera, focal_relative_sd=max(camera.focal_relative_sd, 0.2))
        notes += (Notice("scale.fisheye"),)
    name = tags.text(Base.Model) or "EXIF"
    return replace(camera, name=name, f_number=tags.positive(Base.FNumber)), notes


def same_focal_length(one: Camera, other: Camera) -> bool:
    return abs(math.log(one.focal_px / other.focal_px)) <= SAME_FOCAL_LENGTH


def _is_a_lens(focal_px: float, size_px: tuple[int, int]) -> bool:
    return 0.15 < focal_px / max(size_px) < 150


def _ideal_camera(
    tags: PhotoTags, size_px: tuple[int, int], cropped: bool
) -> tuple[Camera | None, tuple[Notice, ...]]:
    """A lens with no distortion, from the EXIF focal length.

    The 35 mm equivalent comes first as it survives resizing. The sensor's pixel pitch does not:
    editors update the pixel count and leave the pitch.
    """
    long_px, short_px = tags.sides_px or (max(size_px), min(size_px))
    notes: tuple[Notice, ...] = ()
    if equivalent_mm := tags.positive(Base.FocalLengthIn35mmFilm):
        aspect = long_px / short_px if cropped else max(size_px) / min(size_px)
        widescreen = aspect > 1.6  # cut from a sensor, mostly 4:3, that the tag still describes
        frame = (max(size_px), round(max(size_px) / (4 / 3 if widescreen else aspect)))
        focal_px = focal_px_from_equivalent(equivalent_mm, frame)
        rounding_sd = 0.3 / equivalent_mm  # the tag holds whole millimetres
        relative_sd = math.hypot(0.05 if widescreen else 0.03, rounding_sd)
    elif (focal_mm := tags.positive(Base.FocalLength)) and tags.px_per_mm:
        focal_px, relative_sd = focal_mm * tags.px_per_mm * max(size_px) / long_px, 0.03
        notes = (Notice("scale.pixel_pitch"),)
    else:
        return None, ()
    if not _is_a_lens(focal_px, size_px):
        return None, ()
    return replace(Camera.ideal(*size_px, focal_px), focal_relative_sd=relative_sd), notes


def _factory_camera(lens: FactoryLens, tags: PhotoTags, size_px: tuple[int, int]) -> Camera | None:
    stored_px = size_px[::-1] if tags.quarter_turns % 2 else size_px
    factor = max(size_px) / tags.sides_px[0] if tags.sides_px else 1.0
    centre_x_px = lens.centre_px[0] if lens.centre_px else 0.0
    if centre_x_px > 1 and abs(centre_x_px * factor / stored_px[0] - 0.5) > _MAX_OFF_CENTRE:
        factor = stored_px[0] / (2 * centre_x_px)
    if not all(_is_a_lens(focal_px * factor, size_px) for focal_px in lens.focal_px):
        return None
    principal_px = []
    for axis, side_px in enumerate(stored_px):
        offset_px = lens.offset_px[axis] * factor if lens.offset_px else 0.0
        if lens.centre_px and not lens.offset_px:
            offset_px = (lens.centre_px[axis] + 0.5) * factor - side_px / 2
        is_near = abs(offset_px) < _MAX_OFF_CENTRE * side_px
        principal_px.append((side_px - 1) / 2 + offset_px * is_near)
    return Camera(
        *stored_px,
        lens.focal_px[0] * factor,
        lens.focal_px[1] * factor,
        principal_px[0],
        principal_px[1],
        lens.distortion,
        "plumb_bob" if len(lens.distortion) == 5 else "rational_polynomial",
        focal_relative_sd=lens.relative_sd,
    ).turned(tags.quarter_turns)


def quarter_turns(path: Path) -> int:
    """How many times the stored pixels are turned clockwise to stand the photo upright."""
    return photo_tags(path).quarter_turns


def shot_time(path: Path) -> ShotTime | None:
    tags = photo_tags(path).exif
    for when, fraction, zone in (
        (Base.DateTimeOriginal, Base.SubsecTimeOriginal, Base.OffsetTimeOriginal),
        (Base.DateTimeDigitized, Base.SubsecTimeDigitized, Base.OffsetTimeDigitized),
        (Base.DateTime, Base.SubsecTime, Base.OffsetTime),
    ):
        stamp = ":".join(re.findall(r"\d+", str(tags.get(when, "")))[:6])
        try:
            clock = datetime.strptime(stamp, "%Y:%m:%d:%H:%M:%S").replace(tzinfo=timezone.utc)
        except ValueError:
            continue
        digits = re.match(r"\s*([0-9]{0,9})", str(tags.get(fraction, "")))
        decimals = digits[1] if digits else ""
        offset = re.match(r"([+-])(\d\d):(\d\d)", str(tags.get(zone, "")))
        zone_s = None
        if offset:
            zone_s = (3600 * int(offset[2]) + 60 * int(offset[3])) * float(f"{offset[1]}1")
        return ShotTime(clock.timestamp() + float(f"0.{decimals}0"), zone_s, 10.0 ** -len(decimals))
    return None
