"""What is known about the scale of a set of photos, and so the scale of each."""

from dataclasses import dataclass, replace
from pathlib import Path

from soffit_calibration import Camera, Scale, load_camera, resolve_scale, view_from_pose
from soffit_calibration.card import camera_kind
from soffit_calibration.sources import nominal_camera
from soffit_core.arrays import Image
from soffit_core.errors import InputError
from soffit_core.face import Face
from soffit_core.member import Member, load_member
from soffit_core.records import Pose


@dataclass(frozen=True)
class ScaleSources:
    """A printed marker needs none of these."""

    mm_per_px: float | None = None
    standoff_mm: float | None = None  # from the lens, for photos that have no range
    camera: Camera | None = None
    member_width_mm: float | None = None
    marker_mm: float | None = None
    face: Face | None = None  # None if nobody has said which face the photos show

    @classmethod
    def load(
        cls,
        mm_per_px: float | None,
        standoff_mm: float | None,
        camera: Camera | Path | str | None,
        member: Member | Path | str | None,
        marker_mm: float | None,
    ) -> "ScaleSources":
        for name, value in (("scale", mm_per_px), ("standoff", standoff_mm), ("marker", marker_mm)):
            if value is not None and not 1e-6 <= value <= 1e6:
                raise InputError(f"The {name} must be a positive size in mm, not {value:g}.")
        lens = load_camera(camera) if isinstance(camera, Path | str) else camera
        beam = load_member(Path(member)) if isinstance(member, Path | str) else member
        width_mm = None if beam is None else beam.section.width_mm
        return cls(mm_per_px, standoff_mm, lens, width_mm, marker_mm)

    def posed(self, pose: Pose) -> Pose:
        """A pose with no range gains the reading that the stated standoff would have given."""
        if pose.standoff_mm is not None or self.standoff_mm is None:
            return pose
        camera = self.camera or Camera.ideal(1, 1, 1)

        def reading(beam_mm: float) -> Pose:
            return replace(pose, standoff_mm=(beam_mm - camera.range_offset_mm) / camera.range_gain)

        # The standoff is along the camera's axis, which a gimbal turns away from the beam.
        along_axis_mm = view_from_pose(reading(self.standoff_mm), camera)[0] or self.standoff_mm
        return reading(self.standoff_mm * (self.standoff_mm / along_axis_mm))

    def scale_of(self, image: Image, path: Path, pose: Pose, quick: bool = False) -> Scale | None:
        """`quick` looks for a marker only if there is no range."""
        if camera_kind(path) == "thermal":
            raise InputError(
                "a thermal picture, which shows no cracks. Give a visible-light photo."
            )
        lens = self.camera or nominal_camera((image.shape[1], image.shape[0]))
        standoff_mm, tilt_rad = view_from_pose(self.posed(pose), lens)
        if self.face in (Face.LEFT, Face.RIGHT):
            tilt_rad = None  # the pose's is that of a level surface
        return resolve_scale(
            image,
            mm_per_px=self.mm_per_px,
            standoff_mm=standoff_mm or self.standoff_mm,
            camera=self.camera,
            tilt_rad=tilt_rad,
            member_width_mm=self.member_width_mm,
            photo_path=path,
            marker_mm=self.marker_mm,
            look_for_marker=not quick or standoff_mm is None,
            gimbal_rad=pose.gimbal_rad,
            face=self.face,
        )
