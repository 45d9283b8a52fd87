"""Warnings about what the map leaves out, or holds but cannot pass on to the assessment."""

from collections.abc import Sequence

import numpy as np

from soffit_core.arrays import Floats
from soffit_core.face import Face
from soffit_core.notices import Notice
from soffit_core.profile import CELL_MM
from soffit_survey.mapping.patches import MappedDamage
from soffit_survey.mapping.sightings import STEP_MM, PlacedPhoto, Sighting

_NOTABLE_WIDTH_MM = 0.3
_NOTABLE_LENGTH_MM = 50.0


def face_name(face: Face) -> Notice:
    return Notice(f"survey.face_{face.value}")


def overruled(face: Face, width_mm: Floats) -> list[Notice]:
    """`width_mm` is by bar and cell, of the cracks that sharper photos do not show."""
    length_mm = np.count_nonzero(width_mm >= _NOTABLE_WIDTH_MM) * CELL_MM
    if length_mm < _NOTABLE_LENGTH_MM:
        return []
    bar, cell = divmod(int(width_mm.argmax()), width_mm.shape[1])
    values = {"length_mm": length_mm, "width_mm": width_mm.max(), "x_mm": cell * CELL_MM}
    if face is Face.SOFFIT:
        return [Notice("survey.overruled", bar=bar + 1, **values)]
    return [Notice("survey.overruled_on_side", face=face_name(face), **values)]


def outvoted(sightings: Sequence[Sighting]) -> list[Notice]:
    notable = [
        sighting
        for sighting in sightings
        if (sighting.width_mm >= _NOTABLE_WIDTH_MM).sum() * STEP_MM >= _NOTABLE_LENGTH_MM
    ]
    if not notable:
        return []
    widest = max(notable, key=lambda sighting: float(sighting.width_mm.mean()))
    width_mm, x_mm = widest.width_mm.mean(), widest.points_mm[:, 0].mean()
    return [Notice("survey.outvoted", width_mm=width_mm, x_mm=x_mm, image=widest.image)]


def doubtful_spalls(face: Face, doubtful: Sequence[MappedDamage]) -> list[Notice]:
    spalls = [patch for patch in doubtful if patch.kind.is_lost_cover]
    if not spalls:
        return []
    largest = max(spalls, key=lambda patch: patch.area_mm2)
    return [
        Notice(
            "survey.doubtful_spalls",
            face=face_name(face),
            area_cm2=largest.area_mm2 / 100,
            x_mm=largest.outline_mm[:, 0].mean(),
            image=largest.images[0],
        )
    ]


def web_spalls(face: Face, damage: Sequence[MappedDamage]) -> list[Notice]:
    """Lost cover on a side face that lies over no main bar, so that no profile holds it."""
    spalls = [patch for patch in damage if patch.kind.is_lost_cover and not patch.bars]
    if face is Face.SOFFIT or not spalls:
        return []
    x_mm, height_mm = max(spalls, key=lambda patch: patch.area_mm2).outline_mm.mean(axis=0)
    return [Notice("survey.web_spall", face=face_name(face), x_mm=x_mm, height_mm=height_mm)]


def unsearched(photos: Sequence[PlacedPhoto]) -> list[Notice]:
    count = sum(not photo.measurement.damage_sought for photo in photos)
    return [Notice("survey.damage_not_sought", count=count, photos=len(photos))] if count else []
