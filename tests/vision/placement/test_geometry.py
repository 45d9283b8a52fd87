import math

import cv2
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from soffit_calibration import Camera, Scale
from soffit_core.flight_folder import Shot
from soffit_core.flight_settings import FlightSettings
from soffit_core.images import write_image
from soffit_core.notices import NO_NOTICE, Notice
from soffit_core.placement import Placement, transform
from soffit_core.records import Pose
from soffit_sim.scene import Viewpoint
from soffit_vision.measure import Measurer
from soffit_vision.pipeline import FramePipeline
from soffit_vision.placement import geometry, placed_scale
from tests.vision.measure.scenes import photo, wandering_crack
from tests.vision.placement.strips import C3, crop

seeded = settings(derandomize=True, deadline=None, max_examples=30)
angles = st.floats(-0.4, 0.4)
POINTS = np.array([[-0.7, -0.5], [0.7, -0.5], [0.6, 0.5], [-0.5, 0.6], [0.1, 0.0]])


@seeded
@given(st.lists(st.floats(-0.25, 0.25), min_size=8, max_size=8))
def test_a_shape_and_its_homography_say_the_same(values):
    shape = np.array(values) * [4000, 800, 20, 12, 2, 2, 1, 1]
    homography = geometry.homography_of(shape)
    assert geometry.shape_of(-3 * homography) == pytest.approx(shape, abs=1e-7)
    assert geometry.on_soffit(shape, POINTS) == pytest.approx(transform(homography, POINTS))
    assert geometry.in_photo(shape, transform(homography, POINTS)) == pytest.approx(
        POINTS, abs=1e-8
    )


@seeded
@given(angles, angles, st.floats(-3, 3))
def test_a_pinhole_camera_foreshortens_as_its_perspective_says(roll, pitch, yaw):
    camera = Camera.ideal(801, 601, 700)
    view = Viewpoint(camera, 900, 150, 400, roll, pitch, yaw)
    seen_mm = view.to_soffit_mm(POINTS * 500 + [400, 300])
    shape = geometry.shape_of(cv2.findHomography(POINTS, seen_mm)[0])[None]
    focal2 = (700 / 500) ** 2
    expected = geometry.foreshortening(shape[:, geometry.PERSPECTIVE], focal2)
    assert shape[:, geometry.STRETCH] == pytest.approx(expected, abs=1e-4)
    assert geometry.below_camera(shape, focal2)[0] == pytest.approx([900, 150], abs=0.05)


@seeded
@given(st.floats(-0.08, 0.12), st.floats(-0.02, 0.02))
def test_a_placement_maps_back_through_its_lens(k1, k2):
    homography = np.array([[0.1, 0.02, 500], [-0.02, 0.1, 30], [2e-5, -1e-5, 1]])
    placement = Placement(homography, 1.0, (400, 300, 500, k1, k2))
    points_px = POINTS * 500 + [400, 300]
    assert placement.to_pixels(placement.to_soffit_mm(points_px)) == pytest.approx(
        points_px, abs=0.01
    )


def test_a_placed_photo_is_measured_across_and_along_each_crack_at_its_own_scale():
    image, centre = photo([wandering_crack(3)]), np.array([[100.0, 100]])
    size_px = image.shape[1::-1]
    scale = placed_scale(Placement(np.diag([0.1, 0.4, 1.0]), 1.0), size_px, Scale.given(0.2))
    for tangent, along_mm, across_mm in (([[1.0, 0]], 0.1, 0.4), ([[0, 2.0]], 0.4, 0.1)):
        assert scale.along(centre, np.array(tangent)) == pytest.approx([along_mm])
        assert scale.across(centre, np.array(tangent)) == pytest.approx([across_mm])
    even, placed = (Measurer().quick_verdict(image, s) for s in (Scale.given(0.4), scale))
    assert placed.limit_map_mm == pytest.approx(even.limit_map_mm)
    assert (placed.verdict, placed.advice) == (even.verdict, even.advice)


@pytest.mark.parametrize("turn_rad", [0.3, 1.0, 2.5])
def test_the_limit_is_for_the_most_foreshortened_direction(turn_rad):
    image = photo()
    homography = np.diag([0.1, 0.4, 1.0]) @ geometry.similarity(np.exp(1j * turn_rad), 0j)
    scales = Scale.given(0.4), placed_scale(Placement(homography, 1.0), image.shape[1::-1], None)
    even, placed = (Measurer().quick_verdict(image, scale).limit_mm for scale in scales)
    assert placed == pytest.approx(even)


def test_a_placement_overrules_a_wrong_scale_and_says_which_was_used():
    placement = Placement(np.diag([0.2, 0.2, 1.0]), 1.0)
    assert placed_scale(placement, (200, 100), None).mm_per_px == pytest.approx(0.2)
    earlier = Notice(
        "scale.disagree",
        used_mm_per_px=0.3,
        used_source="rangefinder",
        other_mm_per_px=0.25,
        other_source="edges",
    )
    own = Scale(0.3, "rangefinder", 0.02, (earlier,))
    scale = placed_scale(placement, (200, 100), own)
    (warning,) = scale.warnings
    assert "0.2 mm/px (placement, used) against 0.3 mm/px (rangefinder)" in warning
    assert (scale.mm_per_px, scale.relative_sd) == pytest.approx((0.2, math.log(1.5) / 2))


@pytest.mark.parametrize(
    ("places_mm", "in_doubt"), [([500], True), ([500, 530], False), ([500, 1500], True)]
)
def test_only_a_matching_photo_settles_an_unknown_tilt(tmp_path, places_mm, in_doubt):
    pipeline = FramePipeline(FlightSettings(), Camera.ideal(256, 192, 450), C3, standoff_mm=300)
    for index, x_mm in enumerate(places_mm):
        image = crop(x_mm, cracked=False)[0][234:426, 232:488]
        write_image(tmp_path / "a.png", image)
        look = pipeline.look(tmp_path, Shot(index, "a.png", None, Pose()), image)
        pipeline.place(look, x_mm)
    placed = Placement(np.diag([2 / 3, 2 / 3, 1.0]), 1.0), NO_NOTICE
    warnings = pipeline.measure(look, image, placed).measurement.warnings
    assert ("scale.tilt_unknown" in [notice.code for notice in warnings]) == in_doubt
