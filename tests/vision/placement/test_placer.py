from dataclasses import replace

import numpy as np
import pytest

from soffit_calibration import Camera, Plane, Scale
from soffit_core.errors import InputError
from soffit_core.records import Pose
from soffit_sim.scene import Scene
from soffit_sim.scene.flights import flight_line, random_widths
from soffit_vision.placement import Placer, finish, linking
from tests.vision.placement.strips import PX_PER_MM, beam, black, crop, error_mm


def fly(photos, start_mm, poses=None, scale=None, stations=None, start_y_mm=None, **options):
    """The live outcomes, and the finished layout."""
    placer = Placer(beam(), start_mm=start_mm, **options)
    live = []
    for index, (image, _) in enumerate(photos):
        view = placer.view_of(image, scale)
        frame = placer.add(view, poses and poses[index], (stations or {}).get(index))
        live.append(placer.outcome(frame))
    return live, finish(placer, start_y_mm)


def unplaced(outcomes, photos, tolerance_mm=3):
    """The indices that have no place, having checked that all the others are right."""
    for (placement, reason), photo in zip(outcomes, photos, strict=True):
        assert bool(reason) == (placement is None)
        assert placement is None or error_mm(placement, *photo) < tolerance_mm
    return [index for index, (placement, _) in enumerate(outcomes) if placement is None]


def positions(xs_mm):
    """Local positions of a vehicle that heads north-east."""
    return [Pose(position_ned_m=(0.6e-3 * x_mm + 3, 0.8e-3 * x_mm - 7, -2)) for x_mm in xs_mm]


@pytest.mark.parametrize(("turn_deg", "background"), [(0, 35), (180, 240), (90, 35), (-80, 240)])
def test_the_member_may_lie_any_way_against_any_background(turn_deg, background):
    size_px = (720, 720)
    photos = [crop(x, 185, turn_deg, size_px, background=background) for x in (500, 700, 900)]
    live, layout = fly(photos, 500)
    assert unplaced(layout.outcomes, photos) == []
    assert unplaced(live, photos) == [0]
    assert "direction" in live[0][1]


def test_tilted_photos_through_an_unknown_distorting_lens_keep_to_5_mm_per_metre():
    member, rng = beam(), np.random.default_rng(2)
    camera = replace(Camera.ideal(800, 600, 560), distortion=(-0.08, 0.02, 0, 0, 0))
    scene = Scene(member, random_widths(member, rng))
    views = flight_line(member, camera, np.arange(600, 1700, 150), 380, rng, tilt_deg=15)
    photos = [(scene.shoot(view, shot=shot), view.to_soffit_mm) for shot, view in enumerate(views)]
    assert unplaced(fly(photos, 600)[1].outcomes, photos, tolerance_mm=2.5) == []


def test_a_lone_photo_with_no_edge_keeps_the_slant_that_its_gimbal_gave():
    camera = Camera.ideal(400, 300, 550)
    scale = Scale.of_plane(Plane.tilted(camera, 250, (0.0, 0.7)), "rangefinder", 0.02)
    image = np.random.default_rng(0).integers(100, 150, (300, 400), np.uint8)
    options = {"start_y_mm": 185, "camera": camera, "forward": "right"}
    ((placement, _),) = fly([(image, None)], 900, scale=scale, **options)[1].outcomes
    points_px = np.array([[200.0, 20], [200, 280]])
    assert placement.mm_per_px(points_px) == pytest.approx(scale.at(points_px), rel=0.02)


@pytest.mark.parametrize(("y_mm", "scale"), [(185, None), (100, Scale.given(1 / PX_PER_MM))])
def test_ragged_edges_do_not_shrink_the_map(y_mm, scale):
    photos = [crop(x, y_mm) for x in range(400, 1700, 200)]
    placer, rng = Placer(beam(), start_mm=400), np.random.default_rng(0)
    for image, _ in photos:
        view = placer.view_of(image, scale)
        for edge in view.edges:
            edge.points[:, 1] += rng.permutation([-1, -1, 1, 1]) * 0.002  # 0.65 mm
        placer.add(view)
    assert unplaced(finish(placer).outcomes, photos) == []


