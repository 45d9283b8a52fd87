"""The whole agent, through what goes wrong in a flight."""

import errno
import math
import os
import threading

import cv2
import numpy as np
import pytest
from pymavlink import mavutil

from soffit_core.flight_folder import FlightWriter, read_flight
from soffit_core.records import Verdict
from soffit_core.vehicle.dialect import mav
from soffit_core.wire import encode_frame
from soffit_edge.cameras.files import FolderSource
from soffit_vision.measure import Measurer
from soffit_vision.pipeline import FramePipeline
from tests.edge.rig import GCS, flying, heartbeat, photo, photo_folder, until


@pytest.fixture
def photos(tmp_path):
    return photo_folder(tmp_path / "photos", [photo()] * 30)


def test_a_flight_measures_advises_logs_and_replays_exactly(tmp_path):
    photos = photo_folder(tmp_path / "photos", [photo(), photo(0, 25.0), b"not a photo", photo()])
    with flying(tmp_path, photos) as (peer, agent):
        peer.shoot()
        crack_mm = peer.wait("NAMED_VALUE_FLOAT", name="CRACK_MM").value
        assert not peer.said("Retake")
        peer.shoot()
        until(lambda: peer.said("Retake"))
        peer.shoot()
        peer.range_cm = 0
        peer.wait("TIMESYNC", 2, len(peer.heard))
        peer.shoot()
        assert peer.shoot().capture_result == 0
        until(lambda: peer.said("Camera: no more images"))
    assert crack_mm == pytest.approx(0.375, abs=0.1)
    assert peer.wait("NAMED_VALUE_FLOAT", name="SCALE_MMPX").value == pytest.approx(0.125)
    assert 0.02 < peer.wait("NAMED_VALUE_FLOAT", name="LIMIT_MM").value < 0.2
    assert peer.of("NAMED_VALUE_FLOAT", name="STANDOFF_M", value=0.5)
    assert math.isnan(peer.wait("NAMED_VALUE_FLOAT", 3, name="CRACK_MM").value)

    flight = read_flight(agent.out)
    records = list(flight.records())
    assert [each.measurement.verdict is Verdict.RETAKE for each in records] == [False, *[True] * 3]
    assert (records[3].pose.standoff_mm, records[3].measurement.mm_per_px) == (None, None)
    pipeline = FramePipeline(flight.settings, flight.camera, flight.member)
    moved = agent.out.rename(tmp_path / "copy")
    again = [pipeline.process_file(moved, shot) for shot in read_flight(moved).shots()]
    assert list(map(encode_frame, again)) == list(map(encode_frame, records))

    log = mavutil.mavlogfile(str(moved / "telemetry.tlog"))
    kinds = {message.get_type() for message in iter(log.recv_msg, None)}
    log.close()
    assert {"DISTANCE_SENSOR", "COMMAND_LONG", "STATUSTEXT"} <= kinds
    assert "BAD_DATA" not in kinds


def test_advice_and_shots_go_on_while_measurement_is_stuck(tmp_path, monkeypatch):
    photos = photo_folder(tmp_path / "photos", [*[photo()] * 4, photo(0, 25.0)])
    released, measure = threading.Event(), Measurer.measure
    monkeypatch.setattr(Measurer, "measure", lambda *a, **k: released.wait() and measure(*a, **k))
    with flying(tmp_path, photos, finish_s=90) as (peer, agent):
        try:
            peer.command(2000, 0, 0.02, 5)
            until(lambda: peer.said("Retake"))
            peer.wait("NAMED_VALUE_FLOAT", name="PENDING", value=5)
            assert agent.records(0) == []
        finally:
            released.set()
    assert [record.index for record in agent.records(0)] == list(range(5))


def test_a_photo_that_breaks_the_measurement_is_a_retake_not_the_end(tmp_path, photos, monkeypatch):
    with flying(tmp_path, photos) as (peer, agent):
        with monkeypatch.context() as patch:
            patch.setattr(Measurer, "measure", lambda *_, **__: 1 / 0)
            peer.shoot()
            until(lambda: peer.said("Retake: the photo could not be measured"))
        peer.shoot()
        assert [record.measurement.limit_mm < 0.2 for record in agent.records(2)] == [False, True]


