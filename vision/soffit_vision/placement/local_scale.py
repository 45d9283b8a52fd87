"""The scale that a photo's placement gives each part of it."""

import math
from dataclasses import dataclass, field

import numpy as np

from soffit_calibration import Scale
from soffit_calibration.sources import TILT_NOTICES
from soffit_core.arrays import Floats
from soffit_core.notices import Notice, term
from soffit_core.placement import Placement

_PLACED_SD = 0.01
_AGREEING = 0.05
_DISAGREE = "scale.disagree"


@dataclass(frozen=True, eq=False)
class _PlacedScale(Scale):
    placement: Placement = field(kw_only=True)

    def at(self, points_px: Floats) -> Floats:
        return self.placement.mm_per_px(points_px)

    def along(self, points_px: Floats, tangents_px: Floats) -> Floats:
        moves_mm = np.einsum("nij,nj->ni", self.placement.jacobian(points_px), tangents_px)
        return np.asarray(np.linalg.norm(moves_mm, axis=1) / np.linalg.norm(tangents_px, axis=1))


def placed_scale(
    placement: Placement, size_px: tuple[int, int], own: Scale | None, shows_tilt: bool = True
) -> Scale:
    """It rests on all the photos, so it overrules the photo's `own` scale, and says when it has.

    A photo that matches no other does not show its tilt, so its own doubt about that stays.
    """
    mm_per_px = float(placement.mm_per_px((np.array([size_px]) - 1) / 2)[0])
    if own is None:
        return _PlacedScale(mm_per_px, "placement", _PLACED_SD, placement=placement)
    source, relative_sd = "placement", _PLACED_SD
    warnings = tuple(n for n in own.warnings if not (shows_tilt and n.code in TILT_NOTICES))
    gap = math.log(own.mm_per_px / mm_per_px)
    if own.source == "edges":  # the placement has seen the same edges, and more
        held = abs(gap) < _AGREEING
        warnings = tuple(notice for notice in warnings if held and notice.code == _DISAGREE)
    elif abs(gap) < _AGREEING:
        source, relative_sd = own.source, own.relative_sd
    else:
        relative_sd = max(relative_sd, gap / 2)  # if the photo's own is right, cracks are wider
        warnings = (
            *(notice for notice in warnings if notice.code != _DISAGREE),
            Notice(
                "scale.disagree",
                used_mm_per_px=mm_per_px,
                used_source=term(source),
                other_mm_per_px=own.mm_per_px,
                other_source=term(own.source),
            ),
        )
    standoff_mm = own.standoff_mm and own.standoff_mm * mm_per_px / own.mm_per_px
    return _PlacedScale(
        mm_per_px,
        source,
        relative_sd,
        warnings,
        standoff_mm=standoff_mm,
        tilt_sd=0.0 if shows_tilt else own.tilt_sd,
        placement=placement,
    )
