"""What a drone writes in a photo's XMP: gimbal angles, laser range, lens calibration, camera.

Sources: DJI's "Description of Photo Fields" (Matrice 4 and Mavic 3M manuals), Skydio's "camera
and metadata overview", Parrot's "Embedded Photo Metadata" and Pix4D's "Specifications of
xmp.camera tags". Autel publishes none. OpenAthena's readers, written from real files, show that
it uses DJI's names under the prefix `drone`, or Pix4D's.
"""

import contextlib
import math
import re
from dataclasses import dataclass
from xml.parsers import expat

from soffit_core.vehicle.attitude import Angles

_MAX_XMP_BYTES = 1_000_000
_MAKERS = ("drone-dji", "drone-skydio", "drone-parrot", "drone-autel", "drone", "autel")
_MAKER_IN_URI = re.compile(r"dji|skydio|parrot|autel")
_AUTEL_LOWEST_PITCH_DEG = -5  # from nadir; its gimbals cannot look backwards

Properties = dict[str, str]
"""By name, as `GimbalPitchDegree`, `CameraOrientationNED/Pitch` or Pix4D's `Camera:Pitch`."""


@dataclass(frozen=True)
class FactoryLens:
    """In pixels of the photo as the camera stored it, before any digital zoom."""

    focal_px: tuple[float, float]
    centre_px: tuple[float, float] | None  # near the middle, so it shows the size first stored
    offset_px: tuple[float, float] | None  # from the middle; None if `centre_px` is calibrated
    distortion: tuple[float, ...]  # in OpenCV's order; zeros if the camera has removed it
    relative_sd: float


@dataclass(frozen=True)
class DroneTags:
    gimbal_rad: Angles | None = None  # roll, pitch and yaw from level and north
    laser_range_mm: float | None = None  # along the optical axis
    lens: FactoryLens | None = None
    dewarped: bool = False
    fisheye: bool = False  # by a lens model that Soffit does not have
    camera: str = ""  # wide, zoom or thermal; empty if the file does not say


def drone_tags(xmp: bytes, px_per_mm: float | None = None, model: str = "") -> DroneTags:
    """`px_per_mm` of the sensor and `model` are EXIF's. What is absent or damaged is unknown."""
    tags = _properties(xmp)
    names = ("ImageSource", "CameraSource", "Camera:BandName")
    source = " ".join(tags.get(name, "") for name in names).lower()
    kinds = dict.fromkeys(("infrared", "thermal", "lwir"), "thermal")
    kinds |= {"zoom": "zoom", "wide": "wide"}
    return DroneTags(
        gimbal_rad=_gimbal_rad(tags, _pix4d_level_deg(tags, xmp, model)),
        laser_range_mm=_laser_range_mm(tags),
        lens=_dji_lens(tags) or _skydio_lens(tags) or _pix4d_lens(tags, px_per_mm),
        dewarped=_numbers(tags, "DewarpFlag") == [1],
        fisheye=tags.get("Camera:ModelType", "").lower() == "fisheye",
        camera=next((kind for word, kind in kinds.items() if word in source), ""),
    )


def _properties(xmp: bytes) -> Properties:
    """XMP writes a property as an attribute or as an element, and a list as `rdf:li` items.

    Cameras often use a prefix without declaring it, and editors rename those that are declared.
    So a namespace is known by its usual prefix or by its URI.
    """
    tags: Properties = {}
    path: list[str] = []
    starts = dict.fromkeys(_MAKERS, "") | {"Camera": "Camera:"}  # of the key, by prefix

    def add(names: list[str], text: str) -> None:
        ours = [name.partition(":") for name in names if not name.startswith(("rdf:", "x:"))]
        if ours and ours[0][0] in starts and text.strip():
            key = starts[ours[0][0]] + "/".join(name for _, _, name in ours)
            is_item = names[-1] == "rdf:li" and key in tags
            tags[key] = f"{tags[key][:1000]},{text.strip()}" if is_item else text.strip()

    def start(name: str, attributes: dict[str, str]) -> None:
        path.append(name)
        for attribute, uri in attributes.items():
            if attribute.startswith("xmlns:") and ("pix4d" in uri or _MAKER_IN_URI.search(uri)):
                starts.setdefault(attribute.removeprefix("xmlns:"), "Camera:" * ("pix4d" in uri))
        for attribute, value in attributes.items():
            if not attribute.startswith(("rdf:", "xmlns")):
                add([*path[-8:], attribute], value)

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda name: path.pop()
    parser.CharacterDataHandler = lambda text: add(path[-8:], text)
    # Starting at the root element leaves out any declaration of entities.
    if root := re.search(rb"<(x:xmpmeta|rdf:RDF|rdf:Description)", xmp):
        with contextlib.suppress(expat.ExpatError):
            parser.Parse(xmp[root.start() : _MAX_XMP_BYTES].decode("utf-8", "replace"), True)
    return tags


