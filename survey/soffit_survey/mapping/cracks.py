"""The list of cracks on the member: each drawn once, from the views that show it best."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import cv2
import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial import KDTree

from soffit_core.arrays import Bools, Floats, Ints
from soffit_core.face import Face
from soffit_core.notices import NO_NOTICE, Notice
from soffit_survey.mapping.lanes import Lanes
from soffit_survey.mapping.patches import extent_fields
from soffit_survey.mapping.sightings import STEP_MM, Sighting

_JOIN_REACHES = 2.25  # the gap that two pieces of one crack may leave
_LEAST_REACHES = 2.0  # a shorter piece is what one photo adds to the side of another's line
_AIMING_POINTS = 5  # give the direction of a piece's end
_GRID_MM = 2.0
_SMOOTHING_POINTS = 9  # about a cell, so that the map's widths mean what the table's do


class Pattern(str, Enum):
    ALONG_BAR = "along_bar"
    ALONG_STIRRUP = "along_stirrup"
    FLEXURAL = "flexural"
    INCLINED = "inclined"
    OTHER = "other"  # along a side face, above the bars


@dataclass(frozen=True, eq=False)
class MappedCrack:
    """One unbranched crack in the millimetres of its face. It may be pieced from several photos."""

    points_mm: Floats  # (n, 2), in order
    width_mm: Floats  # (n,)
    frames: Ints  # (n,), the index of the photo that each point comes from
    bar: int | None  # from 0; on a side face, the layer; None if it runs along no bar
    frame_index: int  # the photo of the widest point,
    crack_index: int  # its place among that photo's cracks and then its set-aside lines,
    image: str  # and the photo's name
    pattern: Pattern = Pattern.ALONG_BAR
    face: Face = Face.SOFFIT
    filled: bool = False  # with salt, so that its width is unknown
    reason: Notice = NO_NOTICE  # why it is set aside or doubtful

    @property
    def length_mm(self) -> float:
        return float(np.hypot(*np.diff(self.points_mm, axis=0).T).sum())

    @property
    def max_width_mm(self) -> float:
        return float(self.width_mm.max())

    def as_dict(self) -> dict[str, Any]:
        along = self.bar is not None or self.pattern is Pattern.OTHER
        return {
            "kind": "longitudinal" if along else "transverse",
            "bar": None if self.bar is None else self.bar + 1,
            **extent_fields(self.points_mm),
            "length_mm": round(self.length_mm, 1),
            "mean_width_mm": round(float(self.width_mm.mean()), 3),
            "max_width_mm": round(self.max_width_mm, 3),
            "image": self.image,
            "face": self.face.value,
            "pattern": self.pattern.value,
            "filled": self.filled,
            **({"reason": self.reason, "code": self.reason.code} if self.reason else {}),
        }


class _Claims:
    """The ground that cracks already on the map take up."""

    def __init__(self, lanes: Lanes) -> None:
        shape = int(lanes.width_mm / _GRID_MM) + 1, int(lanes.length_mm / _GRID_MM) + 1
        self._taken = np.zeros((2, *shape), np.uint8)  # by direction, so that cracks may cross

    def add(self, sighting: Sighting) -> None:
        for run in _runs(sighting):
            line = (run.points_mm / _GRID_MM).astype(np.int32)
            layer = self._taken[int(run.longitudinal[0])]
            cv2.polylines(layer, [line], False, (1,), min(round(2 * run.reach_mm / _GRID_MM), 255))

    def cover(self, sighting: Sighting) -> Bools:
        column, row = (sighting.points_mm / _GRID_MM).astype(int).T
        return np.asarray(self._taken[sighting.longitudinal.astype(int), row, column] > 0)


def split_off(
    lanes: Lanes, photos: Sequence[list[Sighting]], chosen: Collection[tuple[int, int]]
) -> tuple[list[list[Sighting]], list[list[Sighting]]]:
    """Each photo's sightings in two: the rest, and the views of the chosen lines.

    `chosen` holds (frame index, crack index) pairs. Each stands for the whole of its mapped line.
    """
    keys = {(frame, crack) for frame, crack in chosen}
    if not keys:
        return list(photos), [[] for _ in photos]
    named, gone = _Claims(lanes), _Claims(lanes)
    for sighting in itertools.chain(*photos):
        if (sighting.frame_index, sighting.crack_index) in keys:
            named.add(sighting)
            gone.add(sighting)
    for chain in _chains(_pieces(lanes, photos)):
        if any(named.cover(piece).mean() > 0.5 for piece in chain):
            for piece in chain:
                gone.add(piece)

    rest: list[list[Sighting]] = [[] for _ in photos]
    taken: list[list[Sighting]] = [[] for _ in photos]
    for photo, kept, lost in zip(photos, rest, taken, strict=True):
        for sighting in photo:
            covered = gone.cover(sighting)
            # A crack that merely touches the chosen one keeps all its points.
            covered &= covered.mean() >= 0.5 or covered.sum() * STEP_MM >= 3 * sighting.reach_mm
            if not covered.all():
                kept.append(sighting.part(~covered))
            if covered.any():
                lost.append(replace(sighting.part(covered), reason=NO_NOTICE))
    return rest, taken


def map_cracks(lanes: Lanes, photos: Sequence[list[Sighting]]) -> tuple[MappedCrack, ...]:
    """Every crack once, in order along the member."""
    chains = _chains(_pieces(lanes, photos))
    cracks = [_mapped(lanes, chain) for chain in chains if not _is_speck(chain)]
    return tuple(sorted(cracks, key=lambda crack: float(crack.points_mm[:, 0].min())))


def _is_speck(chain: list[Sighting]) -> bool:
    """As when one photo's trace of a crack strays briefly into the grain beside it."""
    length_mm = STEP_MM * sum(len(piece.points_mm) for piece in chain)
    return all(piece.faint and length_mm < piece.speck_mm for piece in chain)


