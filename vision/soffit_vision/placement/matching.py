"""Whether two views show the same concrete, and exactly where."""

import itertools
import math
from dataclasses import dataclass

import cv2
import numpy as np

from soffit_core.arrays import Bools, Floats, Image
from soffit_core.compiled import compiled
from soffit_core.placement import transform
from soffit_vision.placement import guesses
from soffit_vision.placement.views import LEVELS, View

_WINDOW_PX = (21, 21, 15)  # by level
_PATCHES = 140
_KEPT_POINTS = 24
_LEAST_CORRELATION = (0.45, 0.5, 0.62)  # by level; smaller patches agree more by chance
_LEAST_SHARE = 0.4  # of the patches in the overlap
_LEAST_WINDOWS = 6  # the agreeing area, in whole windows
_TOLERANCE_PX = (2.5, 1.5, 1.2)  # by level; it leaves room for lens distortion
_SAME_UNITS = 0.03
_LEAST_GRIP = 0.12
_NEAR_PX = 3.0  # a guess that moved less than this leaves the overlap as it was
_FLOW_SETTLED = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 15, 0.03)


@dataclass(frozen=True, eq=False)
class Match:
    """Points of one view, and the same points in the other, in units."""

    points: Floats
    other_points: Floats
    homography: Floats
    sd: float
    misfit: float  # 0 if the overlap is identical; raised by any spot that differs
    overlap: float  # its area in square units
    level: int


def find_matches(view: View, other: View, flatten: Floats, thorough: bool = True) -> list[Match]:
    """Every distinct alignment that the pictures bear out, best first.

    `flatten` takes the other view to a roughly square-on picture of the soffit.
    """
    matches = _confirm_all(view, other, guesses.from_features(view, other), [])
    if not matches and thorough:
        matches = _confirm_all(view, other, guesses.from_blocks(view, other), [])
    if len(matches) > 1:
        repeats = guesses.from_repeats(view, other, matches[0].homography, flatten)
        matches = _confirm_all(view, other, repeats, matches)
        matches = [m for m in matches if _edges_meet(view, other, m.homography)] or matches
    return sorted(matches, key=lambda match: (match.level, match.misfit))


def clear_winner(matches: list[Match]) -> Match | None:
    """The best match, unless another fits about as well, as on repetitive texture."""
    if not matches:
        return None
    best = matches[0]
    alike = [match for match in matches if match.level == best.level]
    close = [match for match in alike if 0.8 * match.misfit - 0.01 <= best.misfit]
    close.sort(key=lambda match: -match.overlap)
    if len(close) == 1:
        return best
    # If some repeats were refuted, the surface has marks of its own, which a sliver can miss.
    marked = len(close) < len(alike)
    return close[0] if marked and close[0].overlap > 2 * close[1].overlap else None


def confirm(view: View, other: View, guess: Floats) -> Match | None:
    """Refine a guess on the finest level of texture at which the two views agree."""
    for level in range(LEVELS):
        match = _refine(view, other, guess, level)
        if match is not None:
            return match
    return None


def _edges_meet(view: View, other: View, homography: Floats) -> bool:
    """False if the alignment lays a clear edge of one view inside the member in the other."""
    if view.doubtful or other.doubtful:
        return True
    for edge, opposite in itertools.product(view.edges, other.edges):
        ends = transform(homography, np.stack([edge.points[1], edge.points[1] + edge.inwards / 50]))
        same_side = (ends[1] - ends[0]) @ opposite.inwards > 0
        if same_side and abs((ends[0] - opposite.points[1]) @ opposite.inwards) > 0.06:
            return False
    return True


def _confirm_all(view: View, other: View, tries: list[Floats], known: list[Match]) -> list[Match]:
    matches = list(known)

    def is_new(homography: Floats) -> bool:
        gaps = (transform(homography, match.points) - match.other_points for match in matches)
        return all(np.median(np.hypot(*gap.T)) > _SAME_UNITS for gap in gaps)

    for guess in tries:
        match = confirm(view, other, guess) if is_new(guess) else None
        if match is not None and is_new(match.homography):
            matches.append(match)
    return matches


