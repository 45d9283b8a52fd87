"""The simulated autopilots behave as ArduCopter 4.7 and PX4 were recorded to."""

import contextlib
import socket
from dataclasses import replace

import pytest

from soffit_core.flight_folder import read_flight
from soffit_core.member import load_member
from soffit_core.vehicle.dialect import mav
from soffit_sim.vehicle import Firmware, Plan, Simulator
from soffit_sim.vehicle.autopilot import Autopilot
from soffit_sim.vehicle.pilot import State
from tests.edge.rig import GCS, Flying, photo, photo_folder, received, until

HOVER = State(0, 0, 457, (0, 0, 0), 0, False)
INFORMATION = mav.MAVLink_camera_information_message(0, bytes(32), bytes(32), *[0] * 9, b"")


def command(number, *parameters, component=1):
    return mav.MAVLink_command_long_message(1, component, number, 0, *[*parameters, *[0] * 7][:7])


class Bench:
    def __init__(self, firmware=Firmware.ARDUPILOT):
        self.autopilot, self.now_s = Autopilot(0, firmware), 60.0
        self.autopilot.hear(received(INFORMATION, (1, 100)), self.now_s)

    def run(self, seconds, kind, *sent, state_at=lambda share: HOVER):
        for message in sent:
            self.autopilot.hear(received(message, GCS), self.now_s)
        said, steps = [], round(seconds / 0.05)
        for step in range(steps):
            self.now_s += 0.05
            said += self.autopilot.messages(state_at(step / steps), self.now_s, 0, False)
        return [message for message in said if kind in (message.get_type(), "any")]


@pytest.mark.parametrize(("firmware", "per_s"), [(Firmware.ARDUPILOT, 0), (Firmware.PX4, 4)])
def test_a_reboot_is_a_silence_that_loses_the_rates_and_restarts_the_clock(firmware, per_s):
    bench, reboot = Bench(firmware), command(246, 1)
    assert len(bench.run(1, "ATTITUDE", command(511, 30, 50_000))) == 20
    assert bench.run(0.1, "COMMAND_ACK", command(400, 1), reboot)[-1].result == 2  # armed
    assert {m.get_type() for m in bench.run(2.9, "any", command(400), reboot)} == {"COMMAND_ACK"}
    assert bench.run(0.5, "TIMESYNC")[0].ts1 < 0.2e9
    assert bench.autopilot.reaches_ground(bench.now_s) is (firmware is Firmware.ARDUPILOT)
    assert len(bench.run(3, "ATTITUDE")) == 3 * per_s


def test_ardupilot_passes_shots_on_counts_no_climb_and_refuses_two_commands():
    bench = Bench()

    def shots(*sent, **moving):
        relayed = bench.run(3, "COMMAND_LONG", *sent, **moving)
        assert {(m.target_component, m.command, m.param3) for m in relayed} <= {(100, 2000, 1)}
        return [message.param4 for message in relayed]

    assert shots(command(203, 0, 0, 0, 0, 1, component=0)) == [1]
    assert shots(command(2000, 0, 0, 1, component=100)) == []
    assert shots(command(2000, 0, 0.5, 3)) == [2, 3, 4]
    assert shots(command(206, 0.4), state_at=lambda s: replace(HOVER, standoff_mm=2e3 * s)) == []
    assert shots(state_at=lambda share: replace(HOVER, north_mm=1000 * share)) == [5, 6]
    acks = bench.run(0.1, "COMMAND_ACK", command(214, 1000), command(2003, 1))
    assert [ack.result for ack in acks] == [mav.MAV_RESULT_UNSUPPORTED] * 2


@pytest.mark.parametrize(("camera_type", "commands"), [(0, set()), (6, {512})])
def test_ardupilots_parameters_take_effect_after_a_reboot(camera_type, commands):
    bench = Bench()
    changes = [
        mav.MAVLink_param_set_message(1, 1, name, value, mav.MAV_PARAM_TYPE_REAL32)
        for name, value in ((b"CAM1_TYPE", camera_type), (b"PRX1_TYPE", 4))
    ]
    bench.run(4, "any", *changes, command(246, 1))
    said = bench.run(12, "any", command(2000, 0, 1), command(511, 132, 100_000))
    assert {m.command for m in said if m.get_type() == "COMMAND_LONG"} == commands  # no shot
    ranges = [message for message in said if message.get_type() == "DISTANCE_SENSOR"]
    assert {(m.id, m.min_distance, m.max_distance) for m in ranges} == {(19, 0, 0)}
    assert sum(m.current_distance for m in ranges) / len(ranges) == pytest.approx(45.2, abs=0.15)


def test_the_agent_shoots_a_relayed_broadcast_once_and_has_its_range_after_a_reboot(
    tmp_path, examples_dir
):
    plan, heard = Plan.under(load_member(examples_dir / "c3.toml")), []
    photos, codec = photo_folder(tmp_path / "photos", [photo()] * 5), mav.MAVLink(None, *GCS)
    with (
        Simulator(None, plan, tmp_path / "card") as simulator,
        socket.socket(type=socket.SOCK_DGRAM) as station,
    ):
        station.connect(("127.0.0.1", int(simulator.url.rpartition(":")[2])))
        station.setblocking(False)

        def hears(kind, *sent, condition=lambda message: True):
            def found():
                simulator.poll()
                with contextlib.suppress(BlockingIOError):
                    while True:
                        heard.extend(codec.parse_buffer(station.recv(4096)))
                return [m for m in heard[since:] if m.get_type() == kind and condition(m)]

            since = len(heard)
            for message in sent:
                station.send(message.pack(codec))
            return until(found)[0]

        with Flying(simulator.url, photos, tmp_path / "out", measures=False) as agent:
            hears("CAMERA_INFORMATION", command(400))
            hears("CAMERA_IMAGE_CAPTURED", command(203, 0, 0, 0, 0, 1, component=0))
            until(lambda: simulator.poll() or simulator.report.heard)  # "ready", and so it arms
            hears(
                "ATTITUDE", command(400), command(246, 1), condition=lambda m: m.time_boot_ms < 5e4
            )
            hears("DISTANCE_SENSOR")
            last = hears("CAMERA_IMAGE_CAPTURED", command(2000, 0, 0, 1, 7, component=100))
    assert [m.img_idx for m in heard if m.get_type() == "CAMERA_FEEDBACK"] == [1]
    assert (agent.summary.shots, last.time_boot_ms < 5e4) == (2, True)
    assert list(read_flight(agent.out).shots())[1].pose.standoff_mm == pytest.approx(450, abs=30)
