"""Measuring one image: its cracks, other damage, detection limit and verdict."""

import math
import threading
from concurrent.futures import Future
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from soffit_calibration import Scale
from soffit_core.arrays import Floats, Image
from soffit_core.damage import DamageKind
from soffit_core.images import to_grey
from soffit_core.measure_settings import MeasureSettings, Tone
from soffit_core.notices import NO_NOTICE, Notice
from soffit_core.records import Crack, Measurement, Pose, SetAside, Verdict
from soffit_core.threads import LastingPool
from soffit_vision.measure.advice import no_scale, with_lost_cover
from soffit_vision.measure.backdrop import Backdrop
from soffit_vision.measure.damage import Surface, find_damage
from soffit_vision.measure.filled import LEAST_WIDTH_MM, salt_lines
from soffit_vision.measure.judge import crack_chance, reasons_against, traits_of
from soffit_vision.measure.limit import Quality, judge_quality
from soffit_vision.measure.limit.spectra import grid_shape
from soffit_vision.measure.region import Region, region_of_edges
from soffit_vision.measure.search import Layer, dark_lines, layers_of, on_member
from soffit_vision.measure.verdict import could_be_excused, pass_verdict
from soffit_vision.measure.width import Widths

if TYPE_CHECKING:
    from soffit_models.cracks import CrackFinder
    from soffit_models.damage import DamageFinder

_PHOTOS_AT_ONCE = 4


class Measurer:
    """Holds the settings and the networks. Several threads may use one at once."""

    def __init__(self, settings: MeasureSettings | None = None) -> None:
        self.settings = settings or MeasureSettings()
        self._finder: CrackFinder | None = None
        self._damage_finder: DamageFinder | None = None
        self._loading = threading.Lock()
        self._beside = LastingPool(_PHOTOS_AT_ONCE)

    @property
    def finder(self) -> "CrackFinder":
        from soffit_models.cracks import CrackFinder

        with self._loading:
            if self._finder is None:
                settings = self.settings
                self._finder = CrackFinder(settings.weights, settings.backend, settings.threads)
            return self._finder

    @property
    def damage_finder(self) -> "DamageFinder":
        from soffit_models.damage import DamageFinder

        with self._loading:
            if self._damage_finder is None:  # one thread, as it runs beside other work
                self._damage_finder = DamageFinder(self.settings.backend, 1)
            return self._damage_finder

    def begin_overview(self, image: Image) -> "Future[Floats]":
        """Start the damage network on another thread, for `measure`. It needs the pixels alone."""
        return self._beside.executor.submit(self.damage_finder.logits, image)

    def quick_verdict(
        self,
        image: Image,
        scale: Scale | None,
        pose: Pose | None = None,
        region: Region | None = None,
    ) -> Measurement:
        """The limit, verdict and advice, without looking for cracks.

        Damage is sought only where sky or a spall could be the cause of a needless retake.
        """
        if scale is None:
            return _without_scale(image)
        grey, region = to_grey(image), region or region_of_edges(scale)
        quality = judge_quality(grey, region)
        measurement = self._verdict(quality, scale, pose)
        if measurement.verdict is Verdict.RETAKE and could_be_excused(quality):
            surface = find_damage(self.damage_finder, image, scale, region)
            backdrop = Backdrop.of(surface, quality.size_px, region)
            quality = _intact_quality(grey, region, backdrop)
            return _with_damage(self._verdict(quality, scale, pose, backdrop), surface)
        return measurement

    def measure(
        self,
        image: Image,
        scale: Scale | None,
        pose: Pose | None = None,
        region: Region | None = None,
        in_camera: bool = False,
        overview: "Future[Floats] | None" = None,
    ) -> Measurement:
        """Only `region` counts; by default, what lies between the scale's edges, or everything.

        `in_camera` says that a camera developed the image, which settles the tone setting "auto".
        `overview` is from `begin_overview`, if that was called ahead.
        """
        if scale is None:
            return _without_scale(image)
        grey, region = to_grey(image), region or region_of_edges(scale)
        whole = overview or self.begin_overview(image)
        sought = self._beside.executor.submit(
            lambda: find_damage(self.damage_finder, image, scale, region, whole.result())
        )
        layers = layers_of(self.finder, grey, region)
        surface = sought.result()
        backdrop = Backdrop.of(surface, (grey.shape[1], grey.shape[0]), region)
        quality = _intact_quality(grey, region, backdrop)
        lines = self._judged_lines(image, layers, quality, region, in_camera)
        parts = [part for line in lines for part in backdrop.overrule(*line)]
        judged = [(_crack(line, scale), reason) for line, reason in parts]
        salt = salt_lines(self.finder, grey, [line for line, why in parts if not why], backdrop)
        judged += [(_filled(_crack(line, scale)), NO_NOTICE) for line in on_member(salt, region)]
        judged.sort(key=lambda pair: -pair[0].length_mm)
        return replace(
            _with_damage(self._verdict(quality, scale, pose, backdrop), surface),
            cracks=tuple(line for line, reason in judged if not reason),
            set_aside=tuple(SetAside(line, reason) for line, reason in judged if reason),
        )

    def warm_up(self, quick: bool = False) -> None:
        """Load what `measure` needs, or only `quick_verdict`, so that no photo waits for it."""
        picture, scale = _test_picture(), Scale.given(0.1)
        overview = self.begin_overview(picture[:64, :64])  # any size loads the network
        if quick:
            overview.result()
            self.quick_verdict(picture, scale)
        else:
            self.measure(picture, scale, overview=overview)

    def centrelines(self, image: Image) -> list[Floats]:
        """The (n, 2) points of each open crack. It needs no scale, and does not look for damage."""
        grey = to_grey(image)
        layers = layers_of(self.finder, grey, None)
        judged = self._judged_lines(image, layers, judge_quality(grey), None, False)
        return [line.points_px for line, _, reason in judged if not reason]

    def _judged_lines(
        self,
        image: Image,
        layers: list[Layer],
        quality: Quality,
        region: Region | None,
        in_camera: bool,
    ) -> list[tuple[Widths, float, Notice]]:
        """Each dark line, its chance of being a crack, and any reason to set it aside."""
        colour, blur = image if image.shape[2:] in ((3,), (4,)) else None, quality.blur_across
        lines = on_member(dark_lines(layers, colour, self._tone(in_camera), blur), region)
        if not lines:
            return []
        traits = traits_of(lines, layers, colour, blur)
        chance = crack_chance(traits)
        return list(zip(lines, chance, reasons_against(traits, chance), strict=True))

    def _tone(self, in_camera: bool) -> Tone:
        if self.settings.tone == "auto":
            return "camera" if in_camera else "srgb"  # in doubt, the curve that reads wider
        return self.settings.tone

    def _verdict(
        self, quality: Quality, scale: Scale, pose: Pose | None, backdrop: Backdrop | None = None
    ) -> Measurement:
        mm_per_px = _coarsest_mm_per_px(scale, quality)
        return pass_verdict(quality, mm_per_px, backdrop, scale, pose, self.settings)


