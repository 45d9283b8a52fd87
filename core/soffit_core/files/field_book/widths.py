"""What a cell of widths means, and whether the widths' unit can be trusted."""

import math
import re
import statistics
from typing import NamedTuple

from soffit_core.errors import InputError
from soffit_core.files.cells import Reading, upper_bound
from soffit_core.files.headings import UNITS_MM
from soffit_core.files.remarks import Said

MAX_WIDTH_MM = 50.0
MIN_LIMIT_MM = 0.001
HAIRLINE_MM = 0.1  # and as much again of doubt: manuals put its end between 0.1 and 0.3 mm
OVER_RELATIVE_SD = 0.5  # of a width that ran off the gauge
_PATCH_MM = 20.0  # beside a spall, a width over this is the patch's
_FINEST_GAUGE_MM = 0.04
_GAUGE_STEP_MM = 0.05
_EIGHTH = 0.13  # of an inch, rounded up
_WIDEST_INCHES = 1.0
_WIDEST_USUAL_MM = 5.0
_IMPERIAL = {"in", "ft", "mil"}

_IMPERIAL_WORD = re.compile(
    r"(?:\d ?|[(\[_])(?:ft|feet|inch(?:es)?|in(?! [a-z]))(?![a-z])"
    r"|\d['\"](?![a-z])|\b(?:feet|inches)\b"
)
# Japanese, German, French and Spanish inspectors do not use inches.
_METRIC_WORD = re.compile(
    r"[^\W\x00-\x7f]|riss|largeur|ouverture|ancho|abertura|(?<![a-z])[mc]?m(?![a-z])"
)
_OVER = re.compile(r"(?:>=?|≥|≧|over|above|more than)(.+)|(.+?)(?:\+|以上|超)")
_ROUGHLY = re.compile(r"^(?:[~≈約]|w ?=|approx\.?|about|ca?\.|max\.?|最大) ?| ?(?:程度|max\.?)$")
_HAIRLINE = re.compile(
    r"hair ?-?line( crack(s|ing)?)?|h/?l|ヘアー?(クラック|ライン)?|微細(ひび割れ)?|haarriss"
)
_NO_CRACK = re.compile(
    r"none|nil|no cracks?|ok|sound|clean|n\.?d\.?|健全|(異常|ひび割れ)?(なし|無し?)"
)


class Width(NamedTuple):
    width_mm: float
    limit_mm: float | None
    sd_mm: float | None
    form: str  # number, range, over, hairline or none
    number: str  # the text of the number that was used, if there is one


def width_text(reading: Reading) -> str:
    """The cell of widths, or if that is blank a remark such as `no cracks`."""
    if (text := reading.text("width")) or not reading.remark_indices or reading.series:
        return text
    says_none = re.fullmatch(
        r"no crack(s|ing)?|sound|健全|(異常|ひび割れ)なし", reading.remarks.lower()
    )
    return "none" if says_none and not reading.written("width") else ""


def read_width(reading: Reading, said: Said) -> Width | None:
    """A range counts at its wider end. None if the cell holds the size of a patch instead."""
    text, limit = _ROUGHLY.sub("", width_text(reading)[:100]), reading.text("limit")
    limit_mm = _size_mm(reading, "limit", upper_bound(limit) or limit) if limit else None
    sd_mm = _size_mm(reading, "sd", reading.text("sd").lstrip("±")) if reading.text("sd") else None
    if _NO_CRACK.fullmatch(text):
        width = Width(0.0, limit_mm, sd_mm, "none", "")
    elif _HAIRLINE.fullmatch(text):
        width = Width(HAIRLINE_MM, limit_mm, HAIRLINE_MM, "hairline", "")
    elif below := upper_bound(text):
        limit_mm = max(_size_mm(reading, "width", below), limit_mm or 0.0)
        width = Width(0.0, limit_mm, sd_mm, "none", below)
    elif over := _OVER.fullmatch(text):
        width_mm = _size_mm(reading, "width", number := over[1] or over[2])
        width = Width(width_mm, limit_mm, OVER_RELATIVE_SD * width_mm, "over", number)
    else:
        ends = reading.ends("width", text)
        width_mm, number = max((_size_mm(reading, "width", end), end) for end in ends)
        width = Width(width_mm, limit_mm, sd_mm, "range" if len(ends) > 1 else "number", number)
    if said.cover and width.width_mm > _PATCH_MM:
        return None
    if said.honeycomb and width.width_mm > _WIDEST_USUAL_MM:
        return None
    if width.width_mm > MAX_WIDTH_MM:
        raise InputError(
            f"{reading.place}: a width of {width.width_mm:g} mm is over the {MAX_WIDTH_MM:g} mm "
            "limit. Give millimetres, or name the unit in the header, as in width (um)."
        )
    if limit_mm is not None and limit_mm < MIN_LIMIT_MM:
        raise InputError(
            f"{reading.place}: a detection limit of {limit_mm:g} mm. Give the narrowest crack that "
            "would have been seen, such as 0.05."
        )
    return width


