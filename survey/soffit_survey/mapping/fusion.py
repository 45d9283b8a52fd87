"""From the records of many overlapping photos to one map of the member."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.ndimage import maximum_filter

from soffit_core.arrays import Bools, Floats, Ints
from soffit_core.damage import Cover, DamageKind
from soffit_core.face import Face
from soffit_core.measure_settings import USABLE_LIMIT_MM
from soffit_core.member import Member
from soffit_core.notices import Notice
from soffit_core.profile import CrackProfile, cell_centres_mm
from soffit_core.progress import Progress, no_progress
from soffit_core.records import FrameRecord
from soffit_survey.mapping import cautions
from soffit_survey.mapping.cracks import MappedCrack, map_cracks, split_off
from soffit_survey.mapping.disputes import with_disputes
from soffit_survey.mapping.lanes import Lanes
from soffit_survey.mapping.patches import DamageMap, MappedDamage, View
from soffit_survey.mapping.patterns import shear_warnings, side_profile, told_apart
from soffit_survey.mapping.refly import Obstacles, Stretch, runs, stretches_to_refly
from soffit_survey.mapping.sightings import PlacedPhoto, Sighting, footprint, sightings
from soffit_survey.mapping.verdicts import judge_lines
from soffit_survey.mapping.widths import fuse_widths, read_lanes

_LOST_COVER = (DamageKind.SPALL, DamageKind.EXPOSED_BAR)
RIM_CELLS = 3  # a photo's blind tiles reach this far past a spall or a deposit


@dataclass(frozen=True)
class Unplaced:
    """A photo that is not on the map."""

    frame_index: int
    image: str
    reason: Notice


@dataclass(frozen=True, eq=False)
class CrackMap:
    """The soffit's map. Each side face that was photographed has a map like it, under `sides`.

    On a side face y is the height above the soffit, and the profile has a row per layer of bars.
    """

    profile: CrackProfile
    cracks: tuple[MappedCrack, ...]
    refly: tuple[Stretch, ...]
    limit_map_mm: Floats  # (equal rows across the face, cells): the best limit; inf if unseen
    unplaced: tuple[Unplaced, ...]
    damage: tuple[MappedDamage, ...] = ()
    doubtful_damage: tuple[MappedDamage, ...] = ()  # as good photos show the place sound
    set_aside: tuple[MappedCrack, ...] = ()  # lines judged not to be cracks
    doubtful: tuple[MappedCrack, ...] = ()  # lines that are faint, or were not seen again
    damage_sought: bool = False  # in every placed photo
    sides: Mapping[Face, "CrackMap"] = field(default_factory=dict)
    obstacles: Obstacles = field(default_factory=Obstacles)

    @property
    def coverage(self) -> float:
        """The fraction of all bars' cells that was seen."""
        return float(self.profile.seen.mean())

    @property
    def faces(self) -> dict[Face, "CrackMap"]:
        """The faces that were photographed; the soffit if none was."""
        shown = self.damage or self.cracks or np.isfinite(self.limit_map_mm).any()
        return ({Face.SOFFIT: self} if shown or not self.sides else {}) | dict(self.sides)

    def as_dict(self) -> dict[str, Any]:
        return {
            **self._face_fields(),
            "damage_sought": self.damage_sought,
            "sides": {face.value: side._face_fields() for face, side in self.sides.items()},
            "unplaced": [
                {"image": photo.image, "reason": photo.reason, "code": photo.reason.code}
                for photo in self.unplaced
            ],
        }

    def _face_fields(self) -> dict[str, Any]:
        profile = self.profile
        seen = profile.surveyed
        lists = ("cracks", "damage", "doubtful", "doubtful_damage", "set_aside", "refly")
        return {
            "coverage": round(self.coverage, 4),
            "limit_mm": round(float(np.median(profile.limit_mm[seen])), 3) if seen.any() else None,
            "max_width_mm": round(float(profile.width_mm[seen].max()), 3) if seen.any() else None,
            **{name: [item.as_dict() for item in getattr(self, name)] for name in lists},
        }


@dataclass(frozen=True)
class _Corrections:
    """Where the engineer overrules the photos. See `fuse`."""

    rejected: Collection[View]
    restored: Collection[View]
    damage: Mapping[View, bool]


