"""Reading each kind of upload. Files arrive in a subfolder named for their part in the import."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from soffit_calibration import Camera, load_camera
from soffit_calibration.exif import shot_time
from soffit_core.errors import InputError
from soffit_core.files import read_crack_table
from soffit_core.flight_folder import is_flight_folder, read_flight
from soffit_core.flight_settings import FlightSettings
from soffit_core.measure_settings import GOOD_LIMIT_MM, USABLE_LIMIT_MM, MeasureSettings
from soffit_core.member import Member, member_to_toml
from soffit_core.notices import Notice
from soffit_core.progress import Progress
from soffit_core.records import FlightInfo, FrameRecord
from soffit_ground.findings.observations import same_faces
from soffit_ground.findings.provenance import sha256_of_path
from soffit_ground.imports.request import WORK_FOLDER, Content, ImportRequest
from soffit_ground.imports.uploads import only_file
from soffit_ground.store.store import flight_name
from soffit_survey.mapping import SurveyOptions, survey
from soffit_survey.mapping.video_frames import extract_stills
from soffit_survey.replay import Matching, Replay, replay, replay_settings
from soffit_vision.photo_warnings import photo_warnings

_LISTED_PHOTOS = 10
_EARLIEST_DATE = datetime.date(2005, 1, 1)  # a camera whose clock was never set says 1970 or 2000


def read_source(
    request: ImportRequest, folder: Path, member: Member, progress: Progress
) -> Content:
    if request.source == "table":
        path = only_file(folder, "table")
        # Refused now, with its row, rather than when assessed.
        read_crack_table(path, member, request.table_options)
        return Content(path.name, _hashed(progress, path), crack_table=path)
    readers = {"flight": _flight, "log": _log, "photos": _photos, "video": _photos}
    has_log = request.source == "video" and (folder / "log").exists()
    content = readers["log" if has_log else request.source](request, folder, member, progress)
    if not content.records:
        raise InputError(Notice("station.no_photos_in_it"))
    return content


def _hashed(progress: Progress, *paths: Path | None) -> list[tuple[str, str]]:
    return [(path.name, sha256_of_path(path, progress)) for path in paths if path]


def _camera(folder: Path) -> tuple[Camera | None, Path | None]:
    path = only_file(folder, "camera") if (folder / "camera").exists() else None
    return load_camera(path) if path else None, path


def _photo_folder(folder: Path) -> Path:
    if not (folder / "photos").is_dir():
        raise InputError(Notice("station.no_photos_sent"))
    return folder / "photos"


def _settings(request: ImportRequest, source: Path) -> FlightSettings:
    changes: dict[str, object] = {"start_mm": request.start_mm, "reverse": request.reverse or None}
    if request.source != "flight":  # which knows its own
        changes |= {"face": request.face, "measure": _measure_settings(request).model_dump()}
    return replay_settings(source, None, changes)


def _measure_settings(request: ImportRequest) -> MeasureSettings:
    usable_mm = request.usable_limit_mm or USABLE_LIMIT_MM
    return MeasureSettings(good_limit_mm=min(GOOD_LIMIT_MM, usable_mm), usable_limit_mm=usable_mm)


def _flight(request: ImportRequest, folder: Path, member: Member, progress: Progress) -> Content:
    source = folder / "flight"
    if not is_flight_folder(source):
        raise InputError(Notice("station.not_a_flight"))
    flight = read_flight(source)
    inputs = _hashed(progress, source)
    name = flight_name(flight.info)
    records = list(flight.records())
    complete = len(records) >= sum(1 for _ in flight.shots())
    settings = _settings(request, source)
    placed = flight.member and same_faces(flight.member, member, [settings.face])
    if complete and placed and settings == flight.settings:
        return Content(name, inputs, None, flight.info, records, source, as_flown=True)
    # Interrupted, or not placed on this member as asked: measure it again.
    result = replay(
        source, folder / WORK_FOLDER, member=member, settings=settings, progress=progress
    )
    return replace(_replayed(name, inputs, result), spent=[source])


def _log(request: ImportRequest, folder: Path, member: Member, progress: Progress) -> Content:
    """A log with its photos or its video."""
    log, is_video = only_file(folder, "log"), (folder / "video").exists()
    photos = only_file(folder, "video") if is_video else _photo_folder(folder)
    camera, camera_path = _camera(folder)
    result = replay(
        log,
        folder / WORK_FOLDER,
        photos,
        member,
        camera=camera,
        settings=_settings(request, log),
        standoff_mm=request.standoff_mm,
        matching=Matching(request.clock_offset_s, request.video_start, request.interval_s),
        progress=progress,
    )
    inputs = _hashed(progress, log, photos, camera_path)
    return replace(_replayed(log.name, inputs, result), spent=[] if is_video else [photos])


def _replayed(name: str, inputs: Sequence[tuple[str, str]], result: Replay) -> Content:
    flight = read_flight(result.folder)
    records = list(flight.records())
    warnings = _not_of_photos(result.warnings, records)
    if result.matched_by != "none" and (left := result.unmatched_photos):
        names = ", ".join(left[:_LISTED_PHOTOS]) + ", …" * (len(left) > _LISTED_PHOTOS)
        warnings.append(Notice("replay.photos_left_out", photos=len(left), names=names))
    if result.matched_by != "none" and (missed := len(result.unmatched_shots_s)):
        warnings.append(Notice("replay.shots_without_photo", shots=missed))
    return Content(name, inputs, None, flight.info, records, result.folder, False, warnings)


def _not_of_photos(warnings: Sequence[Notice], records: Sequence[FrameRecord]) -> list[Notice]:
    """Placed photos carry their own warnings into every result."""
    own = {summary.kind for summary in photo_warnings(r for r in records if r.placement)}
    return [notice for notice in warnings if notice.kind not in own]


def _date_taken(photo: Path) -> datetime.date | None:
    """A wrong date would file the inspection before older ones, or after all later ones."""
    if (taken := shot_time(photo)) is None:
        return None
    date = datetime.date(1970, 1, 1) + datetime.timedelta(seconds=taken.clock_s)
    tomorrow = datetime.date.today() + datetime.timedelta(days=1)
    return date if _EARLIEST_DATE <= date <= tomorrow else None


def _photos(request: ImportRequest, folder: Path, member: Member, progress: Progress) -> Content:
    if request.source == "video":
        sent, photos = only_file(folder, "video"), folder / WORK_FOLDER
        photos.mkdir()
        extract_stills(sent, photos, progress)
    else:
        sent = photos = _photo_folder(folder)
    camera, camera_path = _camera(folder)
    measure = _measure_settings(request)
    options = SurveyOptions(
        camera, request.standoff_mm, reverse=request.reverse, measure=measure, face=request.face
    )
    result = survey(photos, member, request.start_mm or 0.0, None, options, progress)
    date = _date_taken(photos / result.records[0].image)
    info = FlightInfo(
        f"photos-{folder.name}",
        member_toml=member_to_toml(member),
        limits_mm=(measure.good_limit_mm, measure.usable_limit_mm),
    )
    # The map's own warnings are made afresh whenever the photos are fused.
    of_map = result.crack_map.profile.warnings
    warnings = _not_of_photos([t for t in result.warnings if t not in of_map], result.records)
    inputs = _hashed(progress, sent, camera_path)
    name = sent.name if sent.is_file() else Notice("station.name_photos", count=len(result.records))
    return Content(name, inputs, None, info, result.records, photos, False, warnings, date)
