"""How lines, the limit, the verdict and the summary change where a photo shows damage or sky."""

import cv2
import numpy as np
import pytest

from soffit_calibration import Scale
from soffit_core.damage import DAMAGE_COLOURS, DamageKind
from soffit_core.records import Verdict
from soffit_models.damage import Channel
from soffit_sim import render
from soffit_vision.measure import draw_overlay, measurement_as_dict
from soffit_vision.measure.summary import describe
from tests.vision.measure.scenes import SHARP, photo, share_found, wandering_crack

SHAPE = (576, 720)
SCALE = Scale.given(0.12)


def spalled(size_px, cracks=(), shot=SHARP):
    rng = np.random.default_rng(0)
    face = render.draw_cracks(render.concrete(SHAPE, rng), cracks)
    mask = render.spall_mask(SHAPE, (470, 288), size_px, rng)
    return render.photograph(
        render.add_spall(face, mask, rng, [render.Bar((470, 288), 0.0, 26)]), shot, rng
    )


@pytest.fixture(scope="module")
def beside_a_spall(measurer):
    crack = wandering_crack(2.5, start_px=(110, 0), angle_rad=1.57, length_px=640)
    image = spalled((380, 260), [crack])
    return image, crack, measurer.measure(image, SCALE)


def test_a_bare_bar_and_its_spalls_rim_are_no_cracks(beside_a_spall):
    _, crack, result = beside_a_spall
    assert share_found(crack, result) > 0.9
    assert all(found.points_px[:, 0].max() < 240 for found in result.cracks)
    assert {each.reason.code for each in result.set_aside} & {"aside.bar", "aside.spall"}


def test_no_limit_is_claimed_over_a_spall(beside_a_spall):
    *_, result = beside_a_spall
    assert np.isinf(result.limit_map_mm[2, 3]) and np.isfinite(result.limit_map_mm[:, 0]).all()
    assert result.verdict is not Verdict.RETAKE and result.warnings == ()


def test_lost_cover_is_in_the_json_the_text_the_advice_and_the_overlay(beside_a_spall):
    image, _, result = beside_a_spall
    found = measurement_as_dict(result)
    spall = next(patch for patch in found["damage"] if patch["kind"] == "spall")
    assert spall["area_mm2"] == pytest.approx(np.pi / 4 * 380 * 260 * 0.12**2, rel=0.4)
    assert result.damage_sought and describe(result).startswith("spall ")
    assert "shows" in result.advice and len(result.advice) <= 50
    x, y = np.rint(spall["outline"][0]).astype(int)
    rgb = draw_overlay(image, result)[y, x, ::-1]
    assert f"#{rgb.tobytes().hex()}" == DAMAGE_COLOURS[DamageKind.SPALL]


@pytest.mark.parametrize(("mm_per_px", "grade"), [(0.12, 2), (0.6, 3)])
def test_a_sharp_photo_that_a_spall_fills_is_no_retake(measurer, mm_per_px, grade):
    image, scale = spalled((1000, 800)), Scale.given(mm_per_px)
    for result in (measurer.measure(image, scale), measurer.quick_verdict(image, scale)):
        assert result.verdict is not Verdict.RETAKE
    result = measurer.measure(image, scale)
    assert measurement_as_dict(result)["grade"] == grade and "no crack seen" not in describe(result)


def test_a_blurred_photo_of_a_spall_is_still_a_retake(measurer):
    result = measurer.measure(spalled((1000, 800), shot=render.Shot(7)), SCALE)
    assert result.verdict is Verdict.RETAKE


class SeesSkyWhereItIsBright:
    """Stands in for the damage network, which knows real sky but not a drawn one."""

    def logits(self, image):
        maps = np.full((64, 80, len(Channel)), -9, np.float32)
        maps[cv2.resize(image[..., 0], (80, 64)) > 240, Channel.NOT_CONCRETE] = 9
        return maps


def test_sky_beside_the_member_is_not_blindness_but_glare_on_it_is(measurer, monkeypatch):
    monkeypatch.setattr(measurer, "_damage_finder", SeesSkyWhereItIsBright())
    image = photo(shape=SHAPE, colour=True)
    image[:230] = (255, 235, 205)
    for result in (measurer.measure(image, SCALE), measurer.quick_verdict(image, SCALE)):
        assert result.verdict is not Verdict.RETAKE
        assert np.isinf(result.limit_map_mm[0]).all() and np.isfinite(result.limit_map_mm[3]).all()
    image[:230] = 255
    all_member = measurer.measure(image, SCALE, region=lambda points: np.full(len(points), 500.0))
    assert all_member.verdict is Verdict.RETAKE
