"""A photo with its cracks, its damage, its unseen parts and its verdict drawn on."""

import math

import cv2
import numpy as np

from soffit_core.arrays import Floats, Image, Ints
from soffit_core.damage import DAMAGE_COLOURS, DamageKind
from soffit_core.records import Crack, Measurement, Verdict

_BANDS_MM = (0.1, 0.2, 0.3)
_BAND_NAMES = ("<0.1", "0.1-0.2", "0.2-0.3", ">0.3 mm")
_BAND_BGR = ((255, 200, 60), (90, 235, 90), (0, 225, 255), (70, 70, 255))
_VERDICT_BGR = {
    Verdict.GOOD: (120, 230, 120),
    Verdict.USABLE: (255, 255, 255),
    Verdict.RETAKE: (110, 110, 255),
}
_DAMAGE_NAMES = {
    DamageKind.SPALL: "spall",
    DamageKind.EXPOSED_BAR: "bare bar",
    DamageKind.RUST: "rust",
    DamageKind.EFFLORESCENCE: "salts",
}
_FILLED_BGR = (255, 130, 60)
_SET_ASIDE_BGR = (255, 225, 190)
_UNSEEN_BGR = (200, 60, 160)
_SMALLEST_PX = 640
_LABELS = 12
_FONT = cv2.FONT_HERSHEY_SIMPLEX


def draw_overlay(image: Image, measurement: Measurement, longest_px: int = 4096) -> Image:
    """BGR, with a caption under the photo. `image` may be a reduced copy of the one measured.

    Lines run beside each crack, so that the crack itself stays visible.
    """
    longest = max(image.shape[:2])
    zoom = min(max(longest, _SMALLEST_PX), longest_px) / longest
    size = (max(1, round(image.shape[1] * zoom)), max(1, round(image.shape[0] * zoom)))
    canvas = cv2.resize(image, size, interpolation=cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC)
    if canvas.ndim == 2:
        canvas = cv2.cvtColor(canvas, cv2.COLOR_GRAY2BGR)
    zoom = size[0] / measurement.size_px[0]
    unit = max(max(size) / 1100, 0.75)
    _hatch_unseen(canvas, measurement, unit)
    _draw_set_aside(canvas, measurement, zoom, unit)
    for patch in measurement.damage:
        thickness = max(1, round(unit * (2.5 if patch.kind.is_lost_cover else 1)))
        outline, colour = _fixed_point(_zoomed(patch.outline_px, zoom)), _damage_bgr(patch.kind)
        cv2.polylines(canvas, [outline], True, colour, thickness, cv2.LINE_AA, shift=4)
    for crack in measurement.cracks:
        _draw_crack(canvas, crack, zoom, unit, measurement.mm_per_px or 1.0)
    labelled: list[complex] = []
    measured = [crack for crack in measurement.cracks if not crack.filled]
    for crack in sorted(measured, key=lambda crack: -crack.max_width_mm)[:_LABELS]:
        x, y = crack.points_px[np.argmax(crack.width_mm)] * zoom + (12 * unit, -12 * unit)
        x, y = np.clip((x, y), (0, 18 * unit), (size[0] - 44 * unit, size[1] - 6 * unit))
        if all(abs(complex(x, y) - other) > 48 * unit for other in labelled):
            labelled.append(complex(x, y))
            _write(canvas, f"{crack.max_width_mm:.2f}", x, y, unit, (255, 255, 255))
    return np.vstack([canvas, _caption(size[0], measurement, unit)])


def _damage_bgr(kind: DamageKind) -> tuple[int, int, int]:
    red, green, blue = bytes.fromhex(DAMAGE_COLOURS[kind].removeprefix("#"))
    return blue, green, red


def _hatch_unseen(canvas: Image, measurement: Measurement, unit: float) -> None:
    """Where the photo is blind, off the member, or much worse than its stated limit."""
    limits = measurement.limit_map_mm
    unseen = ~np.isfinite(limits) | (limits > 1.5 * measurement.limit_mm)
    if not unseen.any():
        return
    height, width = canvas.shape[:2]
    stripes = np.zeros((height, width), np.uint8)
    for x in range(0, width + height, round(16 * unit)):
        cv2.line(stripes, (x, 0), (x - height, height), (1,), max(1, round(unit)))
    where = cv2.resize(unseen.astype(np.uint8), (width, height), interpolation=cv2.INTER_NEAREST)
    canvas[(stripes > 0) & (where > 0)] = _UNSEEN_BGR


