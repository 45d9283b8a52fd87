"""A day's work at the ground end, in one process, for test_foreign_machine.py."""

import os
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest

from soffit.cli import main
from soffit_ground.station import Station
from tests.cli.manual.rules import shorten_work
from tests.cli.manual.stock import write_film
from tests.ground.station.client import Api, folder_files

RENAMED = {
    "beam.toml": "桁 1.toml", "cracks.csv": "幅.csv", "flight.tlog": "飛行.tlog",
    "photos/IMG_0001.jpg": "photos/写真 1.jpg", "photos/IMG_0002.jpg": "photos/写真 2.jpg",
    "photos": "写真", "film.mp4": "動画.mp4",
}  # fmt: skip
COMMANDS = """
member 新.toml
calibrate camera boards --chessboard 9x6 --square-mm 25 --out カメラ.yaml
calibrate rangefinder 400=target.jpg --camera camera.yaml --out カメラ.yaml
calibrate target --out 的.pdf
measure "写真/写真 1.jpg" --member "桁 1.toml" --overlays 確認
survey 写真 --member "桁 1.toml" --start-mm 100 --station "写真 2.jpg=190" --out 調査
compare "桁 1.toml" 幅.csv 調査
capacity "桁 1.toml" --loss 5 --out 耐力
assess "桁 1.toml" 幅.csv --checkpoint 途中.npz
forecast "桁 1.toml" 調査 --language ja --out 予測
log 飛行.tlog
replay 飛行.tlog --video 動画.mp4 --video-start 0 --mm-per-px 0.17 --out 映像
replay 飛行.tlog --images 写真 --member "桁 1.toml" --start-mm 100 --out 再生 --pace 0 \
    --ground {listen_url} --keys 鍵/aircraft
demo --out 実演
"""


def as_the_system_gives(text):
    return os.fsdecode(text.encode())


def soffit(line):
    sys.argv = ["soffit", *shlex.split(as_the_system_gives(line))]
    with pytest.raises(SystemExit) as ended:
        main()
    assert ended.value.code == 0, (line, ended.value.code)


def use_the_page(station):
    with Api(station) as api:
        for path, kind in {"": "html", "js/main.js": "javascript", "css/base.css": "css"}.items():
            assert kind in api.get(path and f"/static/{path}").headers["content-type"]
        (live,) = api.call("GET", "live")["flights"]
        member_id = api.call("GET", "overview")["members"][0]["id"]
        job = api.call("POST", "imports", {"source": "table", "member_id": member_id})
        assert "PYTHONUTF8" in api.put(f"/api/imports/{job['id']}/files/table/幅.csv").text
        files = {"log/flight 1.tlog": Path(as_the_system_gives("飛行.tlog")).read_bytes()}
        photos = folder_files("photos", Path(as_the_system_gives("写真")))
        files |= {f"photos/{number}.jpg": photo for number, photo in enumerate(photos.values())}
        job = api.import_files("log", member_id, files, start_mm=100)
        assert job["state"] == "done", job
        api.call("DELETE", f"inspections/{live['inspection']['id']}")


shorten_work(pytest.MonkeyPatch())
soffit("samples . --photos 2")
write_film("film.mp4", np.full((96, 128, 3), 128, np.uint8))
beam = Path("beam.toml")
beam.write_bytes(beam.read_bytes().replace(b"Sample beam", "主桁".encode()))
for old, new in RENAMED.items():
    Path(old).rename(as_the_system_gives(new))
soffit("keys 鍵")
folders = [as_the_system_gives(name) for name in ("地上局", "鍵/station")]
with Station(folders[0], "127.0.0.1:0", "127.0.0.1:0", folders[1], auto_assess=False) as station:
    for line in COMMANDS.format(listen_url=station.listen_url).strip().splitlines():
        soffit(line)
    use_the_page(station)
    soffit("report --data 地上局 --out 報告.html --exports 表")
