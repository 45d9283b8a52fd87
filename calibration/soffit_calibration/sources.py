"""The scale of a photo from each source that it has, checked against each other."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from soffit_calibration.edges import MemberEdges, find_member_edges
from soffit_calibration.edges.lines import MIN_SUPPORT
from soffit_calibration.exif import PhotoTags, photo_tags, same_focal_length, tagged_camera
from soffit_calibration.marker import scale_from_marker
from soffit_calibration.pose import MAX_TILT_RAD
from soffit_calibration.scale import Plane, Scale
from soffit_calibration.slant import SLANTED_RAD, slant_from_gimbal
from soffit_core.arrays import Image
from soffit_core.camera.model import Camera
from soffit_core.errors import InputError
from soffit_core.face import Face
from soffit_core.notices import Notice, term
from soffit_core.vehicle.attitude import Angles

TILT_NOTICES = (
    "scale.tilt_unknown",
    "scale.taken_as_level",
    "scale.taken_as_wall",
    "scale.tilt_reversed",
    "scale.slant_in_doubt",
    "scale.given_varies",
)
MIN_DISAGREEMENT = 0.04  # sources closer than this, or than three standard deviations, agree
UNKNOWN_TILT_RAD = math.radians(10)  # the scatter, about each axis, of a photo aimed by eye
LASER_SD_MM = 200 / math.sqrt(3)  # DJI states ±0.2 m for its laser rangefinders
# At the centre the scale grows by a quarter of the tilt squared; this is its root mean square.
_UNKNOWN_TILT_SD = UNKNOWN_TILT_RAD**2 / math.sqrt(2)
_NOTABLE_SD = 0.1
_NOTABLE_SPREAD = 1.3  # of the scale over a photo
_CAST_WIDTH_SD_MM = 3.0  # members are not cast exactly as drawn


def resolve_scale(
    image: Image,
    mm_per_px: float | None = None,
    standoff_mm: float | None = None,
    camera: Camera | None = None,
    tilt_rad: tuple[float, float] | None = None,
    member_width_mm: float | None = None,
    photo_path: Path | None = None,
    marker_mm: float | None = None,
    look_for_marker: bool = True,
    gimbal_rad: Angles | None = None,
    face: Face | None = None,
) -> Scale | None:
    """The photo's scale, or None if nothing gives one.

    `standoff_mm` is from the lens along its axis, and needs a camera or the photo's EXIF focal
    length. `tilt_rad` is as for `Plane.tilted`, before any EXIF turn. Without it the tilt comes
    from `gimbal_rad`, and the `face` if that is known. The photo's XMP stands in for a missing
    standoff or gimbal. Soffit's own markers state their size; for any other ArUco marker or
    AprilTag give `marker_mm`.
    """
    size = (image.shape[1], image.shape[0])
    given = None if mm_per_px is None else Scale.given(mm_per_px)
    for name, value in (("standoff", standoff_mm), ("marker's side", marker_mm)):
        if value is not None and not 0 < value < math.inf:
            raise InputError(f"The {name} must be above 0 mm, not {value:g}.")
    tags = photo_tags(photo_path)
    drone = tags.drone
    camera, warnings = _camera_for_tags(size, camera, tags)
    lens = camera or nominal_camera(size)
    tilt = _tilt(image, lens, tilt_rad, gimbal_rad or drone.gimbal_rad, tags.quarter_turns, face)
    marker = scale_from_marker(image, lens, marker_mm) if look_for_marker else None
    ranged = None if camera is None else _ranged(camera, standoff_mm, drone.laser_range_mm, tilt)
    scales = [scale for scale in (given, marker, ranged) if scale is not None]
    edges = None
    if member_width_mm is not None:
        expected_px = member_width_mm / scales[0].mm_per_px if scales else None
        edges = find_member_edges(image, camera, expected_px)
        edged = scale_from_edges(edges, member_width_mm, lens, tilt.rad, tilt.is_known)
        if edged is not None and not (edges.doubtful and scales):
            scales.append(edged)
    if not scales:
        return None
    scale = _cross_check(scales)
    if camera is None:
        scale = replace(scale, standoff_mm=standoff_mm)
    elif scale.standoff_mm is None:
        scale = replace(scale, standoff_mm=scale.mm_per_px * camera.focal_px)
    if scale.source == "given":
        warnings = () if camera is None else _spread_warnings(camera, tilt)
    warnings += scale.warnings
    if scale.source in ("rangefinder", "edges", "rangefinder+edges"):
        warnings += tilt.warnings
        scale = replace(scale, tilt_sd=tilt.relative_sd)
    if scale.source == "rangefinder" and not tilt.is_known:
        scale = replace(scale, tilt_sd=math.hypot(tilt.relative_sd, _off_centre_sd(lens)))
        warnings += (Notice("scale.tilt_unknown", relative_sd=scale.width_relative_sd),)
    return replace(scale, warnings=warnings, edges=edges)


@dataclass(frozen=True)
class _Tilt:
    rad: tuple[float, float]  # the best guess, in the upright photo
    is_known: bool
    warnings: tuple[Notice, ...] = ()
    relative_sd: float = 0.0  # of a width, for the chance that it is the tilt of the wrong surface


def _tilt(
    image: Image,
    lens: Camera,
    given_rad: tuple[float, float] | None,
    gimbal_rad: Angles | None,
    turns: int,
    face: Face | None,
) -> _Tilt:
    if given_rad is not None or gimbal_rad is None:
        upright = complex(*given_rad or (0.0, 0.0)) * 1j**turns
        return _Tilt((upright.real, upright.imag), given_rad is not None)
    is_level = None if face is None else face is Face.SOFFIT
    slant = slant_from_gimbal(image, lens, gimbal_rad, turns, is_level)
    pitch_deg, warnings = math.degrees(gimbal_rad[1]), []
    if slant.is_overruled:
        warnings.append(Notice("scale.tilt_reversed", pitch_deg=pitch_deg))
    elif math.hypot(*slant.tilt_rad) >= SLANTED_RAD and slant.is_level is not is_level:
        code = "scale.taken_as_level" if slant.is_level else "scale.taken_as_wall"
        warnings.append(Notice(code, pitch_deg=pitch_deg))
    if slant.relative_sd > _NOTABLE_SD:
        warnings.append(Notice("scale.slant_in_doubt", relative_sd=slant.relative_sd))
    return _Tilt(slant.tilt_rad, slant.is_level, tuple(warnings), slant.relative_sd)


def _spread_warnings(camera: Camera, tilt: _Tilt) -> tuple[Notice, ...]:
    """If slant or distortion changes the scale so much that one given scale cannot serve."""
    shares = np.dstack(np.meshgrid(*[(0.05, 0.5, 0.95)] * 2)).reshape(-1, 2)
    sizes = Plane.tilted(camera, 1.0, tilt.rad).mm_per_px(shares * camera.size_px)
    spread = float(sizes.max() / sizes.min())
    return (Notice("scale.given_varies", factor=spread),) if spread > _NOTABLE_SPREAD else ()


def _off_centre_sd(camera: Camera) -> float:
    """What an unknown tilt θ does to a width at a typical place in the photo.

    At a distance r from the centre, in focal lengths, the depth is out by θ·r. A width goes as
    the depth along the tilt's axis, and as its square across it.
    """
    rms_radius = math.hypot(*camera.size_px) / math.sqrt(12) / camera.focal_px
    return 1.5 * UNKNOWN_TILT_RAD * rms_radius


def nominal_camera(size: tuple[int, int]) -> Camera:
    """A 26 mm equivalent lens, for sources of scale that depend only weakly on the lens."""
    return replace(Camera.ideal(*size, 0.6 * math.hypot(*size)), focal_relative_sd=0.3)


def camera_for_photo(
    size: tuple[int, int], camera: Camera | None, photo_path: Path | None
) -> tuple[Camera | None, tuple[Notice, ...]]:
    """The camera as this photo shows it, or else that of its tags, and warnings about the fit."""
    return _camera_for_tags(size, camera, photo_tags(photo_path))


def _camera_for_tags(
    size: tuple[int, int], camera: Camera | None, tags: PhotoTags
) -> tuple[Camera | None, tuple[Notice, ...]]:
    tagged, warnings = tagged_camera(tags, size)
    if camera is None:
        return tagged, warnings
    turned = camera.turned(tags.quarter_turns if camera.width_px else 0)
    upright = (turned.width_px > turned.height_px) == (size[0] > size[1])
    fitted = (turned if upright else camera).for_image(*size)  # other tools calibrate it upright
    notes: tuple[Notice, ...] = ()
    if camera.width_px and abs(math.log(_aspect(size) / _aspect(camera.size_px))) > 0.01:
        fitted = replace(fitted, focal_relative_sd=max(fitted.focal_relative_sd, 0.05))
        notes += (
            Notice(
                "scale.other_size",
                width_px=size[0],
                height_px=size[1],
                file_width_px=camera.width_px,
                file_height_px=camera.height_px,
            ),
        )
    zoom = tags.digital_zoom / (camera.digital_zoom or 1.0)
    unzoomed, fitted = fitted, fitted.zoomed(zoom)
    confirmed = tagged is not None and same_focal_length(tagged, fitted)
    if abs(math.log(zoom)) > 0.02 and not (confirmed and not same_focal_length(unzoomed, fitted)):
        notes += (Notice("scale.zoom_applied", zoom=zoom),)
    elif tagged is not None and not confirmed and tags.digital_zoom == 1:
        notes += (
            Notice("scale.other_focal_length", exif_px=tagged.focal_px, file_px=fitted.focal_px),
        )
    if tags.drone.dewarped and _is_warped(fitted):
        fitted = replace(fitted, distortion=(0.0,) * 5, distortion_model="plumb_bob")
        notes += (Notice("scale.already_dewarped"),)
    elif tagged is not None and _is_warped(tagged) and not fitted.distorts:
        notes += (Notice("scale.not_dewarped"),)
    return fitted, notes


def _is_warped(camera: Camera) -> bool:
    """Whether it distorts by more than a picture does that the camera has corrected."""
    ray = np.array([[max(camera.size_px) / 2 / camera.focal_px, 0.0, 1.0]])
    shown_px = camera.project(ray)[0, 0] - camera.cx_px
    return bool(abs(shown_px / (camera.fx_px * ray[0, 0]) - 1) > 0.03)


def _aspect(size: tuple[int, int]) -> float:
    return max(size) / min(size)


def _ranged(
    camera: Camera, standoff_mm: float | None, laser_mm: float | None, tilt: _Tilt
) -> Scale | None:
    """The scale from the standoff, or failing that from the photo's laser range.

    The photo's own laser range is coarse, so it only checks a standoff that is given.
    """
    if standoff_mm is not None:
        scale = scale_from_range(camera, standoff_mm, tilt.rad, tilt.is_known)
        gap_mm = abs((laser_mm or standoff_mm) - standoff_mm)
        if gap_mm <= max(3 * LASER_SD_MM, MIN_DISAGREEMENT * standoff_mm):
            return scale
        warning = Notice("scale.laser_disagrees", standoff_mm=standoff_mm, laser_mm=laser_mm)
        relative_sd = max(scale.relative_sd, min(gap_mm / standoff_mm, 1.0) / 2)
        return replace(scale, relative_sd=relative_sd, warnings=(warning,))
    if laser_mm is None:
        return None
    laser = replace(camera, range_sd_mm=LASER_SD_MM)
    scale = scale_from_range(laser, laser_mm, tilt.rad, tilt.is_known)
    warning = Notice("scale.laser_coarse", laser_mm=laser_mm, relative_sd=scale.relative_sd)
    return replace(scale, warnings=(warning,)) if laser_mm < 10 * LASER_SD_MM else scale


def scale_from_range(
    camera: Camera, standoff_mm: float, tilt_rad: tuple[float, float] | None, is_known: bool = True
) -> Scale:
    """The scale at a distance along the lens's axis. `tilt_rad` is a guess unless it `is_known`."""
    tilt_sd = 0.0 if tilt_rad is not None and is_known else _UNKNOWN_TILT_SD
    relative_sd = math.hypot(camera.range_sd_mm / standoff_mm, camera.focal_relative_sd, tilt_sd)
    plane = Plane.tilted(camera, standoff_mm, tilt_rad or (0.0, 0.0))
    return Scale.of_plane(plane, "rangefinder", relative_sd)


