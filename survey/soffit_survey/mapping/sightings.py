"""What one placed photo says about its face, in the face's own coordinates."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import binary_opening

from soffit_core.arrays import Bools, Floats
from soffit_core.damage import DamageKind
from soffit_core.face import Face
from soffit_core.notices import NO_NOTICE, Notice
from soffit_core.placement import Placement
from soffit_core.profile import CELL_MM
from soffit_core.records import Crack, FrameRecord, Measurement
from soffit_survey.mapping.lanes import Lanes

STEP_MM = 1.0
"""The spacing that cracks are resampled to."""

_SAME_CRACK_MM, _SAME_CRACK_PX = 4.0, 4.0
_EDGE_MARGIN_MM = 5.0  # a dark line this close to the member's outline is the outline
_DIRECTION_REACH_MM = 20.0  # direction is taken over this far either way, to ignore jags
_SIDE_SLOPE = math.tan(math.radians(20))  # on a side face, a steeper crack may be one of shear
_SWERVE_MM = 60  # a crack may run the other way for this far, whatever the size of a pixel
_FINE_MM_PER_PX = 0.5
_BORDER_PX = 4.0
_PLAIN = 2.0  # times the limit
_ON_DAMAGE = 2.0  # times the photo's limit, so that a clear view of the same crack supersedes it
_SPECK_MM = 20.0


@dataclass(frozen=True, eq=False)
class PlacedPhoto:
    record: FrameRecord
    placement: Placement

    @property
    def measurement(self) -> Measurement:
        return self.record.measurement

    @cached_property
    def box_mm(self) -> Floats:
        """(2, 2): the lowest and the highest (x, y) that it shows."""
        outline_mm = self.placement.outline_mm(self.measurement.size_px)
        return np.array([outline_mm.min(axis=0), outline_mm.max(axis=0)])

    @cached_property
    def mm_per_px(self) -> float:
        return float(self.placement.mm_per_px(np.array([self.measurement.size_px]) / 2)[0])

    @cached_property
    def typical_limit_mm(self) -> float:
        """A photo that a spall fills has no limit anywhere, so its pixel's size stands in."""
        limits_mm = self.measurement.limit_map_mm
        finite = np.isfinite(limits_mm)
        return float(np.median(limits_mm[finite])) if finite.any() else self.mm_per_px

    def limit_mm(self, points_mm: Floats) -> Floats:
        """At (n, 2) points of the face; inf where the photo shows nothing."""
        inside = np.all((points_mm > self.box_mm[0]) & (points_mm < self.box_mm[1]), axis=1)
        limit_mm = np.full(len(points_mm), np.inf)
        limit_mm[inside] = limit_at(self.measurement, self.placement.to_pixels(points_mm[inside]))
        return limit_mm

    def by_damage(self, points_mm: Floats) -> Bools:
        """Which points are within a tile of the box round a deposit or a spall of this photo."""
        measurement, points_px = self.measurement, self.placement.to_pixels(points_mm)
        tile_px = np.divide(measurement.size_px, measurement.limit_map_mm.shape[::-1])
        near = np.zeros(len(points_px), bool)
        for patch in measurement.damage:
            if patch.kind is not DamageKind.RUST:
                low_px, high_px = patch.outline_px.min(axis=0), patch.outline_px.max(axis=0)
                near |= ((points_px > low_px - tile_px) & (points_px < high_px + tile_px)).all(1)
        return near


@dataclass(frozen=True, eq=False)
class Sighting:
    """One line of one photo, at points about STEP_MM apart."""

    frame_index: int
    crack_index: int  # counted through the photo's cracks, and then its set-aside lines
    image: str
    points_mm: Floats
    width_mm: Floats
    width_sd_mm: Floats
    limit_mm: Floats  # of the photo, at each point
    longitudinal: Bools  # within 45° of the member's axis; on a side face, within 20°
    mm_per_px: float
    filled: bool = False
    reason: Notice = NO_NOTICE  # why it is not taken for a crack
    outvoted: bool = False  # set aside, though its own photo took it for a crack

    @property
    def faint(self) -> bool:
        """Narrower than the photo's limit."""
        return not self.filled and bool(self.width_mm.mean() < self.limit_mm.mean())

    @property
    def plain(self) -> bool:
        """So far over the photo's limit that it is no trick of noise."""
        return bool(self.width_mm.mean() >= _PLAIN * self.limit_mm.mean())

    @property
    def speck_mm(self) -> float:
        """Shorter than this and narrower than the limit, a line is mostly grain."""
        return _SPECK_MM * coarseness(self.mm_per_px)

    @property
    def reach_mm(self) -> float:
        """A line of another photo that runs this close is the same line."""
        return max(_SAME_CRACK_MM, _SAME_CRACK_PX * self.mm_per_px, self.width_mm.mean() / 2)

    def along_bars(self, lanes: Lanes) -> Bools:
        return np.asarray(self.longitudinal & (self.points_mm[:, 1] < lanes.reach_mm))

    def part(self, keep: Bools | slice) -> "Sighting":
        return replace(
            self,
            points_mm=self.points_mm[keep],
            width_mm=self.width_mm[keep],
            width_sd_mm=self.width_sd_mm[keep],
            limit_mm=self.limit_mm[keep],
            longitudinal=self.longitudinal[keep],
        )


@dataclass(frozen=True, eq=False)
class Footprint:
    """A photo's detection limit over the cells that it reaches; inf where it shows nothing."""

    cells: slice
    limit_mm: Floats  # (rows, cells)


def coarseness(mm_per_px: float) -> float:
    """Lengths that judge a line's shape are for fine photos. In coarser ones they grow by this."""
    return max(mm_per_px / _FINE_MM_PER_PX, 1.0)


