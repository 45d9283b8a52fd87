import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest

from soffit_calibration import Camera
from soffit_core.flight_folder import Shot
from soffit_core.flight_settings import FlightSettings
from soffit_core.member import load_member
from soffit_core.records import Pose
from soffit_sim.scene import Scene
from soffit_vision.pipeline import FramePipeline
from soffit_vision.placement import thinning

CAMERA = replace(Camera.ideal(240, 180, 270.0), mount_deg=(0.0, 90.0, 180.0))


def test_old_photos_are_let_go_and_new_ones_still_placed(examples_dir, tmp_path, monkeypatch):
    monkeypatch.setattr(thinning, "MOST_FRAMES", 10)
    monkeypatch.setattr(thinning, "_LATEST_KEPT", 4)
    member = load_member(examples_dir / "c3.toml")
    scene = Scene(member, np.full((3, member.cell_count), 2.0))
    settings = FlightSettings(start_mm=2000, forward="up")
    pipeline, frames = FramePipeline(settings, CAMERA, member, kept_views=7), []
    for index, x_mm in enumerate([*range(2000, 3000, 100), *range(3000, 2200, -100)]):
        image = scene.photo(CAMERA, x_mm, 185, 500, shot=index)
        look = pipeline.look(tmp_path, Shot(index, "a.jpg", None, Pose(500, (0, 0, 0))), image)
        placement, _ = pipeline.place_in_turn(look)
        assert placement.to_soffit_mm(np.array([[120, 90]]))[0, 0] == pytest.approx(x_mm, abs=10)
        frames.append(weakref.ref(pipeline.placer.frames[-1]))
    gc.collect()
    assert sum(frame() is not None for frame in frames) <= 10
    assert frames[-1]().number == 17
