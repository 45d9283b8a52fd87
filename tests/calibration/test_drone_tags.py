"""Photos tagged as each maker documents it."""

import math
from dataclasses import replace

import cv2
import numpy as np
import PIL.Image
import pytest
from PIL.ExifTags import IFD, Base

from soffit_calibration import Camera, camera_to_yaml, parse_camera, resolve_scale
from soffit_calibration.card import camera_kind, sort_card
from soffit_calibration.exif import PhotoTags, camera_from_exif, photo_tags
from soffit_core.errors import InputError
from soffit_core.face import Face
from soffit_core.images import read_image
from soffit_core.records import Pose
from soffit_vision.measure import ScaleSources
from tests.calibration.pictures import photograph, printed

SIZE = (400, 300)
FOCAL_PX = 48 * 500 / math.hypot(36, 24)  # of a 48 mm equivalent lens
CENTRE, RIGHT, DOWN = np.array([[199.5, 149.5]]), np.array([[1.0, 0]]), np.array([[0.0, 1]])
BARREL = (-0.27, 0.11, 0.001, -0.002, -0.03)


def packet(body="", prefix="drone-dji", **values):
    attributes = " ".join(f'{prefix}:{name}="{value}"' for name, value in values.items())
    return (
        '<?xpacket begin="\ufeff"?><x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF>'
        f'<rdf:Description rdf:about="" {attributes}>{body}</rdf:Description></rdf:RDF></x:xmpmeta>'
    ).encode()


def elements(prefix, **values):
    return "".join(f"<{prefix}:{name}>{value}</{prefix}:{name}>" for name, value in values.items())


def skydio(**structures):
    return "".join(
        f'<drone-skydio:{name} rdf:parseType="Resource">\n{elements("drone-skydio", **fields)}'
        f"</drone-skydio:{name}>"
        for name, fields in structures.items()
    )


def save(path, xmp=b"", size=SIZE, orientation=1, **tags):
    exif = PIL.Image.Exif()
    exif[Base.Orientation] = orientation
    tags = {"FocalLengthIn35mmFilm": 48, "ExifImageWidth": 400, "ExifImageHeight": 300} | tags
    exif.get_ifd(IFD.Exif).update({Base[name]: value for name, value in tags.items()})
    PIL.Image.new("L", size, 128).save(path, exif=exif, xmp=xmp)
    return path


@pytest.fixture
def scale_of(tmp_path):
    def scale_of(xmp=b"", standoff_mm=None, camera=None, **tags):
        path = save(tmp_path / "a.jpg", xmp, **tags)
        return resolve_scale(read_image(path), None, standoff_mm, camera, photo_path=path)

    return scale_of


def codes(scale):
    return [warning.code.removeprefix("scale.") for warning in scale.warnings]


LOOKING_45_UP = {
    "dji": packet(GimbalPitchDegree="+45.00", GimbalRollDegree="+0.00", GimbalYawDegree="-79.0"),
    "autel": packet(prefix="drone", GimbalPitchDegree=45),
    "older autel": packet(prefix="Camera", Pitch=135, Roll=0, Yaw=10),
    "renamed by an editor": packet(
        '<rdf:Description xmlns:n1="http://www.dji.com/drone-dji/1.0/" n1:GimbalPitchDegree="45"/>'
    ),
    "parrot": packet(elements("drone-parrot", CameraRollDegree=0, CameraPitchDegree=45)),
    "skydio": packet(
        skydio(
            CameraOrientationFLU={"Roll": 0, "Pitch": -45, "Yaw": 5},
            CameraOrientationNED={"Roll": 0, "Pitch": 45, "Yaw": -5},
        )
    ),
    "older skydio": packet(
        '<drone-skydio:CameraOrientationNED drone-skydio:Roll="0" drone-skydio:Pitch="45"/>'
    ),
}


@pytest.mark.parametrize("maker", LOOKING_45_UP)
def test_the_gimbals_pitch_tilts_a_level_soffit(scale_of, maker):
    scale = scale_of(LOOKING_45_UP[maker], FOCAL_PX)
    assert scale.across(CENTRE, RIGHT) == pytest.approx(math.sqrt(2), rel=1e-3)
    assert scale.across(CENTRE, DOWN) == pytest.approx(1, rel=1e-3)
    assert scale.at(CENTRE + 100 * DOWN) > 1.2 * scale.mm_per_px  # it recedes towards the horizon
    assert codes(scale) == ["taken_as_level", "slant_in_doubt"]  # a blank photo may be of a wall
    assert scale.width_relative_sd > 0.2


