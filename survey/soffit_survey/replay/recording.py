"""A flight folder, a log with photos and a log with a video, each as one run of frames."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from soffit_calibration.card import sort_card
from soffit_calibration.exif import shot_time
from soffit_core.errors import InputError
from soffit_core.flight_folder import Flight, Shot, layout
from soffit_core.flight_settings import FlightSettings
from soffit_core.images import MAX_FILE_BYTES, encode_jpeg, photos_in
from soffit_core.notices import Notice
from soffit_core.progress import Progress
from soffit_core.records import Pose
from soffit_survey.logs import FlightLog, read_log, read_poses
from soffit_survey.logs.formats import recognise
from soffit_survey.replay.options import Matching
from soffit_survey.replay.photos import Match, match_photos, utc_clock
from soffit_survey.replay.video import Video, start_on_log_s

MAX_FRAMES = 100_000


@dataclass(frozen=True)
class Take:
    """A photo as the camera gave it, and what was known at that moment."""

    source: str
    data: bytes  # empty if the file is gone
    suffix: str
    shot: Shot  # its index and name are the new flight folder's to give
    time_s: float | None  # on any one clock, for pacing


@dataclass(frozen=True)
class Recording:
    count: int
    takes: Iterator[Take]
    started_utc_us: int | None
    method: str
    clock_offset_s: float | None = None
    unmatched_photos: list[str] = field(default_factory=list)
    unmatched_shots_s: list[float] = field(default_factory=list)  # from the start of the log
    warnings: list[Notice] = field(default_factory=list)
    starts_late_with: str | None = None  # the first photo used, if an earlier one was left out


def _photo_bytes(path: Path) -> bytes:
    """A photo that cannot be read becomes a retake, as it would in flight."""
    try:
        return (
            path.read_bytes() if path.is_file() and path.stat().st_size <= MAX_FILE_BYTES else b""
        )
    except OSError:
        return b""


def from_flight(flight: Flight, images: Path | None) -> Recording:
    """`images` is where the frames are, if they were moved out of the folder."""
    shots = list(flight.shots())
    if not shots:
        raise InputError(f"{flight.folder}: holds no photos, so there is nothing to replay.")
    frames = images or flight.folder / layout.FRAMES
    paths = [frames / Path(shot.image).name for shot in shots]
    missing = [path.name for path in paths if not path.is_file()]
    if len(missing) == len(paths):
        raise InputError(
            f"{frames}: holds none of the flight's frames. Give their folder as --images."
        )
    takes = (
        Take(
            shot.image,
            _photo_bytes(path),
            path.suffix,
            shot,
            shot.time_utc_us and shot.time_utc_us / 1e6,
        )
        for shot, path in zip(shots, paths, strict=True)
    )
    warnings = (
        [Notice("replay.frames_missing", frames=len(missing), first=missing[0])] if missing else []
    )
    first = next(path.name for path in paths if path.name not in missing)
    return Recording(
        len(shots), takes, flight.info.started_utc_us, "flight folder", warnings=warnings,
        starts_late_with=first if first != paths[0].name else None,
    )  # fmt: skip


def without_range(recording: Recording) -> Recording:
    takes = (
        replace(take, shot=replace(take.shot, pose=replace(take.shot.pose, standoff_mm=None)))
        for take in recording.takes
    )
    warnings = [*recording.warnings, Notice("replay.range_elsewhere")]
    return replace(recording, takes=takes, warnings=warnings)


def from_log(
    path: Path,
    images: Path | None,
    settings: FlightSettings,
    matching: Matching,
    progress: Progress,
) -> Recording:
    if images is None:
        recognise(path)
        raise InputError(
            f"{path}: a log holds no pictures. Give its photos or its video as --images."
        )
    video = Video(images) if images.is_file() else None
    photos = [] if video else photos_in(images)
    if len(photos) > MAX_FRAMES:
        raise InputError(
            f"{images}: holds {len(photos)} photos. Give a folder of 1 to {MAX_FRAMES:,}."
        )
    log = read_log(path, settings.mavlink.system_id, progress)
    if video:
        return _with_video(log, video, images.name, settings, matching, progress)
    card = sort_card(photos)
    photos, left_out = card.photos, card.warnings
    if card.zooms:
        left_out += (Notice("replay.zooms_left_out", photos=len(card.zooms)),)
    match = match_photos(log, photos, matching.clock_offset_s)
    match = replace(match, warnings=(*match.warnings, *left_out))
    if not match.times_s:
        warning = Notice("replay.unmatched")
        takes = (
            Take(p.name, _photo_bytes(p), p.suffix, Shot(0, "", None, Pose()), None) for p in photos
        )
        match = replace(match, method="none", warnings=(*match.warnings, warning))
        return _recording(log, settings, match, len(photos), takes, photos)
    matched = sorted(match.times_s, key=lambda photo: match.times_s[photo])
    times_s = [match.times_s[photo] for photo in matched]
    shots = _shots(log, times_s, settings, progress)
    takes = (
        Take(photo.name, _photo_bytes(photo), photo.suffix, shot, time_s)
        for photo, shot, time_s in zip(matched, shots, times_s, strict=True)
    )
    left = [photo for photo in photos if photo not in match.times_s]
    recording = _recording(log, settings, match, len(matched), takes, left)
    late = photos[0] in left and _not_after(photos[0], matched[0])
    return replace(recording, starts_late_with=matched[0].name) if late else recording


def _not_after(photo: Path, other: Path) -> bool:
    one, two = shot_time(photo), shot_time(other)
    return one is None or two is None or one.clock_s <= two.clock_s


def _with_video(
    log: FlightLog,
    video: Video,
    name: str,
    settings: FlightSettings,
    matching: Matching,
    progress: Progress,
) -> Recording:
    start_s = start_on_log_s(log, matching.video_start)
    assert log.span is not None
    first_s, last_s = (
        max(start_s, log.span.start_s),
        min(start_s + video.duration_s, log.span.end_s),
    )
    if log.shots and matching.interval_s is None:
        used = [
            i for i, shot in enumerate(log.shots) if 0 <= shot.time_s - start_s <= video.duration_s
        ]
        times_s = [log.shots[index].time_s for index in used]
    else:
        used, interval_s = list(range(len(log.shots))), matching.interval_s or 1.0
        if (last_s - first_s) / interval_s > MAX_FRAMES:
            raise InputError(f"That is over {MAX_FRAMES:,} frames. Give a longer --interval-s.")
        times_s = np.arange(first_s, last_s, interval_s).tolist()
    if not times_s:
        raise InputError(
            f"{name}: starts {start_s - log.span.start_s:+,.0f} s from the log's start, and shows "
            "none of the flight or its shots. Check --video-start and its time zone."
        )
    shots = _shots(log, times_s, settings, progress)
    frames = video.frames([time_s - start_s for time_s in times_s])

    def takes() -> Iterator[Take]:
        for image, shot, time_s in zip(frames, shots, times_s, strict=False):
            jpeg = encode_jpeg(image, settings.camera.jpeg_quality)
            yield Take(f"{name} at {time_s - start_s:.2f} s", jpeg, ".jpg", shot, time_s)

    match = Match("video", used_shots=frozenset(used))
    return _recording(log, settings, match, len(times_s), takes(), [])


def _shots(
    log: FlightLog, times_s: list[float], settings: FlightSettings, progress: Progress
) -> list[Shot]:
    exposures_s = [time_s + settings.camera.shutter_lag_s for time_s in times_s]
    poses = read_poses(log, exposures_s, settings.rangefinder, progress)
    return [Shot(0, "", _utc_us(log, t), pose) for t, pose in zip(exposures_s, poses, strict=True)]


def _utc_us(log: FlightLog, time_s: float) -> int | None:
    utc_s = utc_clock(log).utc_s(time_s)
    return None if utc_s is None else round(utc_s * 1e6)


def _recording(
    log: FlightLog,
    settings: FlightSettings,
    match: Match,
    count: int,
    takes: Iterator[Take],
    left: list[Path],
) -> Recording:
    start_s = log.span.start_s if log.span else 0.0
    unused = [shot for index, shot in enumerate(log.shots) if index not in match.used_shots]
    warnings = [*log.warnings, *log.range_warnings(settings.rangefinder), *match.warnings]
    if any(notice.code == "replay.spare_shots_used" for notice in warnings):  # it says otherwise
        warnings = [notice for notice in warnings if notice.code != "log.empty_triggers"]
    return Recording(
        count,
        takes,
        _utc_us(log, start_s),
        match.method,
        match.clock_offset_s,
        [photo.name for photo in left],
        [round(shot.time_s - start_s, 2) for shot in unused],
        warnings,
    )
