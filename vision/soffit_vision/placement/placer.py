"""Placing photos on the member, one at a time as they are taken."""

import math
from pathlib import Path

import numpy as np

from soffit_calibration import Camera, Scale, view_from_pose
from soffit_calibration.exif import quarter_turns
from soffit_calibration.slant import SLANTED_RAD
from soffit_calibration.sources import camera_for_photo
from soffit_core.arrays import Image
from soffit_core.errors import InputError
from soffit_core.face import Face
from soffit_core.member import Member
from soffit_core.notices import NO_NOTICE, Notice
from soffit_core.placement import Placement, face_size_mm
from soffit_core.records import Pose
from soffit_vision.placement import chamfers, geometry, locating, outline
from soffit_vision.placement.adjustment import CAST_WIDTH_SD, FOCAL2, K1, Adjustment
from soffit_vision.placement.geometry import LOG_SCALE, SHAPE_SIZE, Lens, X
from soffit_vision.placement.graph import (
    Anchor,
    Frame,
    Group,
    Tie,
    neighbourhood,
    spread_uncertainty,
)
from soffit_vision.placement.linking import Linker, implied_shape
from soffit_vision.placement.locating import STATION_SD_MM, Course, Side
from soffit_vision.placement.views import View

Outcome = tuple[Placement | None, Notice]
"""A placement, or None and the reason."""

_WINDOW = 6  # earlier photos that are adjusted along with each new one
_UNSEEN_SCALE_SD = 0.02
_UPRIGHT: dict[Face, Side] = {Face.LEFT: "right", Face.RIGHT: "left"}


