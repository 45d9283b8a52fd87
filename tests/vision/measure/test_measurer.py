import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.spatial import cKDTree

from soffit_calibration import Scale, resolve_scale
from soffit_calibration.scale import Plane
from soffit_calibration.sources import nominal_camera
from soffit_core.images import to_grey
from soffit_core.placement import Placement
from soffit_core.records import Verdict
from soffit_sim import render
from soffit_sim.render import Shot
from soffit_vision.measure import (
    Measurer,
    MeasureSettings,
    condition_grade,
    draw_overlay,
    measurement_as_dict,
    region_of_placement,
)
from tests.vision.measure.scenes import SHAPE, photo, share_found, wandering_crack

SCALE = Scale.given(0.12)


def test_a_crack_has_its_length_direction_width_and_close_points(measurer):
    crack = wandering_crack(2.5, start_px=(60, 40), angle_rad=0.7, length_px=300)
    found = measurer.measure(photo([crack]), SCALE).cracks[0]
    chord = crack.points_px[-1] - crack.points_px[0]
    assert found.length_mm == pytest.approx(300 * 0.12, rel=0.06)
    assert found.direction_deg == pytest.approx(np.degrees(np.arctan2(*chord[::-1])), abs=5)
    assert np.median(found.width_mm) == pytest.approx(0.3, abs=0.025)
    assert np.hypot(*np.diff(found.points_px, axis=0).T).max() <= 5


def test_photos_share_their_threads_as_opencv_leaks_memory_for_each_new_one(monkeypatch):
    started, start = [], threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda self: started.append(start(self)))
    measurer, image = Measurer(MeasureSettings(threads=1)), photo()[:96, :96]
    for _ in range(12):
        measurer.measure(image, SCALE)
    assert len(started) <= 5


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks by default")
def test_a_forked_process_can_go_on_measuring():
    program = """if True:
        import multiprocessing
        from soffit_vision.measure import Measurer
        measurer = Measurer()
        measurer.warm_up()
        child = multiprocessing.get_context("fork").Process(target=measurer.warm_up, daemon=True)
        child.start()
        child.join(60)
        raise SystemExit(child.exitcode != 0)
    """
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_a_branch_does_not_widen_either_crack(measurer):
    trunk = wandering_crack(3)
    branch = wandering_crack(1.2, 1, trunk.points_px[90], 1.3, 130)
    first, second = measurer.measure(photo([trunk, branch]), SCALE).cracks[:2]
    assert first.max_width_mm == pytest.approx(0.36, abs=0.07)
    assert second.max_width_mm == pytest.approx(0.144, abs=0.07)


@pytest.mark.parametrize(
    "shot", [Shot(), Shot(1.3, 5, 1.8, light=1 / 3), Shot(2.5)], ids=["sharp", "drone", "soft"]
)
def test_cracks_just_wider_than_the_stated_limit_are_found(measurer, shot):
    limit_px = measurer.quick_verdict(photo(shot=shot), Scale.given(1)).limit_mm
    cracks = [wandering_crack(1.25 * limit_px, n, (0, 40 + 90 * n), 0.05) for n in range(3)]
    result = measurer.measure(photo(cracks, shot, rust_px=18), SCALE)
    assert np.mean([share_found(crack, result) for crack in cracks]) >= 0.9


@pytest.mark.parametrize(("width_px", "floor"), [(64, 0.08), (25, 0.4), (50, 0.4), (130, 0.4)])
def test_a_gaping_crack_is_one_wide_crack_even_with_a_lit_floor(measurer, width_px, floor):
    crack = wandering_crack(width_px, start_px=(-20, 230), length_px=760)
    result = measurer.measure(photo([crack], interior=floor, shape=(576, 640)), SCALE)
    assert share_found(crack, result, width_px / 4) > 0.85
    widths_mm = np.hstack([found.width_mm for found in result.cracks])
    assert np.quantile(widths_mm, [0.1, 0.9]) == pytest.approx(width_px * 0.12, rel=0.2)


@pytest.mark.parametrize("tilt_deg", [(60, 0), (0, 60), (50.77, 50.77)])
def test_a_tilted_face_has_the_limit_of_its_most_foreshortened_direction(measurer, tilt_deg):
    """Each of these tilts is 60 degrees, which doubles a pixel's footprint in one direction."""
    image, camera = photo(shape=(360, 360)), nominal_camera((360, 360))

    def central_limit_mm(tilt_rad):
        scale = Scale.of_plane(Plane.tilted(camera, 30, tilt_rad), "given", 0.0)
        return measurer.quick_verdict(image, scale).limit_map_mm[2, 2]

    ratio = central_limit_mm(np.radians(tilt_deg)) / central_limit_mm((0, 0))
    assert ratio == pytest.approx(2, rel=0.02)


def test_the_void_along_the_photos_border_is_no_gaping_crack(measurer):
    image = photo(shape=(640, 800))
    image[-70:] //= 3
    assert measurer.centrelines(image) == []


