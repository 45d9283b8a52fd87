"""Setting down a corrected map and its results as `Findings`."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from soffit_assessment.corrosion import Assessment
from soffit_assessment.life import Forecast, inspected_loss_pct
from soffit_core.arrays import Floats
from soffit_core.errors import InputError
from soffit_core.member import Member, member_to_toml
from soffit_core.notices import Notice, warning_fields
from soffit_core.profile import CELL_MM, CrackProfile
from soffit_core.records import FrameRecord, Verdict
from soffit_ground.findings.corrections import in_force
from soffit_ground.findings.editing.agreeing import FaceGrid
from soffit_ground.findings.editing.corrected import CorrectedMap, face_grids
from soffit_ground.findings.gaps import unseen_gaps
from soffit_ground.findings.grading import graded
from soffit_ground.findings.model import (
    Crack,
    Findings,
    Forecasted,
    Growth,
    Lane,
    Patch,
    Side,
    Soffit,
)
from soffit_ground.findings.model.damage_map import WIDTH_DIGITS, Stretch
from soffit_ground.findings.model.findings import Histogram, PhotoCounts
from soffit_ground.findings.observations import Observations
from soffit_ground.findings.plain import plain, rounded
from soffit_ground.findings.provenance import versions
from soffit_survey.mapping import CrackMap, Surveyed, compare
from soffit_survey.mapping.refly import stretches_to_refly
from soffit_vision.photo_warnings import photo_warnings

FORMAT = 1

_HISTOGRAM_BINS = 24
_QUANTILES = (np.arange(200) + 0.5) / 200


def build_findings(
    observations: Observations,
    corrected: CorrectedMap,
    assessment: Assessment,
    forecast: Forecast | None = None,
    true_yield_load_kn: float | None = None,
) -> Findings:
    member, profile, crack_map = observations.member, corrected.profile, corrected.surveyed
    assessed = plain(assessment.as_dict())
    outlook = Forecasted.model_validate(plain(forecast.as_dict())) if forecast else None
    of_photos = photo_warnings(record for record in observations.records if record.placement)
    warnings = (*observations.warnings, *profile.warnings, *of_photos, *assessment.warnings)
    damage_sought = crack_map is None or crack_map.damage_sought
    grids = list(face_grids(member, profile))
    rejected = in_force(corrected.corrections, "reject", "trim")
    findings: dict[str, Any] = {
        "format": FORMAT,
        "subject": {"bridge": None, "inspection": None, "date": None} | observations.subject,
        "member": member,
        "assessment": assessed,
        "histogram": _histogram(assessment.yield_load_samples_kn),
        "true_yield_load_kn": true_yield_load_kn,
        "loss_pct": {key: rounded(pct, 1) for key, pct in assessment.loss_quantiles_pct.items()},
        "governing_loss_pct": rounded(
            np.quantile(inspected_loss_pct(member, assessment), _QUANTILES), 3
        ),
        "forecast": outlook,
        "demand_kn": forecast and forecast.demand_kn.as_dict(),
        "grades": graded(member, corrected, damage_sought, outlook, observations.rules),
        "growth": observations.previous and _growth_if_any(observations.previous, profile),
        "limits": observations.limits,
        "soffit": _soffit(member, grids, corrected),
        "bars": Lane.rows_of(profile, member.bar_y_mm()),
        "sides": {grid.face: _side(member, grid, corrected) for grid in grids[1:]},
        "photos": _photo_counts(observations.records, crack_map),
        "cracks": corrected.cracks,
        "damage": corrected.damage,
        "damage_sought": damage_sought,
        "set_aside": corrected.set_aside,
        "doubtful": corrected.doubtful,
        "doubtful_damage": corrected.doubtful_damage,
        "rejected": [{"points_mm": item.points_mm, "face": item.face} for item in rejected],
        "refly": _refly(member, profile, observations.limits.usable_mm, crack_map),
        "better_photos": [(item.start_mm, item.end_mm) for item in assessment.better_photos[:2]],
        "corrections": corrected.corrections,
        **warning_fields(dict.fromkeys((*warnings, *(forecast.warnings if forecast else ())))),
        "provenance": {
            "settings": {key: assessed[key] for key in ("method", "engine", "samples", "seed")},
            "versions": versions(),
            "inputs": [{"name": name, "sha256": sha256} for name, sha256 in observations.inputs],
            "member_toml": member_to_toml(member),
        },
    }
    return Findings.model_validate(findings)


def growth_since(before: Findings, profile: CrackProfile) -> Growth:
    same_bars = before.profile.width_mm.shape == profile.width_mm.shape
    if not (same_bars and (before.profile.seen & profile.seen).any()):
        raise InputError(Notice("station.nothing_in_common"))
    # Its warnings are already the inspection's own.
    comparison = compare(Surveyed(before.profile), Surveyed(replace(profile, warnings=())))
    return Growth.model_validate(plain(comparison.as_dict()) | {"since": before.subject.date})


def _growth_if_any(before: Findings, profile: CrackProfile) -> Growth | None:
    try:
        return growth_since(before, profile)
    except InputError:
        return None


def _histogram(samples_kn: Floats) -> Histogram:
    """The weak tail is shown in full; the few strongest samples are counted in the last bin."""
    low_kn, high_kn = np.quantile(samples_kn, [0, 0.998])
    limits_kn = (float(low_kn), max(float(high_kn), low_kn + 1))
    counts, edges_kn = np.histogram(np.clip(samples_kn, *limits_kn), _HISTOGRAM_BINS, limits_kn)
    return Histogram(edges_kn=rounded(edges_kn, 2), shares=rounded(counts / counts.sum(), 4))


def _soffit(member: Member, grids: Sequence[FaceGrid], corrected: CorrectedMap) -> Soffit:
    (length_mm, width_mm), profile = grids[0].size_mm, grids[0].profile
    cells = np.flatnonzero(np.vstack([grid.profile.seen for grid in grids]).any(axis=0))
    x_mm = [*cells * CELL_MM, *(cells + 1) * CELL_MM]
    marked: list[Crack | Patch] = [*corrected.cracks, *corrected.damage]
    for item in marked:
        x_mm += item.x_from_mm, item.x_to_mm
    start_mm, end_mm = min(x_mm, default=0), max(x_mm, default=length_mm)
    margin_mm = max(2 * width_mm - (end_mm - start_mm), 0) / 2 + 50
    surveyed_mm = max(start_mm - margin_mm, 0), min(end_mm + margin_mm, length_mm)
    widest_mm = max(np.nan_to_num(grid.profile.width_mm).max() for grid in grids)
    limits_mm = profile.limit_mm[profile.surveyed]
    return Soffit(
        length_mm=length_mm,
        width_mm=width_mm,
        surveyed_mm=surveyed_mm,
        focus_mm=(
            min(surveyed_mm[0], member.corroded_mm[0]),
            max(surveyed_mm[1], member.corroded_mm[1]),
        ),
        widest_mm=np.round(widest_mm, WIDTH_DIGITS),
        typical_limit_mm=float(np.median(limits_mm)) if len(limits_mm) else None,
        unseen=unseen_gaps(member, grids[0]),
    )


def _side(member: Member, grid: FaceGrid, corrected: CorrectedMap) -> Side:
    side = corrected.profile.sides[grid.face]
    photographed = corrected.surveyed.sides.get(grid.face) if corrected.surveyed else None
    return Side(
        height_mm=grid.size_mm[1],
        layers=Lane.rows_of(side.layers, grid.row_y_mm.tolist()),
        stirrup_width_mm=rounded(side.stirrup_width_mm, WIDTH_DIGITS),
        inclined_width_mm=rounded(side.inclined_width_mm, WIDTH_DIGITS),
        unseen=unseen_gaps(member, grid, photographed),
    )


def _refly(
    member: Member, profile: CrackProfile, usable_limit_mm: float, crack_map: CrackMap | None
) -> list[Stretch]:
    """Within the length that may corrode."""
    low_mm, high_mm = member.corroded_mm
    obstacles = crack_map.obstacles if crack_map else None
    return [
        Stretch.model_validate(
            stretch.as_dict()
            | {"start_mm": max(stretch.start_mm, low_mm), "end_mm": min(stretch.end_mm, high_mm)}
        )
        for stretch in stretches_to_refly(
            profile, member.span.length_mm, usable_limit_mm, obstacles
        )
        if stretch.end_mm > low_mm and stretch.start_mm < high_mm
    ]


def _photo_counts(records: Sequence[FrameRecord], crack_map: CrackMap | None) -> PhotoCounts | None:
    if crack_map is None:
        return None
    counts = Counter(record.measurement.verdict for record in records)
    by_verdict = {verdict.value: counts[verdict] for verdict in Verdict}
    return PhotoCounts(total=len(records), unplaced=len(crack_map.unplaced), **by_verdict)
