"""Addresses, transports, framing, signing and the guard on what is sent."""

import os
import socket
import time
from contextlib import closing, suppress
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymavlink.dialects.v20 import ardupilotmega as mav

from soffit_core.errors import InputError
from soffit_edge.vehicle import connection as connection_module
from soffit_edge.vehicle.address import parse_address
from soffit_edge.vehicle.aircraft import connect
from soffit_edge.vehicle.connection import Connection, ForbiddenMessageError
from soffit_edge.vehicle.packets import PacketReader
from soffit_edge.vehicle.signing import Signing, read_key
from tests.edge.rig import (
    Peer,
    flying,
    free_port,
    heartbeat,
    photo,
    photo_folder,
    settings_of,
    until,
)

BEAT = heartbeat().pack(mav.MAVLink(None, 1, 1))


@pytest.mark.parametrize(
    ("url", "meaning"),
    [
        ("udpin:127.0.0.1:14550", "udpin:127.0.0.1:14550"),
        ("udpin://0.0.0.0:14540", "udpin:0.0.0.0:14540"),
        ("udp:127.0.0.1:14550", "udpin:127.0.0.1:14550"),
        ("127.0.0.1:14550", "udpin:127.0.0.1:14550"),
        ("udp://:14540", "udpin:0.0.0.0:14540"),
        ("udp://127.0.0.1:14540", "udpout:127.0.0.1:14540"),
        ("UDPOUT:localhost:14550", "udpout:localhost:14550"),
        ("udpout://[::1]:14550", "udpout:::1:14550"),
        ("tcp:127.0.0.1:5760", "tcpout:127.0.0.1:5760"),
        ("tcpout://127.0.0.1:5760", "tcpout:127.0.0.1:5760"),
        ("tcpin:127.0.0.1:5760", "tcpin:127.0.0.1:5760"),
        ("serial:///dev/ttyTHS1:921600", "serial:/dev/ttyTHS1:921600"),
        ("/dev/ttyUSB0,115200", "serial:/dev/ttyUSB0:115200"),
        ("COM3", "serial:COM3:57600"),
    ],
)
def test_understands_the_usual_spellings(url, meaning):
    assert str(parse_address(url)) == meaning


@pytest.mark.parametrize("url", ["", "copter.elf", "bin/flight.tlog", "udpin:a:99999", "14550"])
def test_guesses_nothing_from_other_text(url):
    with pytest.raises(InputError, match="is not a link"):
        parse_address(url)


def listening(url):
    connection = Connection(parse_address(url))
    heard = []
    connection.listeners.append(lambda message, _: heard.append(message))
    return closing(connection), heard


def test_a_port_in_use_is_named():
    url = f"udpin:127.0.0.1:{free_port()}"
    with listening(url)[0], pytest.raises(InputError, match=url):
        listening(url)


def test_udp_server_answers_every_peer():
    port = free_port()
    opened, heard = listening(f"udpin:127.0.0.1:{port}")
    peers = [socket.socket(type=socket.SOCK_DGRAM) for _ in range(2)]
    with opened as connection, peers[0], peers[1]:
        for peer in peers:
            peer.sendto(BEAT, ("127.0.0.1", port))
        until(lambda: connection.poll(0.02) or len(heard) == 2)
        connection.send(heartbeat())
        assert [len(peer.recv(300)) for peer in peers] == [len(BEAT)] * 2


def test_tcp_client_waits_for_its_server_and_reconnects():
    port = free_port(socket.SOCK_STREAM)
    opened, heard = listening(f"tcp:127.0.0.1:{port}")
    with opened as connection:
        connection.poll(0.01)
        with socket.create_server(("127.0.0.1", port)) as server:
            server.setblocking(False)

            def accepted():
                connection.poll(0.02)
                try:
                    return server.accept()[0]
                except BlockingIOError:
                    return None

            for count in (1, 2):
                with until(accepted) as channel:
                    channel.sendall(BEAT)
                    until(lambda count=count: connection.poll(0.02) or len(heard) == count)


