import pytest

from soffit_core.errors import InputError
from soffit_core.files import atomic_path, write_text
from soffit_core.flight_settings import FlightSettings, Rangefinder, load_settings
from soffit_core.member import load_member, parse_member


@pytest.fixture
def text(examples_dir):
    return (examples_dir / "c3.toml").read_text(encoding="utf-8").replace('"C3"', '"第１径間"')


def load(tmp_path, content):
    (tmp_path / "member.toml").write_bytes(content)
    return load_member(tmp_path / "member.toml")


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.encode("cp932"),
        lambda text: f"```toml\n{text}```\n".encode(),
        lambda text: text.replace("width_mm", "Width_MM").replace("[span]", "[SPAN]").encode(),
        lambda text: text.replace("= 370", "＝　３７０").replace('"D19"', "“D19”").encode(),
    ],
)
def test_a_member_as_people_save_it_is_the_same_member(tmp_path, text, save):
    assert load(tmp_path, save(text)) == load(tmp_path, text.encode())


@pytest.mark.parametrize(
    ("right", "wrong", "cause"),
    [
        ("cover_mm", "covr_mm", r"unknown key bars\[1\].covr_mm. Did you mean cover_mm\?"),
        ("height_mm = 450", "", "section.height_mm is missing"),
        ("= 370", "= 370 mm", r"not valid TOML.*line \d+"),
        ("= 370", "= nan", "section.width_mm"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, right, wrong, cause):
    with pytest.raises(InputError, match=f"member.toml: .*{cause}"):
        load(tmp_path, text.replace(right, wrong).encode())


@pytest.mark.parametrize(
    "line", ["diffusion_cm2_year = {mean=1.7e-8, sd=0}", "water_cement_pct = {mean=0.55, sd=0}"]
)
def test_a_chloride_input_in_another_unit_is_refused(tmp_path, text, line):
    with pytest.raises(InputError, match=f"service.chloride: {line.split()[0]} is"):
        load(tmp_path, f"{text}\n[service.chloride]\n{line}".encode())


def test_an_interrupted_write_leaves_the_old_file_alone(tmp_path):
    write_text(tmp_path / "result.txt", "old")
    with pytest.raises(KeyboardInterrupt), atomic_path(tmp_path / "result.txt") as partial:
        partial.write_text("half", encoding="utf-8")
        raise KeyboardInterrupt
    assert [path.read_text(encoding="utf-8") for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("38.71", "38,71"),
        ("38.71", "38,71  # MPa"),
        ("[2800, 3200]", "［２８００、３２００］"),
        ("count = 3", "count = 3\nribbed = True"),
        ('"D19"', "„D19“"),
    ],
)
def test_a_member_as_people_type_it(examples_dir, clean, typed):
    text = (examples_dir / "c3.toml").read_text(encoding="utf-8")
    assert parse_member(text.replace(clean, typed)) == parse_member(text)


@pytest.mark.parametrize(
    ("clean", "typed", "cause"),
    [
        ("= 6000", "= 6,000", "`length_mm = 6,000`, write .* thousands with no mark"),
        ("= 370", "= 370 mm", "Correct `width_mm = 370 mm`"),
        ("count = 3", "count = 3\ncount = 4", "`count = 4` is given twice"),
        ("count = 3", "count = true", "count cannot be true"),
        ("sd = 6 }", "sd = 6 }\nconcrete_tests.cores_mpa = [38,5, 40,25]", "decimal marks"),
    ],
)
def test_a_slip_in_a_member_is_named(examples_dir, clean, typed, cause):
    text = (examples_dir / "c3.toml").read_text(encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        parse_member(text.replace(clean, typed))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("standoff_band_mm = [0.3, 0.7]", "looks like metres"),
        ('measure.weights = "C:\\Users\\crack.onnx"', "write the path with /"),
        ('measure.weights = "C:\\temp\\new.onnx"', "Write the path with /"),
    ],
)
def test_a_slip_in_flight_settings_is_named(tmp_path, text, cause):
    (tmp_path / "fly.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        load_settings(tmp_path / "fly.toml")


@pytest.mark.parametrize(("given", "looks"), [({"id": 3}, "forward"), ({"looks": "up"}, "up")])
def test_a_side_face_takes_the_forward_range_however_the_sensor_is_given(given, looks):
    for sensor in (given, Rangefinder(**given)):
        assert FlightSettings(face="left", rangefinder=sensor).rangefinder.looks == looks