def test_cracks_just_wider_than_the_limit_of_a_rough_face_are_found(measurer):
    rng = np.random.default_rng(3)
    face = render.add_rough_finish(render.concrete(SHAPE, rng), rng, size_px=9, strength=0.45)
    limit_mm = measurer.quick_verdict(render.photograph(face, Shot(), rng), SCALE).limit_mm
    cracks = [wandering_crack(1.25 * limit_mm / 0.12, n, (0, 40 + 90 * n), 0.05) for n in range(3)]
    image = render.photograph(render.draw_cracks(face, cracks, 0.2), Shot(), rng)
    result = measurer.measure(image, SCALE)
    assert np.mean([share_found(crack, result) for crack in cracks]) >= 0.9


def test_the_quick_verdict_is_the_full_one_on_any_thread(measurer):
    image = photo([wandering_crack(2)])
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda _: measurer.measure(image, SCALE), range(3)))
    quick = measurer.quick_verdict(image, SCALE)
    assert (quick.limit_mm, quick.advice) == (results[0].limit_mm, results[0].advice)
    assert measurement_as_dict(results[0]) == measurement_as_dict(results[2])


def test_without_a_scale_there_are_no_millimetres(measurer):
    result = measurer.measure(photo([wandering_crack(2)]), None)
    assert (result.mm_per_px, result.cracks, result.verdict) == (None, (), Verdict.RETAKE)


@pytest.mark.parametrize("shape", [(1, 1), (3, 500), (40, 40), (64, 64), (65, 900)])
def test_an_image_of_any_size_is_measured_and_drawn(measurer, shape):
    image = photo([wandering_crack(2, start_px=(0, 20), angle_rad=0)], shape=(80, 900), colour=True)
    image = image[: shape[0], : shape[1]]
    result = measurer.measure(image, SCALE)
    assert result.size_px == shape[::-1]
    assert draw_overlay(image, result).shape[2] == 3


@pytest.mark.parametrize("beyond", [0, 255], ids=["void", "sky"])
def test_what_lies_beyond_the_edges_does_not_spoil_the_verdict(measurer, beyond):
    image = photo(
        [wandering_crack(2, start_px=(0, 290), angle_rad=0, length_px=800)], shape=(600, 800)
    )
    image[:150] = image[450:] = beyond
    # Without the edges, sky is still known for what it is; a void could be concrete in shadow.
    assert (measurer.quick_verdict(image, SCALE).verdict is Verdict.RETAKE) == (beyond == 0)
    result = measurer.measure(image, resolve_scale(image, member_width_mm=36))
    assert result.limit_mm < 0.1
    assert np.isinf(result.limit_map_mm[0]).all() and np.isfinite(result.limit_map_mm[2]).all()
    assert all(np.abs(crack.points_px[:, 1] - 300).max() < 148 for crack in result.cracks)


def test_cracks_off_a_placed_member_are_left_out(measurer):
    on, off = wandering_crack(2, 0, (0, 60), 0), wandering_crack(2, 1, (0, 270), 0)
    region = region_of_placement(Placement(np.diag([0.12, 0.12, 1]), 1.0), 1000, 0.12 * 170)
    result = measurer.measure(photo([on, off]), SCALE, region=region)
    assert share_found(on, result) > 0.9 and share_found(off, result) == 0


def test_a_member_out_of_view_is_a_retake(measurer):
    result = measurer.measure(photo(), SCALE, region=lambda points: np.full(len(points), -500.0))
    assert "out of view" in result.advice and result.limit_mm == np.inf


@pytest.mark.parametrize("cast", [(1, 1, 1), (0.82, 0.93, 1)], ids=["daylight", "warm light"])
def test_rust_is_told_from_a_colour_cast(measurer, cast):
    rng = np.random.default_rng(0)
    face, amount = render.concrete(SHAPE, rng), render.halo(SHAPE, [wandering_crack(2)], rng, 40)
    clean_mm2, stained_mm2 = (
        measurer.measure(np.uint8(render.photograph(each, Shot(), rng) * cast), SCALE).rust_area_mm2
        for each in (face, render.add_rust(face, amount))
    )
    assert clean_mm2 == 0
    assert (amount > 0.5).sum() < stained_mm2 / 0.12**2 < (amount > 0.05).sum()


def test_grades_follow_the_width_and_a_blind_photo_has_none(measurer):
    assert [condition_grade(width) for width in (0.29, 0.30, 1.27, 1.28)] == [1, 2, 2, 3]
    assert measurement_as_dict(measurer.measure(np.zeros(SHAPE, np.uint8), SCALE))["grade"] is None


def test_the_overlay_marks_the_crack_and_leaves_the_rest(measurer):
    crack = wandering_crack(3, length_px=700)
    image = photo([crack], shape=(480, 640))
    drawn = draw_overlay(image, measurer.measure(image, SCALE))[:480]
    rows, columns = np.nonzero(drawn[..., 2].astype(int) - drawn[..., 0] > 80)
    distance, _ = cKDTree(crack.points_px).query(np.column_stack([columns, rows]))
    assert len(rows) > 600 and np.median(distance) < 7


def test_colour_helps_to_tell_a_blurred_crack_from_its_narrow_stain(measurer):
    image = photo([wandering_crack(2)], Shot(2), rust_px=9, colour=True)
    coloured, grey = (
        np.median(measurer.measure(pixels, Scale.given(1)).cracks[0].width_mm)
        for pixels in (image, to_grey(image))
    )
    assert abs(coloured - 2) < 0.85 * abs(grey - 2)