@pytest.mark.parametrize(("pitch_deg", "tilt_deg"), [(90, 0), (-90, 0), (-60, -30), (20, -20)])
def test_decks_and_walls_tilt_their_own_way(scale_of, pitch_deg, tilt_deg):
    scale = scale_of(packet(GimbalPitchDegree=pitch_deg), 1000)
    assert np.degrees(scale.plane.tilt_rad) == pytest.approx([0, tilt_deg], abs=1e-6)
    assert ("tilt_unknown" in codes(scale)) == (pitch_deg == 20)  # a wall may be turned


@pytest.mark.parametrize(
    ("model", "written_deg", "pitch_deg"),
    [("XT705", 20, -70), ("XL715", 20, 20), ("XL715", -90, -90), ("unknown", -60, -60)],
)
def test_autels_count_their_pitch_from_nadir_or_from_level(model, written_deg, pitch_deg):
    xmp = packet(elements("tiff", Make="Autel Robotics"), "Camera", Pitch=written_deg, Yaw=10)
    gimbal_rad = PhotoTags({Base.Model: f"{model}\0"}, xmp).drone.gimbal_rad
    assert math.degrees(gimbal_rad[1]) == pytest.approx(pitch_deg)


def slanted_grain(tilt_deg):
    """Grain whose power falls as 1/k², as concrete's does, through a 32 mm lens."""
    k = np.hypot(*np.meshgrid(np.fft.fftfreq(1024), np.fft.fftfreq(1024))) + 0.02
    grain = np.fft.ifft2(np.fft.fft2(np.random.default_rng(0).normal(size=k.shape)) / k).real
    sheet = printed(np.float32(0.4 + 0.06 * grain / grain.std()), (1024, 1024))
    return photograph(sheet, Camera.ideal(*SIZE, FOCAL_PX * 2 / 3), 200, (tilt_deg, 0, 0))


@pytest.mark.parametrize(
    ("pitch_deg", "tilt_deg", "face", "said"),
    [
        (45, 45, None, "taken_as_level"),
        (45, 45, Face.SOFFIT, None),
        (45, -45, None, "tilt_reversed"),  # a wall
        (45, -45, Face.LEFT, "tilt_unknown"),  # for its turn about the vertical
        (35, -35, None, "tilt_reversed"),
        (65, -25, None, "tilt_reversed"),  # a soffit, upside down
    ],
)
def test_the_grain_tells_which_plane_the_gimbal_looks_at(tmp_path, pitch_deg, tilt_deg, face, said):
    path = save(tmp_path / "a.jpg", packet(GimbalPitchDegree=pitch_deg), FocalLengthIn35mmFilm=32)
    scale = resolve_scale(slanted_grain(tilt_deg), standoff_mm=200, photo_path=path, face=face)
    assert np.degrees(scale.plane.tilt_rad) == pytest.approx([0, tilt_deg], abs=1e-6)
    assert next(iter(codes(scale)), None) == said


def test_a_logged_gimbal_at_a_side_face_does_not_take_it_for_the_soffit(tmp_path):
    path, pose = save(tmp_path / "a.jpg"), Pose(gimbal_rad=(0, math.radians(40), 0))
    for face, tilt_deg in ((Face.SOFFIT, 50), (Face.LEFT, -40)):
        scale = ScaleSources(standoff_mm=600, face=face).scale_of(read_image(path), path, pose)
        assert np.degrees(scale.plane.tilt_rad) == pytest.approx([0, tilt_deg], abs=1e-6)


def test_the_doubt_of_an_unknown_tilt_is_that_of_photos_aimed_by_eye(scale_of):
    scale = scale_of(packet(GimbalPitchDegree=0, GimbalRollDegree=0, GimbalYawDegree=0), 1000)
    assert codes(scale) == ["tilt_unknown"]
    rng, errors = np.random.default_rng(0), []
    for tilt_rad in rng.normal(0, math.radians(10), (200, 2)):
        true = resolve_scale(
            np.zeros((300, 400), np.uint8), None, 1000, scale.plane.camera, tuple(tilt_rad),
            look_for_marker=False,
        )  # fmt: skip
        points, tangents = rng.uniform(0, SIZE, (5, 2)), rng.normal(size=(5, 2))
        errors += list(np.log(true.across(points, tangents) / scale.across(points, tangents)))
    assert scale.width_relative_sd == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=0.25)


