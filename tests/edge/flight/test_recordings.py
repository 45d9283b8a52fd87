"""The live agent, hearing what real firmware said.

`recordings/` holds excerpts of our own flights with ArduCopter 4.7 and PX4 in simulation, under a
flat ceiling. Only the autopilot's and the ground station's packets are kept, at up to 10 Hz.
"""

import contextlib
import time
from collections import deque
from pathlib import Path

import pytest

from soffit_core.flight_folder import read_flight
from soffit_core.flight_folder.journals import entries, take_tlog_packet
from soffit_core.vehicle.dialect import is_autopilot, mav
from tests.edge.rig import Flying, Peer, photo, photo_folder, until

RECORDINGS = Path(__file__).parents[1] / "recordings"
LONGEST_PAUSE_S = 1.0  # between two excerpts


class Playback(Peer):
    """Repeats the first heartbeat until the agent is ready, and then plays at the recorded pace."""

    def __init__(self, name):
        super().__init__(system=1)
        self.played = []  # each message, with how many the agent had sent by then
        self.unplayed, self._due_s = deque(), None
        for entry, _ in entries(RECORDINGS / f"{name}.tlog", take_tlog_packet):
            message = mav.MAVLink(None).decode(bytearray(entry[8:]))
            self.unplayed.append((int.from_bytes(entry[:8], "big") / 1e6, message))
        beats = (message for _, message in self.unplayed if message.get_type() == "HEARTBEAT")
        self._first_beat = next(filter(is_autopilot, beats))

    def first(self, condition):
        """How many messages the agent had sent when such a message was first played."""
        return next(since for message, since in self.played if condition(message))

    def _answer(self, message):
        if message.get_type() != "TIMESYNC":
            super()._answer(message)

    def _stream(self):
        if self._due_s is None:
            self.send_bytes(self._first_beat.get_msgbuf())
            self._due_s = time.monotonic() if self.said("Soffit ready") else None
            return
        self._due_s = max(self._due_s, time.monotonic() - 0.2)  # a slow host plays slowly
        while self.unplayed and self._due_s <= time.monotonic():
            time_s, message = self.unplayed.popleft()
            self.played.append((message, len(self.heard)))
            self.send_bytes(message.get_msgbuf())
            if self.unplayed:
                self._due_s += min(self.unplayed[0][0] - time_s, LONGEST_PAUSE_S)


@pytest.fixture
def play(tmp_path):
    @contextlib.contextmanager
    def playing(name, **options):
        photos = photo_folder(tmp_path / "photos", [photo()] * 60)
        options = {"measures": False, "measure": {"usable_limit_mm": 20, "threads": 1}, **options}
        with Playback(name) as peer, Flying(peer.url, photos, tmp_path / "out", **options) as agent:
            until(lambda: not peer.unplayed)
            yield peer, agent

    return playing


def is_command(number):
    return lambda message: message.get_type() == "COMMAND_LONG" and message.command == number


def test_px4_leaving_its_mission_does_not_stop_the_photos_and_gets_no_timesync_answer(play):
    with play("px4-leaves-mission", auto=True) as (peer, _):
        peer.wait("CAMERA_IMAGE_CAPTURED", 3, since=peer.first(is_command(2003)))
    assert peer.first(lambda message: message.get_type() == "TIMESYNC" and not message.tc1)
    assert {message.tc1 for message in peer.of("TIMESYNC")} == {0}
    assert not peer.of("COMMAND_LONG", command=511, param1=193)


def test_word_of_px4s_reboot_waits_for_its_ground_link(play):
    with play("px4-reboot") as (peer, _):
        (word,) = until(lambda: peer.said("Soffit: autopilot rebooted"))
    standby = peer.first(lambda m: m.get_type() == "SYSTEM_TIME" and 2500 < m.time_boot_ms < 20_000)
    assert word in peer.of("STATUSTEXT", since=standby)


def test_ardupilots_proximity_sensor_gives_the_range(play):
    with play("ardupilot-proximity", auto=True) as (peer, agent):
        peer.wait("CAMERA_IMAGE_CAPTURED")
    # The same flight's DataFlash log has 384 to 402 mm; the link says 38 to 40 cm.
    assert 384 <= next(read_flight(agent.out).shots()).pose.standoff_mm <= 405
    assert not peer.of("COMMAND_LONG", command=511, param1=230)


def test_a_command_to_every_component_is_shot_once_though_ardupilot_passes_it_on(play):
    with play("ardupilot-commands") as (peer, agent):
        peer.wait("CAMERA_IMAGE_CAPTURED", 11)
    # Four single shots, three by time and four by distance. A fifth by
    # distance falls due as the excerpt ends.
    assert agent.summary.shots in (11, 12)


def test_ardupilot_is_asked_for_its_streams_as_soon_as_it_has_rebooted(play):
    with play("ardupilot-reboot") as (peer, _):
        booted = peer.first(lambda m: m.get_type() == "TIMESYNC" and 0 < m.tc1 < 1e9)
        peer.wait("COMMAND_LONG", since=booted, command=511, param1=132)
        assert len(peer.of("HEARTBEAT", since=booted, type=mav.MAV_TYPE_CAMERA)) < 8  # seconds


def test_a_climb_up_a_wall_is_photographed_with_no_mount_stated(play):
    wall = {"looks": "forward", "max_age_s": 3}
    with play("ardupilot-climb", auto=True, rangefinder=wall) as (peer, agent):
        peer.wait("CAMERA_IMAGE_CAPTURED", 5)
    assert read_flight(agent.out).camera.mount_deg == (0, 0, 0)
    assert {shot.pose.standoff_mm for shot in read_flight(agent.out).shots()} == {505}