def scale_from_edges(
    found: MemberEdges,
    member_width_mm: float,
    camera: Camera,
    tilt_rad: tuple[float, float] | None,
    is_known: bool = True,
) -> Scale | None:
    """The scale at which the two edges lie the member's width apart.

    The edges' vanishing point gives the tilt along the member, but not the tilt across it.
    """
    if found.width_px is None:
        return None
    if found.doubtful and min(edge.support for edge in found.edges) < MIN_SUPPORT:
        return None
    # Each edge and the lens span a plane; the member runs along the line that the two share.
    first, second = (camera.matrix.T @ edge.line for edge in found.edges)
    along = np.cross(first, second)
    along /= np.linalg.norm(along)
    prior = Plane.tilted(camera, 1.0, tilt_rad or (0.0, 0.0)).normal
    normal = prior - (prior @ along) * along
    normal /= np.linalg.norm(normal)
    if normal[2] < math.cos(MAX_TILT_RAD):
        return None
    across = np.cross(normal, along)
    positions = [-(plane @ normal) / (plane @ across) for plane in (first, second)]
    height_mm = member_width_mm / abs(positions[0] - positions[1])
    # An unknown roll matters more the further the member is from the centre of the photo.
    roll_sd = 0.0 if tilt_rad and is_known else math.hypot(_UNKNOWN_TILT_SD, 0.1 * sum(positions))
    fit_sd = math.hypot(*(edge.sd_px for edge in found.edges)) / found.width_px
    relative_sd = math.hypot(fit_sd, roll_sd, _CAST_WIDTH_SD_MM / member_width_mm)
    plane = Plane(camera, normal, float(height_mm / normal[2]))
    scale = Scale.of_plane(plane, "edges", relative_sd)
    if not found.doubtful:
        return scale
    warning = Notice("scale.doubtful_edges")
    return replace(scale, relative_sd=max(relative_sd, 0.1), warnings=(warning,))


