"""One verdict for each line that the photos show: a crack, set aside, or doubtful."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from soffit_core.arrays import Bools, Floats, Ints
from soffit_core.notices import NO_NOTICE, Notice
from soffit_survey.mapping.sightings import STEP_MM, PlacedPhoto, Sighting, coarseness

_FORMWORK = "aside.formwork"
_STRIDE = 2  # every second point is enough to tell whether two lines coincide
_MOST_NEIGHBOURS = 12  # bounds the work where a hovering camera took hundreds of photos
_COINCIDING = 0.6  # the share of a sighting that must lie on another for both to be one line
_CLEAR_MAJORITY = 1.1  # a tie stays a crack
_AS_GOOD = 1.25  # times the limit of the photo that saw the line
_SHORT_MM = 50.0
_LONG_MM = 100.0  # pits and grain do not line up for this far
_TRACE = 1 / 3  # of the limit: a line this faint must be seen again, however long it is
_STREAK_PX = 0.5  # a trace with no more darkness than this may be dirt, which is seen again too
_SAME_END_MM = 4.0
_GAPING_MM = 5.0
_UNEVEN = 3.0  # a joint or a groove is never this many times as wide in one place as in another


@dataclass(frozen=True, eq=False)
class Verdicts:
    """The sightings of each photo, in the order that the photos were given."""

    cracks: list[list[Sighting]]
    set_aside: list[list[Sighting]]
    doubtful: list[list[Sighting]]


def judge_lines(photos: Sequence[PlacedPhoto], seen: Sequence[list[Sighting]]) -> Verdicts:
    """Group the sightings that are one line, and judge each line once.

    Photos vote on whether a line is a crack, each by the length of it that it shows. A short
    crack is doubtful if it is under the limit, or if as good photos of its place do not show it.
    So is one of any length that is far under the limit, if it is pale or more often missed.
    """
    flat = [sighting for photo in seen for sighting in photo]
    line_of, again, opposed, missed = _compare_photos(photos, seen)
    length_mm = np.array([len(sighting.points_mm) * STEP_MM for sighting in flat])
    aside = np.array([bool(sighting.reason) for sighting in flat], bool)
    faint = np.array([sighting.faint for sighting in flat], bool)
    trace = faint & np.array([s.width_mm.mean() < _TRACE * s.limit_mm.mean() for s in flat], bool)
    streak = trace & np.array(list(map(_is_pale, flat)), bool)

    def line_total(values: Floats) -> Floats:
        return np.asarray(np.bincount(line_of, values, len(flat))[line_of])

    for_mm = line_total(length_mm * ~aside)
    against_mm = line_total(length_mm * (aside & ~np.array(list(map(_is_torn, flat)), bool)))
    is_aside = (for_mm == 0) | (against_mm > _CLEAR_MAJORITY * for_mm)
    growth = np.array([coarseness(sighting.mm_per_px) for sighting in flat])
    short, long = length_mm < _SHORT_MM * growth, length_mm >= _LONG_MM * growth
    # A crack may run on from a board mark. Where photos agree on it, those elsewhere have no say.
    is_aside &= aside | ~(long & (again - opposed >= 0.5) & (opposed < 0.5))
    too_faint = streak | faint & ~long & (short | (again < 0.5))
    not_again = ~long & (missed >= 1.5) & (missed > 3 * again)
    not_again |= trace & (missed >= 0.5) & (missed > again)
    convincing = ~(too_faint | not_again)
    is_doubtful = line_total(convincing.astype(float)) == 0
    reasons = {line: each.reason for line, each in zip(line_of, flat, strict=True) if each.reason}
    joints = [
        s for s, out in zip(flat, is_aside, strict=True) if out and s.reason.code == _FORMWORK
    ]
    may_be_joint = ~is_aside & (line_total(long.astype(float)) == 0)
    in_joint = line_total(_in_gaps(flat, may_be_joint, joints).astype(float)) > 0
    reasons |= dict.fromkeys(line_of[in_joint], Notice(_FORMWORK))
    is_aside |= in_joint

    verdicts = Verdicts([[] for _ in seen], [[] for _ in seen], [[] for _ in seen])
    photo_of = np.repeat(np.arange(len(seen)), [len(photo) for photo in seen])
    for number, (photo, sighting) in enumerate(zip(photo_of, flat, strict=True)):
        if is_aside[number]:
            reason, outvoted = reasons[line_of[number]], not aside[number]
            verdicts.set_aside[photo].append(replace(sighting, reason=reason, outvoted=outvoted))
        elif is_doubtful[number]:
            code = "survey.not_seen_again" if not_again[number] else "survey.under_limit"
            verdicts.doubtful[photo].append(replace(sighting, reason=Notice(code)))
        else:
            verdicts.cracks[photo].append(replace(sighting, reason=NO_NOTICE))
    return verdicts


def _is_pale(sighting: Sighting) -> bool:
    """Not if any stretch is over the limit there: a shadow or a fine tail hides that in a mean."""
    over_limit_mm = STEP_MM * np.count_nonzero(sighting.width_mm >= sighting.limit_mm)
    is_thin = sighting.width_mm.mean() < _STREAK_PX * sighting.mm_per_px
    return bool(is_thin and over_limit_mm < sighting.speck_mm)


def _is_torn(sighting: Sighting) -> bool:
    """Whether a line taken for formwork gapes in one stretch and closes in another."""
    if sighting.reason.code != _FORMWORK or len(sighting.width_mm) * STEP_MM < 2 * _LONG_MM:
        return False
    narrow_mm, wide_mm = np.quantile(sighting.width_mm, [0.2, 0.8])
    return bool(wide_mm > max(_GAPING_MM, _UNEVEN * narrow_mm))


def _in_gaps(sightings: list[Sighting], asked: Bools, joints: list[Sighting]) -> Bools:
    """Which of those asked about lie straight between two pieces of a formwork line.

    A photo judges only the pieces that it shows, and a short piece alone does not look straight.
    """
    found = np.zeros(len(sightings), bool)
    ends = np.ravel([joint.points_mm[[0, -1]] @ [1, 1j] for joint in joints])
    # Each pass shows the same ends again, and every pair of them is tried.
    ends = ends[np.unique(np.round(ends / _SAME_END_MM), return_index=True)[1]]
    for number in np.flatnonzero(asked) if joints else ():
        points = sightings[number].points_mm @ [1, 1j]
        before, after = (ends[np.abs(ends - end) < _LONG_MM][:, None] for end in points[[0, -1]])
        spans = (after.T - before)[..., None]
        # In units of each span: the real part runs along it, and the imaginary part across.
        on_span = (points - before[..., None]) / np.where(spans == 0, 1e-9, spans)
        within = np.abs(on_span.imag * spans) <= sightings[number].reach_mm
        found[number] = (within & (np.abs(on_span.real - 0.5) <= 0.5)).all(axis=-1).any()
    return found


@dataclass(frozen=True, eq=False)
class _Points:
    """All the lines of one photo, as one cloud of points."""

    mm: Floats
    sighting: Ints  # each point's sighting, counted through all photos
    limit_mm: Floats
    reach_mm: Floats
    tree: KDTree

    @classmethod
    def of(cls, sightings: list[Sighting], first: int) -> "_Points":
        parts = [sighting.part(slice(None, None, _STRIDE)) for sighting in sightings]
        mm = np.concatenate([np.empty((0, 2)), *(part.points_mm for part in parts)])
        limit_mm = np.concatenate([[], *(part.limit_mm for part in parts)])
        numbers = np.repeat(np.arange(len(parts)), [len(part.limit_mm) for part in parts])
        reach_mm = np.array([sighting.reach_mm for sighting in sightings])[numbers]
        return cls(mm, first + numbers, limit_mm, reach_mm, KDTree(mm))


def _compare_photos(
    photos: Sequence[PlacedPhoto], seen: Sequence[list[Sighting]]
) -> tuple[Ints, Floats, Floats, Floats]:
    """For each sighting: its line, and how many other photos show it, set it aside, and miss it.

    A photo that shows or misses a part of the sighting counts as that fraction of a photo.
    """
    firsts = np.cumsum([0, *map(len, seen)])
    clouds = [_Points.of(photo, first) for photo, first in zip(seen, firsts, strict=False)]
    total = int(firsts[-1])
    sizes = np.bincount(np.concatenate([[], *(c.sighting for c in clouds)]).astype(int))
    again, opposed, missed = np.zeros((3, total))
    aside = np.array([bool(sighting.reason) for photo in seen for sighting in photo], bool)
    links = [np.empty(0, int)]
    boxes_mm = np.reshape([photo.box_mm for photo in photos], (-1, 2, 2))
    for number, here in enumerate(clouds):
        furthest_mm = here.reach_mm.max(initial=0)
        for other in _neighbours(boxes_mm, number) if len(here.mm) else ():
            there = clouds[other]
            distance_mm, nearest = there.tree.query(here.mm, distance_upper_bound=furthest_mm)
            near = distance_mm <= here.reach_mm
            able = photos[other].limit_mm(here.mm) < _AS_GOOD * here.limit_mm
            np.add.at(again, here.sighting[near], 1)
            np.add.at(opposed, here.sighting[near], aside[there.sighting[nearest[near]]])
            np.add.at(missed, here.sighting[able & ~near & np.isfinite(here.limit_mm)], 1)
            pairs = here.sighting[near] * total + there.sighting[nearest[near]]
            pairs, counts = np.unique(pairs, return_counts=True)
            links.append(pairs[_coincide(counts, sizes[pairs // total], sizes[pairs % total])])
    ends = np.divmod(np.concatenate(links), max(total, 1))
    graph = sparse.coo_matrix((np.ones(len(ends[0])), ends), (total, total))
    line_of = connected_components(graph, directed=False)[1]
    return line_of, again / sizes, opposed / sizes, missed / sizes


def _coincide(shared: Ints, size: Ints, other_size: Ints) -> Ints:
    """Two views of a long line may share only the stretch where their photos overlap."""
    long_way = shared * _STRIDE * STEP_MM >= _LONG_MM
    return np.flatnonzero(long_way | (shared >= _COINCIDING * np.minimum(size, other_size)))


def _neighbours(boxes_mm: Floats, number: int) -> list[int]:
    """The photos that overlap this one most."""
    low_mm, high_mm = boxes_mm[number]
    sides_mm = np.minimum(boxes_mm[:, 1], high_mm) - np.maximum(boxes_mm[:, 0], low_mm)
    areas_mm2 = sides_mm.clip(0).prod(axis=1)
    areas_mm2[number] = 0
    most = np.argsort(-areas_mm2, kind="stable")[:_MOST_NEIGHBOURS]
    return [int(other) for other in most if areas_mm2[other] > 0]
