"""Finding the earlier photos that a new one overlaps."""

import math

import numpy as np

from soffit_core.arrays import Floats
from soffit_vision.placement import geometry, guesses, odometry
from soffit_vision.placement.geometry import LOG_SCALE, X, Y
from soffit_vision.placement.graph import Frame, Tie
from soffit_vision.placement.matching import Match, clear_winner, confirm, find_matches

_LOOK_BACK = 4
_KEPT_VIEWS = 200
_SEARCHED_VIEWS = 60
_LEAST_SHARED_FEATURES = 6
_REVISIT_TOLERANCE_MM = 40.0


class Linker:
    """Remembers a bounded number of views, thinned where they crowd."""

    def __init__(self, kept_views: int | None = None) -> None:
        self.remembered: list[Frame] = []
        self._kept_views = kept_views or _KEPT_VIEWS

    def follow(self, frame: Frame, focal2: float) -> Tie | None:
        """A tie to the latest photo that this one overlaps."""
        for other in self.remembered[: -_LOOK_BACK - 1 : -1]:
            match = self._match(frame, other, focal2)
            if match is not None:
                return Tie(frame, other, match)
        return None

    def search(self, frame: Frame, focal2: float) -> Tie | None:
        """A tie into another group, if the photo fits in one place there and nowhere else."""
        others = [other for other in self.remembered if other.group is not frame.group]
        # A located photo only looks for strays to rescue, which is worth less time.
        most = _SEARCHED_VIEWS // 4 if frame.group.located else _SEARCHED_VIEWS
        stride = max(1, math.ceil(len(others) / most))
        scored = [
            (guesses.shared_features(frame.view, other.view), other)
            for other in others[frame.number % stride :: stride]
        ]
        scored.sort(key=lambda pair: -pair[0])
        ties = [
            Tie(frame, other, match)
            for shared, other in scored[:4]
            if shared >= _LEAST_SHARED_FEATURES
            and (match := self._match(frame, other, focal2, thorough=False)) is not None
        ]
        if not ties:
            return None
        best = max(ties, key=lambda tie: tie.other.group.rank)
        rivals = (tie for tie in ties if tie.other.group is best.other.group)
        centre_mm = implied_shape(best)[[X, Y]]
        if any(math.dist(implied_shape(t)[[X, Y]], centre_mm) > _tolerance_mm(t) for t in rivals):
            frame.ambiguous = True
            return None
        return best

    def brace(self, frame: Frame) -> list[Tie]:
        """Further ties in the photo's group: across the last photo, and to an earlier pass."""
        tied = {tie.partner(frame) for tie in frame.ties}
        untied = [o for o in self.remembered if o.group is frame.group and o not in tied]
        shares = {
            other: share
            for other, share in zip(untied, _overlaps(frame, untied), strict=True)
            if share > 0.12
        }
        recent = [other for other in shares if frame.number - other.number <= _LOOK_BACK]
        earlier = [other for other in shares if other not in recent]
        ties = []
        for others in filter(None, (recent, earlier)):
            other = max(others, key=shares.__getitem__)
            guess = np.linalg.inv(other.homography) @ frame.homography
            match = confirm(frame.view, other.view, guess)
            if match is None and others is earlier:  # drift may have carried the guess too far
                match = clear_winner(find_matches(frame.view, other.view, other.homography, False))
            if match is not None:
                tie = Tie(frame, other, match)
                if math.dist(implied_shape(tie)[[X, Y]], frame.shape[[X, Y]]) < _tolerance_mm(tie):
                    ties.append(tie)
        return ties

    def remember(self, frame: Frame) -> None:
        self.remembered.append(frame)
        for older in self.remembered[:-_LOOK_BACK]:
            older.view.pack()
        if len(self.remembered) > self._kept_views:
            self.remembered.pop(self._most_redundant()).view.forget()

    def _most_redundant(self) -> int:
        """The first photo stays, as it carries the start; strays and near duplicates go first."""
        centres = geometry.as_complex(np.array([frame.shape[[X, Y]] for frame in self.remembered]))
        groups = np.array([id(frame.group) for frame in self.remembered])
        gaps = np.where(groups == groups[:, None], np.abs(centres - centres[:, None]), np.inf)
        np.fill_diagonal(gaps, np.inf)
        return 1 + int(np.nan_to_num(gaps.min(axis=1), posinf=0.0)[1:-_LOOK_BACK].argmin())

    def _match(
        self, frame: Frame, other: Frame, focal2: float, thorough: bool = True
    ) -> Match | None:
        matches = find_matches(frame.view, other.view, other.homography, thorough)
        winner = clear_winner(matches)
        fix = odometry.reckon(other.group, frame.pose, focal2) if matches else None
        if fix is not None and (winner is None or len(matches) > 1):
            shapes = np.array([implied_shape(Tie(frame, other, match)) for match in matches])
            cameras_mm = geometry.as_complex(geometry.below_camera(shapes, focal2))
            near = np.abs(cameras_mm - fix.position_mm) < 3 * fix.sd_mm
            winner = clear_winner([m for m, ok in zip(matches, near, strict=True) if ok])
        frame.ambiguous |= bool(matches) and winner is None
        return winner


def implied_shape(tie: Tie) -> Floats:
    """The shape that a match gives its photo, in the coordinates of the other's group."""
    assert tie.match is not None
    shape = geometry.shape_of(tie.other.homography @ tie.match.homography)
    if geometry.plausible(shape):
        return shape
    there_mm = tie.other.on_soffit(tie.match.other_points)
    turn, shift = geometry.fit_similarity(tie.match.points, there_mm)
    return geometry.shape_of(geometry.similarity(turn, shift))


def _tolerance_mm(tie: Tie) -> float:
    sds_mm = [math.sqrt(f.variance_mm2) for f in (tie.frame, tie.other) if f.variance_mm2 < 1e9]
    return max(_REVISIT_TOLERANCE_MM, 0.15 * tie.other.mm_per_unit) + 3 * sum(sds_mm)


def _overlaps(frame: Frame, others: list[Frame]) -> Floats:
    """About the share of the photo that each other one also shows."""
    shapes = np.reshape([other.shape for other in others], (-1, geometry.SHAPE_SIZE))
    apart_mm = np.hypot(*(shapes - frame.shape)[:, [X, Y]].T)
    near = np.flatnonzero(apart_mm <= frame.mm_per_unit + np.exp(shapes[:, LOG_SCALE]))
    low, _, high, _ = frame.view.corners
    grid = np.stack(np.meshgrid(*np.linspace(low, high, 12).T), axis=-1).reshape(-1, 2)
    there = geometry.in_photo(shapes[near, None], frame.on_soffit(grid))
    corners = np.reshape([others[index].view.corners for index in near], (-1, 4, 1, 2))
    shares = np.zeros(len(others))
    shares[near] = np.all((there > corners[:, 0]) & (there < corners[:, 2]), axis=2).mean(axis=1)
    return shares