def _refine(view: View, other: View, guess: Floats, level: int) -> Match | None:
    here, there = view.texture(level), other.texture(level)
    window, size = _WINDOW_PX[level], here.pixels.shape[::-1]
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    moved_px = math.inf
    for pyramid in (2 - level // 2, 1, 0):
        to_there = np.linalg.inv(there.to_units) @ guess @ here.to_units
        warped = cv2.warpPerspective(there.pixels, to_there, size, None, flags, 0, (128,))
        if moved_px > _NEAR_PX:
            overlap = here.usable & cv2.warpPerspective(there.usable, to_there, size, None, flags)
            starts, spacing = _spread(overlap, window)
        if len(starts) < 8:
            return None
        flowed, _, _ = cv2.calcOpticalFlowPyrLK(
            here.pixels,
            warped,
            starts,
            starts.copy(),
            winSize=(window, window),
            maxLevel=pyramid,
            criteria=_FLOW_SETTLED,
        )
        ends = np.asarray(flowed, np.float32).reshape(-1, 2)
        correlation = _correlation(here.pixels, warped, starts, ends, window)
        agree = correlation > _LEAST_CORRELATION[level]
        agree[agree] = _consistent(starts[agree], ends[agree], _TOLERANCE_PX[level])
        points = transform(here.to_units, starts[agree])
        other_points = transform(guess @ here.to_units, ends[agree])
        refit = guesses.fit_homography(points, other_points) if agree.sum() >= 8 else None
        if refit is None:
            return None
        guess = refit
        moves_px = np.abs(ends - starts)[agree]
        moved_px = float(moves_px.max()) if agree.mean() > 0.7 else math.inf
        if agree.mean() > 0.7 and np.median(moves_px) < 0.25:
            break
    area = agree.sum() * spacing**2
    if agree.mean() < _LEAST_SHARE or area < _LEAST_WINDOWS * window**2:
        return None
    if _grip(here.pixels, warped, overlap, (starts, ends), window) < _LEAST_GRIP:
        return None
    scatter = float(np.sqrt(np.mean((transform(guess, points) - other_points) ** 2)))
    kept = _farthest_apart(points, _KEPT_POINTS)
    sd = math.hypot(scatter, 0.1 * here.to_units[0, 0])
    misfit = 1 - float(correlation.mean()) + _worst_spots(here.pixels, warped, overlap)
    shared = cv2.countNonZero(overlap) * here.to_units[0, 0] ** 2
    return Match(points[kept], other_points[kept], guess, sd, misfit, float(shared), level)


def _grip(
    first: Image, second: Image, overlap: Image, flow: tuple[Floats, Floats], window: int
) -> float:
    """The correlation lost by sliding along the grain. Straight lines alone match anywhere."""
    inside = overlap[::2, ::2] > 0
    dx, dy = (slope[::2, ::2][inside].astype(np.float32) for slope in cv2.spatialGradient(first))
    across_rad = math.atan2(2 * float(dx @ dy), float(dx @ dx - dy @ dy)) / 2
    slide = np.array([-math.sin(across_rad), math.cos(across_rad)], np.float32) * np.float32(
        window / 2
    )
    starts, ends = flow
    held, *slid = (
        float(_correlation(first, second, starts, ends + way * slide, window).mean())
        for way in (0, 1, -1)
    )
    return held - max(slid)


def _worst_spots(first: Image, second: Image, overlap: Image) -> float:
    """A repeat of the texture fits on average, but not at the cracks and stains upon it."""
    inner = cv2.erode(overlap, np.ones((9, 9), np.uint8))[::2, ::2] > 0
    if not inner.any():
        return 0.0
    squares = cv2.sqrBoxFilter(cv2.absdiff(first, second), cv2.CV_32F, (5, 5))[::2, ::2][inner]
    rank = round(0.985 * (len(squares) - 1))
    return 0.15 * float(np.partition(squares, rank)[rank] / (first[::2, ::2][inner].var() + 1))


def _spread(overlap: Image, window: int) -> tuple[Floats, int]:
    """A grid of points whose windows lie mostly within the overlap, and its spacing."""
    kernel = np.ones((window * 2 // 3, window * 2 // 3), np.uint8)
    inner = cv2.erode(overlap, kernel, borderType=cv2.BORDER_CONSTANT, borderValue=(0,))
    spacing = max(window // 3, round(math.sqrt(cv2.countNonZero(inner) / _PATCHES)))
    rows, columns = np.nonzero(inner[spacing // 2 :: spacing, spacing // 2 :: spacing])
    return (np.column_stack([columns, rows]) * spacing + spacing // 2).astype(np.float32), spacing


@compiled
def _correlation(first: Image, second: Image, starts: Floats, ends: Floats, window: int) -> Floats:
    """Of each pair of square patches, damped where they are flat. `starts` are whole pixels."""
    half, count = window // 2, window * window
    correlations = np.zeros(len(starts))
    a, b = (
        np.empty((window + 1, window + 1), np.float32),
        np.empty((window + 1, window + 1), np.float32),
    )
    for patch in range(len(starts)):
        x, y = ends[patch]
        if not (abs(x) < 1e6 and abs(y) < 1e6):  # the flow was lost
            continue
        left, top = math.floor(x), math.floor(y)
        right, down = np.float32(x - left), np.float32(y - top)
        _cut(first, int(starts[patch, 0]) - half, int(starts[patch, 1]) - half, a)
        _cut(second, left - half, top - half, b)
        sum_p = sum_q = sum_pp = sum_qq = sum_pq = np.float32(0)
        for row in range(window):
            for column in range(window):
                upper = b[row, column] + right * (b[row, column + 1] - b[row, column])
                lower = b[row + 1, column] + right * (b[row + 1, column + 1] - b[row + 1, column])
                p, q = a[row, column], upper + down * (lower - upper)
                sum_p, sum_q = sum_p + p, sum_q + q
                sum_pp, sum_qq, sum_pq = sum_pp + p * p, sum_qq + q * q, sum_pq + p * q
        size_p = math.sqrt(max(float(sum_pp - sum_p**2 / count), 0.0)) + window
        size_q = math.sqrt(max(float(sum_qq - sum_q**2 / count), 0.0)) + window
        correlations[patch] = (sum_pq - sum_p * sum_q / count) / (size_p * size_q)
    return correlations


@compiled
def _cut(texture: Image, left: int, top: int, patch: Floats) -> None:
    """Fill `patch` with the texture's signed values, which are zero beyond its border."""
    (height, width), side = texture.shape, len(patch)
    first, last = max(-left, 0), min(side, width - left)
    patch[:] = 0
    for row in range(max(-top, 0), min(side, height - top) if first < last else 0):
        source, target = texture[top + row, left + first : left + last], patch[row, first:last]
        for column in range(len(source)):
            target[column] = np.float32(source[column]) - np.float32(128)


def _consistent(starts: Floats, ends: Floats, tolerance_px: float) -> Bools:
    if len(starts) < 8:
        return np.zeros(len(starts), bool)
    _, agree = cv2.findHomography(starts, ends, cv2.RANSAC, tolerance_px, maxIters=200)
    return np.zeros(len(starts), bool) if agree is None else np.asarray(agree.ravel() > 0)


def _farthest_apart(points: Floats, count: int) -> list[int]:
    chosen = [0]
    distances = np.full(len(points), np.inf)
    while len(chosen) < min(count, len(points)):
        distances = np.minimum(distances, np.hypot(*(points - points[chosen[-1]]).T))
        chosen.append(int(distances.argmax()))
    return chosen
