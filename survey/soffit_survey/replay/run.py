"""Measuring a recording's frames into a new flight folder."""

import json
import shutil
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from soffit_calibration import Camera
from soffit_core.errors import InputError
from soffit_core.face import Face
from soffit_core.files import write_text
from soffit_core.flight_folder import Flight, FlightWriter, is_flight_folder, layout, read_flight
from soffit_core.flight_folder.writer import new_flight
from soffit_core.flight_settings import FlightSettings
from soffit_core.images import list_images, read_image
from soffit_core.link.protocol import aircraft_status
from soffit_core.link.sender import Station, Uplink
from soffit_core.link.sender.previews import preview_jpeg
from soffit_core.member import Member
from soffit_core.notices import Notice
from soffit_core.progress import Progress, no_progress
from soffit_core.records import FrameRecord
from soffit_core.vehicle.mount import mounted
from soffit_survey.replay.options import Matching
from soffit_survey.replay.output import check_out, staged
from soffit_survey.replay.pace import Pace
from soffit_survey.replay.recording import Recording, from_flight, from_log, without_range
from soffit_survey.replay.result import Replay, change, frame_summary
from soffit_vision.photo_warnings import photo_warnings
from soffit_vision.pipeline import FramePipeline

REPORT = "replay.json"


def replay(
    source: Path | str,
    out: Path | str,
    images: Path | str | None = None,
    member: Member | None = None,
    *,
    camera: Camera | None = None,
    settings: FlightSettings | None = None,
    standoff_mm: float | None = None,
    matching: Matching | None = None,
    station: Station | None = None,
    pace: float = 0.0,
    progress: Progress = no_progress,
    add_files: Callable[[Flight], None] = lambda flight: None,
) -> Replay:
    """Replay a flight folder, or a log with its photos or video, into the flight folder `out`.

    What is not given comes from the flight. `standoff_mm` stands in where there is no range. A
    `pace` of 1 is the recorded one, and 0 is full speed. The source is only ever read.
    `add_files` may write into the new flight's folder, before any of it appears in `out`.
    """
    source, out, images = Path(source), Path(out), None if images is None else Path(images)
    if not 0 <= pace < 1e6 or not (standoff_mm is None or 0 < standoff_mm < 1e6):
        raise InputError("--pace must be 0 or more, and --standoff-mm above 0.")
    if source.is_dir() and not is_flight_folder(source) and list_images(source):
        raise InputError(
            f"{source}: photos, with no flight.json. Map them with `soffit survey`, or give "
            "their log here and this folder as --images."
        )
    flight = read_flight(source) if source.is_dir() else None
    check_out(out, source, images)
    settings = settings or (flight.settings if flight else FlightSettings())
    if flight is not None:
        camera, member = camera or flight.camera, member or flight.member
        recording = from_flight(flight, images)
        if _ranged_elsewhere(flight.settings, settings.face):
            recording = without_range(recording)
    else:
        camera = camera and mounted(camera, settings.rangefinder.looks)
        recording = from_log(source, images, settings, matching or Matching(), progress)
    if member is not None and not (flight and flight.member) and not settings.start_mm:
        recording.warnings.append(Notice("replay.start_assumed"))
    if member is not None and recording.starts_late_with is not None:
        recording.warnings.append(
            Notice(
                "replay.first_missing", photo=recording.starts_late_with, start_mm=settings.start_mm
            )
        )
    info = replace(new_flight(settings), started_utc_us=recording.started_utc_us)
    with staged(out) as folder:
        with ExitStack() as stack:
            writer = stack.enter_context(FlightWriter(folder, info, settings, camera, member))
            uplink = stack.enter_context(closing(station.uplink(writer))) if station else None
            frames = _measure(recording, writer, standoff_mm, Pace(pace), uplink)
            result = _collect(frames, recording, flight, writer.flight, out, progress)
            if station is not None and uplink is not None and not uplink.flush(settings.finish_s):
                cause = uplink.refusal or Notice("replay.check_station")
                result.warnings.append(
                    Notice(
                        "replay.undelivered", results=uplink.backlog, url=station.url, cause=cause
                    )
                )
        if flight is not None and flight.tlog_path.is_file():
            shutil.copyfile(flight.tlog_path, folder / layout.TELEMETRY)
        write_text(folder / REPORT, json.dumps(result.as_dict(), indent=1) + "\n")
        add_files(writer.flight)
    return result


def _ranged_elsewhere(flown: FlightSettings, face: Face) -> bool:
    """Whether a flight that is now said to show this face took its range to another surface."""
    is_level = face is Face.SOFFIT
    return is_level not in (flown.face is Face.SOFFIT, flown.rangefinder.looks == "up")


def _measure(
    recording: Recording,
    writer: FlightWriter,
    standoff_mm: float | None,
    pace: Pace,
    uplink: Uplink | None,
) -> Iterator[tuple[str, FrameRecord]]:
    flight = writer.flight  # as read back, which is how a replay of this replay will see it
    pipeline = FramePipeline(flight.settings, flight.camera, flight.member, standoff_mm)
    _ = pipeline.measurer.finder  # bad weights are the user's fault, not every photo's
    for take in recording.takes:
        index, name = writer.save_frame(take.data, take.suffix)
        pose = pipeline.sources.posed(take.shot.pose)
        shot = replace(take.shot, index=index, image=name, pose=pose)
        writer.add_shot(shot)
        record = pipeline.process_file(writer.folder, shot)
        writer.add_result(record)
        pace.wait_for(take.time_s)
        if uplink is not None:
            _show(uplink, record, writer.folder / name)
        yield take.source, record


def _show(uplink: Uplink, record: FrameRecord, photo: Path) -> None:
    uplink.send(record)
    uplink.set_status(aircraft_status(record.pose.standoff_mm, record.measurement.advice, 0))
    with suppress(InputError):  # its record already says that it cannot be read
        uplink.send_preview(record.index, preview_jpeg(read_image(photo)))


def _collect(
    measured: Iterator[tuple[str, FrameRecord]],
    recording: Recording,
    flight: Flight | None,
    replayed: Flight,
    out: Path,
    progress: Progress,
) -> Replay:
    flown = flight.records() if flight else iter(())
    frames, compared = [], 0
    changes: list[dict[str, Any]] = []
    unplaced: Counter[Notice] = Counter()
    progress("Measuring", 0, recording.count)
    for source, record in measured:
        frames.append(frame_summary(record, source))
        if replayed.member is not None and record.placement is None:
            unplaced[record.unplaced_reason] += 1
        if (earlier := next(flown, None)) is not None:
            compared += 1
            changes += filter(None, [change(earlier, record)])
        progress("Measuring", len(frames), recording.count)
    warnings = list(recording.warnings)
    if len(frames) < recording.count:
        warnings.append(Notice("replay.video_ended", read=len(frames), frames=recording.count))
    if unscaled := sum(frame["mm_per_px"] is None for frame in frames):
        warnings.append(Notice("replay.no_scale", unscaled=unscaled, frames=len(frames)))
    if unplaced:
        reason = unplaced.most_common(1)[0][0]
        warnings.append(Notice("replay.unplaced", frames=unplaced.total(), reason=reason))
        if reason.code == "placement.no_direction":
            warnings.append(Notice("replay.give_forward"))
    warnings += photo_warnings(replayed.records())
    return Replay(
        out, replayed.info.flight_id, recording.method, recording.clock_offset_s, frames,
        recording.unmatched_photos, recording.unmatched_shots_s, compared, changes, warnings,
    )  # fmt: skip
