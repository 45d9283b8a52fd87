"""Commanding a camera of its own, or the autopilot's trigger, and collecting the files."""

import functools
import http.server
import threading
import time
from contextlib import closing

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from soffit_core.flight_folder import read_flight
from soffit_edge.cameras import CameraError
from soffit_edge.cameras.pickup import FolderPickup
from soffit_edge.cameras.separate import AutopilotTrigger, MavlinkCamera
from soffit_edge.cameras.web import HttpPickup
from soffit_edge.vehicle.aircraft import connect
from tests.edge.rig import (
    Peer,
    flying,
    free_port,
    heartbeat,
    photo,
    photo_folder,
    received,
    settings_of,
    until,
)

OURS, THEIRS = {"target": (7, 105)}, (7, 100)


def captured(index, name, utc_us=0, result=1):
    return mav.MAVLink_camera_image_captured_message(
        0, utc_us, 0, 0, 0, 0, 0, [1, 0, 0, 0], index, result, name.encode()
    )


def ack(command, result=0):
    return mav.MAVLink_command_ack_message(command, result, 0, 0, 7, 191)


@pytest.fixture
def card(tmp_path):
    return photo_folder(tmp_path / "card", [photo(2)])  # left from an earlier flight


@pytest.fixture
def camera_peer():
    peer = Peer()
    peer.extras = [(heartbeat(mav.MAV_TYPE_CAMERA, mav.MAV_AUTOPILOT_INVALID), THEIRS)]
    return peer


def frames(agent):
    return [path.read_bytes() for path in sorted((agent.out / "frames").iterdir())]


def test_repeats_a_lost_command_and_dates_the_photo_by_its_exposure(tmp_path, card, camera_peer):
    options = {"peer": camera_peer, "camera": {"timeout_s": 60}}
    with flying(tmp_path, f"mavlink:{card}", **options) as (peer, agent):
        peer.post(2000, 0, 0, 1, 1, **OURS)
        first, second = (peer.wait("COMMAND_LONG", count, command=2000) for count in (1, 2))
        assert (first.confirmation, second.confirmation, second.param4) == (0, 1, first.param4)
        for result in (mav.MAV_RESULT_IN_PROGRESS, mav.MAV_RESULT_ACCEPTED, mav.MAV_RESULT_DENIED):
            peer.send(ack(2000, result), THEIRS)
        exposed_us = time.time_ns() // 1000
        peer.wait("TIMESYNC", 2, len(peer.heard))
        peer.range_cm = 60  # the aircraft moves on while the camera writes
        peer.wait("TIMESYNC", since=len(peer.heard))
        assert not peer.of("CAMERA_IMAGE_CAPTURED")  # an acknowledgement is not a photo
        for _ in range(2):
            peer.send(captured(0, "/DCIM/100/A.JPG", exposed_us), THEIRS)
        (card / "DCIM" / "100").mkdir(parents=True)
        (card / "DCIM" / "100" / "A.JPG").write_bytes(photo())
        (record,) = agent.records(1)
    assert (record.pose.standoff_mm, frames(agent)) == (500, [photo()])
    assert record.time_utc_us == pytest.approx(exposed_us, abs=100_000)


def test_tells_of_a_refusal_and_of_no_file_then_collects_the_pilots_own_shot(
    tmp_path, card, camera_peer
):
    results = [mav.MAV_RESULT_ACCEPTED, mav.MAV_RESULT_DENIED]
    camera_peer.on_command = lambda command: camera_peer.send(ack(2000, results[-1]), THEIRS)
    options = {"peer": camera_peer, "camera": {"timeout_s": 1}}
    with flying(tmp_path, f"mavlink:{card}", **options) as (peer, agent):
        for words in ("Camera: it refused", "Camera: no photo arrived"):
            assert peer.shoot(**OURS).capture_result == 0
            until(functools.partial(peer.said, words))
            results.pop()
        commands = len(peer.of("COMMAND_LONG", command=2000))
        peer.post(2000, 0, 0, 1, 1, target=(7, 0))  # the camera hears this itself
        (card / "B.JPG").write_bytes(photo(1))
        peer.send(captured(0, "B.JPG"), THEIRS)
        assert agent.records(1)[0].pose.standoff_mm == 500
        until(lambda: peer.said("Camera is working"))
    assert (frames(agent), len(peer.of("COMMAND_LONG", command=2000))) == ([photo(1)], commands)