def _cross_check(scales: list[Scale]) -> Scale:
    """Average the sources that agree, and report those that do not.

    A given scale or a marker leads. Otherwise the coarsest does, as it makes cracks and limits
    wider and so cannot make the member look better.
    """
    trusted = scales[0].source in ("given", "marker")
    lead = scales[0] if trusted else max(scales, key=lambda scale: scale.mm_per_px)
    agreeing, warnings, doubt = [], list(lead.warnings), 0.0
    for scale in scales:
        gap = abs(math.log(scale.mm_per_px / lead.mm_per_px))
        if gap <= max(MIN_DISAGREEMENT, 3 * math.hypot(scale.relative_sd, lead.relative_sd)):
            agreeing.append(scale)
            continue
        doubt = max(doubt, gap / 2)
        warnings.append(
            Notice(
                "scale.disagree",
                used_mm_per_px=lead.mm_per_px,
                used_source=term(lead.source),
                other_mm_per_px=scale.mm_per_px,
                other_source=term(scale.source),
            )
        )
    if lead.source != "given" and len(agreeing) > 1:
        lead = _average(agreeing)
    return replace(lead, relative_sd=max(lead.relative_sd, doubt), warnings=tuple(warnings))


def _average(scales: list[Scale]) -> Scale:
    weights = np.array([max(scale.relative_sd, 1e-4) ** -2 for scale in scales])
    mm_per_px = float(np.average([scale.mm_per_px for scale in scales], weights=weights))
    shaped = scales[-1]  # edges, if there are any, see the tilt over the whole photo
    assert shaped.plane is not None
    standoff_mm = shaped.plane.standoff_mm * mm_per_px / shaped.mm_per_px
    source = "+".join(scale.source for scale in scales)
    plane = replace(shaped.plane, standoff_mm=standoff_mm)
    return Scale.of_plane(plane, source, float(weights.sum() ** -0.5))