def _pieces(lanes: Lanes, photos: Sequence[list[Sighting]]) -> list[Sighting]:
    """Let each photo, sharpest first, add what no earlier photo has shown."""

    def limit_mm(photo: list[Sighting]) -> float:
        return float(np.median(np.concatenate([sighting.limit_mm for sighting in photo])))

    claims = _Claims(lanes)
    pieces = []
    for photo in sorted(filter(None, photos), key=limit_mm):
        fresh = [run for seen in photo for run in _runs(seen.part(~claims.cover(seen)))]
        for piece in fresh:
            if len(piece.points_mm) * STEP_MM >= _LEAST_REACHES * piece.reach_mm:
                claims.add(piece)
                pieces.append(piece)
    return pieces


def _runs(sighting: Sighting) -> list[Sighting]:
    """Split at gaps, and where a crack turns between longitudinal and transverse."""
    if not len(sighting.points_mm):
        return []
    breaks = np.hypot(*np.diff(sighting.points_mm, axis=0).T) > 2.5 * STEP_MM
    breaks |= np.diff(sighting.longitudinal)
    bounds = [0, *(np.flatnonzero(breaks) + 1), len(sighting.points_mm)]
    return [sighting.part(slice(*pair)) for pair in itertools.pairwise(bounds)]


def _chains(pieces: list[Sighting]) -> list[list[Sighting]]:
    """Join pieces end to end, each turned to run the same way as its chain."""
    partner = _facing_ends(pieces)
    chains = []
    used: set[int] = set()
    all_ends = range(2 * len(pieces))
    for start in sorted(all_ends, key=lambda end: end in partner):  # free ends first, then rings
        chain = []
        end: int | None = start
        while end is not None and end // 2 not in used:
            used.add(end // 2)
            chain.append(pieces[end // 2].part(slice(None, None, -1 if end % 2 else 1)))
            end = partner.get(end ^ 1)
        if chain:
            chains.append(chain)
    return chains


def _facing_ends(pieces: list[Sighting]) -> dict[int, int]:
    """Pair nearby ends that point at each other. Piece i has the ends 2i and 2i + 1."""
    if not pieces:
        return {}
    ends_mm = np.concatenate([piece.points_mm[[0, -1]] for piece in pieces])
    inner = [_AIMING_POINTS - 1, -_AIMING_POINTS]
    outwards = ends_mm - np.concatenate([piece.points_mm[inner] for piece in pieces])
    join_mm = np.repeat([_JOIN_REACHES * piece.reach_mm for piece in pieces], 2)
    near = KDTree(ends_mm).query_ball_point(ends_mm, join_mm)
    pairs = np.array([(end, other) for end, others in enumerate(near) for other in others])
    gaps_mm = np.hypot(*(ends_mm[pairs[:, 0]] - ends_mm[pairs[:, 1]]).T)
    partner: dict[int, int] = {}
    for a, b in pairs[np.argsort(gaps_mm, kind="stable")].tolist():
        one, other = pieces[a // 2], pieces[b // 2]
        alike = (one.longitudinal[0], one.filled) == (other.longitudinal[0], other.filled)
        free = a // 2 != b // 2 and a not in partner and b not in partner
        if alike and free and outwards[a] @ outwards[b] < 0:
            partner[a], partner[b] = b, a
    return partner


def _mapped(lanes: Lanes, chain: list[Sighting]) -> MappedCrack:
    points_mm = np.concatenate([piece.points_mm for piece in chain])
    width_mm = np.concatenate([piece.width_mm for piece in chain])
    width_mm = uniform_filter1d(width_mm, _SMOOTHING_POINTS)
    source = np.repeat(np.arange(len(chain)), [len(piece.width_mm) for piece in chain])
    widest = chain[source[width_mm.argmax()]]
    bar = int(np.bincount(lanes.bar_at(points_mm[:, 1])).argmax())
    pattern = Pattern.FLEXURAL  # until `told_apart` has looked at its surroundings
    if widest.longitudinal[0]:
        by_bars = np.median(points_mm[:, 1]) < lanes.reach_mm
        pattern = Pattern.ALONG_BAR if by_bars else Pattern.OTHER
    return MappedCrack(
        points_mm=points_mm,
        width_mm=width_mm,
        frames=np.array([piece.frame_index for piece in chain])[source],
        bar=bar if pattern is Pattern.ALONG_BAR else None,
        frame_index=widest.frame_index,
        crack_index=widest.crack_index,
        image=widest.image,
        pattern=pattern,
        face=lanes.face,
        filled=widest.filled,
        reason=widest.reason,
    )