def test_a_late_file_never_gets_the_pose_of_a_later_shot(card, monkeypatch):
    monkeypatch.setattr("soffit_edge.cameras.separate._OVERDUE_TIMEOUTS", 0)  # later than that
    settings = settings_of(camera={"component": 100, "timeout_s": 0.5})
    with closing(connect(f"udpin:127.0.0.1:{free_port()}", settings)) as aircraft:
        source = MavlinkCamera(aircraft, FolderPickup(card), settings.camera)
        indices = iter(range(9))

        def shoot(files):
            def trigger(*_, **__):
                for name, data in files.items():
                    (card / name).write_bytes(data)
                for listener in aircraft.connection.listeners:
                    listener(received(captured(next(indices), ""), (1, 100)), time.monotonic())

            aircraft.commander.send = trigger
            frame = source.capture()
            return frame.data, frame.exposure_s is not None

        with pytest.raises(CameraError):
            shoot({})
        assert shoot({"A.JPG": photo(0), "B.JPG": photo(1)}) == (photo(0), False)
        assert shoot({"C.JPG": photo(2)}) == (photo(2), True)


def test_a_file_that_stays_empty_does_not_hold_up_later_ones(card, monkeypatch):
    monkeypatch.setattr("soffit_edge.cameras.pickup._EMPTY_S", 0.01)
    pickup = FolderPickup(card)
    (card / "A.JPG").touch()
    (card / "B.JPG").write_bytes(photo())
    assert until(lambda: pickup.take("", set())) == (photo(), ".JPG")


def test_the_autopilots_trigger_fires_once_with_no_ack_and_two_reports(tmp_path, card):
    peer = Peer()

    def fire(command):
        count = len(list(card.iterdir()))
        peer.post(203, 0, 0, 0, 0, 1, target=(7, 105), sender=(7, 1))  # passed on to all cameras
        codec = mav.MAVLink(None, 7, 1)
        stamp_us = peer.boot_ms * 1000 if count == 1 else time.time_ns() // 1000
        trigger = mav.MAVLink_camera_trigger_message(stamp_us, count)
        feedback = mav.MAVLink_camera_feedback_message(stamp_us, 0, 0, count, *[0] * 9)
        peer.send_bytes(trigger.pack(codec) + feedback.pack(codec))
        (card / f"DSC{count}.JPG").write_bytes(photo(count - 1))

    peer.on_command = fire
    options = {"camera": {"timeout_s": 60}, "measures": False}
    with flying(tmp_path, f"autopilot:{card}", peer, **options) as (peer, agent):
        assert [peer.shoot(**OURS).image_index for _ in range(2)] == [0, 1]
    assert [command.param5 for command in peer.of("COMMAND_LONG", command=203)] == [1, 1]
    assert frames(agent) == [photo(0), photo(1)]
    assert [shot.pose.standoff_mm for shot in read_flight(agent.out).shots()] == [500, 500]


def test_a_file_is_taken_only_when_whole_and_only_for_its_own_report(card):
    pickup = FolderPickup(card)

    def take(url, claimed=()):
        return pickup.take(url, set(claimed)) or pickup.take(url, set(claimed))

    (card / "A.JPG").write_bytes(photo()[:5000])
    assert pickup.take("A.JPG", set()) is None
    (card / "A.JPG").write_bytes(photo())
    assert take("B.JPG") is None
    assert take("", claimed=["http://camera/a.jpg"]) is None
    assert take("A.JPG") == (photo(), ".JPG")
    assert take("") is None


def test_fetches_only_from_the_server_that_the_user_named(card):
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=card)
    servers = [http.server.HTTPServer(("127.0.0.1", 0), handler) for _ in range(2)]
    named, other = (f"http://127.0.0.1:{server.server_port}/" for server in servers)
    for server in servers:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    pickup = HttpPickup(named, 30)
    try:
        assert pickup.take(f"{named}IMG_0.jpg", set()) == (photo(2), ".jpg")
        for url in (f"{other}IMG_0.jpg", f"{named}missing.jpg", (card / "IMG_0.jpg").as_uri(), ""):
            assert pickup.take(url, set()) is None
    finally:
        for server in servers:
            server.shutdown()
            server.server_close()


@pytest.mark.parametrize(("has_pin", "lag_s"), [(True, 0), (False, 0.4)])
def test_ardupilots_feedback_pin_is_known_by_its_time_and_needs_no_shutter_lag(
    card, has_pin, lag_s
):
    settings = settings_of(camera={"shutter_lag_s": 0.4})
    with closing(connect(f"udpin:127.0.0.1:{free_port()}", settings)) as aircraft:
        source = AutopilotTrigger(aircraft, FolderPickup(card), settings.camera)
        feedback = mav.MAVLink_camera_feedback_message(has_pin * 80_000_000, 0, 0, 1, *[0] * 9)
        now_s = time.monotonic()
        for message in (heartbeat(autopilot=mav.MAV_AUTOPILOT_ARDUPILOTMEGA), feedback):
            for listener in aircraft.connection.listeners:
                listener(received(message), now_s)
        (card / "A.JPG").write_bytes(photo())
        assert until(source.unasked).exposure_s == pytest.approx(now_s + lag_s, abs=1e-3)
