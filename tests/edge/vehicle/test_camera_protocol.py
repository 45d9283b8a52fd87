"""One agent, commanded as ground stations and autopilots command it."""

import math
import time

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from soffit_edge.vehicle.connection import ALLOWED_MESSAGES
from tests.edge.rig import GCS, NAN, flying, photo, photo_folder, until


@pytest.fixture(scope="module")
def peer(tmp_path_factory):
    folder = tmp_path_factory.mktemp("protocol")
    photos = photo_folder(folder / "photos", [photo()] * 60)
    with flying(folder, photos, measures=False) as (peer, _):
        yield peer
    assert {message.get_type() for message in peer.heard} <= ALLOWED_MESSAGES
    assert {message.command for message in peer.of("COMMAND_LONG")} == {511}


def idle_status(peer):
    def idle():
        since = len(peer.heard)
        assert peer.command(512, 262) == mav.MAV_RESULT_ACCEPTED
        status = peer.wait("CAMERA_CAPTURE_STATUS", since=since)
        return status.image_status == 0 and status

    return until(idle)


@pytest.fixture
def new_photos(peer):
    before = idle_status(peer).image_count
    return lambda: idle_status(peer).image_count - before


def test_is_a_camera_and_a_companion_of_the_vehicles_own_system(peer):
    cameras = peer.of("HEARTBEAT", type=mav.MAV_TYPE_CAMERA)
    assert {(beat.get_srcSystem(), beat.get_srcComponent()) for beat in cameras} == {(7, 100)}
    companion = peer.of("HEARTBEAT", type=mav.MAV_TYPE_ONBOARD_CONTROLLER)[-1]
    assert (companion.get_srcSystem(), companion.get_srcComponent()) == (7, 191)
    assert companion.get_msgbuf()[0] == 0xFD


@pytest.mark.parametrize(
    ("kind", "message_id", "legacy"),
    [
        ("CAMERA_INFORMATION", 259, 521),
        ("CAMERA_SETTINGS", 260, 522),
        ("STORAGE_INFORMATION", 261, 525),
        ("CAMERA_CAPTURE_STATUS", 262, 527),
    ],
)
def test_acknowledges_then_answers_new_and_legacy_requests(peer, kind, message_id, legacy):
    for command, first in ((512, message_id), (legacy, 1)):
        since = len(peer.heard)
        assert peer.command(command, first, fill=NAN) == mav.MAV_RESULT_ACCEPTED
        peer.wait(kind, since=since)
        ack, reply = (m for m in peer.heard[since:] if m.get_type() in ("COMMAND_ACK", kind))
        assert (ack.target_system, ack.target_component, reply.get_type()) == (*GCS, kind)


def test_information_lets_ardupilot_trigger_and_admits_unknown_optics(peer):
    peer.command(512, 259)
    information = peer.wait("CAMERA_INFORMATION")
    assert information.flags & mav.CAMERA_CAP_FLAGS_CAPTURE_IMAGE
    assert (information.resolution_h, information.resolution_v) == (400, 300)
    assert math.isnan(information.focal_length)
    assert bytes(information.vendor_name).rstrip(b"\0") == b"Soffit"


def test_reports_each_shot_in_mavlink_units(peer):
    fix = mav.MAVLink_global_position_int_message(0, 357090000, 1397200000, 41500, 3200, 0, 0, 0, 0)
    peer.extras = [(fix, None)]
    peer.wait("TIMESYNC", since=len(peer.heard))
    index, before_us = idle_status(peer).image_count, time.time_ns() // 1000
    shot = peer.shoot()
    assert (shot.image_index, shot.capture_result) == (index, 1)
    assert (shot.lat, shot.lon, shot.alt, shot.relative_alt) == (357090000, 1397200000, 41500, 3200)
    assert before_us - 300_000 < shot.time_utc < time.time_ns() // 1000 + 300_000
    assert shot.q == pytest.approx([math.sqrt(0.5), 0, math.sqrt(0.5), 0], abs=1e-6)  # straight up


def test_a_retry_is_acknowledged_but_not_shot(peer, new_photos):
    since = len(peer.heard)
    for number in (0, 0, 1, 1, 1):  # as MAVSDK: from 0, with NaN, and no rise in confirmation
        peer.post(2000, NAN, 0, 1, number, fill=NAN, sender=(245, 190))
    peer.post(2000, 0, 0, 1, 1, sender=(254, 190))
    peer.wait("COMMAND_ACK", 6, since, command=2000, result=0)
    assert new_photos() == 3


def test_obeys_broadcasts_and_px4s_two_spellings_as_one_shot(peer, new_photos):
    px4 = mav.MAVLink(None, 7, 1)
    start = mav.MAVLink_command_long_message(0, 0, 2000, 0, 0, 0, 1, 41, 0, 0, 0)
    digicam = mav.MAVLink_command_long_message(7, 0, 203, 0, 0, 0, 0, 0, 1, 0, 0)
    peer.send_bytes(start.pack(px4) + digicam.pack(px4))
    peer.wait("COMMAND_ACK", command=203)
    assert new_photos() == 1


