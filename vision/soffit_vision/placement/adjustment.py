"""The shapes of a set of photos that best fit everything known about them."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from soffit_core.arrays import Floats, Ints
from soffit_vision.placement import chamfers, geometry
from soffit_vision.placement.geometry import ANGLE, LOG_SCALE, PERSPECTIVE, STRETCH, Lens, X, Y
from soffit_vision.placement.graph import Frame, Tie
from soffit_vision.placement.least_squares import Term, solve
from soffit_vision.placement.views import Line

FOCAL2, K1, WIDTH_ERROR, SCALE_ERROR, CHAMFER = range(5)

CAST_WIDTH_SD = 0.005  # members are not cast exactly as drawn
_ARRIS_SD_MM = 0.4
_TIES_AT_ONCE = 100  # bounds the memory of a long survey's Jacobian
_PERSPECTIVE_SD = 0.25
_ATTITUDE_SD = 0.04  # about 3°, for the mount and the soffit's own slope
_CHAMFER_MM, _CHAMFER_SD_MM = 20.0, 10.0
_SCALE_BIAS_SD = 0.03  # what all readings of one rangefinder share


class Adjustment:
    """Holds what all photos share: the lens, true width, rangefinder bias and chamfer."""

    def __init__(self, width_mm: float, lens: Lens) -> None:
        self.width_mm, self.lens = width_mm, lens
        self._prior = np.array([lens.focal2, lens.k1, 0.0, 0.0, _CHAMFER_MM])
        self.chamfered = False
        self.shared: Floats = self._prior.copy()

    def refine(self, frames: Sequence[Frame]) -> None:
        """Adjust a connected set of photos, keeping the oldest where it is along the member."""
        self._solve(frames, anchored=False, slack=1.0)

    def settle(self, frames: Sequence[Frame]) -> None:
        """Adjust whole located groups, held by their anchors alone."""
        self._solve(frames, anchored=True, slack=1.0)
        # Rolling shutters and edited pictures do not foreshorten as a pinhole camera does.
        shapes = np.array([frame.shape for frame in frames])
        misfit = _pinhole_misfit(shapes, self.shared[FOCAL2])
        slack = 1.5 * float(np.median(np.abs(misfit)))
        if slack > 1.5:
            self._solve(frames, anchored=True, slack=slack)

    def undistorted(self, points: Floats, shared: Floats | None = None) -> Floats:
        k1 = (self.shared if shared is None else shared)[K1]
        return geometry.undistorted(points, k1, self.lens.k2)

    def _solve(self, frames: Sequence[Frame], anchored: bool, slack: float) -> None:
        slots = {frame: slot for slot, frame in enumerate(frames)}
        ties = [t for f in frames for t in f.ties if t.frame is f and t.other in slots]
        batches = (ties[at : at + _TIES_AT_ONCE] for at in range(0, len(ties), _TIES_AT_ONCE))
        terms = [
            *(term for batch in batches for term in self._matches(batch, slots)),
            *self._steps(ties, slots),
            *self._edges(frames),
            *self._scales(frames),
            *self._cameras(frames, slack),
            *self._gauge(frames, anchored),
            *(self._anchors(frames) if anchored else ()),
        ]
        width_sd = CAST_WIDTH_SD if anchored else 1e-5
        prior_sd = np.array(
            [self.lens.focal2_sd, self.lens.k1_sd, width_sd, _SCALE_BIAS_SD, _CHAMFER_SD_MM]
        )
        before = np.array([frame.shape for frame in frames])
        shapes, self.shared = solve(terms, before, self.shared, self._prior, prior_sd)
        for frame, shape in zip(frames, shapes, strict=True):
            frame.shape = shape.copy()

    def _mapped(self, shapes: Floats, points: Floats, shared: Floats) -> Floats:
        return geometry.on_soffit(shapes, self.undistorted(points, shared))

    def _matches(self, ties: list[Tie], slots: dict[Frame, int]) -> Iterator[Term]:
        matched = [(tie, tie.match) for tie in ties if tie.match is not None]
        if not matched:
            return
        # Every tie is padded to the same number of points, with ones that weigh nothing.
        most = max(len(match.points) for _, match in matched)
        here, there, weight = np.zeros((3, len(matched), most, 2))
        for row, (_, match) in enumerate(matched):
            filled = row, slice(len(match.points))
            here[filled], there[filled] = match.points, match.other_points
            weight[filled] = 1 / match.sd

        def residuals(shapes: Floats, shared: Floats) -> Floats:
            # Measured in the photo, or shrinking the map either way would lower the cost.
            expected = geometry.in_photo(shapes[1], self._mapped(shapes[0], here, shared))
            return np.asarray((expected - self.undistorted(there, shared)) * weight)

        yield Term(_pairs([tie for tie, _ in matched], slots), residuals)

    def _steps(self, ties: list[Tie], slots: dict[Frame, int]) -> Iterator[Term]:
        flown = [tie for tie in ties if tie.match is None]
        step_mm, sd_mm = _columns([(tie.step_mm, tie.step_sd_mm) for tie in flown], 2)
        focal2 = float(self.shared[FOCAL2])

        def residuals(shapes: Floats, shared: Floats) -> Floats:
            to_mm, from_mm = (geometry.below_camera(each, focal2)[..., 0] for each in shapes)
            return np.asarray((to_mm - from_mm - step_mm) / sd_mm)[..., None]

        if flown:
            yield Term(_pairs(flown, slots), residuals)

    def _edges(self, frames: Sequence[Frame]) -> Iterator[Term]:
        seen = [
            (slot, line, side, points, is_top)
            for slot, frame in enumerate(frames)
            for line, side in frame.edges
            for points, is_top in self._lines_of(line)
        ]
        if not seen:
            return
        rows = [
            (slot, side, math.hypot(_ARRIS_SD_MM / frames[slot].mm_per_unit, 2 * line.sd), is_top)
            for slot, line, side, _, is_top in seen
        ]
        slots, sides, sd, tops = _columns(rows, 4)
        points = np.array([each[3] for each in seen])
        one_sd_in = points + (sd * [line.inwards for _, line, *_ in seen])[:, None]

        def residuals(shapes: Floats, shared: Floats) -> Floats:
            y_mm, in_mm = (
                self._mapped(shapes[0], at, shared)[..., 1] for at in (points, one_sd_in)
            )
            edge_mm = self.width_mm * (0.5 + (sides - 0.5) * (1 + shared[WIDTH_ERROR]))
            if self.chamfered:
                top_mm = chamfers.apparent_y_mm(shapes[0], shared[FOCAL2], edge_mm, shared[CHAMFER])
                edge_mm = np.where(tops, top_mm, edge_mm + (1 - 2 * sides) * shared[CHAMFER])
            # The sd scales with the map, or a smaller map would fit ragged edges better.
            return np.asarray((y_mm - edge_mm) / np.abs(in_mm - y_mm).clip(1e-9))[..., None]

        yield Term(slots.T.astype(int), residuals)

    def _lines_of(self, edge: Line) -> list[tuple[Floats, bool]]:
        """The points of each line at an edge, and whether it is the top of a chamfer."""
        if not self.chamfered:
            return [(edge.points, False)]
        if edge.twin is None:  # it could be either line
            return []
        inside = bool(edge.twin[0] > 0)
        return [
            (edge.points, inside),
            (edge.points + np.outer(edge.twin, edge.inwards), not inside),
        ]

    def _scales(self, frames: Sequence[Frame]) -> Iterator[Term]:
        rows = [
            (slot, math.log(scale.mm_per_px * frame.view.radius_px), max(scale.relative_sd, 0.02))
            for slot, frame in enumerate(frames)
            if (scale := frame.view.scale) is not None and frame.group.scaled
        ]
        slots, log_scale, sd = _columns(rows, 3)

        def residuals(shapes: Floats, shared: Floats) -> Floats:
            misfit = shapes[0, ..., LOG_SCALE] - log_scale - shared[SCALE_ERROR]
            return np.asarray(misfit / sd)[..., None]

        if rows:
            yield Term(slots.T.astype(int), residuals)

    def _cameras(self, frames: Sequence[Frame], slack: float) -> Iterator[Term]:
        each = np.arange(len(frames))[None]
        yield Term(each, lambda shapes, shared: _pinhole_misfit(shapes[0], shared[FOCAL2]) / slack)
        known = [frame.expected_perspective for frame in frames]
        expected = np.array([[value or (0.0, 0.0)] for value in known])
        sd = np.array([[[_ATTITUDE_SD if value else _PERSPECTIVE_SD]] for value in known])
        yield Term(each, lambda shapes, _: (shapes[0, ..., PERSPECTIVE] - expected) / sd)

    def _gauge(self, frames: Sequence[Frame], anchored: bool) -> Iterator[Term]:
        """Hold the oldest photo lightly, for whatever nothing else decides."""
        slot = min(range(len(frames)), key=lambda slot: frames[slot].number)
        held = [X, Y, LOG_SCALE, ANGLE]
        start = frames[slot].shape[held]
        sd = np.array([1e4 if anchored else 0.1, 30, 0.1, 0.1])
        yield Term(np.array([[slot]]), lambda shapes, _: (shapes[0][..., held] - start) / sd, False)

    def _anchors(self, frames: Sequence[Frame]) -> Iterator[Term]:
        rows = [
            (slot, *point, anchor.x_mm, anchor.sd_mm * math.sqrt(len(anchor.points)))
            for slot, frame in enumerate(frames)
            for anchor in frame.anchors
            for point in anchor.points
        ]
        slots, u, v, known_mm, sd_mm = _columns(rows, 5)

        def residuals(shapes: Floats, shared: Floats) -> Floats:
            x_mm = self._mapped(shapes[0], np.stack([u, v], axis=-1), shared)[..., 0]
            return np.asarray((x_mm - known_mm) / sd_mm)[..., None]

        yield Term(slots.T.astype(int), residuals)


def _pairs(ties: list[Tie], slots: dict[Frame, int]) -> Ints:
    return np.array([[slots[tie.frame] for tie in ties], [slots[tie.other] for tie in ties]])


def _columns(rows: Sequence[tuple[float, ...]], count: int) -> Floats:
    """Each of a table's columns as an (m, 1) array."""
    return np.reshape(rows, (-1, count)).T[..., None]


def _pinhole_misfit(shapes: Floats, focal2: float | Floats) -> Floats:
    """In standard deviations, which allow for a principal point about 1% off centre."""
    expected = geometry.foreshortening(shapes[..., PERSPECTIVE], focal2)
    return np.asarray((shapes[..., STRETCH] - expected) / 0.0015)
