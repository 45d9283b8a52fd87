import json
from dataclasses import replace

import cv2
import numpy as np
import pytest

from soffit_core.errors import InputError
from soffit_core.face import Face
from soffit_core.files import write_crack_table
from soffit_core.images import read_image, write_image
from soffit_core.member import parse_member
from soffit_core.placement import Placement, unfolded_mm
from soffit_core.profile import CELL_MM
from soffit_survey.mapping import SurveyOptions, fuse, survey
from soffit_survey.mapping.saved import read_cracks
from soffit_survey.mapping.wording import describe_survey
from tests.survey.mapping.views import along, view
from tests.vision.placement.strips import crop

GIRDER = parse_member("""
section = { width_mm = 370, height_mm = 370 }
span = { length_mm = 2400, supports_mm = [100, 2300] }
concrete = { strength_mpa = 35 }
stirrups = { size = "D10", spacing_mm = 200, yield_mpa = 345 }
bars = [
  { size = "D19", count = 3, spacing_mm = 140, cover_mm = 30, yield_mpa = 390 },
  { size = "D19", count = 2, spacing_mm = 280, cover_mm = 85, yield_mpa = 390 },
]
""")


def side(x_mm, *cracks, **more):
    return fuse(GIRDER, [view(0, x_mm, cracks=cracks, face=Face.LEFT, **more)])


def patterns(crack_map):
    return [crack.pattern.value for crack in crack_map.sides[Face.LEFT].cracks]


def test_cracks_along_a_side_face_go_to_their_layer_of_bars_and_not_to_the_soffit():
    crack_map = side(1000, along(0.3, 45), along(0.2, 100), along(0.5, 300))
    layers = crack_map.profile.sides[Face.LEFT].layers
    assert layers.width_mm[:, 100] == pytest.approx([0.3, 0.2])
    assert sorted(patterns(crack_map)) == ["along_bar", "along_bar", "other"]
    assert (crack_map.coverage, list(crack_map.faces)) == (0, [Face.LEFT])


def test_an_upright_crack_is_flexural_unless_it_is_rusty_high_up_or_by_a_support():
    low, high = ((1000, 10), (1000, 200), 0.3), ((1100, 220), (1100, 340), 0.2)
    crack_map = side(1000, low, high)
    assert patterns(crack_map) == ["flexural", "along_stirrup"]
    profile = crack_map.profile.sides[Face.LEFT]
    assert np.nanmax(profile.layers.width_mm) == 0
    assert np.nanmax(profile.stirrup_width_mm) == pytest.approx(0.2)
    assert patterns(side(1000, low, ((1010, 220), (1010, 340), 0.1))) == ["flexural"] * 2
    assert patterns(side(1000, low, damage=[("rust", (985, 20), (1015, 150))])) == ["along_stirrup"]
    assert patterns(side(200, ((150, 10), (150, 200), 0.3))) == ["along_stirrup"]


@pytest.mark.parametrize(("x_mm", "warned"), [(400, True), (1200, False), (2000, True)])
def test_an_inclined_crack_near_a_support_raises_a_notice_about_shear(x_mm, warned, tmp_path):
    crack_map = side(x_mm, ((x_mm - 150, 40), (x_mm + 150, 240), 0.4))
    assert patterns(crack_map) == ["inclined"]
    assert np.nanmax(crack_map.profile.sides[Face.LEFT].layers.width_mm) == 0
    write_crack_table(tmp_path / "cracks.csv", crack_map.profile)
    for profile in (crack_map.profile, read_cracks(tmp_path / "cracks.csv", GIRDER)):
        assert ("survey.shear_cracks" in [notice.code for notice in profile.warnings]) == warned


def test_a_flexural_crack_that_swerves_along_the_soffit_is_not_corrosion():
    record = view(0, 1000, cracks=[along(0.4)])
    (crack,) = record.measurement.cracks
    steps = np.linspace(0, 3, len(crack.points_px))
    corners_mm = np.array([(1000, 10), (1000, 160), (1045, 165), (1045, 360)])
    points_mm = np.column_stack([np.interp(steps, range(4), axis) for axis in corners_mm.T])
    crack.points_px[:] = record.placement.to_pixels(points_mm)
    crack_map = fuse(GIRDER, [record])
    assert np.nanmax(crack_map.profile.width_mm) == 0
    assert [crack.pattern.value for crack in crack_map.cracks] == ["flexural"]