def _numbers(tags: Properties, *names: str) -> list[float]:
    """The numbers under all these names, or none if any is absent or damaged.

    Parrot writes fractions, and DJI puts a date and a semicolon before its calibration.
    """
    numbers = []
    try:
        for name in names:
            for text in tags[name].rpartition(";")[2].split(","):
                numerator, _, denominator = text.partition("/")
                numbers.append(float(numerator) / float(denominator or 1))
    except (KeyError, ValueError, ZeroDivisionError):
        return []
    return numbers if all(abs(number) < 1e7 for number in numbers) else []


def _pix4d_level_deg(tags: Properties, xmp: bytes, model: str) -> int:
    """The `Camera:Pitch` of a level view. Pix4D counts from nadir, but Autel's XL715 from level.

    Any other Autel that does so gives itself away only when it looks down.
    """
    pitch_deg = (_numbers(tags, "Camera:Pitch") or [0.0])[0]
    is_down = b"Autel" in xmp and pitch_deg < _AUTEL_LOWEST_PITCH_DEG
    return 0 if is_down or model == "XL715" else 90


def _gimbal_rad(tags: Properties, pix4d_level_deg: int) -> Angles | None:
    """Roll, pitch and yaw in north-east-down."""
    for name, level_deg in (
        ("Gimbal{}Degree", 0), ("CameraOrientationNED/{}", 0), ("Camera{}Degree", 0),
        ("Camera:{}", pix4d_level_deg),
    ):  # fmt: skip
        roll, pitch, yaw = (_numbers(tags, name.format(axis)) for axis in ("Roll", "Pitch", "Yaw"))
        if not pitch:
            continue
        angles_deg = ((roll or [0.0])[0], pitch[0] - level_deg, (yaw or [0.0])[0])
        upside_down = [1] in (_numbers(tags, "GimbalReverse"), _numbers(tags, "CamReverse"))
        # Some models write zeros whatever the gimbal does. And DJI does not say whether the roll
        # of a gimbal mounted upside down is that of the camera or of the righted picture.
        if not any([*roll, *pitch, *yaw]) or (upside_down and abs(angles_deg[0]) > 90):
            return None
        return math.radians(angles_deg[0]), math.radians(angles_deg[1]), math.radians(angles_deg[2])
    return None


def _laser_range_mm(tags: Properties) -> float | None:
    """A distance is written also when the status says TooClose, TooFar or NoSignal."""
    range_m = _numbers(tags, "LRFTargetDistance")
    valid = tags.get("LRFStatus", "Normal").lower() == "normal" and range_m and range_m[0] > 0.01
    return range_m[0] * 1e3 if valid else None


def _dji_lens(tags: Properties) -> FactoryLens | None:
    """DewarpData is this lens's calibration. CalibratedFocalLength is only its design value."""
    centre = _pair(_numbers(tags, "CalibratedOpticalCenterX", "CalibratedOpticalCenterY"))
    data = _numbers(tags, "DewarpDataK6") or _numbers(tags, "DewarpData")
    designed_px = _numbers(tags, "CalibratedFocalLength")[:1]
    if len(data) in (9, 12):  # fx, fy, cx, cy, k1, k2, p1, p2, k3, and perhaps k4, k5, k6
        if _numbers(tags, "DewarpFlag") != [1]:
            return FactoryLens((data[0], data[1]), centre, _pair(data[2:4]), (*data[4:],), 0.01)
        designed_px = designed_px or data[:1]
    if not designed_px:
        return None
    return FactoryLens((designed_px[0], designed_px[0]), centre, (0.0, 0.0), (0.0,) * 5, 0.02)


def _skydio_lens(tags: Properties) -> FactoryLens | None:
    """Skydio's DewarpData is the radial terms alone."""
    focal_px, centre = (
        _pair(_numbers(tags, f"{name}/X", f"{name}/Y") or _numbers(tags, f"{name}X", f"{name}Y"))
        for name in ("CalibratedFocalLength", "CalibratedOpticalCenter")
    )
    radial = _numbers(tags, "DewarpData")
    k1, k2, k3 = radial if len(radial) == 3 else (0.0, 0.0, 0.0)
    return focal_px and FactoryLens(focal_px, centre, None, (k1, k2, 0.0, 0.0, k3), 0.01)


def _pix4d_lens(tags: Properties, px_per_mm: float | None) -> FactoryLens | None:
    """Parrot's and Autel's: in millimetres on the sensor, with the terms R1, R2, R3, T1, T2."""
    focal = _numbers(tags, "Camera:PerspectiveFocalLength")
    if not focal or not px_per_mm:
        return None
    in_pixels = tags.get("Camera:PerspectiveFocalLengthUnits", "mm").lower() != "mm"
    focal_px = focal[0] * (1 if in_pixels else px_per_mm)
    centre = _pair([mm * px_per_mm - 0.5 for mm in _numbers(tags, "Camera:PrincipalPoint")])
    terms = _numbers(tags, "Camera:PerspectiveDistortion")
    k1, k2, k3, p1, p2 = terms if len(terms) == 5 else (0.0,) * 5
    return FactoryLens((focal_px, focal_px), centre, None, (k1, k2, p1, p2, k3), 0.02)


def _pair(numbers: list[float]) -> tuple[float, float] | None:
    return (numbers[0], numbers[1]) if len(numbers) == 2 else None
