"""The parts of a face that drawings hatch as not surveyed."""

import math

import numpy as np

from soffit_core.member import Member
from soffit_core.profile import CELL_MM
from soffit_ground.findings.editing.agreeing import FaceGrid
from soffit_ground.findings.model.damage_map import Gap
from soffit_survey.mapping import CrackMap
from soffit_survey.mapping.fusion import RIM_CELLS
from soffit_survey.mapping.lanes import Lanes
from soffit_survey.mapping.refly import runs

_BAND_MM = 100.0


def unseen_gaps(member: Member, grid: FaceGrid, side: CrackMap | None = None) -> tuple[Gap, ...]:
    """Lane by lane. Given a `side` face's photos, the web above the bars goes by what they show."""
    lanes = Lanes.of(member, grid.face)
    top_mm = lanes.width_mm if side is None else min(lanes.reach_mm, lanes.width_mm)
    borders_mm, seen = [0.0, *lanes.midlines_mm.tolist(), top_mm], list(grid.profile.seen)
    if side is not None:
        shown = np.isfinite(side.limit_map_mm)
        for patch in (patch for patch in side.damage if patch.kind.is_lost_cover):
            cells, rows = patch.outline_mm[:, 0] // CELL_MM, lanes.row_at(patch.outline_mm[:, 1])
            shown[_around(rows.min(), rows.max()), _around(cells.min(), cells.max())] = True
        bands = math.ceil((lanes.width_mm - top_mm) / _BAND_MM)
        for upper_mm in np.linspace(top_mm, lanes.width_mm, bands + 1)[1:].tolist():
            first, last = lanes.row_at(np.array([borders_mm[-1], upper_mm]))
            borders_mm.append(upper_mm)
            seen.append(shown[first : last + 1].mean(axis=0) > 0.5)
    return tuple(
        Gap(start_mm=start_mm, end_mm=end_mm, top_mm=borders_mm[row], bottom_mm=borders_mm[row + 1])
        for row, cells_seen in enumerate(seen)
        for start_mm, end_mm in (grid.stretch_mm(*run) for run in runs(~cells_seen))
    )


def _around(first: float, last: float) -> slice:
    """Lost cover is seen, though neither it nor its rim has a limit."""
    return slice(max(int(first) - RIM_CELLS, 0), int(last) + RIM_CELLS + 1)