class Placer:
    """Chains photos by their texture, and squares them to the member by its edges.

    The first photo's centre lies at x = `start_mm`, and x rises in the order taken (falls, with
    `reverse`). That direction shows only once the camera has moved, so the first photo can be
    placed at once only if `forward` names the side of the picture towards which x rises.

    Photos of a side face are taken to be upright, which gives the direction. Until `outcome`, y
    runs down the pictures of a left face: a mirrored map could not be reached by turning them.
    """

    def __init__(
        self,
        member: Member,
        camera: Camera | None = None,
        start_mm: float = 0.0,
        forward: Side | None = None,
        reverse: bool = False,
        face: Face = Face.SOFFIT,
        kept_views: int | None = None,
    ) -> None:
        check_station(member, start_mm, "The start")
        self.member, self.camera, self.start_mm = member, camera, start_mm
        self.course = Course(forward, reverse, _UPRIGHT.get(face))
        self.face, self.width_mm = face, face_size_mm(member, face)[1]
        self.frames: list[Frame] = []
        self.linker = Linker(kept_views)
        self.adjustment = Adjustment(self.width_mm, Lens())
        self._twins = [[0, 0], [0, 0]]  # by side: edges without and with a chamfer's second line
        self._located: Group | None = None

    def place(self, image: Image, pose: Pose | None = None, scale: Scale | None = None) -> Outcome:
        """Add the next photo, and say where it lies on the evidence so far."""
        return self.outcome(self.add(self.view_of(image, scale), pose))

    def view_of(self, image: Image, scale: Scale | None = None, path: Path | None = None) -> View:
        """The part of the work that needs no other photo. Safe to call from any thread."""
        lens, _ = camera_for_photo((image.shape[1], image.shape[0]), self.camera, path)
        slab = self.face is Face.SOFFIT and self.member.section.is_slab
        return View(image, self.width_mm, lens, scale, quarter_turns(path) if path else 0, slab)

    def add(self, view: View, pose: Pose | None = None, station_mm: float | None = None) -> Frame:
        """Add the next view. `station_mm` is the x of its centre, if that is known."""
        frame = self._new_frame(view, pose or Pose(), station_mm)
        for find in (self.linker.follow, self.linker.search):
            if (tie := find(frame, self._focal2)) is not None:
                self._join(tie)
        for tie in self.linker.brace(frame):
            tie.connect()
        self._square(frame)
        if not frame.group.located:
            self._locate(frame)
        if frame.group.located:
            self._located = frame.group
            spread_uncertainty([frame])
        self._look_for_chamfers(frame)
        self.linker.remember(frame)
        return frame

    def outcome(self, frame: Frame) -> Outcome:
        group = frame.group
        if not group.located:
            return None, self._why_not(frame)
        x_mm, y_mm = frame.on_soffit(frame.view.corners).T
        if not geometry.plausible(frame.shape):
            return None, Notice("placement.too_oblique")
        if x_mm.max() < 0 or x_mm.min() > self.member.span.length_mm:
            return None, Notice("placement.beyond_end")
        if y_mm.max() < 0 or y_mm.min() > self.width_mm:
            return None, Notice("placement.beside")
        scale_sd = (
            CAST_WIDTH_SD if len(frame.edges) == 2 or frame.between_edges else _UNSEEN_SCALE_SD
        )
        drift_mm = scale_sd * (frame.shape[X] - frame.anchor_x_mm)
        view, k1, k2 = frame.view, float(self.adjustment.shared[K1]), self.adjustment.lens.k2
        homography = frame.homography @ view.to_units
        if self.face is Face.LEFT:
            homography = np.array([[1, 0, 0], [0, -1, self.width_mm], [0, 0, 1]]) @ homography
        return Placement(
            homography,
            math.sqrt(frame.variance_mm2 + drift_mm**2),
            (*view.centre_px.tolist(), view.radius_px, k1, k2),
            self.face,
        ), NO_NOTICE

    def is_matched(self, view: View | None) -> bool:
        """Whether the view shares points with another, and is not placed by a station alone."""
        ties = next((frame.ties for frame in reversed(self.frames) if frame.view is view), [])
        return any(tie.match is not None for tie in ties)

    def square_afresh(self, group: Group, frame: Frame) -> None:
        """Forget where the group's edges were thought to be, and go by this photo's."""
        group.aligned = group.scaled = group.trusted = group.located = False
        for each in (frame, *group.frames):
            outline.square_up(group, each, self.width_mm)
        self._recognise_and_refine(group.frames)
        for each in group.frames:
            each.variance_mm2 = math.inf

    @property
    def _focal2(self) -> float:
        return max(float(self.adjustment.shared[FOCAL2]), 0.0)

    def _new_frame(self, view: View, pose: Pose, station_mm: float | None) -> Frame:
        if not self.frames:
            station_mm = self.start_mm
            if view.lens is not None:
                self.adjustment = Adjustment(self.width_mm, Lens.of(view.lens))
        shape = np.zeros(SHAPE_SIZE)
        shape[LOG_SCALE] = math.log(self.width_mm)  # a stand-in until the group has a scale
        number = self.frames[-1].number + 1 if self.frames else 0
        frame = Frame(number, view, pose, shape, Group())
        frame.group.frames.append(frame)
        frame.expected_perspective = self._expected_perspective(view, pose)
        if station_mm is not None:
            frame.anchors.append(Anchor(view.middle, station_mm, STATION_SD_MM))
        self.frames.append(frame)
        return frame

    def _expected_perspective(self, view: View, pose: Pose) -> tuple[float, float] | None:
        """From the logged attitude, or else from a clear slant that the photo's scale has."""
        level = self.camera if self.face is Face.SOFFIT else None
        plane, turns = view.scale.plane if view.scale else None, view.quarter_turns
        if level is None or not (tilt_rad := view_from_pose(pose, level)[1]):
            if plane is None or math.hypot(*plane.tilt_rad) < SLANTED_RAD:
                return None
            tilt_rad, turns = plane.tilt_rad, 0
        p1, p2 = -np.tan(tilt_rad) / math.sqrt(self.adjustment.lens.focal2)
        turned = complex(p1, p2) * 1j**turns
        return turned.real, turned.imag

    def _join(self, tie: Tie) -> None:
        """Bring the group that knows less into the coordinates of the other."""
        assert tie.match is not None
        tie.connect()
        sides = [(tie.other, tie.match.other_points), (tie.frame, tie.match.points)]
        (kept, target), (moved, source) = sorted(sides, key=lambda s: s[0].group.rank, reverse=True)
        if moved is tie.frame and len(moved.group.frames) == 1:
            moved.shape = implied_shape(tie)
            kept.group.absorb(moved.group)
            return
        frames = list(moved.group.frames)
        moved.group.move(*geometry.fit_similarity(moved.on_soffit(source), kept.on_soffit(target)))
        kept.group.absorb(moved.group)
        self._recognise_and_refine(neighbourhood(frames, _WINDOW))
        if kept.group.located:
            spread_uncertainty(frames)

    def _square(self, frame: Frame) -> None:
        group = frame.group
        if outline.square_up(group, frame, self.width_mm):
            self._recognise_and_refine(group.frames)
        else:
            outline.recognise_edges(frame, self.width_mm)
            self.adjustment.refine(neighbourhood([frame], _WINDOW))
        # Polling the whole group each time it doubles keeps the cost per photo constant.
        if len(group.frames).bit_count() == 1 and (better := outline.dissenter(group)):
            self.square_afresh(group, better)
        group.trusted = group.trusted or outline.credible(group, final=False)

    def _look_for_chamfers(self, frame: Frame) -> None:
        least_mm, most_mm = chamfers.GAP_MM
        for line, side in frame.edges if frame.group.scaled else ():
            gap_mm = 0 if line.twin is None else abs(line.twin.mean()) * frame.mm_per_unit
            self._twins[side][int(least_mm < gap_mm < most_mm)] += 1
        self.adjustment.chamfered = chamfers.recur(self._twins)

    def _recognise_and_refine(self, frames: list[Frame]) -> None:
        """Repeat while it helps, as each adjustment brings further edges within reach."""
        known = -1
        while True:
            for frame in frames:
                outline.recognise_edges(frame, self.width_mm)
            count = sum(len(frame.edges) for frame in frames)
            self.adjustment.refine(frames)
            if count <= known or count == 2 * len(frames):
                return
            known = count

    def _locate(self, frame: Frame) -> None:
        group, first = frame.group, self.frames[0]
        if (
            self._located is None
            and first.group is not group
            and not any(each.anchors for each in group.frames)
        ):
            locating.carry_start(first, group, self.course, self._focal2)
        if locating.locate(group, self.width_mm, self.course, final=False):
            spread_uncertainty(group.frames)
        elif self._located is not None and self._located.located:
            locating.bridge(frame, self._located, self.width_mm, self._focal2)

    def _why_not(self, frame: Frame) -> Notice:
        group = frame.group
        if frame.ambiguous and not frame.ties:
            return Notice("placement.repetitive")
        if not frame.ties and len(self.frames) > 1:
            return Notice("placement.no_match")
        if not any(each.anchors for each in group.frames):
            return Notice("placement.after_break")
        if not group.aligned:
            return Notice("placement.no_edge")
        if not group.scaled:
            return Notice("placement.one_edge")
        if not group.trusted:
            return Notice("placement.no_certain_edge")
        return Notice("placement.no_direction")


def check_station(member: Member, x_mm: float, what: str) -> None:
    """A photo's centre may lie a little beyond an end, where the member is still in view."""
    length_mm, margin_mm = (
        member.span.length_mm,
        max(member.section.width_mm, member.section.height_mm),
    )
    if not -margin_mm <= x_mm <= length_mm + margin_mm:
        raise InputError(
            f"{what}, {x_mm:g} mm, is not on the member, which runs from 0 to {length_mm:g} mm."
        )