def test_tcp_server_talks_both_ways():
    port = free_port(socket.SOCK_STREAM)
    opened, heard = listening(f"tcpin:127.0.0.1:{port}")
    with opened as connection, socket.create_connection(("127.0.0.1", port)) as client:
        client.sendall(BEAT)
        until(lambda: connection.poll(0.02) or heard)
        connection.send(heartbeat())
        assert client.recv(300)[6] == 191


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_serial_port_is_opened_again_after_it_vanishes(tmp_path):
    device, terminal = tmp_path / "ttyACM0", os.openpty()
    device.symlink_to(os.ttyname(terminal[1]))
    opened, heard = listening(f"serial:{device}:921600")
    with opened as connection:
        for _ in range(2):
            heard.clear()
            until(lambda end=terminal[0]: os.write(end, BEAT) and (connection.poll(0.02) or heard))
            replacement = os.openpty()
            device.unlink()
            device.symlink_to(os.ttyname(replacement[1]))
            for end in terminal:
                os.close(end)
            terminal = replacement
    for end in terminal:
        os.close(end)


@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.binary(max_size=40), min_size=1, max_size=5), st.integers(1, 60))
def test_noise_costs_no_good_packet_however_the_stream_is_cut(noises, piece):
    stream = b"".join(noise + BEAT for noise in noises) + bytes(300)
    reader = PacketReader()
    pieces = (stream[at : at + piece] for at in range(0, len(stream), piece))
    kinds = [message.get_type() for data in pieces for message in reader.feed(data)]
    assert kinds.count("HEARTBEAT") == len(noises)


def test_a_cut_off_packet_does_not_hold_up_the_next():
    reader = PacketReader()
    assert reader.feed(b"\xfd\xf0\x00") == []
    assert len(reader.feed(BEAT)) == 1


def test_nothing_that_moves_arms_or_changes_mode_can_be_sent():
    """Every command and message that MAVLink defines, against a list written out again here."""
    commands = {203, 511, 2000}
    camera = {"CAMERA_INFORMATION", "CAMERA_SETTINGS", "CAMERA_CAPTURE_STATUS"}
    camera |= {"CAMERA_IMAGE_CAPTURED", "STORAGE_INFORMATION"}
    others = {"HEARTBEAT", "TIMESYNC", "STATUSTEXT", "NAMED_VALUE_FLOAT", "COMMAND_ACK"}
    others |= {"PARAM_REQUEST_READ", "FILE_TRANSFER_PROTOCOL"}
    assert {*camera, *others, "COMMAND_LONG"} == connection_module.ALLOWED_MESSAGES
    with listening(f"udpin:127.0.0.1:{free_port()}")[0] as connection:
        sent = []
        connection.on_packet = sent.append
        for command in set(mav.enums["MAV_CMD"]) - commands:
            with pytest.raises(ForbiddenMessageError):
                connection.send(mav.MAVLink_command_long_message(1, 1, command, 0, *[0] * 7))
        for kind in mav.mavlink_map.values():
            if kind.msgname not in connection_module.ALLOWED_MESSAGES:
                message = kind.__new__(kind)
                mav.MAVLink_message.__init__(message, kind.id, kind.msgname)
                with pytest.raises(ForbiddenMessageError):
                    connection.send(message)
        with pytest.raises(ForbiddenMessageError):
            connection.send(mav.MAVLink_timesync_message(1, 2))
        for opcode in set(range(256)) - {1, 3, 4, 5, 15}:  # all but ending, listing and reading
            payload = bytes([0, 0, 0, opcode]).ljust(251, b"\0")
            with pytest.raises(ForbiddenMessageError):
                connection.send(mav.MAVLink_file_transfer_protocol_message(0, 1, 100, payload))
        assert sent == []


