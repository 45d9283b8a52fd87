"""Which of a photo's straight steps are the member's edges, and on which side the member lies."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from soffit_calibration.edges.lines import MIN_SUPPORT, Edge, find_edges, sample_runs, stations
from soffit_core.arrays import Floats, Image
from soffit_core.camera.model import Camera

MAX_CONVERGENCE_RAD = math.radians(30)
MIN_WIDTH_SHARE = 0.12  # of the photo's shorter side
_HALF_HIDDEN_SUPPORT = 0.3  # clutter as bright as the concrete hides stretches of an edge
_DEEPEST_SHADOW = 0.6  # in log pixel value; a soffit is lit from all round, so shadows are shallow
_ENCLOSING = 0.2  # of the merit of a pair that has a plain edge between its lines
_CHAMFER_SHARE = 0.12  # of the width: a line this near an edge may be its chamfer
_MAX_BLUR_RATIO = 1.7  # both edges are about equally far away, so equally sharp


@dataclass(frozen=True, eq=False)
class MemberEdges:
    """None, one or both long edges, with normals pointing into the member."""

    edges: tuple[Edge, ...] = ()
    width_px: float | None = None  # between both, through the photo's centre
    doubtful: bool = False  # they could be shadows, or other lines fit nearly as well
    others: tuple[Edge, ...] = ()  # straight steps that were passed over, such as the member's end


@dataclass(frozen=True, eq=False)
class _Side:
    """An edge, supposing that the member lies where its normal points."""

    edge: Edge
    colour: Floats  # log colour just inside
    merit: float
    shadowlike: bool


def find_member_edges(
    image: Image,
    camera: Camera | None = None,
    expected_width_px: float | None = None,
) -> MemberEdges:
    """Find the member's edges, at any angle, against a lighter or a darker background.

    With a camera, lines are in undistorted pixels. An expected width only chooses among lines
    that were found without it.
    """
    found = _best_edges(image, camera, expected_width_px, fill_cracks=False)
    if len(found.edges) < 2:
        # A gaping crack's lips can crowd out the edges. Filling it comes second, as a thin strip
        # of dark background is filled too.
        again = _best_edges(image, camera, expected_width_px, fill_cracks=True)
        if len(again.edges) == 2 and not again.doubtful:
            return again
    return found


def _best_edges(
    image: Image, camera: Camera | None, expected_width_px: float | None, fill_cracks: bool
) -> MemberEdges:
    size = (image.shape[1], image.shape[0])
    camera = camera.for_image(*size) if camera is not None and camera.distorts else None
    centre = (np.array(size) - 1) / 2
    found = find_edges(image, camera, _HALF_HIDDEN_SUPPORT, fill_cracks)
    sides = [_sides(image, edge, camera) for edge in found]
    pairs = [
        (merit * (_ENCLOSING if _encloses_edge(a, b, sides, centre) else 1), a, b)
        for first, second in itertools.combinations(sides, 2)
        for a, b in itertools.product(first, second)
        if (merit := _pair_merit(a, b, size, expected_width_px)) > 0
    ]
    pairs.sort(key=lambda pair: -pair[0])
    sides = [both for both in sides if both[0].edge.support >= MIN_SUPPORT]
    singles = [(_single_merit(side, size), side) for both in sides for side in both]
    singles = sorted(
        (single for single in singles if not single[1].shadowlike), key=lambda s: -s[0]
    )

    def passed_over(*chosen: _Side) -> tuple[Edge, ...]:
        return tuple(both[0].edge for both in sides if not any(side in chosen for side in both))

    if pairs:
        merit, a, b = pairs[0]
        width_px = _width_px(a.edge, b.edge, centre)
        expected = expected_width_px is not None and _agrees(width_px, expected_width_px)
        shadow = a.shadowlike or b.shadowlike
        # One clear edge beside a shadow is one edge.
        faint = any(
            s.edge.support < MIN_SUPPORT and (s.shadowlike or s.edge.step < 0.25) for s in (a, b)
        )
        if expected or (a.shadowlike == b.shadowlike and not faint):
            rival = len(pairs) > 1 and pairs[1][0] > 0.7 * merit
            broken = min(a.edge.support, b.edge.support) < 0.75
            doubtful = not expected and (shadow or rival or broken)
            return MemberEdges((a.edge, b.edge), width_px, doubtful, passed_over(a, b))
    if singles:
        side = singles[0][1]
        doubtful = singles[1][0] > 0.7 * singles[0][0]
        return MemberEdges((side.edge,), None, doubtful, passed_over(side))
    return MemberEdges(others=passed_over())


def _sides(image: Image, edge: Edge, camera: Camera | None) -> tuple[_Side, _Side]:
    """Concrete in focus has grain. A shadow dims it, but keeps its contrast and its hue."""
    size = (image.shape[1], image.shape[0])
    points = stations(edge.normal, edge.offset_px, size, 0)
    if not len(points):
        points = edge.points_px
    (colour_in, grain_in), (colour_out, grain_out) = (
        _surface(image, points, sign * edge.normal, edge.blur_px, camera) for sign in (1, -1)
    )
    grain_change = np.log(grain_in / grain_out)
    hue_change = float(np.ptp(colour_in - colour_out))
    dimming = abs(float(np.mean(colour_in - colour_out)))
    alike = float(np.abs(grain_change).min()) < 0.3 and hue_change < 0.04 + 0.1 * dimming
    soft = edge.blur_px > 2.5 + 0.001 * max(size)
    shadowlike = (
        alike and (soft or float(np.abs(grain_change).max()) < 0.5) and dimming < _DEEPEST_SHADOW
    )
    merit = edge.support**2 * min(1.0, edge.step / 0.25) ** 0.5 * (0.35 if shadowlike else 1.0)
    # Noise adds contrast to dark surfaces and none to blown ones: absolute grain settles it.
    lead = float(np.clip(grain_change[-1] + np.mean(colour_in - colour_out) / 2, -1, 1))
    return (
        _Side(edge, colour_in, merit * math.exp(0.4 * lead), shadowlike),
        _Side(edge.flipped(), colour_out, merit * math.exp(-0.4 * lead), shadowlike),
    )


def _surface(
    image: Image, points: Floats, normal: Floats, blur_px: float, camera: Camera | None
) -> tuple[Floats, Floats]:
    """Log colour beside a line, and its relative contrast over about 4 and 12 pixels."""
    tangent = np.array([-normal[1], normal[0]])
    depths = 3 * blur_px + 2 + np.linspace(0, 0.02 * max(image.shape[:2]), 4)
    starts: Floats = (points[:, None] + depths[:, None] * normal).reshape(-1, 2)
    if camera is not None:
        starts = camera.distort(starts)
    inside = ((starts >= 0) & (starts <= np.array(image.shape[1::-1]) - 1)).all(axis=1)
    starts = starts[inside] if inside.any() else starts
    run = np.arange(-24.0, 24)[:, None] * tangent
    pixels = sample_runs(image, starts, np.concatenate([run, run + 2 * normal]))
    values = np.log(pixels.astype(np.float32) + 8)
    grey = _means(values, values.shape[2])
    grain = []
    for length in (4, 12):
        # Two runs side by side share their texture but not their noise.
        ripple = np.diff(_means(grey, length).reshape(len(starts), 2, -1), 2)
        shared = np.sort((ripple[:, 0] * ripple[:, 1]).mean(axis=1))
        trim = len(shared) // 10
        grain.append(math.sqrt(max(float(shared[trim : len(shared) - trim].mean()), 0.0)))
    colours = np.full(values.shape[1], 1 / values.shape[1], np.float32) @ values
    return np.median(colours, axis=0), np.array(grain) + 0.003


def _means(values: Floats, length: int) -> Floats:
    """Of each run of so many values. A product is far quicker than a mean over a short axis."""
    return np.asarray(values.reshape(-1, length) @ np.full(length, 1 / length, np.float32))


def _width_px(a: Edge, b: Edge, point: Floats) -> float:
    across = (a.normal - b.normal) / np.linalg.norm(a.normal - b.normal)
    return float((a.distance_px(point) + b.distance_px(point)) / (across @ a.normal))


def _agrees(width_px: float, expected_px: float) -> bool:
    return abs(math.log(width_px / expected_px)) < 0.1


def _pair_merit(a: _Side, b: _Side, size: tuple[int, int], expected_px: float | None) -> float:
    if a.edge.normal @ b.edge.normal > -math.cos(MAX_CONVERGENCE_RAD):
        return 0.0
    centre = (np.array(size) - 1) / 2
    gaps = np.append(a.edge.distance_px(b.edge.points_px), b.edge.distance_px(a.edge.points_px))
    width_px = _width_px(a.edge, b.edge, centre)
    if gaps.min() < 0.5 * MIN_WIDTH_SHARE * min(size) or width_px < MIN_WIDTH_SHARE * min(size):
        return 0.0
    expected = expected_px is not None and _agrees(width_px, expected_px)
    sharper_px, softer_px = sorted((a.edge.blur_px, b.edge.blur_px))
    if (
        softer_px > _MAX_BLUR_RATIO * sharper_px + 0.3
        and min(a.edge.step, b.edge.step) < _DEEPEST_SHADOW
        and not expected
    ):
        return 0.0
    merit = a.merit * b.merit * math.exp(-float(np.abs(a.colour - b.colour).max()))
    if min(a.edge.distance_px(centre), b.edge.distance_px(centre)) < 0:  # pilots aim at the member
        merit *= 0.3
    return merit * (10 if expected else 1)


def _encloses_edge(a: _Side, b: _Side, sides: list[tuple[_Side, _Side]], centre: Floats) -> bool:
    """As when the pair spans this girder, the gap beside it and its neighbour, or a side face."""
    margin_px = _CHAMFER_SHARE * _width_px(a.edge, b.edge, centre)
    return any(
        not side.shadowlike
        and side.edge.support >= 0.75
        and side.edge.step > 0.6 * min(a.edge.step, b.edge.step)
        and all(own.edge.distance_px(side.edge.points_px).min() > margin_px for own in (a, b))
        for side, _ in sides
    )


def _single_merit(side: _Side, size: tuple[int, int]) -> float:
    depth = float(side.edge.distance_px((np.array(size) - 1) / 2)) / min(size)
    return side.merit * math.exp(float(np.clip(4 * depth, -0.8, 0.8)))
