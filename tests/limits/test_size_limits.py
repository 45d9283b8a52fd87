import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import zmq

from soffit_calibration import load_camera
from soffit_core import wire
from soffit_core.errors import InputError
from soffit_core.files import read_loss_table
from soffit_core.images import MAX_SIDE_PX, read_image, write_image
from soffit_core.link.protocol import MAX_MESSAGE_BYTES, Kind, message
from soffit_core.member import load_member
from soffit_ground.receiver import Receiver
from tests.core.sample_records import sample_record
from tests.limits import oversized


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs RLIMIT_AS and /proc")
def test_input_past_each_limit_is_refused_under_a_memory_cap(tmp_path):
    command = [sys.executable, "-m", "tests.limits.oversized", str(tmp_path)]
    done = subprocess.run(
        command, capture_output=True, encoding="utf-8", cwd=Path(__file__).parents[2]
    )
    assert done.returncode == 0, done.stderr
    said = json.loads(done.stdout)
    assert {
        name: said[name]
        for name, (_, words) in oversized.CASES.items()
        if not re.fullmatch(f"Error: .*({words}).*\n?", said[name])
    } == {}


def test_files_just_inside_their_limits_are_read(tmp_path):
    def padded(text, size):
        (tmp_path / "input").write_bytes(text.encode().ljust(size, b" "))
        return tmp_path / "input"

    member = load_member(oversized.MEMBER)
    assert load_member(padded(oversized.MEMBER.read_text(encoding="utf-8"), 2_000_000)) == member
    camera = padded(oversized.CAMERA_TEXT + "a: &a 1\nb: [" + "*a, " * 100 + "]\n#", 1_000_000)
    assert load_camera(camera).fx_px == 3350

    titles, blank = "Title\n" * 49, " " * 38 + "\n"
    table = f"{titles}{oversized.HEADER}{blank * (500_000 - 52)}{' ' * 400_000}\n2,5,9"
    assert read_loss_table(padded(table, 20_000_000), member)[1, 0] == 9

    write_image(tmp_path / "long.png", np.full((2, MAX_SIDE_PX), 7, np.uint8))
    assert read_image(tmp_path / "long.png").shape == (2, MAX_SIDE_PX, 3)


def test_a_record_may_fill_its_limit_but_not_unpack_beyond_it():
    values = wire.unpack(wire.encode_frame(sample_record()))
    spare = wire.MAX_RECORD_BYTES - len(wire.pack(values)) - 4  # a long text's header is longer
    assert wire.decode_frame(wire.pack(values | {"unplaced_reason": "x" * spare})).index == 0
    with pytest.raises(InputError, match="8 MB limit"):
        wire.decode_frame(wire.pack(values | {"unplaced_reason": "x" * (spare + 1)}))
    for rows, columns in ((10**6, 10**6), (10**12, 0)):
        values["measurement"]["points"][:2] = rows, columns
        with pytest.raises(InputError, match="size limit"):
            wire.decode_frame(wire.pack(values))


def test_the_station_hangs_up_on_an_oversized_message_and_serves_the_next():
    receiver = Receiver("tcp://127.0.0.1:0", sink=None)
    receiver.start()
    with zmq.Context() as context, context.socket(zmq.DEALER) as aircraft:
        aircraft.linger = 0
        with aircraft.get_monitor_socket(zmq.EVENT_DISCONNECTED) as hang_ups:
            aircraft.connect(receiver.url)
            aircraft.send(bytes(MAX_MESSAGE_BYTES + 1))
            assert hang_ups.poll(60_000)
            aircraft.disable_monitor()
        aircraft.send(message(Kind.PING, flight="unknown"))
        assert aircraft.poll(60_000) and wire.unpack(aircraft.recv())["kind"] == Kind.WHO
    receiver.close()