def _draw_set_aside(canvas: Image, measurement: Measurement, zoom: float, unit: float) -> None:
    """As faint dashes, so that an engineer can see what was passed over."""
    dash = max(2, round(2.5 * unit / zoom))
    dashes = [
        _fixed_point(_zoomed(aside.line.points_px[first : first + dash + 1], zoom))
        for aside in measurement.set_aside
        for first in range(0, len(aside.line.points_px), 2 * dash)
    ]
    cv2.polylines(canvas, dashes, False, _SET_ASIDE_BGR, max(1, round(unit)), cv2.LINE_AA, shift=4)


def _zoomed(points_px: Floats, zoom: float) -> Floats:
    return (points_px + 0.5) * zoom - 0.5


def _fixed_point(points_px: Floats) -> Ints:
    """In sixteenths of a pixel, for OpenCV's `shift=4`."""
    return np.round(16 * points_px).astype(np.int32)


def _draw_crack(canvas: Image, crack: Crack, zoom: float, unit: float, mm_per_px: float) -> None:
    points = _zoomed(crack.points_px, zoom)
    index, span = np.arange(len(points)), math.ceil(2 * unit / zoom) + 1
    chords = points[np.minimum(index + span, index[-1])] - points[np.maximum(index - span, 0)]
    normals = chords[:, ::-1] * (1, -1) / np.maximum(np.hypot(*chords.T), 1e-6)[:, None]
    aside = normals * (crack.width_mm / mm_per_px * zoom / 2 + 4 * unit)[:, None]
    bands = np.digitize(crack.width_mm, _BANDS_MM)
    for run in np.split(index, np.flatnonzero(np.diff(bands)) + 1):
        stretch = slice(run[0], run[-1] + 2)
        sides = [_fixed_point((points + s * aside)[stretch]) for s in (1, -1)]
        colour = _FILLED_BGR if crack.filled else _BAND_BGR[bands[run[0]]]
        cv2.polylines(canvas, sides, False, colour, max(1, round(unit)), cv2.LINE_AA, shift=4)


def _caption(width: int, measurement: Measurement, unit: float) -> Image:
    unit = min(unit, width / 620)
    limit = (
        f"limit {measurement.limit_mm:.2g} mm" if measurement.limit_mm < math.inf else "no limit"
    )
    widths = zip(_BAND_NAMES, _BAND_BGR, strict=True)
    kinds = {patch.kind for patch in measurement.damage}
    findings = [(name, _damage_bgr(kind)) for kind, name in _DAMAGE_NAMES.items() if kind in kinds]
    findings += [("filled crack", _FILLED_BGR)] * any(c.filled for c in measurement.cracks)
    findings += [("- - set aside", _SET_ASIDE_BGR)] * bool(measurement.set_aside)
    rows = [
        [(str(measurement.advice), _VERDICT_BGR[measurement.verdict])],
        [(limit, (255, 255, 255)), *widths, ("// unseen", (255, 130, 220))],
        *[findings] * bool(findings),
    ]
    strip = np.full((max(1, round((8 + 24 * len(rows)) * unit)), width, 3), 28, np.uint8)
    for number, row in enumerate(rows):
        x = 8 * unit
        for text, colour in row:
            x += _write(strip, text, x, (22 + 24 * number) * unit, unit, colour) + 16 * unit
    return strip


def _write(
    canvas: Image, text: str, x: float, y: float, unit: float, colour: tuple[int, int, int]
) -> int:
    """On a dark plate. Returns the text's width."""
    size, thickness, pad = 0.5 * unit, max(1, round(0.8 * unit)), round(3 * unit)
    (width, height), _ = cv2.getTextSize(text, _FONT, size, thickness)
    left, base = round(x), round(y)
    corners = (left - pad, base - height - pad), (left + width + pad, base + pad)
    cv2.rectangle(canvas, *corners, (28, 28, 28), cv2.FILLED)
    cv2.putText(canvas, text, (left, base), _FONT, size, colour, thickness, cv2.LINE_AA)
    return width