def test_forward_places_the_first_live_photo_at_once():
    photos = [crop(500, turn_deg=180)]
    assert unplaced(fly(photos, 500, forward="left")[0], photos) == []


def test_reverse_makes_x_fall():
    photos = [crop(1200), crop(1000)]
    assert unplaced(fly(photos, 1200, reverse=True)[1].outcomes, photos) == []


def test_photos_that_fit_only_the_other_way_are_turned_with_a_warning():
    photos = [crop(x) for x in (2300, 2050, 1800, 1550)]
    layout = fly(photos, 2300)[1]
    assert unplaced(layout.outcomes, photos) == []
    assert "--reverse" in layout.warnings[0]


def test_the_chain_runs_through_blurred_photos_and_over_a_black_one():
    photos = [crop(400), crop(580, blur_px=3), crop(760, blur_px=4), crop(940), black(), crop(1300)]
    assert unplaced(fly(photos, 400)[1].outcomes, photos, tolerance_mm=5) == [4]


def test_photos_after_a_break_are_reported_and_not_guessed():
    photos = [crop(x) for x in (400, 600, 1400, 1600)]
    outcomes = fly(photos, 400)[1].outcomes
    assert unplaced(outcomes, photos) == [2, 3]
    assert "break" in outcomes[2][1]


def test_a_station_locates_the_photos_after_a_break():
    photos = [crop(x) for x in (400, 600, 1400, 1600)]
    assert unplaced(fly(photos, 400, stations={3: 1600})[1].outcomes, photos) == []


def test_the_far_end_locates_the_photos_after_a_break():
    photos = [crop(x) for x in (400, 600, 2100, 2300)]
    layout = fly(photos, 400)[1]
    assert unplaced(layout.outcomes, photos) == []
    assert layout.ends_mm == (2400,)


def test_local_position_carries_a_live_flight_over_a_break():
    xs_mm = (400, 600, 800, 1500, 1700)
    photos = [crop(x) for x in xs_mm]
    live = fly(photos, 400, positions(xs_mm), forward="right")[0]
    assert unplaced(live, photos, tolerance_mm=10) == []
    assert live[3][0].position_sd_mm > 3 * live[2][0].position_sd_mm


def test_a_local_position_that_contradicts_the_photos_is_not_used():
    photos = [crop(x) for x in (400, 600, 800, 1500)]
    assert unplaced(fly(photos, 400, positions((0, 500, 900, 1200)))[1].outcomes, photos) == [3]


def test_a_second_pass_with_the_camera_turned_joins_the_first():
    photos = [crop(400), crop(600), *(crop(x, turn_deg=180) for x in (1400, 1200, 1000, 800))]
    live, layout = fly(photos, 400)
    assert unplaced(layout.outcomes, photos) == []
    assert 5 not in unplaced(live, photos)


def test_reflying_a_gap_rescues_the_photos_beyond_it():
    photos = [crop(x) for x in (400, 600, 1400, 1600, 1800, 2000, 700, 900, 1100)]
    assert unplaced(fly(photos, 400)[1].outcomes, photos) == []


def test_the_end_of_the_member_corrects_a_rough_start():
    photos = [crop(100), crop(300)]
    layout = fly(photos, 125)[1]
    assert layout.ends_mm == (0,)
    assert unplaced(layout.outcomes, photos, tolerance_mm=4) == []


def test_a_station_that_contradicts_the_photos_is_reported():
    photos = [crop(x) for x in (400, 600, 800)]
    assert "Check the start" in " ".join(fly(photos, 400, stations={2: 950})[1].warnings)


def test_one_edge_on_each_of_two_passes_gives_the_scale():
    close = {"size_px": (640, 480), "mm_per_px": 0.5}
    spots = [(500, 80), (630, 80), (760, 80), (760, 185), (760, 290), (630, 290)]
    photos = [crop(*spot, **close) for spot in spots]
    assert unplaced(fly(photos, 500)[1].outcomes, photos) == []
    assert all("no scale" in reason for _, reason in fly(photos[:2], 500)[1].outcomes)


