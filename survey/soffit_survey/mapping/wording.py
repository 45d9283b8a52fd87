"""A survey and a comparison in a few lines, for people."""

import math
from collections import defaultdict

import numpy as np

from soffit_core.damage import DamageKind
from soffit_core.face import Face
from soffit_survey.mapping.cracks import Pattern
from soffit_survey.mapping.fusion import CrackMap
from soffit_survey.mapping.growth import Change, Comparison, SpallChange
from soffit_survey.mapping.patches import MappedDamage
from soffit_survey.mapping.refly import Stretch
from soffit_survey.mapping.result import Survey

_MOST_LINES = 12
_KINDS = {
    "grown": "grown",
    "new": "new",
    "newly_visible": "seen now, but may have been there below the earlier limit",
    "narrower": "narrower",
}
_PATTERNS = {
    Pattern.ALONG_BAR: "along the bars",
    Pattern.FLEXURAL: "across the bars",
    Pattern.ALONG_STIRRUP: "along stirrups",
    Pattern.INCLINED: "inclined",
    Pattern.OTHER: "along the web",
}


def describe_survey(survey: Survey) -> str:
    facts, faces = survey.as_dict(), survey.crack_map.faces
    lines = [f"Placed {facts['placed']} of {facts['photos']} photos."]
    names = defaultdict(list)
    for photo in survey.crack_map.unplaced:
        names[photo.reason].append(photo.image)
    lines += _few([f"Not placed ({reason}): {_list(images)}" for reason, images in names.items()])
    for face, found in faces.items():
        if survey.crack_map.sides:
            lines.append("Soffit:" if face is Face.SOFFIT else f"{face.value.title()} face:")
        lines += _face_lines(face, found)
    return "\n".join(lines)


def _face_lines(face: Face, found: CrackMap) -> list[str]:
    facts = found.as_dict()
    lost = [patch for patch in found.damage if patch.kind.is_lost_cover]
    lost.sort(key=lambda patch: -patch.area_mm2)
    lines = []
    if facts["limit_mm"] is not None:
        lines += [
            f"Surveyed {found.coverage:.0%} of the bars' length, with a typical detection "
            f"limit of {facts['limit_mm']:.2f} mm.",
            f"Cracks: {'; '.join(_crack_counts(found, facts['max_width_mm']))}.",
        ]
    if face is not Face.SOFFIT:  # its bars lie along its foot, and say little of the web
        lines.append(f"Seen: {np.isfinite(found.limit_map_mm).mean():.0%} of the whole face.")
    lines += _few([_patch_line(face, patch) for patch in lost])
    for kind in (DamageKind.RUST, DamageKind.EFFLORESCENCE):
        if area_mm2 := sum(patch.area_mm2 for patch in found.damage if patch.kind is kind):
            lines.append(f"{kind.value.title()}: {area_mm2 / 100:.0f} cm² in all.")
    left_out = {
        "lines set aside as formwork or fittings": found.set_aside,
        "doubtful cracks": found.doubtful,
        "doubtful patches of damage": found.doubtful_damage,
    }
    if counts := [f"{name}, {len(some)}" for name, some in left_out.items() if some]:
        lines.append(f"Not counted: {'; '.join(counts)}.")
    return lines + _few(list(map(_refly_line, found.refly)))


def _refly_line(stretch: Stretch) -> str:
    where = f"x = {stretch.start_mm:.0f} to {stretch.end_mm:.0f} mm"
    return {
        "unseen": f"Refly {where}: not seen",
        "poor": f"Refly {where}: limit {stretch.limit_mm:.2f} mm",
        "deposit": f"Clean {where}, or inspect it by hand: efflorescence hides the concrete",
    }[stretch.reason]


def _crack_counts(found: CrackMap, widest_along_mm: float) -> list[str]:
    counts = []
    for pattern, way in _PATTERNS.items():
        widths_mm = [c.max_width_mm for c in found.cracks if c.pattern is pattern and not c.filled]
        if widths_mm:
            widest_mm = widest_along_mm if pattern is Pattern.ALONG_BAR else max(widths_mm)
            counts.append(f"{len(widths_mm)} {way}, up to {widest_mm:.2f} mm wide")
        elif pattern in (Pattern.ALONG_BAR, Pattern.FLEXURAL):
            counts.append(f"none seen {way}")
    if filled := sum(crack.filled for crack in found.cracks):
        counts.append(f"{filled} full of salt, of unknown width")
    return counts


def _patch_line(face: Face, patch: MappedDamage) -> str:
    x_mm, row = patch.outline_mm[:, 0], "bar" if face is Face.SOFFIT else "layer"
    over = f"{row} {_list([str(bar + 1) for bar in patch.bars])}" if patch.bars else "no bar"
    return (
        f"{patch.kind.value.replace('_', ' ').capitalize()} at x = {x_mm.min():.0f} to "
        f"{x_mm.max():.0f} mm, over {over}: {patch.area_mm2 / 100:.0f} cm², in {patch.images[0]}"
    )


def describe_comparison(comparison: Comparison) -> str:
    count = len(comparison.growth) + len(comparison.spalls)
    found = f"Growth in {count} stretch{'es' * (count > 1)}" if count else "No growth found"
    head = f"{found}. Both surveys cover {comparison.compared:.0%} of the bars' length"
    if math.isfinite(comparison.detectable_growth_mm):
        head += f"; growth under about {comparison.detectable_growth_mm:.2f} mm would not show"
    lines = [f"{head}.", *_few(list(map(_spall_line, comparison.spalls)))]
    for changes in (comparison.growth, comparison.other_changes):
        lines += _few(list(map(_line, changes)))
    return "\n".join(lines)


def _where(change: Change | SpallChange) -> str:
    row = "Bar" if change.face is Face.SOFFIT else f"{change.face.value.title()} face, layer"
    return f"{row} {change.bar + 1}, x = {change.start_mm:.0f} to {change.end_mm:.0f} mm"


def _line(change: Change) -> str:
    before = f"{change.before_mm:.2f}" if change.before_mm else f"<{change.before_limit_mm:.2f}"
    return (
        f"{_where(change)}: {before} to {change.after_mm:.2f} mm (sd {change.sd_mm:.2f}), "
        f"{_KINDS[change.kind]}"
    )


def _spall_line(change: SpallChange) -> str:
    words = {
        "new": "new spall",
        "grown": f"spall grown from {change.before_length_mm:.0f} mm long",
        "bar_exposed": "the bar is now exposed in an earlier spall",
    }
    return f"{_where(change)}: {words[change.kind]}"


def _few(lines: list[str]) -> list[str]:
    more = len(lines) - _MOST_LINES
    return lines if more <= 1 else [*lines[:_MOST_LINES], f"... and {more} more (see --json)"]


def _list(names: list[str]) -> str:
    return ", ".join(names) if len(names) <= 4 else f"{len(names)} from {names[0]} to {names[-1]}"
