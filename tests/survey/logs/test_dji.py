"""DJI's subtitles and exposure marks, and AirData's export."""

import math
import re

import cv2
import numpy as np
import pytest

from soffit_core.flight_settings import FlightSettings, Rangefinder
from soffit_core.progress import no_progress
from soffit_survey.logs import read_poses
from soffit_survey.replay.options import Matching
from soffit_survey.replay.recording import from_log
from tests.survey.logs import dji_writers as dji
from tests.survey.logs.writers import SHOTS_S, START
from tests.survey.replay.photos import save_photo

UP = Rangefinder()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("model", dji.CUES)
def test_subtitles_give_the_pose_at_each_moment_of_the_video(read, model, encoding):
    log = read(dji.subtitles(model).replace("\n", "\r\n").encode(encoding))
    summary, (pose,) = log.as_dict(UP), read_poses(log, [5.05], UP)
    assert (summary["format"], summary["duration_s"], summary["start_utc"]) == ("dji-srt", 20, None)
    assert (pose.latitude_deg, pose.longitude_deg) == (35.7, 139.7)
    gimbal_rad = (
        None if model == "mavic 2" else pytest.approx((0, math.radians(75.05), 1), abs=1e-3)
    )
    assert pose.gimbal_rad == gimbal_rad


def test_a_zoom_during_the_video_is_said(read):
    log = read(
        dji.subtitles("matrice").replace("dzoom_ratio: 1.00", "dzoom_ratio: 2.00", 9).encode()
    )
    assert "zoom changes by a factor of 2" in " ".join(log.warnings)


@pytest.mark.parametrize("zoom", ["[dzoom_ratio: 20000, delta:0]", "DZOOM 2.000,"])
def test_a_steady_digital_zoom_is_said(read, zoom):
    log = read(dji.subtitles("matrice").replace("[dzoom_ratio: 1.00]", zoom).encode())
    assert "digital zoom of 2." in " ".join(log.warnings)


def test_autels_hemispheres_sign_its_position(read):
    log = read(dji.subtitles("autel").replace("E:", "W:").replace("N:", "S:").encode())
    (pose,) = read_poses(log, [5.05], UP)
    assert (pose.latitude_deg, pose.longitude_deg) == (-35.7, -139.7)


def test_a_video_replays_with_its_subtitles_alone(tmp_path):
    video, log = tmp_path / "DJI_0001.avi", tmp_path / "DJI_0001.SRT"
    writer = cv2.VideoWriter(str(video), cv2.VideoWriter.fourcc(*"MJPG"), 1, (80, 48))
    for _ in range(4):
        writer.write(np.zeros((48, 80, 3), np.uint8))
    writer.release()
    log.write_text(dji.subtitles("matrice"), encoding="utf-8")
    takes = from_log(log, video, FlightSettings(), Matching(), no_progress).takes
    pitches_deg = [math.degrees(take.shot.pose.gimbal_rad[1]) for take in takes]
    assert pitches_deg == pytest.approx([70, 71, 72, 73], abs=0.2)


def test_exposure_marks_time_a_cards_wide_photos_by_their_numbers(tmp_path):
    shots_s = [2.25 + 2 * index for index in range(6)]  # too regular for the clock to tell
    (tmp_path / "a.MRK").write_text(dji.exposure_marks(shots_s))
    for number in (2, 3, 5):
        for kind in "WT":
            name = f"DJI_2026050410150{number}_000{number}_{kind}.JPG"
            save_photo(tmp_path / "card" / name, START + shots_s[number - 1] + 32_417)
    recording = from_log(
        tmp_path / "a.MRK", tmp_path / "card", FlightSettings(), Matching(), no_progress
    )
    takes = list(recording.takes)
    assert [take.time_s - START for take in takes] == pytest.approx([4.25, 6.25, 10.25])
    assert takes[0].shot.pose.latitude_deg == 35.7 and "3 thermal" in recording.warnings[-1]


@pytest.mark.parametrize("way", ["feet", "metres", "semicolons"])
def test_airdata_gives_time_shots_and_pose(read, way):
    text = dji.airdata(metric=way == "metres")
    if way == "semicolons":
        text = re.sub(r"(?m)^(\d+)(\d{3})", r"\1.\2", text.replace(",", ";").replace(".", ","))
    log = read(text.encode())
    summary, (pose,) = log.as_dict(UP), read_poses(log, [5.0], UP)
    assert summary["start_utc"] == "2026-05-04T01:15:00.400+00:00"
    assert [shot.time_s for shot in log.shots] == pytest.approx(SHOTS_S)
    assert (pose.altitude_m, pose.speed_m_s) == pytest.approx((30, 0.2), rel=1e-3)
    assert np.degrees(pose.gimbal_rad) == pytest.approx([0, 75, 57.3], abs=1e-6)
    assert np.degrees(pose.attitude_rad) == pytest.approx([2, 1, 57.3])
    assert (
        pose.standoff_mm is None and summary["range_looks"] == "down"
    )  # the height is no standoff