def footprint(lanes: Lanes, measurement: Measurement, placement: Placement) -> Footprint:
    outline_x_mm, outline_y_mm = placement.outline_mm(measurement.size_px).T
    first = int(np.clip(math.floor(outline_x_mm.min() / CELL_MM), 0, lanes.cell_count))
    stop = int(np.clip(math.ceil(outline_x_mm.max() / CELL_MM), first, lanes.cell_count))
    x_mm = np.minimum(np.arange(first, stop + 1) * CELL_MM, lanes.length_mm)
    # Half a millimetre of grace, so that a photo cut exactly at the member's end covers it.
    x_mm = np.clip(x_mm, 0.5, lanes.length_mm - 0.5)
    bulge_mm = 0.1 * np.ptp(outline_y_mm)  # a lens may bow the sides out beyond the corners
    rows = np.abs(lanes.row_y_mm.clip(outline_y_mm.min(), outline_y_mm.max()) - lanes.row_y_mm)
    rows = rows <= bulge_mm
    borders_mm = np.stack(np.meshgrid(x_mm, lanes.row_y_mm[rows]), axis=-1)
    limit_mm = np.full((len(rows), len(x_mm)), np.inf)
    borders_px = placement.to_pixels(borders_mm.reshape(-1, 2))
    limit_mm[rows] = limit_at(measurement, borders_px).reshape(borders_mm.shape[:2])
    return Footprint(slice(first, stop), np.maximum(limit_mm[:, :-1], limit_mm[:, 1:]))


def limit_at(measurement: Measurement, points_px: Floats) -> Floats:
    """The photo's limit at (n, 2) pixels; inf where it is blind, and at or beyond its border."""
    size_px = np.array(measurement.size_px)
    inside = np.all((points_px >= _BORDER_PX) & (points_px <= size_px - 1 - _BORDER_PX), axis=1)
    tiles = np.array(measurement.limit_map_mm.shape[::-1])
    column, row = ((points_px[inside] + 0.5) * tiles / size_px).astype(int).T
    limit_mm = np.full(len(points_px), np.inf)
    limit_mm[inside] = measurement.limit_map_mm[row, column]
    return np.where(limit_mm > 0, limit_mm, np.inf)


def sightings(lanes: Lanes, photo: PlacedPhoto) -> list[Sighting]:
    """The parts of a photo's lines that lie on the member, where the photo is not blind."""
    measurement = photo.measurement
    lines = [(crack, NO_NOTICE) for crack in measurement.cracks]
    lines += [(each.line, each.reason) for each in measurement.set_aside]
    found = []
    for crack_index, (crack, reason) in enumerate(lines):
        if len(crack.points_px) < 2:
            continue
        sighting = replace(_resample(photo, crack_index, crack), reason=reason)
        if reason and math.isfinite(measurement.limit_mm):  # it may lie where no limit is claimed
            sighting.limit_mm[np.isinf(sighting.limit_mm)] = photo.typical_limit_mm
        elif not reason and measurement.damage:  # a crack that leaks lies in its own deposit
            unclaimed = np.isinf(sighting.limit_mm) & photo.by_damage(sighting.points_mm)
            sighting.limit_mm[unclaimed] = _ON_DAMAGE * photo.typical_limit_mm
        margin_mm = np.where(sighting.longitudinal[:, None], [0, _EDGE_MARGIN_MM], _EDGE_MARGIN_MM)
        points_mm = sighting.points_mm
        keep = np.all((points_mm >= margin_mm) & (points_mm < lanes.size_mm - margin_mm), axis=1)
        if not crack.filled:  # a filled crack lies in a deposit, where no limit is claimed
            keep &= np.isfinite(sighting.limit_mm) & (sighting.width_mm > 0)
        if not keep.any():
            continue
        part = sighting.part(keep)
        # In a partly blind photo a plain crack is still a crack, but nothing fainter is.
        least_mm = part.speck_mm if math.isfinite(measurement.limit_mm) else math.inf
        if not (part.faint and len(keep) * STEP_MM < least_mm):
            found.append(part)
    return found


def _resample(photo: PlacedPhoto, crack_index: int, crack: Crack) -> Sighting:
    record, placement = photo.record, photo.placement
    points_mm = placement.to_soffit_mm(crack.points_px)
    along_mm = np.append(0, np.cumsum(np.hypot(*np.diff(points_mm, axis=0).T)))
    at_mm = np.linspace(0, along_mm[-1], math.ceil(along_mm[-1] / STEP_MM) + 1)

    def sample(values: Floats, shift_mm: float = 0.0) -> Floats:
        return np.asarray(np.interp(at_mm + shift_mm, along_mm, values))

    reach_mm = _DIRECTION_REACH_MM * coarseness(photo.mm_per_px)
    dx_mm, dy_mm = (
        np.abs(sample(axis, reach_mm) - sample(axis, -reach_mm)) for axis in points_mm.T
    )
    longitudinal = dy_mm <= dx_mm * (1 if placement.face is Face.SOFFIT else _SIDE_SLOPE)
    # Swerves would make a flexural crack read as corrosion, and cut one along a bar into pieces.
    mostly = bool(longitudinal.mean() >= 0.5)
    turned = binary_opening(longitudinal != mostly, np.ones(round(_SWERVE_MM / STEP_MM)))
    longitudinal = turned != mostly
    points_px = np.column_stack([sample(axis) for axis in crack.points_px.T])
    return Sighting(
        record.index,
        crack_index,
        record.image,
        np.column_stack([sample(axis) for axis in points_mm.T]),
        sample(crack.width_mm),
        sample(crack.width_sd_mm),
        limit_at(record.measurement, points_px),
        longitudinal,
        photo.mm_per_px,
        crack.filled,
    )