def test_a_nearly_full_disk_stops_the_shots_until_there_is_room(tmp_path, photos, monkeypatch):
    with flying(tmp_path, photos, measures=False) as (peer, _):
        with monkeypatch.context() as patch:
            patch.setattr(FlightWriter, "free_bytes", lambda self: 0)
            assert until(lambda: peer.said("Disk full"))[0].severity == 3
            assert peer.shoot().capture_result == 0
        until(lambda: peer.said("Disk is taking photos again"))
        assert peer.shoot().image_index == 0


def test_a_disk_that_fills_in_mid_write_loses_nothing(tmp_path, photos, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with flying(tmp_path, photos) as (peer, agent):
        peer.shoot()
        with monkeypatch.context() as patch:
            patch.setattr(os, "fsync", full)
            since = len(peer.heard)
            peer.command(2000, 0, 0, 1, 9000)
            until(lambda: peer.said("Disk full"))
            peer.wait("TIMESYNC", 2, len(peer.heard))
        assert peer.wait("CAMERA_IMAGE_CAPTURED", since=since).image_index == 1
    assert [record.pose.standoff_mm for record in agent.records(0)] == [500, 500]
    assert sorted(path.name for path in (agent.out / "frames").iterdir()) == [
        "000000.jpg",
        "000001.jpg",
    ]


def test_auto_shoots_as_the_aircraft_moves_and_retakes_a_bad_photo(tmp_path):
    photos = photo_folder(tmp_path / "photos", [photo(), photo(0, 25.0), *[photo()] * 5])
    with flying(tmp_path, photos, auto=True, trigger={"blind_interval_s": 30}) as (peer, agent):
        agent.records(1)
        peer.position_m = (0.5, 0, -3)
        records = agent.records(3)
    assert [each.measurement.verdict is Verdict.RETAKE for each in records] == [False, True, False]
    assert agent.summary.shots == 3


def test_a_useless_file_is_called_out_without_waiting_for_measurement(tmp_path):
    square = cv2.imencode(".jpg", np.zeros((300, 300), np.uint8))[1].tobytes()
    photos = photo_folder(tmp_path / "photos", [square, b"not a photo"])
    with flying(tmp_path, photos, measures=False) as (peer, _):
        peer.shoot()
        until(lambda: peer.said("Retake: photo does not fit"))
        peer.shoot()
        until(lambda: peer.said("Retake: the photo cannot be read"))


def test_on_stopping_accepted_shots_are_taken_and_new_ones_refused(tmp_path, photos, monkeypatch):
    released, capture = threading.Event(), FolderSource.capture
    monkeypatch.setattr(FolderSource, "capture", lambda self: released.wait() and capture(self))
    monkeypatch.setattr("soffit_edge.agent._ACCEPTED_SHOTS_S", 90)
    with flying(tmp_path, photos, measures=False) as (peer, agent):
        try:
            assert [peer.command(2000, 0, 0, 1, number) for number in (1, 2, 3)] == [0] * 3
            agent.stop.count = 1
            until(lambda: peer.said("Soffit is stopping"))
            late = [peer.command(2000, 0, 0, 1, 4), peer.command(2000, 0, 1), peer.command(206, 1)]
            assert late == [mav.MAV_RESULT_TEMPORARILY_REJECTED] * 3
        finally:
            released.set()
    assert agent.summary.shots == 3


def test_a_ground_station_that_connects_late_still_hears_ready(tmp_path, photos):
    with flying(tmp_path, photos) as (peer, _):
        until(lambda: peer.said("Soffit ready"))
        peer.extras = [(heartbeat(mav.MAV_TYPE_GCS, mav.MAV_AUTOPILOT_INVALID), GCS)]
        until(lambda: len(peer.said("Soffit ready")) == 2)
