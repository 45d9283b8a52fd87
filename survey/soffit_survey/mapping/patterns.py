"""What a crack's direction and place say of its cause."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from soffit_core.arrays import Bools, Floats
from soffit_core.damage import DamageKind
from soffit_core.face import Face
from soffit_core.member import Member
from soffit_core.notices import Notice
from soffit_core.profile import CELL_MM, CrackProfile, SideProfile
from soffit_survey.mapping.cracks import MappedCrack, Pattern
from soffit_survey.mapping.lanes import Lanes
from soffit_survey.mapping.patches import DamageMap, MappedDamage
from soffit_survey.mapping.sightings import STEP_MM

_STEEPEST_INCLINED_DEG = 65.0
_CHORD_MM = 100.0  # a crack is inclined where a stretch this long is
_RUSTY_SHARE = 0.6  # of its length: more than it gains by crossing the stains of the main bars
_LOW_MOMENT = 0.2  # of the greatest: too little for bending to have cracked the concrete
_SAME_STIRRUP_MM = 40.0
_SHEAR_REACH = 2.5  # in depths of the section, from a support
_SEEN_SHARE = 0.9  # of a side's height


def told_apart(
    member: Member, lanes: Lanes, cracks: Sequence[MappedCrack], damage: DamageMap
) -> tuple[MappedCrack, ...]:
    """Sort the cracks that cross the member into flexural, inclined and along a stirrup.

    Bending also cracks a beam at its stirrups, so spacing proves nothing. A crack is put down to
    a stirrup only if it is rusty, or lies where bending could not have made it.
    """
    across = [crack for crack in cracks if crack.pattern is Pattern.FLEXURAL]
    feet_mm = np.reshape([c.points_mm[c.points_mm[:, 1].argmin()] for c in across], (-1, 2))
    low_x_mm = feet_mm[feet_mm[:, 1] < lanes.width_mm / 2, 0]

    def pattern_of(crack: MappedCrack) -> Pattern:
        on_side = lanes.face is not Face.SOFFIT
        if on_side and _inclined_points(crack).any():
            return Pattern.INCLINED
        x_mm = float(crack.points_mm[crack.points_mm[:, 1].argmin(), 0])
        rusty = damage.near(crack.points_mm, DamageKind.RUST).mean() >= _RUSTY_SHARE
        only_high_up = on_side and not (np.abs(low_x_mm - x_mm) < _SAME_STIRRUP_MM).any()
        if member.stirrups and (rusty or only_high_up or _moment_share(member, x_mm) < _LOW_MOMENT):
            return Pattern.ALONG_STIRRUP
        return Pattern.FLEXURAL

    return tuple(
        replace(crack, pattern=pattern_of(crack)) if crack.pattern is Pattern.FLEXURAL else crack
        for crack in cracks
    )


def side_profile(
    layers: CrackProfile,
    cracks: Sequence[MappedCrack],
    limit_map_mm: Floats,
    damage: Sequence[MappedDamage] = (),
) -> SideProfile:
    """A cell is free of such cracks only if nearly all of its height was seen, and has cover."""
    seen = np.isfinite(limit_map_mm).mean(axis=0) >= _SEEN_SHARE
    for patch in damage:
        if patch.kind.is_lost_cover:
            cells = (patch.outline_mm[:, 0] // CELL_MM).astype(int).clip(0)
            seen[cells.min() : cells.max() + 1] = False

    def widest_mm(pattern: Pattern) -> Floats:
        width_mm = np.where(seen, 0.0, np.nan)
        for crack in cracks:
            if crack.pattern is pattern and not crack.filled:
                np.fmax.at(width_mm, (crack.points_mm[:, 0] // CELL_MM).astype(int), crack.width_mm)
        return width_mm

    return SideProfile(layers, widest_mm(Pattern.ALONG_STIRRUP), widest_mm(Pattern.INCLINED))


def shear_warnings(member: Member, profile: CrackProfile) -> list[Notice]:
    """One for each support that has an inclined crack near it, on either side face."""
    warnings = []
    for support_mm in member.span.supports_mm:
        reach_mm = min(_SHEAR_REACH * member.section.height_mm, member.span.clear_mm / 2)
        near = np.abs(profile.x_mm - support_mm) < reach_mm
        found = [
            (float(width_mm.max()), float(profile.x_mm[width_mm.argmax()]))
            for side in profile.sides.values()
            if (width_mm := np.nan_to_num(side.inclined_width_mm) * near).any()
        ]
        if found:
            widest_mm, x_mm = max(found)
            warnings.append(
                Notice("survey.shear_cracks", width_mm=widest_mm, x_mm=x_mm, support_mm=support_mm)
            )
    return warnings


def _inclined_points(crack: MappedCrack) -> Bools:
    """A crack of bending and shear starts upright, and leans only higher up."""
    count = int(_CHORD_MM / STEP_MM)
    dx_mm, dy_mm = np.abs(crack.points_mm[count:] - crack.points_mm[:-count]).T
    return np.asarray(np.degrees(np.arctan2(dy_mm, dx_mm)) < _STEEPEST_INCLINED_DEG)


def _moment_share(member: Member, x_mm: float) -> float:
    """The bending moment of a uniform load at x, as a share of that at midspan."""
    along = (x_mm - member.span.supports_mm[0]) / member.span.clear_mm
    return 4 * along * (1 - along)