def _size_mm(reading: Reading, quantity: str, text: str) -> float:
    size_mm = reading.numbers(quantity, text)[0]
    if size_mm < 0:
        raise InputError(f"{reading.place}: {quantity} is negative ({size_mm:g} mm). Correct it.")
    return size_mm


def _odd_bare_widths(widths: list[tuple[Reading, Width]]) -> tuple[set[float], set[float]]:
    """The cracks' widths that state no unit, and those that fall between a gauge's steps."""
    bare = {w.width_mm for r, w in widths if w.number and not r.unit("width", w.number)} - {0.0}
    return bare, {size for size in bare if abs(math.remainder(size, _GAUGE_STEP_MM)) > 1e-6}


def _is_fraction_of_inch(size: float) -> bool:
    """A number of 32nds, to as many decimals as it has: 0.06, 0.063 and 0.0625 are all 1/16."""
    decimals = max(len(f"{size:.5f}".rstrip("0").partition(".")[2]), 2)
    return abs(math.remainder(size, 1 / 32)) <= 0.51 * 10.0**-decimals


def inch_doubt(
    widths: list[tuple[Reading, Width]], headings: list[str], length_mm: float
) -> str | None:
    """The code of a warning, if widths with no unit may be inches. `headings` includes titles."""
    bare, odd = _odd_bare_widths(widths)
    if not bare or max(bare) > _WIDEST_INCHES:
        return None
    words = "; ".join([*headings, *dict.fromkeys(r.remarks for r, _ in widths)])[:100_000].lower()
    if _IMPERIAL_WORD.search(words):
        return "table.inches_elsewhere"
    if max(bare) > _EIGHTH:
        return None
    is_metric = _METRIC_WORD.search("; ".join(headings).lower()) or not _fit_as_inches(
        widths, length_mm
    )
    return "table.maybe_inches" if odd or not is_metric else None


def _fit_as_inches(widths: list[tuple[Reading, Width]], length_mm: float) -> bool:
    """Whether the positions would still be on the member, if their millimetres were inches."""
    places = (r.numbers("x", r.ends("x")[-1])[-1] for r, _ in widths)
    return max(places) * UNITS_MM["in"] <= length_mm


def check_unit(widths: list[tuple[Reading, Width]], length_mm: float) -> None:
    """Ask about numbers that state no unit, if anything suggests that they are not millimetres."""
    sized = [(r, w, r.unit("width", w.number)) for r, w in widths if w.number]
    bare_mm = [
        w.width_mm or w.limit_mm or 0.0
        for _, w, unit in sized
        if not unit and (w.width_mm or w.form == "none")
    ]
    if not sized:
        return
    first, units = sized[0][0], {unit for _, _, unit in sized}
    x_unit = first.unit("x", first.ends("x")[-1])
    if not bare_mm:
        if units <= _IMPERIAL and not x_unit and _fit_as_inches(widths, length_mm):
            raise InputError(
                f"{first.source}: the positions have no unit beside widths in inches, so they may "
                "be feet or inches. Put their unit in the heading, as in Station (ft) or x (mm)."
            )
        return
    usual_mm = statistics.median(bare_mm)
    remedy = "Put their unit in the heading, as in Width (in) or Width (mm)."
    if (units | {x_unit} | {unit for _, unit in first.columns.values()}) & _IMPERIAL:
        guess = "look like inches" if usual_mm < 0.25 else "may be inches, mils or millimetres"
        raise InputError(
            f"{first.source}: the widths have no unit, in a table that uses feet or inches, and "
            f"{guess}. {remedy}"
        )
    if max(bare_mm) < 0.005:
        raise InputError(
            f"{first.source}: no width exceeds {max(bare_mm):g}, so they look like metres. Put "
            "their unit in the header, as in width_mm or width (m)."
        )
    if usual_mm < _FINEST_GAUGE_MM:
        raise InputError(
            f"{first.source}: the widths have no unit and most are under {_FINEST_GAUGE_MM}, finer "
            f"than a gauge reads in millimetres, so they look like inches. {remedy}"
        )
    bare, odd = _odd_bare_widths(widths)
    is_telling = len(odd) > 1 or any(size != round(size, 2) for size in odd)  # 0.06 alone is not
    if is_telling and max(bare) < 1 and all(map(_is_fraction_of_inch, bare)):
        raise InputError(
            f"{first.source}: the widths have no unit and all are eighths, sixteenths or 32nds, "
            f"so they look like inches. {remedy}"
        )
    if min(bare_mm) >= _WIDEST_USUAL_MM and len(bare_mm) > 1:
        raise InputError(
            f"{first.source}: the widths have no unit and none is under {min(bare_mm):g}, so they "
            f"may be mils or micrometres. {remedy}"
        )