def _without_scale(image: Image) -> Measurement:
    height, width = image.shape[:2]
    blind = np.full(grid_shape(height, width), np.inf)
    return Measurement((width, height), None, "none", math.inf, blind, Verdict.RETAKE, no_scale())


def _intact_quality(grey: Image, region: Region | None, backdrop: Backdrop) -> Quality:
    """Blur and texture, read only where there is unbroken concrete."""
    damaged = backdrop.share(backdrop.lost_cover | backdrop.deposit, grid_shape(*grey.shape))
    return judge_quality(grey, region or backdrop.concrete(), damaged > 0.05)


def _with_damage(measurement: Measurement, surface: Surface) -> Measurement:
    patches = surface.patches
    return replace(
        measurement,
        advice=with_lost_cover(measurement.advice, measurement.verdict, patches),
        rust_area_mm2=sum((p.area_mm2 for p in patches if p.kind is DamageKind.RUST), 0.0),
        damage=patches,
        damage_sought=True,
    )


def _test_picture() -> Image:
    picture = np.random.default_rng(0).integers(130, 160, (256, 256, 3), dtype=np.uint8)
    columns = np.arange(256)
    for row in (127, 128):
        picture[row + np.rint(9 * np.sin(columns / 17)).astype(int), columns] = 50
    return picture


def _coarsest_mm_per_px(scale: Scale, quality: Quality) -> Floats:
    """Each cell's scale in the direction that tilt foreshortens most, where a crack hides best."""
    centres_px = quality.centres_px
    right, down, diagonal = (
        scale.along(centres_px, np.tile(tangent, (len(centres_px), 1))) ** 2
        for tangent in ((1.0, 0.0), (0.0, 1.0), (1.0, 1.0))
    )
    # A pixel's circle is an ellipse on the surface, and three directions give its longer axis.
    mean = (right + down) / 2
    longest = np.sqrt(mean + np.hypot(right - mean, diagonal - mean))
    return np.asarray(longest.reshape(quality.inside.shape))


def _crack(line: Widths, scale: Scale) -> Crack:
    points = line.points_px
    across = scale.across(points, line.tangents)
    along = scale.along(points, line.tangents)
    steps_mm = np.hypot(*np.diff(points, axis=0).T) * (along[1:] + along[:-1]) / 2
    width_mm = line.width_px * across
    sd_mm = np.hypot(line.sd_px * across, scale.width_relative_sd * width_mm)
    offsets = (points - points.mean(axis=0)) @ np.array([1, 1j])
    direction_deg = math.degrees(np.angle(np.sum(offsets**2))) / 2 % 180  # the principal axis
    return Crack(points, width_mm, sd_mm, float(steps_mm.sum()), direction_deg % 180)


def _filled(salt: Crack) -> Crack:
    """The crack under a line of salt is no wider than the salt, and that is all that is known."""
    least_mm = np.full(len(salt.width_mm), LEAST_WIDTH_MM)
    return replace(salt, width_mm=least_mm, width_sd_mm=salt.width_mm / 2, filled=True)