def test_we_never_pose_as_the_ground_station():
    with pytest.raises(InputError, match="lost ground link"):
        connect(f"udpin:127.0.0.1:{free_port()}", settings_of(mavlink={"system_id": 255}))


def signed(key, ticks):
    codec = mav.MAVLink(None, 1, 1)
    codec.signing.secret_key, codec.signing.sign_outgoing, codec.signing.timestamp = (
        key,
        True,
        ticks,
    )
    return heartbeat().pack(codec)


@pytest.fixture
def key_file(tmp_path):
    path = tmp_path / "mavlink.key"
    path.write_text("a passphrase\n", encoding="utf-8")
    return path


def test_signing_refuses_unsigned_forged_replayed_and_old_packets(key_file):
    signing = Signing(key_file)
    now = signing.next_timestamp()
    assert not signing.accepts(BEAT)
    assert not signing.accepts(signed(signing.key, now - 7_000_000))
    assert not signing.accepts(signed(bytes(32), now + 10**9))
    assert signing.accepts(signed(signing.key, now))
    assert not signing.accepts(signed(signing.key, now))


def test_signing_timestamps_rise_across_a_restart_with_no_clock(key_file, monkeypatch):
    last = Signing(key_file).next_timestamp()
    monkeypatch.setattr(time, "time", lambda: 0.0)
    assert Signing(key_file).next_timestamp() > last


def test_the_timestamp_is_kept_elsewhere_if_it_cannot_be_beside_the_key(
    tmp_path, key_file, monkeypatch
):
    key_file.with_name("mavlink.key.timestamp").mkdir()  # unwritable even by root
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path / "state"))
    last = Signing(key_file).next_timestamp()
    monkeypatch.setattr(time, "time", lambda: 0.0)
    assert Signing(key_file).next_timestamp() > last


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_on_serial_we_speak_first_and_so_give_the_time_to_an_autopilot_that_signs(key_file):
    theirs, ours = os.openpty()
    os.set_blocking(theirs, False)
    autopilot = mav.MAVLink(None, 7, 1)
    autopilot.signing.secret_key, autopilot.signing.sign_outgoing = read_key(key_file), True
    autopilot.signing.timestamp = 6_000_000  # a minute into 2015, as without a satellite fix
    signs = settings_of(mavlink={"signing_key_file": key_file})
    with closing(connect(f"serial:{os.ttyname(ours)}", signs)) as aircraft:

        def exchange():
            os.write(theirs, heartbeat().pack(autopilot))
            time.sleep(0.05)
            aircraft.poll()
            with suppress(BlockingIOError):
                autopilot.parse_buffer(os.read(theirs, 4096))
            return aircraft.autopilot

        until(exchange)
        assert aircraft.connection.refused_count > 0
        assert aircraft.connection.system_id == 7
    os.close(theirs)
    os.close(ours)


def test_a_signed_flight_ignores_unsigned_commands(tmp_path, key_file):
    photos = photo_folder(tmp_path / "photos", [photo()] * 2)
    options = {"peer": Peer(key=read_key(key_file)), "mavlink": {"signing_key_file": key_file}}
    with flying(tmp_path, photos, measures=False, **options) as (peer, agent):
        shot = mav.MAVLink_command_long_message(7, 100, 2000, 0, 0, 0, 1, 9999, 0, 0, 0)
        peer.send_bytes(shot.pack(mav.MAVLink(None, 255, 190)))
        assert peer.shoot().image_index == 0
    assert agent.summary.shots == 1
    assert all(message.get_signed() for message in peer.heard)


def test_our_own_uptime_wraps_instead_of_overflowing(monkeypatch):
    with listening(f"udpin:127.0.0.1:{free_port()}")[0] as connection:
        later_s = time.monotonic() + 2**32 / 1000 + 5
        monkeypatch.setattr(connection_module, "time", SimpleNamespace(monotonic=lambda: later_s))
        assert 5000 <= connection.uptime_ms < 1_000_000