def fuse(
    member: Member,
    records: Iterable[FrameRecord],
    rejected: Collection[tuple[int, int]] = (),
    progress: Progress = no_progress,
    usable_limit_mm: float = USABLE_LIMIT_MM,
    restored: Collection[tuple[int, int]] = (),
    damage_verdicts: Mapping[tuple[int, int], bool] | None = None,
) -> CrackMap:
    """Combine all views of the member, of any face and in any order.

    `rejected` and `restored` hold a `MappedCrack`'s (frame_index, crack_index). Each names a false
    crack to leave out, or a set-aside or doubtful line to count, in every photo that shows it.
    A line that is neither leaves the limit no finer than its width, if any photo called it a crack.
    `damage_verdicts` keeps (True) or drops (False) the patch that has this among its `views`.
    """
    records = list(records)
    by_face: dict[Face, list[PlacedPhoto]] = {face: [] for face in Face}
    unplaced = []
    for record in records:
        if record.placement is None:
            reason = record.unplaced_reason or Notice("placement.unlocated")
            unplaced.append(Unplaced(record.index, record.image, reason))
        elif record.measurement.mm_per_px is not None:
            by_face[record.placement.face].append(PlacedPhoto(record, record.placement))
    corrections = _Corrections(rejected, restored, damage_verdicts or {})
    maps = {
        face: _fuse_face(member, face, photos, corrections, usable_limit_mm, progress)
        for face, photos in by_face.items()
        if photos or face is Face.SOFFIT
    }
    warnings = [notice for each in maps.values() for notice in each.profile.warnings]
    soffit = maps.pop(Face.SOFFIT)
    sides = {
        f: side_profile(m.profile, m.cracks, m.limit_map_mm, m.damage) for f, m in maps.items()
    }
    profile = replace(soffit.profile, sides=sides)
    if unplaced:
        warnings.insert(0, Notice("survey.unplaced", unplaced=len(unplaced), photos=len(records)))
    unsearched = cautions.unsearched([photo for photos in by_face.values() for photo in photos])
    warnings += (*unsearched, *shear_warnings(member, profile))
    return replace(
        soffit,
        profile=replace(profile, warnings=tuple(warnings)),
        unplaced=tuple(unplaced),
        damage_sought=not unsearched,
        sides=maps,
    )


