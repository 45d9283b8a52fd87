"""Armed and moving with no photo taken, the pilot hears why."""

import time
from contextlib import closing
from dataclasses import replace

import pytest

from soffit_core.records import Pose
from soffit_core.vehicle.dialect import mav
from soffit_edge.capture.auto import AutoTrigger
from soffit_edge.capture.orders import Orders
from soffit_edge.capture.silence import SilenceWatch
from soffit_edge.vehicle.aircraft import connect
from tests.edge.rig import (
    ARMED,
    CAMERA,
    Peer,
    distance,
    flying,
    free_port,
    heartbeat,
    photo,
    photo_folder,
    received,
    settings_of,
    until,
)


def along(time_s, standoff_mm=None):
    return Pose(standoff_mm, (0, 0, 0), position_ned_m=(0.3 * time_s, 0, 0))


def in_range(time_s):
    return along(time_s, 500)


def heard(
    pose_at, auto=True, orders=None, messages=(), armed=True, photos=None, fault="", **settings
):
    """The time and code of each word in two minutes."""
    settings, words, now_s = settings_of(**settings), [], 0
    with closing(connect(f"udpin:127.0.0.1:{free_port()}", settings)) as aircraft:
        for message in (heartbeat(mode=ARMED * armed), *messages):
            for listener in aircraft.connection.listeners:
                listener(received(message), 0.0)
        if fault:
            aircraft.pilot.fault(fault, "An old fault")
        aircraft.pilot.say = lambda _, notice, *__: words.append((now_s, notice.code[6:]))
        trigger = AutoTrigger(settings, CAMERA) if auto else None
        watch = SilenceWatch(aircraft, orders or Orders(), trigger, settings, CAMERA, lambda: False)
        for now_s in range(120):
            watch.update(now_s, pose_at(now_s), photos(now_s) if photos else 0)
    return words


def ordered(spacing_m=None, **flags):
    orders = Orders()
    if spacing_m:
        orders.start_distance(spacing_m, shared=False)
    vars(orders).update(flags)
    return orders


UP = {"messages": [distance(400)]}
NO_CAMERA = {"messages": [mav.MAVLink_param_value_message(b"CAM1_TYPE", 0, 2, 1, 0)]}


@pytest.mark.parametrize(
    ("reason", "pose_at", "conditions"),
    [
        ("no_rangefinder", along, {}),
        ("no_rangefinder", along, {"orders": ordered(50)}),
        ("nothing_in_range", along, {"fault": "camera", **UP}),
        ("no_command", in_range, {"auto": False, "fault": "disk"}),
        ("nothing_in_range", along, UP),
        ("nothing_in_range", lambda _: Pose(), UP),  # with no position it may well be moving
        ("gimbal_turned_away", lambda t: replace(in_range(t), gimbal_rad=(0, 0, 0)), UP),
        ("view_unchanged", in_range, {}),
        ("awaiting_first_photo", in_range, {"trigger": {"start_paused": True}}),
        ("paused", in_range, {"orders": ordered(paused=True)}),
        ("mission_paused", in_range, {"auto": False, "orders": ordered(1, series_paused=True)}),
        ("no_position", lambda _: Pose(500), {"auto": False, "orders": ordered(1)}),
        ("no_command", in_range, {"auto": False}),
        ("no_camera_type", in_range, {"auto": False, **NO_CAMERA}),
        ("no_rangefinder", along, {"armed": False, "trigger": {"when_disarmed": True}}),
    ],
)
def test_each_reason_is_given_in_5_s_and_then_less_and_less_often(reason, pose_at, conditions):
    assert heard(pose_at, **conditions) == [(time_s, reason) for time_s in (5, 20, 50, 110)]


def test_nothing_is_said_on_the_ground_in_a_hover_or_while_photos_come():
    assert heard(along, armed=False) == []
    assert heard(lambda _: along(0)) == []
    assert heard(along, photos=lambda time_s: time_s // 4) == []
    assert heard(in_range, auto=False, orders=ordered(50)) == []


@pytest.mark.parametrize("pause", ["paused", "series_paused"])
def test_a_paused_series_does_not_take_the_autopilots_trigger_for_its_own_shot(pause):
    orders = Orders()
    orders.start_interval(2, None, shared=True)
    assert orders.takes_as_own(10)
    setattr(orders, pause, True)
    assert not orders.takes_as_own(10)


def test_a_timed_series_rests_after_landing_but_can_be_tried_on_the_ground():
    orders = Orders()
    orders.start_interval(1, None, shared=False)
    idle = [True, False, True, True, False]
    due = [orders.take_due(time_s, Pose(), is_idle) for time_s, is_idle in enumerate(idle)]
    assert due == [True, True, False, False, True]


def test_an_autopilot_that_falls_silent_while_disarmed_is_called_again_and_again():
    with closing(connect(f"udpin:127.0.0.1:{free_port()}", settings_of())) as aircraft:
        for ago_s, reminds in ((0, False), (60, True)):
            for listener in aircraft.connection.listeners:
                listener(received(heartbeat()), time.monotonic() - ago_s)
            aircraft.poll()
            assert (aircraft.is_idle, aircraft.pilot.reminds) == (True, reminds)


def test_a_link_on_which_nothing_is_ever_heard_is_a_fault_until_something_is(monkeypatch):
    monkeypatch.setattr("soffit_edge.vehicle.aircraft._NEVER_HEARD_S", 0)
    with closing(connect(f"udpin:127.0.0.1:{free_port()}", settings_of())) as aircraft:
        aircraft.poll()
        assert [fault.code for fault in aircraft.pilot.faults] == ["pilot.autopilot_silent"]
        for listener in aircraft.connection.listeners:
            listener(received(heartbeat()), time.monotonic())
        assert not aircraft.pilot.faults


def test_the_pace_of_the_autopilots_own_slow_series_is_learnt():
    words = heard(in_range, auto=False, photos=lambda time_s: min(time_s, 80) // 10)
    assert [time_s for time_s, _ in words] == [5, 15, 95, 110]


def test_disarmed_it_takes_only_the_photos_asked_for_and_armed_it_says_why_it_takes_none(
    tmp_path, monkeypatch
):
    monkeypatch.setattr("soffit_edge.capture.silence._PATIENCE_S", 1)
    peer = Peer(firmware=mav.MAV_AUTOPILOT_ARDUPILOTMEGA)
    peer.armed = False
    photos = photo_folder(tmp_path / "photos", [photo()] * 20)
    with flying(tmp_path, photos, peer, auto=True, measures=False) as (peer, _):
        peer.wait("TIMESYNC", 4)
        assert peer.shoot().image_index == 0
        peer.position_m, peer.armed = (1, 0, -3), True
        peer.wait("CAMERA_IMAGE_CAPTURED", 2)
        peer.command(2003, 0, 0, -1)
        peer.position_m = (2, 0, -3)
        until(
            lambda: setattr(peer, "position_m", (len(peer.heard), 0, 0)) or peer.said("Soffit: p")
        )
    assert peer.said("Soffit: paused by command, not shooting")[0].severity == 4


def test_a_missing_camera_type_is_told_before_arming(tmp_path):
    peer = Peer(firmware=mav.MAV_AUTOPILOT_ARDUPILOTMEGA)
    peer.armed, peer.parameters = False, {"CAM1_TYPE": 0}
    with flying(tmp_path, photo_folder(tmp_path / "photos", [photo()]), peer) as (
        peer,
        _,
    ):
        until(lambda: peer.said("Soffit: CAM1_TYPE is 0"))
