"""Photos, the ties between them, and the groups that ties hold together."""

import heapq
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from soffit_core.arrays import Floats
from soffit_core.records import Pose
from soffit_vision.placement import geometry
from soffit_vision.placement.geometry import ANGLE, LOG_SCALE, X, Y
from soffit_vision.placement.matching import Match
from soffit_vision.placement.views import Line, View


@dataclass(frozen=True, eq=False)
class Anchor:
    """Points of a photo whose distance along the member is known."""

    points: Floats
    x_mm: float
    sd_mm: float


@dataclass(frozen=True, eq=False)
class Tie:
    """Two photos show the same points, or the vehicle measured the step from one to the other."""

    frame: "Frame"
    other: "Frame"
    match: Match | None = None
    step_mm: float = 0.0  # along the member, from `other` to `frame`
    step_sd_mm: float = 0.0

    def partner(self, frame: "Frame") -> "Frame":
        return self.other if frame is self.frame else self.frame

    def connect(self) -> None:
        self.frame.ties.append(self)
        self.other.ties.append(self)

    @property
    def variance_mm2(self) -> float:
        """What crossing this tie adds to the uncertainty of x."""
        if self.match is None:
            return self.step_sd_mm**2
        distance_mm = abs(self.frame.shape[X] - self.other.shape[X])
        scale_sd = 0.002 if len(self.frame.edges) == 2 else 0.01
        match_sd_mm = self.match.sd * self.frame.mm_per_unit
        return float(match_sd_mm**2 + (scale_sd * distance_mm) ** 2)


@dataclass(eq=False, repr=False)
class Frame:
    number: int  # in the order given
    view: View
    pose: Pose
    shape: Floats  # see `geometry`; in its group's coordinates
    group: "Group"
    ties: list[Tie] = field(default_factory=list)
    edges: list[tuple[Line, int]] = field(default_factory=list)  # with side 0 (y = 0) or 1
    anchors: list[Anchor] = field(default_factory=list)
    variance_mm2: float = math.inf  # of x, without the error of scale
    anchor_x_mm: float = 0.0  # of the anchor that it hangs from
    expected_perspective: tuple[float, float] | None = None  # from the attitude or the gimbal
    ambiguous: bool = False
    between_edges: bool = False  # other photos show both edges at its x, which fixes its scale

    @property
    def mm_per_unit(self) -> float:
        return math.exp(self.shape[LOG_SCALE])

    @property
    def homography(self) -> Floats:
        return geometry.homography_of(self.shape)

    def on_soffit(self, points: Floats) -> Floats:
        """Ignoring distortion, which is good enough for everything but the adjustment."""
        return geometry.on_soffit(self.shape, points)


@dataclass(eq=False, repr=False)
class Group:
    """Photos that are placed relative to each other. The flags say what is known of the rest."""

    frames: list[Frame] = field(default_factory=list)
    aligned: bool = False  # y is measured from an edge
    scaled: bool = False  # its lengths are millimetres
    trusted: bool = False  # that edge has been confirmed
    located: bool = False  # x runs the right way, from the right origin

    @property
    def squared(self) -> bool:
        return self.aligned and self.scaled and self.trusted

    @property
    def rank(self) -> tuple[bool, bool, bool, int]:
        return self.located, self.squared, self.aligned, len(self.frames)

    def move(self, turn: complex, shift: complex) -> None:
        """Apply z → turn · z + shift to every photo."""
        for frame in self.frames:
            centre = turn * complex(*frame.shape[[X, Y]]) + shift
            frame.shape[[X, Y]] = centre.real, centre.imag
            frame.shape[LOG_SCALE] += math.log(abs(turn))
            frame.shape[ANGLE] += np.angle(turn)

    def turn_round(self, width_mm: float) -> None:
        self.move(-1, 1j * width_mm)
        for frame in self.frames:
            frame.edges = [(line, 1 - side) for line, side in frame.edges]

    def absorb(self, other: "Group") -> None:
        for frame in other.frames:
            frame.group = self
        self.frames += other.frames
        self.frames.sort(key=lambda frame: frame.number)


def neighbourhood(seeds: list[Frame], extra: int) -> list[Frame]:
    """The seeds, and the `extra` photos that the fewest ties lead to, newest first."""
    found = dict.fromkeys(seeds)
    queue = list(seeds)
    for frame in queue:
        for tie in reversed(frame.ties):
            if len(found) < len(seeds) + extra and tie.partner(frame) not in found:
                found[tie.partner(frame)] = None
                queue.append(tie.partner(frame))
    return queue


def spread_uncertainty(seeds: Iterable[Frame]) -> None:
    """Give each photo the variance of its surest path to an anchor (Dijkstra's algorithm)."""
    order = itertools.count()
    heap = []
    for frame in seeds:
        for anchor in frame.anchors:
            heap.append((anchor.sd_mm**2, next(order), frame, anchor.x_mm))
        for tie in frame.ties:
            source = tie.partner(frame)
            variance = source.variance_mm2 + tie.variance_mm2
            heap.append((variance, next(order), frame, source.anchor_x_mm))
    heapq.heapify(heap)
    while heap:
        variance, _, frame, anchor_x_mm = heapq.heappop(heap)
        if variance < frame.variance_mm2:
            frame.variance_mm2, frame.anchor_x_mm = variance, anchor_x_mm
            for tie in frame.ties:
                onward = variance + tie.variance_mm2
                heapq.heappush(heap, (onward, next(order), tie.partner(frame), anchor_x_mm))
