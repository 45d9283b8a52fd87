"""What aircraft save beside their pictures: DJI's or Autel's subtitles, and DJI's MRK."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from soffit_core.files import read_text
from soffit_core.notices import Notice
from soffit_survey.logs.clock import gps_to_unix_s, is_utc
from soffit_survey.logs.events import CameraEvent, Event, Evidence, Note, Quantity, readings, span

MAX_TEXT_BYTES = 200_000_000  # over two hours of subtitles at 60 frames a second

_NUMBER = r"[-+]?\d{1,9}(?:\.\d{1,20})?"
_CUE = re.compile(r"(\d{1,2}):(\d\d):(\d\d)[,.](\d{3}) *--> *(\d{1,2}):(\d\d):(\d\d)[,.](\d{3})")
_FIELD = re.compile(rf"\b([a-z_]{{2,20}}) ?: ?({_NUMBER})")
_TRIPLE = re.compile(
    rf"\b(gps|rtk|[fg]\.pry) ?\(({_NUMBER})°?, ?({_NUMBER})°?, ?({_NUMBER})°?(m?)\)"
)
_HEMISPHERES = re.compile(
    rf"\bgps ?\(([nsew]): ?({_NUMBER}), ?([nsew]): ?({_NUMBER}), ?({_NUMBER})"
)
_DIGITAL_ZOOM = re.compile(rf"\bdzoom(?:_ratio)?[ :]+({_NUMBER})")
_CLOCK = re.compile(r"\d{4}[-.]\d\d?[-.]\d\d? \d\d?:\d\d:\d\d")
# The photo's number, GPS seconds and [week], offsets of the antenna, then the position.
_EXPOSURE = re.compile(
    rf"^[ \t]*(\d{{1,6}})\s+({_NUMBER})\s+\[(-?\d{{1,5}})\].{{0,200}}?"
    rf"(?<![\d.-])({_NUMBER}),lat\s+({_NUMBER}),lon\s+({_NUMBER}),ellh",
    re.MULTILINE,
)


def is_subtitles(head: str) -> bool:
    """Each of these takes the start of the file in lower case."""
    return bool(_CUE.search(head[:200]) and re.search(r"latitude|gps ?\(|rtk ?\(|\[?iso\b", head))


def is_exposure_marks(head: str) -> bool:
    return bool(_EXPOSURE.search(head))


def read_subtitles(path: Path) -> Iterator[Event]:
    """Times are the video's. The subtitles' own clock is in a time zone that they do not name."""
    text = read_text(path, MAX_TEXT_BYTES).lower()
    cues = list(_CUE.finditer(text))
    ends = [cue.start() for cue in cues[1:]] + [len(text)]
    rows = [_cue_row(text[cue.end() : end][:2000]) for cue, end in zip(cues, ends, strict=True)]
    stamps = np.array([cue.groups() for cue in cues], float).reshape(-1, 2, 4)
    times_s, until_s = (stamps @ np.array([3600, 60, 1, 1e-3])).T
    columns = np.array(rows).reshape(-1, 11).T
    yield from span(np.append(times_s, until_s))
    yield from readings(Quantity.FIX, 0, times_s, *columns[:3])
    yield from readings(Quantity.GIMBAL, 0, times_s, *np.radians(columns[3:6]))
    yield from readings(Quantity.ATTITUDE, 0, times_s, *np.radians(columns[6:9]))
    if clock := _CLOCK.search(text[:2000]):
        yield Note(Notice("log.local_time", start=clock[0]))
    focal, digital = columns[9:]
    zooms = (focal * digital)[focal * digital > 0]
    if len(zooms) and zooms.max() > 1.02 * zooms.min():
        yield Note(Notice("log.zoom_changes", factor=zooms.max() / zooms.min()))
    elif len(zooms) and digital.max() > 1.02:
        yield Note(Notice("log.zoomed", zoom=digital.max()))


def _cue_row(text: str) -> list[float]:
    """A subtitle's readings, with NaN for those that it lacks.

    Latitude, longitude and altitude; the gimbal's roll, pitch and yaw; the aircraft's; the focal
    length, in any unit; and the digital zoom.
    """
    fields = {name: float(value) for name, value in _FIELD.findall(text)}

    def first(*names: str, default: float = math.nan) -> float:
        return next((fields[name] for name in names if name in fields), default)

    altitude_m = first("abs_alt", "altitude", "rel_alt", "barometer", default=0.0)
    fix = [first("latitude"), first("longitude", "longtitude"), altitude_m]  # DJI's spelling
    gimbal = [first("gb_roll", default=0.0), first("gb_pitch"), first("gb_yaw", default=0.0)]
    attitude = [first("drone_roll"), first("drone_pitch"), first("drone_yaw")]
    for name, *texts, metres in _TRIPLE.findall(text):  # as older models write them
        a, b, c = map(float, texts)
        if name.endswith("pry"):
            (gimbal if name == "g.pry" else attitude)[:] = b, a, c
        else:  # the longitude is first, unless an altitude in metres is last
            fix[:2] = (a, b) if (metres and abs(a) <= 90) or abs(b) > 90 else (b, a)
    if autel := _HEMISPHERES.search(text):
        for side, degrees in (autel.group(1, 2), autel.group(3, 4)):
            fix[side in "ew"] = abs(float(degrees)) * (-1 if side in "sw" else 1)
        fix[2] = float(autel[5])
    zoom = float(stated[1]) if (stated := _DIGITAL_ZOOM.search(text)) else 1.0
    zoom /= 10_000 if zoom >= 1000 else 1  # some models count in ten-thousandths
    return [*fix, *gimbal, *attitude, first("focal_len", default=1.0), zoom]


def read_exposure_marks(path: Path) -> Iterator[Event]:
    """Times are UTC. An exposure with no satellite time has a negative week, and is left out."""
    rows = _EXPOSURE.findall(read_text(path, MAX_TEXT_BYTES).lower())
    numbers, week_s, week, *fix = np.array(rows, float).reshape(-1, 6).T
    times_s = gps_to_unix_s(week, week_s * 1e3)
    times_s[~is_utc(times_s)] = np.nan
    yield from span(times_s)
    yield from readings(Quantity.UTC, 0, times_s, times_s)
    yield from readings(Quantity.FIX, 0, times_s, *fix)
    for number, time_s in zip(numbers.tolist(), times_s.tolist(), strict=True):
        if math.isfinite(time_s):
            yield CameraEvent(Evidence.CAPTURE, 0, time_s, int(number))