def test_with_no_edge_in_view_the_position_across_must_be_given():
    photos = [crop(x, size_px=(600, 450)) for x in (500, 650, 800)]
    scale = Scale.given(1 / PX_PER_MM)
    assert all("no edge" in reason for _, reason in fly(photos, 500, scale=scale)[1].outcomes)
    layout = fly(photos, 500, scale=scale, start_y_mm=185)[1]
    assert unplaced(layout.outcomes, photos) == []
    assert "No edge" in layout.warnings[0]


def test_false_edges_in_the_first_photo_are_outvoted():
    photos = [crop(x) for x in (400, 550, 700, 850)]
    photos[0][0][:150] = photos[0][0][-150:] = 35
    assert unplaced(fly(photos, 400)[1].outcomes, photos) == []


def test_cracks_tell_the_repeats_of_a_tiled_texture_apart():
    photos = [crop(x, tile_px=240) for x in (500, 690, 880)]
    assert unplaced(fly(photos, 500)[1].outcomes, photos) == []


def test_an_exactly_repeating_texture_is_not_guessed():
    photos = [crop(x, tile_px=240, cracked=False) for x in (500, 690)]
    outcomes = fly(photos, 500, forward="right")[1].outcomes
    assert unplaced(outcomes, photos) == [1]
    assert "repetitive" in outcomes[1][1]


def test_straight_lines_on_a_plain_face_do_not_pass_for_overlap():
    photos = []
    for rng in map(np.random.default_rng, range(6)):
        image = np.full((660, 720), 150.0)
        image[:52] = image[-53:] = 35
        image[[190, 330, 470]] = 80
        photos.append(((image + rng.normal(0, 2, image.shape)).astype(np.uint8), None))
    assert all(at is None for at, _ in fly(photos, 500, forward="right")[1].outcomes[1:])


def test_old_views_are_shed_without_breaking_the_chain(monkeypatch):
    monkeypatch.setattr(linking, "_KEPT_VIEWS", 6)
    placer = Placer(beam(), start_mm=400)
    photos = [crop(x) for x in range(400, 1300, 100)]
    for image, _ in photos:
        placer.place(image)
    assert sum(len(frame.view.descriptors) > 0 for frame in placer.frames) == 6
    assert unplaced(finish(placer).outcomes, photos) == []


@pytest.mark.parametrize("shape", [(1, 1), (3, 900, 3), (40, 40)])
def test_tiny_pictures_are_unplaced(shape):
    placer, rng = Placer(beam()), np.random.default_rng(0)
    for _ in range(2):
        assert placer.place(rng.integers(0, 256, shape, dtype=np.uint8))[0] is None


@pytest.mark.parametrize("start_mm", [-2000, 9000, float("nan")])
def test_a_start_off_the_member_is_refused(start_mm):
    with pytest.raises(InputError, match="not on the member"):
        Placer(beam(), start_mm=start_mm)


def rendered_flight(camera, standoff_mm, **scene):
    member, rng = beam(), np.random.default_rng(2)
    scene = Scene(member, random_widths(member, rng), **scene)
    views = flight_line(member, camera, np.arange(600, 1400, 190), standoff_mm, rng, tilt_deg=8)
    return [(scene.shoot(view, shot=shot), view.to_soffit_mm) for shot, view in enumerate(views)]


def test_chamfers_are_measured_and_do_not_stretch_the_map():
    camera = Camera.ideal(800, 600, 600)
    photos = rendered_flight(camera, 420, chamfer_mm=22)
    layout = fly(photos, 600, camera=camera)[1]
    assert unplaced(layout.outcomes, photos, tolerance_mm=6) == []
    assert layout.warnings[0].values["size_mm"] == pytest.approx(22, abs=2)


def test_the_edges_of_neighbouring_girders_are_not_taken_for_the_member_s():
    photos = rendered_flight(Camera.ideal(1200, 500, 600), 800, neighbours_mm=150)
    layout = fly(photos, 600)[1]
    assert (unplaced(layout.outcomes, photos, tolerance_mm=6), layout.warnings) == ([], ())
