"""Sorting a drone's memory card, where each press of the shutter saves a file per camera."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL.ExifTags import Base

from soffit_calibration.exif import photo_tags, shot_time
from soffit_core.errors import InputError
from soffit_core.notices import Notice

_SAME_PRESS_S = 2.0
_NAMED = 10
_DJI_NAME = re.compile(r"DJI_(?:\d{14}_)?(\d{4})_([A-Z]+)", re.IGNORECASE)
_BY_SUFFIX = {
    **dict.fromkeys(("W", "WIDE"), "wide"),
    **dict.fromkeys(("Z", "ZOOM"), "zoom"),
    **dict.fromkeys(("T", "THRM", "R", "S", "SCRN"), "thermal"),  # radiometric; the split screen
}
_THERMAL_SENSORS_PX = ((640, 512), (336, 256), (320, 256))  # no colour camera saves these sizes


@dataclass(frozen=True)
class Card:
    photos: list[Path]  # the series to place, in the order given
    zooms: Mapping[Path, Path]  # each zoom photo, and the wide one that was taken with it
    thermal: list[Path]
    warnings: tuple[Notice, ...]


def camera_kind(path: Path) -> str:
    """`wide`, `zoom` or `thermal`, by the XMP, the sensor or the maker's file name; or empty."""
    tags = photo_tags(path)
    if kind := tags.drone.camera:
        return kind
    has_thermal_sensor = tags.text(Base.Make) and tags.sides_px in _THERMAL_SENSORS_PX
    if has_thermal_sensor or re.match(r"IRX_\d{4}", path.name):  # as Autel names them
        return "thermal"
    named = _DJI_NAME.match(path.name)
    return _BY_SUFFIX.get(named[2].upper(), "") if named else ""


def sort_card(paths: Sequence[Path]) -> Card:
    """A zoom photo that was taken without a wide one stays in the series."""
    kinds = {path: camera_kind(path) for path in paths}
    wide, zoom, thermal = (
        [path for path in paths if kinds[path] == kind] for kind in ("wide", "zoom", "thermal")
    )
    if thermal and len(thermal) == len(paths):
        raise InputError(
            f"{thermal[0].parent}: holds only thermal pictures, which show no cracks. Give the "
            "visible-light photos."
        )
    zooms = _with_wide(zoom, wide) if zoom and wide else {}
    photos = [path for path in paths if kinds[path] != "thermal" and path not in zooms]
    names = [path.name for path in thermal[:_NAMED]] + ["…"] * (len(thermal) > _NAMED)
    notice = Notice("scale.thermal_left_out", photos=len(thermal), names=names)
    return Card(photos, zooms, thermal, (notice,) if thermal else ())


def _with_wide(zoom: list[Path], wide: list[Path]) -> dict[Path, Path]:
    """By the time taken. Among equal times, or with none, by the number in DJI's file name."""
    wide_s, zoom_s = (
        np.array([time.clock_s if (time := shot_time(path)) else np.nan for path in paths])
        for paths in (wide, zoom)
    )
    numbers = np.array([_number(path) for path in wide])
    pairs = {}
    for path, time_s in zip(zoom, zoom_s, strict=True):
        apart_s, same_number = np.abs(wide_s - time_s), numbers == _number(path)
        named = same_number & ~(apart_s > _SAME_PRESS_S)
        costs = np.where(named, -1.0, np.nan_to_num(apart_s, nan=np.inf))
        if costs.min() <= _SAME_PRESS_S:
            pairs[path] = wide[int(costs.argmin())]
    return pairs


def _number(path: Path) -> float:
    named = _DJI_NAME.match(path.name)
    return float(named[1]) if named else np.nan