def test_a_laser_range_gives_the_scale_and_checks_a_standoff(scale_of):
    def laser(range_m, status="Normal"):
        return packet(GimbalPitchDegree=90, LRFStatus=status, LRFTargetDistance=range_m)

    assert scale_of(laser(5.0)).mm_per_px == pytest.approx(5000 / FOCAL_PX)
    assert codes(scale_of(laser(5.0))) == [] and codes(scale_of(laser(0.6))) == ["laser_coarse"]
    assert scale_of(laser(5.0, "TooClose")) is None and scale_of(laser(0)) is None
    checked = scale_of(laser(5.0), 2000)
    assert checked.standoff_mm == 2000 and codes(checked) == ["laser_disagrees"]


def dewarp_data(focal_px, offset_px=(4, -2)):
    return "2020-01-01;" + ",".join(map(str, (focal_px, focal_px, *offset_px, *BARREL)))


LENSES = {
    "dji": (packet(DewarpFlag=0, DewarpData=dewarp_data(540)), BARREL, {}),
    "dji, shrunk by an editor": (
        packet(
            DewarpData=dewarp_data(5400, (40, -20)),
            CalibratedOpticalCenterX=2000,
            CalibratedOpticalCenterY=1500,
        ),
        BARREL,
        {},
    ),
    "skydio": (
        packet(
            skydio(
                CalibratedFocalLength={"X": 540, "Y": 540},
                CalibratedOpticalCenter={"X": 203.5, "Y": 147.5},
            )
            + elements("drone-skydio", DewarpData="0.13, -0.24, 0.104")
        ),
        (0.13, -0.24, 0, 0, 0.104),
        {},
    ),
    "parrot": (
        packet(
            elements(
                "Camera",
                PerspectiveFocalLength="540/100",
                PrincipalPoint="2.04,1.48",
                PerspectiveDistortion="-0.27,0.11,-0.03,0.001,-0.002",
            )
        ),
        BARREL,
        {"FocalPlaneXResolution": 1000.0, "FocalPlaneResolutionUnit": 3},
    ),
}


@pytest.mark.parametrize("maker", LENSES)
def test_the_factory_calibration_projects_as_opencv_does(tmp_path, maker):
    xmp, distortion, tags = LENSES[maker]
    camera, warnings = camera_from_exif(save(tmp_path / "a.jpg", xmp, **tags), SIZE)
    rays, matrix = (
        np.array([[0.35, -0.25, 1]]),
        np.array([[540, 0, 203.5], [0, 540, 147.5], [0, 0, 1]]),
    )
    expected = cv2.projectPoints(rays, np.zeros(3), np.zeros(3), matrix, np.array(distortion))[0]
    assert camera.project(rays) == pytest.approx(expected[0]) and warnings == ()
    turned = save(tmp_path / "b.jpg", xmp, orientation=6, **tags)
    assert camera_from_exif(turned, SIZE[::-1])[0] == camera.turned(1)


def test_one_given_scale_for_a_slanted_photo_is_doubted(tmp_path):
    for pitch_deg, said in ((45, ["given_varies"]), (85, [])):
        path = save(tmp_path / "a.jpg", packet(GimbalPitchDegree=pitch_deg))
        assert codes(resolve_scale(read_image(path), 0.3, photo_path=path)) == said


def test_distortion_that_the_camera_removed_is_not_removed_again(scale_of):
    xmp = packet(DewarpFlag=1, DewarpData=dewarp_data(540), GimbalPitchDegree=90)
    ideal = Camera.ideal(*SIZE, 540)
    for camera, said in ((None, []), (replace(ideal, distortion=BARREL), ["already_dewarped"])):
        scale = scale_of(xmp, 540, camera)
        assert scale.at(np.zeros((1, 2))) == pytest.approx(1) and codes(scale) == said
    assert "not_dewarped" in codes(scale_of(LENSES["dji"][0], 540, ideal))


