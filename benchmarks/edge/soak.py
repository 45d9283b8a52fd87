"""A long flight to and fro under a member, through link cuts, a killed station and a killed agent.

    python -m benchmarks.edge.soak [--frames 20000] [--minutes 600]

Exits non-zero if a frame is lost, doubled or altered, or if the agent's memory grows. Linux only.
"""

import argparse
import contextlib
import json
import math
import os
import socket
import sys
import tempfile
import threading
import time
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from benchmarks.edge.bench_aircraft import Bench, free_port, start
from soffit_calibration import Camera, save_camera
from soffit_core.flight_folder import read_flight
from soffit_core.member import load_member
from soffit_core.wire import encode_frame
from soffit_ground.store import Store
from soffit_sim.scene import Scene

MAX_GROWTH_MB = 20
REPORT_EVERY = 250
MEMBER = Path(__file__).parents[2] / "examples" / "c3.toml"
CAMERA = replace(Camera.ideal(160, 120, 180.0), mount_deg=(0.0, 90.0, 180.0))
STOPS_MM = np.arange(2000, 4000, 100)
BURST = 10  # shots commanded at a time, whenever fewer than this wait to be measured
SETTINGS = """\
start_mm = 2000
forward = "up"
min_free_mb = 1
rangefinder.max_age_s = 5
measure = { threads = 1, good_limit_mm = 10, usable_limit_mm = 20 }
"""
# By the share of the flight. The agent dies once in a cut, with results waiting on board. It dies
# early, which leaves one process a long run in which to show any growth.
MISHAPS = (
    (0.01, "cut"), (0.02, "kill agent"), (0.03, "mend"), (0.04, "kill agent"), (0.25, "cut"),
    (0.32, "mend"), (0.50, "kill station"), (0.56, "start station"), (0.70, "cut"), (0.80, "mend"),
)  # fmt: skip


class Radio:
    """A TCP relay. A cut swallows what is in flight, as a fading radio does."""

    def __init__(self, station_port: int) -> None:
        self.is_cut = False
        self._station_port = station_port
        self._server = socket.create_server(("127.0.0.1", 0))
        self.url = f"tcp://127.0.0.1:{self._server.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self) -> None:
        while True:
            near, _ = self._server.accept()
            try:
                far = socket.create_connection(("127.0.0.1", self._station_port))
            except OSError:
                near.close()
                continue
            for ends in ((near, far), (far, near)):
                threading.Thread(target=self._relay, args=ends, daemon=True).start()

    def _relay(self, source: socket.socket, sink: socket.socket) -> None:
        swallowed = False
        with contextlib.suppress(OSError):
            while (data := source.recv(65536)) and (self.is_cut or not swallowed):
                swallowed = self.is_cut
                if not swallowed:
                    sink.sendall(data)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)
        source.close()


def write_photos(folder: Path, count: int) -> list[Path]:
    """Rendered passes along the member and back, each photo with its number in a JPEG comment."""
    member = load_member(MEMBER)
    scene = Scene(member, np.full((member.soffit_bar_count, member.cell_count), 2.0))
    stops_mm = [*STOPS_MM, *STOPS_MM[-2:0:-1]][:count]
    y_mm = member.section.width_mm / 2
    images = (scene.photo(CAMERA, x_mm, y_mm, 500, shot=n) for n, x_mm in enumerate(stops_mm))
    jpegs = [cv2.imencode(".jpg", image)[1].tobytes() for image in images]
    folder.mkdir()
    paths = [folder / f"{number:06d}.jpg" for number in range(count)]
    for number, path in enumerate(paths):
        path.write_bytes(b"\xff\xd8\xff\xfe\x00\x0a%08d" % number + jpegs[number % len(jpegs)][2:])
    return paths


