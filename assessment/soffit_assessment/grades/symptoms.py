"""What the grades read from a map."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from soffit_core.arrays import Bools, Floats, Ints
from soffit_core.damage import Cover, DamageKind
from soffit_core.face import Face
from soffit_core.member import Member
from soffit_core.notices import as_notice
from soffit_core.placement import face_size_mm, unfolded_mm
from soffit_core.profile import CELL_MM, CrackProfile

# Our reading of "no crack": a limit this fine shows all that an inspector at arm's length records.
ARMS_LENGTH_LIMIT_MM = 0.1
BADLY_CORRODED_PCT = 10.0  # our line between a slightly and a badly corroded bar


@dataclass(frozen=True, eq=False)
class Patch:
    """Damage on the soffit."""

    kind: DamageKind
    outline_mm: Floats  # (n, 2): along and across the member
    area_mm2: float


@dataclass(frozen=True, eq=False)
class Line:
    """A crack that the profile leaves out because it follows no bar, such as a flexural one."""

    points_mm: Floats  # (n, 2), at most a cell apart
    width_mm: float  # at its widest


def on_soffit(member: Member, face: Face, points_mm: Floats) -> Floats:
    """Where (n, 2) points of a face are graded: a side face counts at the soffit's edge below."""
    return unfolded_mm(member, face, points_mm).clip(0, face_size_mm(member, Face.SOFFIT))


@dataclass(frozen=True)
class Symptoms:
    """The figures that the soundness rules judge. Shares are of the bars' length that was seen."""

    crack_share: float
    crack_width_mm: float
    spall_share: float
    bare_bar_share: float
    efflorescence_share: float
    rust_share: float


@dataclass(frozen=True, eq=False)
class Inspected:
    """A member's damage, laid out as arrays of (bar, cell)."""

    member: Member
    profile: CrackProfile
    patches: Sequence[Patch] | None = None  # None: a crack table, which has no outlines
    lines: Sequence[Line] = ()
    damage_sought: bool = True

    @cached_property
    def width_mm(self) -> Floats:
        """The widest crack seen in each bar's lane. A side face counts with the bar at its foot."""
        width_mm = np.nan_to_num(self.profile.width_mm)
        for line in self.lines:
            cells = self._lanes(line.points_mm[:, 1]), self._cells(line.points_mm[:, 0])
            np.maximum.at(width_mm, cells, line.width_mm)
        for face, side in self.profile.sides.items():
            seen_mm = np.vstack(
                [side.layers.width_mm, side.stirrup_width_mm, side.inclined_width_mm]
            )
            bar = self._corner_bar(face)
            width_mm[bar] = np.maximum(width_mm[bar], np.nan_to_num(seen_mm).max(axis=0))
        return width_mm

    @cached_property
    def worst_width_mm(self) -> Floats:
        """With a crack just under the limit wherever the limit is too coarse to rule one out."""
        limit_mm = np.where(self.profile.surveyed, self.profile.limit_mm, 0)
        hidden_mm = np.where(limit_mm > ARMS_LENGTH_LIMIT_MM, np.nextafter(limit_mm, 0), 0)
        return np.maximum(self.width_mm, hidden_mm)

    @cached_property
    def cover(self) -> Ints:
        """Of `Cover`. A spall between two bars counts in its lane, though it lies over neither."""
        cover = np.maximum(self.profile.cover, Cover.SPALL * self.marked(DamageKind.SPALL))
        cover = np.maximum(cover, Cover.EXPOSED_BAR * self.marked(DamageKind.EXPOSED_BAR))
        for face, side in self.profile.sides.items():
            bar = self._corner_bar(face)
            cover[bar] = np.maximum(cover[bar], side.layers.cover.max(axis=0))
        return np.asarray(cover)

    @cached_property
    def efflorescence(self) -> Bools:
        return self.profile.filled | self.marked(DamageKind.EFFLORESCENCE)

    @cached_property
    def rust_stain(self) -> Bools:
        """Rust on the concrete. That on a bare bar is graded with the bar."""
        return np.asarray(self.marked(DamageKind.RUST) & (self.cover == Cover.IN_PLACE))

    @cached_property
    def seen(self) -> Bools:
        return np.asarray(self.profile.seen | (self.width_mm > 0) | (self.cover > 0))

    @cached_property
    def measured_loss_pct(self) -> Floats:
        """For each unbroken stretch of bare bar, the most measured on it; NaN elsewhere."""
        loss_pct = np.full(self.cover.shape, np.nan)
        bare = self.cover == Cover.EXPOSED_BAR
        for opening in self.member.openings:
            bar, cell = opening.bar - 1, int(self._cells(np.array(opening.x_mm)))
            if bar < len(bare) and bare[bar, cell]:
                stretches = np.cumsum(~bare[bar])
                stretch = bare[bar] & (stretches == stretches[cell])
                loss_pct[bar, stretch] = np.fmax(loss_pct[bar, stretch], opening.loss_pct)
        return loss_pct

    @property
    def has_unplaced_cracks(self) -> bool:
        """Whether a table lists a crack without its bar."""
        return any(as_notice(each).code == "table.bar_unknown" for each in self.profile.warnings)

    @property
    def coverage(self) -> float:
        return float(self.seen.mean())

    @property
    def lane_edges_mm(self) -> Floats:
        """Each bar's lane reaches halfway to its neighbours, or to the edge."""
        y_mm = np.array(self.member.bar_y_mm())
        return np.concatenate([[0], (y_mm[1:] + y_mm[:-1]) / 2, [self.member.section.width_mm]])

    def marked(self, kind: DamageKind) -> Bools:
        """The cells within the extent of each patch of this kind."""
        marked = np.zeros(self.profile.width_mm.shape, bool)
        for patch in self.patches or ():
            if patch.kind is kind:
                marked[self.extent(patch)] = True
        return marked

    def extent(self, patch: Patch) -> tuple[slice, slice]:
        lanes, cells = self._lanes(patch.outline_mm[:, 1]), self._cells(patch.outline_mm[:, 0])
        return slice(lanes.min(), lanes.max() + 1), slice(cells.min(), cells.max() + 1)

    def symptoms(self) -> Symptoms:
        return Symptoms(
            crack_share=self._share((self.width_mm > 0) | self.profile.filled),
            crack_width_mm=float(self.width_mm.max()),
            spall_share=self._share(self.cover >= Cover.SPALL),
            bare_bar_share=self._share(self.cover == Cover.EXPOSED_BAR),
            efflorescence_share=self._share(self.efflorescence),
            rust_share=self._share(self.rust_stain),
        )

    def worst_symptoms(self) -> Symptoms:
        """With every crack that the limits could hide."""
        cracked = (self.worst_width_mm > 0) | self.profile.filled
        widest_mm = float(self.worst_width_mm.max())
        return replace(self.symptoms(), crack_share=self._share(cracked), crack_width_mm=widest_mm)

    def _share(self, cells: Bools) -> float:
        return min(1.0, float(cells.sum() / max(self.seen.sum(), 1)))

    def _corner_bar(self, face: Face) -> int:
        return 0 if face is Face.LEFT else -1

    def _lanes(self, y_mm: Floats) -> Ints:
        return np.asarray(np.searchsorted(self.lane_edges_mm[1:-1], y_mm))

    def _cells(self, x_mm: Floats) -> Ints:
        return np.asarray(np.clip(x_mm // CELL_MM, 0, self.member.cell_count - 1), dtype=int)