def test_takes_command_int_and_digicam_control(peer, new_photos):
    peer.send(mav.MAVLink_command_int_message(7, 100, 0, 203, 0, 0, 0, 0, 0, 0, 1, 0, 0), (250, 1))
    assert peer.command(203, 0, 0, 0, 0, 0) == mav.MAV_RESULT_ACCEPTED  # no shot asked for
    assert new_photos() == 1


def test_leaves_other_peoples_commands_alone(peer, new_photos):
    since = len(peer.heard)
    peer.post(2000, 0, 0, 1, 901, target=(8, 100))
    peer.post(2000, 0, 0, 1, 902, target=(7, 101))
    peer.post(2000, 101, 0, 1, 903, target=(7, 0))
    peer.post(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1, target=(0, 0))
    assert new_photos() == 0
    assert {ack.command for ack in peer.of("COMMAND_ACK", since)} == {512}


def test_refuses_what_it_cannot_do(peer, new_photos):
    assert peer.command(mav.MAV_CMD_VIDEO_START_CAPTURE) == mav.MAV_RESULT_UNSUPPORTED
    assert peer.command(mav.MAV_CMD_STORAGE_FORMAT, 1, 1) == mav.MAV_RESULT_UNSUPPORTED
    assert peer.command(530, 0, mav.CAMERA_MODE_VIDEO) == mav.MAV_RESULT_DENIED
    assert peer.command(530, 0, mav.CAMERA_MODE_IMAGE) == mav.MAV_RESULT_ACCEPTED
    assert peer.command(2000, 0, -1, 5) == mav.MAV_RESULT_DENIED
    assert peer.command(512, math.inf, fill=math.inf) == mav.MAV_RESULT_UNSUPPORTED
    assert peer.command(512, 263, 3e38) == mav.MAV_RESULT_DENIED
    assert new_photos() == 0


def test_shoots_a_counted_series_and_an_endless_one(peer, new_photos):
    assert peer.command(2000, 0, 0.05, 3) == mav.MAV_RESULT_ACCEPTED
    assert new_photos() == 3
    since = len(peer.heard)
    peer.command(2000, 0, 0.2, 0)
    peer.wait("CAMERA_IMAGE_CAPTURED", 2, since)
    peer.command(512, 262)
    status = peer.wait("CAMERA_CAPTURE_STATUS", since=since)
    assert (status.image_status >= 2, status.image_interval) == (True, pytest.approx(0.2))
    assert peer.command(2001) == mav.MAV_RESULT_ACCEPTED
    assert new_photos() >= 5


def test_trigger_distance_counts_a_climb(peer, new_photos):
    since = len(peer.heard)
    peer.command(206, 1.0, 0, 1)
    peer.wait("CAMERA_IMAGE_CAPTURED", since=since)
    peer.wait("TIMESYNC", since=len(peer.heard))
    peer.position_m = (0, 0, -4.5)
    peer.wait("CAMERA_IMAGE_CAPTURED", 2, since)
    peer.command(206, 0)
    assert new_photos() == 2


def test_sends_captures_again_on_request(peer):
    for _ in range(3):
        last = peer.shoot()
    count = last.image_index + 1
    for command, parameters, wanted in (
        (512, (263, count - 1), [count - 1]),
        (2002, (1,), [1]),
        (512, (263, 0, 1), [0, 1]),
        (512, (263, count - 2, -1), [count - 2, count - 1]),
        (512, (263, -1), list(range(count))),
    ):
        since = len(peer.heard)
        assert peer.command(command, *parameters) == mav.MAV_RESULT_ACCEPTED
        peer.wait("CAMERA_IMAGE_CAPTURED", len(wanted), since)
        again = peer.of("CAMERA_IMAGE_CAPTURED", since)
        assert [message.image_index for message in again] == wanted
    assert again[-1].to_dict() == last.to_dict()


def test_asks_for_its_rates_in_microseconds_and_again_after_a_reboot(peer, monkeypatch):
    monkeypatch.setattr("soffit_edge.vehicle.aircraft._GROUND_LINK_UP_S", 0)
    assert peer.wait("COMMAND_LONG", command=511, param1=132).param2 == 50_000
    since = len(peer.heard)
    peer.booted_s = time.monotonic() - 1
    peer.wait("COMMAND_LONG", since=since, command=511, param1=132)
    until(lambda: peer.said("Soffit: autopilot rebooted"))
    peer.wait("TIMESYNC", 2, len(peer.heard))
    assert peer.shoot().time_boot_ms < peer.boot_ms + 300 < 500_000


def test_never_answers_timesync(peer):
    peer.send(mav.MAVLink_timesync_message(0, 123456))
    peer.wait("TIMESYNC", 2, len(peer.heard))
    assert {message.tc1 for message in peer.of("TIMESYNC")} == {0}