def resident_mb(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text(encoding="ascii").split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


def fly(folder: Path, frames: int, seconds: float) -> list[float]:
    """Give the agent's resident memory at each result since it was last restarted."""
    port = free_port()
    bench, radio, log = Bench(), Radio(port), folder / "log.txt"
    save_camera(folder / "camera.yaml", CAMERA)
    (folder / "fly.toml").write_text(SETTINGS, encoding="utf-8")
    station_command = ("ground", "--data", folder / "station", "--http", f"127.0.0.1:{free_port()}")
    station_command += ("--listen", f"tcp://127.0.0.1:{port}")
    agent_command = ("fly", "--mavlink", bench.url, "--source", folder / "photos")
    agent_command += ("--camera", folder / "camera.yaml", "--config", folder / "fly.toml")
    agent_command += ("--member", MEMBER, "--trigger", "command")
    agent_command += ("--out", folder / "flight", "--ground", radio.url)
    memory_mb: list[float] = []
    started_s, ordered, measured_before = time.monotonic(), 0, 0

    def has_room() -> bool:
        return ordered - measured_before - len(memory_mb) < BURST

    def shoot_until(share: float) -> None:
        nonlocal ordered
        while ordered < share * frames and time.monotonic() - started_s < share * seconds:
            bench.run_until(has_room, 3600)
            for _ in range(min(BURST, math.ceil(share * frames) - ordered)):
                ordered += 1
                bench.command(2000, 0, 0, 1, ordered)

    def note_memory(message) -> None:
        is_result = message.get_type() == "NAMED_VALUE_FLOAT" and message.name == "CRACK_MM"
        if is_result and agent.poll() is None:
            memory_mb.append(resident_mb(agent.pid))
            if len(memory_mb) % REPORT_EVERY == 0:
                minutes, latest_mb = (time.monotonic() - started_s) / 60, memory_mb[-REPORT_EVERY:]
                print(
                    f"frame {ordered}: {minutes:.1f} min, {np.median(latest_mb):.1f} MB",
                    file=sys.stderr,
                )

    station, agent = start(log, *station_command), start(log, *agent_command)
    try:
        bench.agent, bench.on_message = agent, note_memory
        bench.run_until(lambda: "PHOTOS" in bench.values)
        for share, mishap in MISHAPS:
            shoot_until(share)
            print(f"frame {ordered}: {mishap}", file=sys.stderr)
            if mishap in ("cut", "mend"):
                radio.is_cut = mishap == "cut"
            elif mishap == "kill station":
                station.kill()
                station.wait()
            elif mishap == "start station":
                station = start(log, *station_command)
            else:
                bench.run_until(lambda: memory_mb)  # so that it dies at work
                agent.kill()
                agent.wait()
                bench.forget_agent()
                bench.values.clear()
                memory_mb.clear()
                measured_before = sum(1 for _ in read_flight(folder / "flight").records())
                agent = bench.agent = start(log, *agent_command)
                bench.run_until(lambda: "PHOTOS" in bench.values)
                ordered = int(bench.values["PHOTOS"])
        shoot_until(1.0)
        bench.run_until(lambda: bench.values["PHOTOS"] == ordered)
        bench.values.pop("PENDING")
        bench.run_until(lambda: bench.values.get("PENDING") == 0, 120 + frames)
    except RuntimeError:
        print(log.read_text(encoding="utf-8")[-3000:], file=sys.stderr)
        raise
    finally:
        for process in (agent, station):
            process.kill()
            process.wait()
    return memory_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--frames", type=int, default=20_000)
    parser.add_argument("--minutes", type=float, default=600, help="Stop shooting after this long.")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        paths = write_photos(folder / "photos", options.frames)
        memory_mb = fly(folder, options.frames, 60 * options.minutes)
        flight = read_flight(folder / "flight")
        photos = [path.read_bytes() for path in paths[: sum(1 for _ in flight.shots())]]
        on_board = [encode_frame(record) for record in flight.records()]
        with Store(folder / "station") as store:
            stored = [record for each in store.flight_ids() for record in store.frames(each)]
        delivered = [(flight.folder / record.image).read_bytes() for record in stored]
    quarters_mb = [round(float(np.median(part)), 1) for part in np.array_split(memory_mb, 4)]
    result = {
        "frames": len(photos),
        "lost": len(set(photos) - set(delivered)),
        "doubled": len(delivered) - len(set(delivered)),
        "altered": len(set(map(encode_frame, stored)) ^ set(on_board)),
        "placed": sum(record.placement is not None for record in stored),
        "without_a_range": sum(record.pose.standoff_mm is None for record in stored),
        "frames_since_restart": len(memory_mb),
        "memory_by_quarter_mb": quarters_mb,
        "cpu_minutes": round(sum(os.times()[:4]) / 60, 1),
    }
    print(json.dumps(result))
    grew = quarters_mb[3] - quarters_mb[1] > MAX_GROWTH_MB
    sys.exit(bool(result["lost"] or result["doubled"] or result["altered"] or grew))


if __name__ == "__main__":
    main()
