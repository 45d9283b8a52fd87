"""From a photo to its record. Live flights, replays and surveys all come through here."""

import math
from concurrent.futures import Future
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from soffit_calibration import Camera, Scale
from soffit_calibration.sources import camera_for_photo
from soffit_core.arrays import Floats, Image
from soffit_core.errors import InputError
from soffit_core.flight_folder import Shot
from soffit_core.flight_settings import FlightSettings
from soffit_core.images import developed_in_camera, read_image
from soffit_core.member import Member
from soffit_core.notices import Notice
from soffit_core.placement import Placement, face_size_mm
from soffit_core.records import FrameRecord, Measurement, Verdict
from soffit_vision.measure import Measurer, ScaleSources, region_of_placement
from soffit_vision.measure.advice import retake
from soffit_vision.placement import Placer, placed_scale
from soffit_vision.placement.close_ups import place_close_up
from soffit_vision.placement.placer import Outcome
from soffit_vision.placement.thinning import thin_out
from soffit_vision.placement.views import View


@dataclass(frozen=True, eq=False)
class Look:
    """What a photo shows by itself of where it is. Small enough to keep for a whole survey."""

    shot: Shot
    path: Path
    scale: Scale | None
    view: View | None  # None without a member


class FramePipeline:
    """`look` at a photo, `place` it against the ones before, and `measure` it.

    A flight and a replay take each photo through all three. A survey places them all first, and
    measures with hindsight. Only `place` keeps state; the rest may run on any thread.
    """

    def __init__(
        self,
        settings: FlightSettings,
        camera: Camera | None,
        member: Member | None,
        standoff_mm: float | None = None,
        kept_views: int | None = None,
    ) -> None:
        """`standoff_mm` is from the lens, and stands in where a shot has no range.

        `kept_views` bounds how many earlier photos a new one can be matched to.
        """
        self.measurer = Measurer(settings.measure)
        width_mm = face_size_mm(member, settings.face)[1] if member else None
        self.sources = ScaleSources(
            settings.mm_per_px, standoff_mm, camera, width_mm, settings.marker_mm, settings.face
        )
        course = (settings.start_mm, settings.forward, settings.reverse, settings.face)
        self.placer = None if member is None else Placer(member, camera, *course, kept_views)

    def process_file(self, folder: Path, shot: Shot) -> FrameRecord:
        """Measure the saved file, as a replay will. A photo that cannot be used is a retake."""
        image = None
        try:
            image = read_image(folder / shot.image)
            look = self.look(folder, shot, image)
            overview = None if look.scale is None else self.measurer.begin_overview(image)
            return self.measure(look, image, self.place_in_turn(look), overview)
        except (InputError, OSError) as error:
            return _unusable(folder, shot, image, error)

    def look(self, folder: Path, shot: Shot, image: Image) -> Look:
        path, shot = folder / shot.image, replace(shot, pose=self.sources.posed(shot.pose))
        scale = self.sources.scale_of(image, path, shot.pose)
        view = None if self.placer is None else self.placer.view_of(image, scale, path)
        return Look(shot, path, scale, view)

    def place(self, look: Look, station_mm: float | None = None) -> Outcome:
        """Give photos in the order taken. `station_mm` is the x of this one's centre, if known."""
        if self.placer is None or look.view is None:
            return None, Notice("placement.no_member")
        try:
            return self.placer.outcome(self.placer.add(look.view, look.shot.pose, station_mm))
        except (ArithmeticError, np.linalg.LinAlgError) as error:  # its widths are still good
            return None, Notice("placement.failed", error=error)

    def place_in_turn(self, look: Look) -> Outcome:
        """As `place`, for a flight of any length: old photos are dropped from memory."""
        if self.placer is not None:
            thin_out(self.placer)
        return self.place(look)

    def measure(
        self, look: Look, image: Image, outcome: Outcome, overview: "Future[Floats] | None" = None
    ) -> FrameRecord:
        shot, scale, region, (placement, reason) = look.shot, look.scale, None, outcome
        if placement is not None and self.placer is not None:
            shows_tilt = self.placer.is_matched(look.view)
            scale = placed_scale(placement, (image.shape[1], image.shape[0]), scale, shows_tilt)
            region = region_of_placement(
                placement, *face_size_mm(self.placer.member, placement.face)
            )
        in_camera = developed_in_camera(look.path)
        measurement = self.measurer.measure(image, scale, shot.pose, region, in_camera, overview)
        return FrameRecord(
            shot.index, shot.image, shot.time_utc_us, shot.pose, measurement, placement, reason
        )

    def measure_close_up(
        self, path: Path, shot: Shot, wide_path: Path, wide_placement: Placement | None
    ) -> FrameRecord:
        """A zoom photo takes its place and its scale from the wide one that was taken with it."""
        image, look = read_image(path), Look(shot, path, None, None)
        if wide_placement is None:
            return self.measure(look, image, (None, Notice("placement.wide_unplaced")))
        wide = read_image(wide_path)
        zoomed, widest = _focal_diagonals(image, path), _focal_diagonals(wide, wide_path)
        zoom = zoomed / widest if zoomed and widest else None
        return self.measure(look, image, place_close_up(image, wide, wide_placement, zoom))

    def glance_at_file(self, folder: Path, shot: Shot) -> tuple[Measurement, Image | None]:
        """The limit and advice alone, and the pixels, for the pilot who cannot wait."""
        path, image = folder / shot.image, None
        try:
            image = read_image(path)
            scale = self.sources.scale_of(image, path, shot.pose, quick=True)
            return self.measurer.quick_verdict(image, scale, shot.pose), image
        except (InputError, OSError) as error:
            return _unusable(folder, shot, image, error).measurement, image


def _focal_diagonals(image: Image, path: Path) -> float | None:
    """The focal length that the photo's tags give, in diagonals of the picture."""
    lens, _ = camera_for_photo((image.shape[1], image.shape[0]), None, path)
    return None if lens is None else lens.focal_px / math.hypot(*image.shape[:2])


def blind_record(shot: Shot, cause: Notice, reason: Notice) -> FrameRecord:
    """The record of a photo that shows nothing at all, which is not the same as no cracks."""
    measurement = Measurement(
        size_px=(1, 1),
        mm_per_px=None,
        scale_source="none",
        limit_mm=math.inf,
        limit_map_mm=np.full((1, 1), math.inf),
        verdict=Verdict.RETAKE,
        advice=retake(cause),
        warnings=(reason,),
    )
    return FrameRecord(
        shot.index, shot.image, shot.time_utc_us, shot.pose, measurement, None, reason
    )


def _unusable(folder: Path, shot: Shot, image: Image | None, error: Exception) -> FrameRecord:
    # Without the folder's path, so that a copy of the flight replays to the same record.
    reason = Notice("general.text", text=str(error).replace(str(folder / "_")[:-1], ""))
    cause = Notice("advice.unreadable" if image is None else "advice.misfit")
    return blind_record(shot, cause, reason)