def _fuse_face(
    member: Member,
    face: Face,
    photos: Sequence[PlacedPhoto],
    corrections: _Corrections,
    usable_limit_mm: float,
    progress: Progress,
) -> CrackMap:
    lanes = Lanes.of(member, face)
    damage = DamageMap(lanes, photos, corrections.damage)

    def off_spalls(sighting: Sighting) -> Sighting:
        """A photo that missed a spall traces its rim and its bars as cracks."""
        return sighting.part(~damage.near(sighting.points_mm, *_LOST_COVER))

    lines = judge_lines(photos, [_left(map(off_spalls, sightings(lanes, p))) for p in photos])
    set_aside, back = split_off(lanes, lines.set_aside, corrections.restored)
    doubtful, believed = split_off(lanes, lines.doubtful, corrections.restored)
    cracks = [[*a, *b, *c] for a, b, c in zip(lines.cracks, back, believed, strict=True)]
    cracks, _ = split_off(lanes, cracks, corrections.rejected)

    limit_map_mm = np.full((len(lanes.row_y_mm), lanes.cell_count), np.inf)
    readings = []
    for done, (photo, seen) in enumerate(zip(photos, cracks, strict=True), start=1):
        progress("Fusing the views", done, len(photos))
        ground = footprint(lanes, photo.measurement, photo.placement)
        if not math.isfinite(photo.measurement.limit_mm):  # partly blind: it clears no ground
            ground.limit_mm[:] = np.inf
        if ground.limit_mm.size:
            best_mm = limit_map_mm[:, ground.cells]
            np.minimum(best_mm, ground.limit_mm, out=best_mm)
            opened = [sighting for sighting in seen if not sighting.filled]
            readings.append(read_lanes(lanes, ground, opened, photo.placement.position_sd_mm))
    _, restored = split_off(lanes, cracks, corrections.restored)
    profile, overruled_mm = fuse_widths(lanes, readings, limit_map_mm, _cells(lanes, restored))

    def overruled(sighting: Sighting) -> Bools:
        false = overruled_mm[lanes.cells_at(sighting.points_mm)] > 0
        return np.asarray(false & sighting.longitudinal & (not sighting.filled))

    mapped = map_cracks(lanes, [_left(s.part(~overruled(s)) for s in photo) for photo in cracks])
    # A gaping crack can vanish in a close-up, so one that a photo shows plainly stays in doubt.
    for doubts, seen in zip(doubtful, cracks, strict=True):
        parts = _left(sighting.part(overruled(sighting)) for sighting in seen)
        doubts += [replace(p, reason=Notice("survey.not_seen_again")) for p in parts if p.plain]
    outvoted = [s for s in _undecided(lanes, set_aside, corrections) if s.outvoted]
    filled = _cells(lanes, [[s for s in photo if s.filled] for photo in cracks])
    # "Nothing seen" would be false where the cover is lost or the crack is full of salt.
    unknown = ((damage.cover > 0) | filled) & (profile.width_mm == 0)
    profile = replace(
        profile,
        width_mm=np.where(unknown, np.nan, profile.width_mm),
        limit_mm=np.where(unknown, np.nan, profile.limit_mm),
        cover=_with_rims(damage.cover, profile.surveyed | filled),
        filled=filled,
        warnings=(
            *cautions.overruled(face, overruled_mm),
            *cautions.outvoted(outvoted),
            *cautions.doubtful_spalls(face, damage.doubtful),
            *cautions.web_spalls(face, damage.patches),
        ),
    )
    in_doubt = [*outvoted, *_undecided(lanes, doubtful, corrections)]
    sharp = profile.limit_mm <= usable_limit_mm
    profile = with_disputes(lanes, profile, in_doubt, damage.disputed)
    obstacles = Obstacles(
        _by_deposits(lanes, damage) & ~profile.seen, sharp & (profile.limit_mm > usable_limit_mm)
    )
    return CrackMap(
        profile,
        told_apart(member, lanes, mapped, damage),
        stretches_to_refly(profile, lanes.length_mm, usable_limit_mm, obstacles),
        limit_map_mm,
        (),
        tuple(damage.patches),
        tuple(damage.doubtful),
        map_cracks(lanes, set_aside),
        map_cracks(lanes, doubtful),
        obstacles=obstacles,
    )


def _undecided(
    lanes: Lanes, photos: Sequence[list[Sighting]], corrections: _Corrections
) -> list[Sighting]:
    """Those of the lines left out that the engineer has not rejected."""
    return [line for photo in split_off(lanes, photos, corrections.rejected)[0] for line in photo]


def _by_deposits(lanes: Lanes, damage: DamageMap) -> Bools:
    """By bar and cell: whether efflorescence lies on the lane's core, or just beside it."""
    x_mm, y_mm = np.meshgrid(cell_centres_mm(lanes.cell_count), lanes.row_y_mm)
    under = damage.near(np.column_stack([x_mm.ravel(), y_mm.ravel()]), DamageKind.EFFLORESCENCE)
    return lanes.worst_in_core(maximum_filter(under.reshape(x_mm.shape), 2 * RIM_CELLS + 1)) > 0


def _left(parts: Iterable[Sighting]) -> list[Sighting]:
    return [part for part in parts if len(part.points_mm)]


def _with_rims(cover: Ints, measured: Bools) -> Ints:
    """Photos claim no limit just around a spall. That sliver is its rim, not a gap to fly again."""
    cover = cover.copy()
    for bar in np.flatnonzero(cover.any(axis=1)):
        for start, stop in runs(~measured[bar] & (cover[bar] == Cover.IN_PLACE)):
            if stop - start <= RIM_CELLS and cover[bar, max(start - 1, 0) : stop + 1].any():
                cover[bar, start:stop] = Cover.SPALL
    return cover


def _cells(lanes: Lanes, photos: Sequence[list[Sighting]]) -> Bools:
    """By bar and cell: whether one of the lines runs along it."""
    cells = np.zeros((lanes.bar_count, lanes.cell_count), bool)
    for photo in photos:
        for sighting in photo:
            cells[lanes.cells_at(sighting.points_mm[sighting.along_bars(lanes)])] = True
    return cells