@pytest.mark.parametrize(
    ("equivalent_mm", "calibrated_at", "zoomed", "said"),
    [
        (48, 1, 2, ["zoom_applied"]),  # the tag leaves the zoom out
        (96, 1, 2, []),  # the tag includes it, and so confirms it
        (48, 2, 1, []),
        (48, None, 1, ["zoom_in_doubt"]),  # with no camera file the wider reading stands
    ],
)
def test_digital_zoom(scale_of, equivalent_mm, calibrated_at, zoomed, said):
    camera = calibrated_at and replace(Camera.ideal(*SIZE, FOCAL_PX), digital_zoom=calibrated_at)
    camera = camera and parse_camera(camera_to_yaml(camera), "camera.yaml")
    tags = {"DigitalZoomRatio": 2.0, "FocalLengthIn35mmFilm": equivalent_mm}
    scale = scale_of(packet(GimbalPitchDegree=90), FOCAL_PX, camera, **tags)
    assert scale.mm_per_px == pytest.approx(1 / zoomed) and codes(scale) == said


def test_a_stated_standoff_is_along_the_axis_wherever_a_logged_gimbal_points(tmp_path):
    path, sources = save(tmp_path / "a.jpg"), ScaleSources(standoff_mm=600)
    for pitch_rad in (0.0, 0.8, math.pi / 2):
        scale = sources.scale_of(read_image(path), path, Pose(gimbal_rad=(0, pitch_rad, 0)))
        assert scale.standoff_mm == pytest.approx(600)


def test_a_card_is_sorted_by_its_tags_or_else_by_its_names(tmp_path):
    def photo(name, second, source=None):
        xmp = packet(ImageSource=source) if source else b""
        return save(tmp_path / name, xmp, DateTimeOriginal=f"2025:06:01 11:00:{second:02}")

    wide = [photo("a.jpg", 0, "WideCamera"), photo("DJI_20250601110001_0002_W.JPG", 1)]
    zoom = [photo("b.jpg", 0, "ZoomCamera"), photo("DJI_20250601110000_0002_Z.JPG", 0)]
    thermal = [photo("c.jpg", 0, "InfraredCamera"), photo("DJI_0002_T.JPG", 1)]
    others = [photo("alone.jpg", 30, "ZoomCamera"), photo("girder_T.jpg", 40)]
    card = sort_card([*thermal, *wide, *zoom, *others])
    assert (card.photos, card.thermal) == ([*wide, *others], thermal)
    assert card.zooms == dict(zip(zoom, wide, strict=True))
    assert "c.jpg, DJI_0002_T.JPG" in card.warnings[0]
    with pytest.raises(InputError, match="only thermal"):
        sort_card(thermal)
    with pytest.raises(InputError, match="a thermal picture"):
        ScaleSources(0.1).scale_of(read_image(thermal[0]), thermal[0], Pose())


@pytest.mark.parametrize(
    ("name", "xmp", "sensor_px", "kind"),
    [
        ("DJI_20200724102724_0379_THRM.JPG", b"", SIZE, "thermal"),  # an H20T's first firmware
        ("DJI_20200724102724_0379_ZOOM.JPG", b"", SIZE, "zoom"),
        ("DJI_0058_R.JPG", b"", SIZE, "thermal"),
        ("DJI_0058_Span2.JPG", b"", SIZE, ""),
        ("S1000123.JPG", packet(prefix="drone-skydio", CameraSource="INFRARED"), SIZE, "thermal"),
        ("P0010002.JPG", packet(prefix="Camera", BandName="LWIR"), SIZE, "thermal"),
        ("renamed.jpg", b"", (640, 512), "thermal"),
        ("small.jpg", b"", (640, 480), ""),
    ],
)
def test_each_makers_thermal_pictures_are_known(tmp_path, name, xmp, sensor_px, kind):
    sides = {"ExifImageWidth": sensor_px[0], "ExifImageHeight": sensor_px[1]}
    assert camera_kind(save(tmp_path / name, xmp, Make="Any", **sides)) == kind


def test_a_real_dji_still(data_dir):
    gimbal_rad = photo_tags(data_dir / "cameras/stills/DJI_0018.JPG").drone.gimbal_rad
    assert np.degrees(gimbal_rad) == pytest.approx([0, -89.9, 45])