@pytest.mark.parametrize(
    ("corners_mm", "along_mm"),
    [([(1000, 360), (1000, 45), (1200, 45)], 200), ([(700, 45), (1000, 45), (1045, 240)], 300)],
)
def test_a_coarse_photo_tells_a_crack_along_a_bar_from_the_flexural_one_that_it_joins(
    corners_mm, along_mm
):
    placement = Placement(np.array([[2.0, 0, 200], [0, 2, -40], [0, 0, 1]]), 3.0)
    record = replace(view(0, 1000, 0.5, cracks=[along(1.5)]), placement=placement)
    (crack,) = record.measurement.cracks
    steps = np.linspace(0, 2, len(crack.points_px))
    points_mm = np.column_stack([np.interp(steps, range(3), a) for a in np.transpose(corners_mm)])
    crack.points_px[:] = placement.to_pixels(points_mm)
    cracked_mm = CELL_MM * (fuse(GIRDER, [record]).profile.width_mm > 0).sum(axis=1)
    assert cracked_mm == pytest.approx([along_mm, 0, 0], abs=10)


def test_the_side_faces_unfold_from_their_own_edges_of_the_soffit():
    sheet_y_mm = [unfolded_mm(GIRDER, face, np.array([[5, 30]]))[0, 1] for face in Face]
    assert sheet_y_mm == [30, -30, 400]


def test_a_side_s_photo_is_added_to_a_survey_from_a_video(tmp_path):
    video = cv2.VideoWriter(
        str(tmp_path / "a.avi"), cv2.VideoWriter.fourcc(*"MJPG"), 10, (720, 660)
    )
    for x_mm in [500] * 3 + list(range(500, 741, 30)):
        video.write(cv2.cvtColor(crop(x_mm)[0], cv2.COLOR_GRAY2BGR))
    video.release()
    write_image(tmp_path / "side.png", crop(1500)[0])
    out, adding = tmp_path / "out", SurveyOptions(face=Face.LEFT, add=True)
    with pytest.raises(InputError, match="no survey to add to"):
        survey(tmp_path / "side.png", GIRDER, 1500, out, adding)

    stills = survey(tmp_path / "a.avi", GIRDER, 500, out).records
    assert 3 <= len(stills) <= 4
    assert all((out / "frames" / "soffit" / still.image).is_file() for still in stills)
    result = survey(tmp_path / "side.png", GIRDER, 1500, out, adding)
    assert "Left face:" in describe_survey(result)
    profile = read_cracks(out, GIRDER)
    assert profile.x_mm[profile.seen.all(axis=0)][[0, -1]] == pytest.approx([270, 970], abs=15)
    layers = profile.sides[Face.LEFT].layers
    assert profile.x_mm[layers.seen.all(axis=0)][[0, -1]] == pytest.approx([1270, 1730], abs=15)
    layout = json.loads((out / "tiles" / "left" / "tiles.json").read_text("utf-8"))
    assert read_image(out / "tiles" / "soffit" / f"{layout['levels'] - 1}" / "0_0.jpg").std() > 10

    survey(tmp_path / "side.png", GIRDER, 1500, out, SurveyOptions(face=Face.LEFT))
    assert not read_cracks(out, GIRDER).seen.any()
    assert [path.name for path in (out / "tiles").iterdir()] == ["left"]


def test_a_spall_on_the_web_is_warned_of_and_clears_no_stirrup():
    crack_map = side(1000, damage=[("spall", (950, 280), (1050, 310))])
    assert [notice.code for notice in crack_map.profile.warnings] == ["survey.web_spall"]
    stirrup_width_mm = crack_map.profile.sides[Face.LEFT].stirrup_width_mm
    np.testing.assert_equal(stirrup_width_mm[[90, 100, 110]], [0, np.nan, 0])


def test_a_card_s_zoom_photos_sharpen_the_map_and_its_thermal_ones_are_named(tmp_path):
    for number, x_mm in enumerate((500, 700), 1):
        zoom, _ = crop(x_mm + 20, 170, size_px=(800, 600), mm_per_px=0.2)
        for kind, image in (("W", crop(x_mm)[0]), ("Z", zoom), ("T", zoom[:256, :320])):
            write_image(tmp_path / "card" / f"DJI_{number:04}_{kind}.JPG", image)
    result = survey(tmp_path / "card", GIRDER, 500, tmp_path / "out")
    summary = json.loads((tmp_path / "out" / "survey.json").read_text("utf-8"))
    centres_mm = {frame["image"][-7:-4]: frame["centre_mm"] for frame in summary["frames"]}
    assert list(centres_mm) == ["1_W", "2_W", "1_Z", "2_Z"]
    assert [*centres_mm["1_Z"], *centres_mm["2_Z"]] == pytest.approx([520, 170, 720, 170], abs=2)
    assert result.records[-1].measurement.mm_per_px == pytest.approx(0.2, rel=0.01)
    assert "DJI_0001_T.JPG, DJI_0002_T.JPG" in result.warnings[0]
    zoomed_mm, wide_mm = result.crack_map.limit_map_mm[17, [52, 40]]
    assert zoomed_mm < wide_mm
    layout = json.loads((tmp_path / "out/tiles/soffit/tiles.json").read_text("utf-8"))
    assert layout["mm_per_px"] < 0.21
